"""The ribbon cameras of the Raspberry Pi and the Jetson, which only their makers' programs can read."""

from __future__ import annotations

from fractions import Fraction

from edgetrack.config.source import SourceSettings
from edgetrack.sources.pipe import RawFormat, RawPipe
from edgetrack.sources.protocol import DEFAULT_FPS

# Rows are padded to a multiple of these: by a Pi 5 (older ones to 64), and by GStreamer.
_PI_ROW_BYTES = 128
_GSTREAMER_ROW_BYTES = 8


def open_picamera(config: SourceSettings, pixels: int | None) -> RawPipe:
    raw = _unpadded(config, _PI_ROW_BYTES, full_range=True)
    command = (
        f"rpicam-vid -t 0 -n --codec yuv420 --width {raw.width} --height {raw.height} --framerate {raw.fps:g} "
        f"--flush -o -{f' --camera {_sensor(config)}' if _sensor(config) else ''}"
    )
    return RawPipe(command.split(), raw, pixels, config.silence_s)


def open_jetson(config: SourceSettings, pixels: int | None) -> RawPipe:
    raw = _unpadded(config, _GSTREAMER_ROW_BYTES, full_range=False)
    rate = Fraction(raw.fps).limit_denominator(1001)
    # Argus prints on standard output, whatever -q says, so the frames get a descriptor of their own.
    command = (
        f"gst-launch-1.0 -q nvarguscamerasrc sensor-id={_sensor(config)} ! "
        f"video/x-raw(memory:NVMM),width={raw.width},height={raw.height},framerate={rate.numerator}/{rate.denominator} "
        "! nvvidconv ! video/x-raw,format=I420 ! fdsink fd={fd} sync=false"
    )
    return RawPipe(command.split(), raw, pixels, config.silence_s)


def _sensor(config: SourceSettings) -> int:
    return int((config.source or "").partition(":")[2] or 0)


def _unpadded(config: SourceSettings, row_bytes: int, full_range: bool) -> RawFormat:
    """The nearest size of the same shape that needs no padding. Nothing in the stream would tell how much there is."""
    width = max(1, round(config.width / row_bytes)) * row_bytes
    height = 2 * round(config.height * width / config.width / 2)
    return RawFormat(width, height, config.fps or DEFAULT_FPS, full_range)

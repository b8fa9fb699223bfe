"""The ribbon cameras of the Raspberry Pi and the Jetson, which only their makers' programs can read.

Left to themselves, both programs serve a small picture from a sensor mode that sees only the middle of the view. So
the modes are listed first, and one with the full field is asked for.
"""

from __future__ import annotations

import logging
import math
import re
import subprocess
from typing import NamedTuple

from edgetrack.config.source import SourceSettings
from edgetrack.core.system import tied_to_parent
from edgetrack.sources.pipe import RawFormat, RawPipe, installed, what_it_said
from edgetrack.sources.protocol import DEFAULT_FPS, SourceError

log = logging.getLogger(__name__)

# Rows are padded to a multiple of these: by a Pi 5 (older ones to 64), and by GStreamer.
_PI_ROW_BYTES = 128
_GSTREAMER_ROW_BYTES = 8
_LISTING_S = 20.0
_FULL = 0.95  # of the widest field; a binned mode may lose a few rows
_PI_CAMERA = re.compile(r"^(\d+) : ", re.MULTILINE)
_PI_MODE = re.compile(
    r"'\D*(?P<bits>\d+)\w*' :|(?<![/\[\d])(?P<width>\d+)x(?P<height>\d+)"
    r"(?: \[(?P<fps>[\d.]+|nan) fps(?: - \(\d+, \d+\)/(?P<crop_width>\d+)x(?P<crop_height>\d+) crop)?\]|$)",
    re.MULTILINE,
)
_ARGUS_MODE = re.compile(r"GST_ARGUS: (\d+) x (\d+) FR = (\d+[.,]?\d*) fps")


class _Mode(NamedTuple):
    name: str  # as the program takes it
    width: int
    height: int
    fps: float
    field: tuple[int, int] | None = None  # what it sees, in the sensor's pixels, if the program says


def pi_cameras() -> dict[int, str]:
    """What rpicam-vid says of each, by its number."""
    listing = _output_of(["rpicam-vid", "--list-cameras"])
    _, *parts = _PI_CAMERA.split(listing)
    if not parts:
        raise SourceError("rpicam-vid finds no camera; check its ribbon cable" + _last_error(listing))
    return dict(zip(map(int, parts[::2]), parts[1::2], strict=True))


def open_picamera(config: SourceSettings, pixels: int | None) -> RawPipe:
    sensor, cameras = _sensor(config), pi_cameras()
    if sensor not in cameras:
        raise SourceError(f"rpicam-vid finds no camera {sensor}; check its ribbon cable")
    modes = _pi_modes(cameras[sensor])
    if not modes:
        raise SourceError(f"rpicam-vid lists no sensor mode for camera {sensor}; a USB camera is `0`")
    mode, raw = _choose(modes, config, _PI_ROW_BYTES, full_range=True)
    command = (
        f"rpicam-vid -t 0 -n --codec yuv420 --mode {mode.name} --width {raw.width} --height {raw.height} "
        f"--framerate {raw.fps:g} --flush -o -{f' --camera {sensor}' if sensor else ''}"
    )
    return RawPipe(command.split(), raw, pixels, config)


def _pi_modes(listing: str) -> list[_Mode]:
    modes, bits = [], ""
    for match in _PI_MODE.finditer(listing.partition("Modes:")[2]):
        if match["bits"]:
            bits = match["bits"]
            continue
        width, height = int(match["width"]), int(match["height"])
        crop = int(match["crop_width"] or 0), int(match["crop_height"] or 0)
        fps = float(match["fps"]) if match["fps"] not in (None, "nan") else math.inf
        field = crop if 0 < crop[0] < 0xFFFF else None  # the Pi 5 has printed nonsense for some modes
        modes.append(_Mode(f"{width}:{height}:{bits}", width, height, fps, field))
    return modes


def open_jetson(config: SourceSettings, pixels: int | None) -> RawPipe:
    camera = f"gst-launch-1.0 -q nvarguscamerasrc sensor-id={_sensor(config)}"
    # Argus lists the modes only as it starts. It refuses a rate that the mode lacks, and any mode has this one.
    listing = _output_of(f"{camera} num-buffers=1 ! video/x-raw(memory:NVMM),framerate=2/1 ! fakesink".split())
    modes = [
        _Mode(str(index), int(width), int(height), round(float(fps.replace(",", "."))))
        for index, (width, height, fps) in enumerate(_ARGUS_MODE.findall(listing))
    ]
    if not modes:
        raise SourceError(f"nvarguscamerasrc finds no camera {_sensor(config)}" + _last_error(listing))
    mode, raw = _choose(modes, config, _GSTREAMER_ROW_BYTES, full_range=False)
    raw = raw._replace(fps=max(2, math.ceil(raw.fps)))  # Argus divides by the whole part, and sensors go no slower
    # Argus prints on standard output, whatever -q says, so the frames get a descriptor of their own.
    command = (
        f"{camera} sensor-mode={mode.name} ! "
        f"video/x-raw(memory:NVMM),width={mode.width},height={mode.height},framerate={raw.fps}/1 ! "
        f"nvvidconv ! video/x-raw,format=I420,width={raw.width},height={raw.height} ! fdsink fd={{fd}} sync=false"
    )
    return RawPipe(command.split(), raw, pixels, config)


def _choose(modes: list[_Mode], config: SourceSettings, row_bytes: int, full_range: bool) -> tuple[_Mode, RawFormat]:
    """The smallest mode with the full field, and a size of its shape whose rows need no padding.

    Nothing in the stream would tell how much padding there is.
    """
    fps, width = config.fps or DEFAULT_FPS, max(1, round(config.width / row_bytes)) * row_bytes
    largest = max(modes, key=lambda mode: mode.width * mode.height)
    shares = [(_field_share(mode, largest), mode) for mode in modes]
    full = [mode for share, mode in shares if share >= _FULL * max(share for share, _ in shares)]
    mode = min(full, key=lambda mode: (-min(mode.fps, fps), -min(mode.width, width), mode.width))
    if mode.fps < fps:
        log.info("%s: with its full field, the sensor gives %g fps at most", config.source, mode.fps)
    shape = mode.field or (mode.width, mode.height)
    height = 2 * round(width * shape[1] / shape[0] / 2)
    return mode, RawFormat(width, height, min(fps, mode.fps), full_range)


def _field_share(mode: _Mode, largest: _Mode) -> float:
    """Where the program does not say, only the largest mode and its exact halves and quarters count as full."""
    if mode.field and largest.field:
        return mode.field[0] * mode.field[1] / (largest.field[0] * largest.field[1])
    binned = (abs(n * mode.width / largest.width - 1) + abs(n * mode.height / largest.height - 1) for n in (1, 2, 4))
    return float(min(binned) < 0.01)


def _sensor(config: SourceSettings) -> int:
    return int(str(config.source).partition(":")[2] or 0)


def _output_of(command: list[str]) -> str:
    try:
        done = subprocess.run(
            tied_to_parent([installed(command[0]), *command[1:]]),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_LISTING_S,
            check=False,
        )
    except subprocess.TimeoutExpired as late:
        return (late.output or b"").decode(errors="replace")
    return done.stdout.decode(errors="replace")


def _last_error(output: str) -> str:
    return what_it_said(output) if "error" in output.lower() else ""

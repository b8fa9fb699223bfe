"""Pictures to an H.264 file that browsers and phones play."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

import av
import cv2

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frames import Array, Image

_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv")
_TICK_S = Fraction(1, 60_000)
_MARK = "edgetrack --render"
# Each picture that the encoder looks ahead at or refers to is memory: hundreds of megabytes by default, at 1080p.
_ENCODER_OPTIONS = {"preset": "superfast", "tune": "zerolatency", "crf": "22", "threads": "1", "subq": "0"}


def is_render(path: Path) -> bool:
    try:
        with av.open(f"file:{path}") as video:
            return _MARK in video.metadata.values()
    except (av.FFmpegError, UnicodeDecodeError):
        return False


def check_video_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise EdgetrackError(f"{path}: a video's name ends in {', '.join(_SUFFIXES)}")


class VideoWriter:
    """Each picture keeps its own time, so a camera's video plays at its true speed whatever was dropped."""

    def __init__(self, path: Path) -> None:
        options = {} if path.suffix.lower() == ".mkv" else {"movflags": "faststart"}
        self._container = av.open(f"file:{path}", "w", options=options)
        self._container.metadata["comment"] = _MARK
        self._stream: av.VideoStream | None = None
        self._first: tuple[Image, float] | None = None
        self._pts = -1

    def write(self, image: Image, t: float) -> None:
        if self._first is None:
            self._first = image, t  # the file's header needs a rate, which only the second picture tells
            return
        if self._stream is None:
            self._begin(self._first, period_s=t - self._first[1])
        self._encode(image, t)

    def close(self) -> None:
        if self._stream is None and self._first is not None:
            self._begin(self._first, period_s=1.0)
        if self._stream is not None:
            self._container.mux(self._stream.encode(None))
        self._container.close()

    def _begin(self, first: tuple[Image, float], period_s: float) -> None:
        rate = Fraction(1 / min(max(period_s, 1 / 120), 10)).limit_denominator(1001)
        stream = self._container.add_stream("libx264", rate=rate, options=dict(_ENCODER_OPTIONS))
        assert isinstance(stream, av.VideoStream)
        height, width = first[0].shape[:2]
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = width + width % 2, height + height % 2, "yuv420p"
        stream.codec_context.time_base = _TICK_S
        self._stream = stream
        self._encode(*first)

    def _encode(self, image: Image, t: float) -> None:
        stream = self._stream
        assert stream is not None
        codec = stream.codec_context
        if image.shape[:2] != (codec.height, codec.width):
            image = cv2.resize(image, (codec.width, codec.height), interpolation=cv2.INTER_AREA)
        planes: Array = cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420)
        picture = av.VideoFrame.from_numpy_buffer(planes, format="yuv420p")
        self._pts = max(self._pts + 1, round(t / _TICK_S))
        picture.pts, picture.time_base = self._pts, _TICK_S
        self._container.mux(stream.encode(picture))

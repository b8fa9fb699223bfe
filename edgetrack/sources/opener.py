"""From a camera's config to an open source. Each kind of camera is imported only when it is used."""

from __future__ import annotations

import time
from dataclasses import replace
from datetime import timezone, tzinfo
from functools import partial

from edgetrack.config import CameraConfig
from edgetrack.config.source import SourceSettings, source_kind
from edgetrack.core.errors import ConfigError
from edgetrack.core.frames import UNSTAMPED, Frame, recorded_at
from edgetrack.sources.file import VideoFile
from edgetrack.sources.folder import ImageFolder
from edgetrack.sources.pictures import rotated
from edgetrack.sources.plan import Plan, plan_files, start_time
from edgetrack.sources.privacy import Blackout
from edgetrack.sources.protocol import DEFAULT_FPS, Source
from edgetrack.sources.recording import Looped, Recording


class _Upright:
    """Any source, turned upright and with its privacy areas black. A recording's frames are dated here."""

    def __init__(self, source: Source, config: CameraConfig, start: float | None) -> None:
        self.live, self.fps, self.frame_count = source.live, source.fps, source.frame_count
        self._source, self._rotate, self._black_out = source, config.rotate, Blackout(config.privacy)
        self._start, self._dated = time.time() if start is None else start, start is not None

    def read(self) -> Frame | None:
        frame = self._source.read()
        if frame is None:
            return None
        if frame.at is UNSTAMPED and not self.live:
            frame = replace(frame, at=recorded_at(self._start + frame.t, self._dated))
        return self._black_out(rotated(frame, self._rotate))

    def close(self) -> None:
        self._source.close()


def open_source(
    config: CameraConfig, full_size: bool = False, *, zone: tzinfo | None = None, plan: Plan | None = None
) -> Source:
    """Raises SourceError. Unless `full_size` is set, frames may come already shrunk to the analysed size.

    `zone` is that of the times in file names; without it, files follow one another undated. `plan` is what to read
    of them, if not all.
    """
    plan = plan or plan_files(config, zone)
    open_once = partial(_open, config, None if full_size else config.analysis_pixels, plan)
    start = start_time(config, zone or timezone.utc)
    return _Upright(Looped(open_once) if config.loop and not config.live else open_once(), config, start)


def _open(config: CameraConfig, pixels: int | None, plan: Plan | None) -> Source:
    if plan is not None:
        return Recording(plan, config, pixels)
    if not isinstance(config.source, str):
        raise ConfigError("the camera has no source")
    kind = source_kind(config.source)
    if kind == "synthetic":
        return _SyntheticCamera(config)
    if kind == "stream" and config.shown_source.startswith("rtsp"):
        from edgetrack.sources.rtsp import open_rtsp

        return open_rtsp(config, pixels)
    if kind == "stream":
        from edgetrack.sources.web import open_web

        return open_web(config, pixels)
    if kind == "v4l2":
        from edgetrack.sources.v4l2 import UsbCamera

        return UsbCamera(config, pixels)
    if kind in ("picamera", "jetson"):
        from edgetrack.sources.boards import open_jetson, open_picamera

        return (open_picamera if kind == "picamera" else open_jetson)(config, pixels)
    (path,) = config.paths
    return ImageFolder(path, config.fps) if path.is_dir() else VideoFile.open(path, config, pixels)


class _SyntheticCamera:
    """The built-in scene."""

    live = False

    def __init__(self, config: SourceSettings) -> None:
        from edgetrack.sources.synthetic.plaza import plaza

        self.fps = config.fps or DEFAULT_FPS
        self._scene = plaza((config.width, config.height), self.fps)
        self.frame_count = self._scene.frame_count
        self._indices = iter(range(self.frame_count))

    def read(self) -> Frame | None:
        index = next(self._indices, None)
        return None if index is None else Frame(self._scene.render(index), index / self.fps, self._scene.size)

    def close(self) -> None:
        """The scene holds nothing but memory."""

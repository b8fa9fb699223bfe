"""Time slices: the pixels under each line, frame after frame. Whatever crosses the line leaves its shape in them."""

from __future__ import annotations

import glob
import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from edgetrack.config.fields import Points
from edgetrack.config.rules import LineSettings
from edgetrack.core.events import Sliced
from edgetrack.core.frames import Frame, Image
from edgetrack.core.localtime import DAY_S
from edgetrack.core.stream import Names
from edgetrack.core.tracks import Track
from edgetrack.storage.media.library import FOLDER, slice_name
from edgetrack.storage.media.store import MediaStore

COLUMNS_PER_S = 25  # at any frame rate, so that a place in a slice is a time
HEIGHT = 96
SLICE_S = 60

_COLUMNS = SLICE_S * COLUMNS_PER_S
_QUALITY = 75
_MAX_EARLY_S = 3.0
_CHANGE, _CHANGED_SHARE = 25, 0.05  # in levels, and of the line
_VIEW = FOLDER + "/{camera}/slices/view-{run}.jpg"
_VIEW_EVERY_S = 3600.0


def mark(points: Points, track: Track) -> tuple[float, float]:
    """Where a crossing shows in the slice: how far along the line, and how long ago the object's middle was on it.

    A crossing is reported once the object is clear of the line, which is too late for a mark to lie on its shape.
    """
    (x0, y0), (x1, y1) = points
    dx, dy, (x, y), (vx, vy) = x1 - x0, y1 - y0, track.box.center, track.velocity
    across, speed = (y - y0) * dx - (x - x0) * dy, vy * dx - vx * dy
    early_s = min(max(across / speed, -_MAX_EARLY_S), _MAX_EARLY_S) if speed else 0.0
    along = ((x - early_s * vx - x0) * dx + (y - early_s * vy - y0) * dy) / (dx * dx + dy * dy)
    return min(max(along, 0.0), 1.0), early_s


class OpenSlice:
    def __init__(self, points: Points, frame: Frame) -> None:
        self.points, self.t, self.at, self.shape = points, frame.t, frame.at, frame.image.shape
        self.is_crossed = False
        self.columns: Image = np.empty((_COLUMNS, HEIGHT, 3), np.uint8)
        self.filled = 0
        height, width = self.shape[:2]
        xs, ys = (np.linspace(points[0], points[1], HEIGHT) * (width - 1, height - 1)).round().astype(np.intp).T
        self._pixels = ys * width + xs  # as indices into `image.reshape(-1, 3)`

    def takes(self, points: Points, frame: Frame) -> bool:
        if frame.after_gap or (points, frame.image.shape) != (self.points, self.shape):
            return False
        return 0 <= self._column(frame) < _COLUMNS

    def add(self, frame: Frame) -> None:
        """A frame fills the columns up to its own time."""
        end = self._column(frame) + 1
        if end > self.filled:
            self.columns[self.filled : end] = frame.image.reshape(-1, 3).take(self._pixels, axis=0)
            self.filled = end

    @property
    def duration_s(self) -> float:
        return self.filled / COLUMNS_PER_S

    def shows_movement(self) -> bool:
        """Whether anything passed, tracked or not: a part of the line was unlike its usual self for a moment."""
        columns = self.columns[: self.filled].astype(np.int16)
        changed = np.abs(columns - np.median(columns[::COLUMNS_PER_S], axis=0).astype(np.int16)).max(axis=2) > _CHANGE
        return bool(np.count_nonzero(changed.mean(axis=1) > _CHANGED_SHARE) >= COLUMNS_PER_S / 5)

    def jpeg(self) -> bytes:
        return _jpeg(self.columns[: self.filled].swapaxes(0, 1))

    def _column(self, frame: Frame) -> int:
        return round((frame.t - self.t) * COLUMNS_PER_S)


class SliceCutter:
    """One camera's. A slow or full disk costs slices, and never frames."""

    def __init__(self, names: Names, store: MediaStore) -> None:
        self._names, self._store = names, store
        self._open: dict[str, OpenSlice] = {}
        self._numbers = itertools.count(1)
        self._wait = False
        self._looked_t = self._viewed_t = -math.inf
        self._brightness = 0.0  # of the view that was kept

    @property
    def open_since(self) -> float:
        return min((piece.t for piece in self._open.values()), default=math.inf)

    def saw(self, lines: Mapping[str, LineSettings], frame: Frame, wait: bool) -> list[Sliced]:
        """Returns the slices that are full, or whose line has changed."""
        self._wait, ended = wait, []
        for line, piece in list(self._open.items()):
            if line not in lines or not piece.takes(lines[line].points, frame):
                ended.append(self._finish(line))
        for line, settings in lines.items():
            if line not in self._open:
                self._open[line] = OpenSlice(settings.points, frame)
            self._open[line].add(frame)
        return ended

    def keep_view(self, frame: Frame) -> None:
        """A picture of the site for the report, from a frame in which nothing is tracked. Daylight is preferred."""
        if frame.t - self._looked_t < _VIEW_EVERY_S:
            return
        self._looked_t, brightness = frame.t, float(frame.image.mean())
        if brightness > self._brightness or frame.t - self._viewed_t > DAY_S:
            self._viewed_t, self._brightness, image = frame.t, brightness, frame.image.copy()
            name = _VIEW.format(camera=self._names.camera, run=self._names.of("v", 0))
            self._store.write(lambda: self._store.save(name, _jpeg(image)), image.nbytes)

    def stop(self) -> list[Sliced]:
        self._looked_t = self._viewed_t = -math.inf  # the view may change, or a part of it become private
        return [self._finish(line) for line in list(self._open)]

    def _finish(self, line: str) -> Sliced:
        piece, name = self._open.pop(line), slice_name(self._names, next(self._numbers))
        self._store.write(lambda: self._store.save(name, piece.jpeg()), piece.columns.nbytes, self._wait)
        return Sliced(0, piece.t, name, line, piece.duration_s)


def latest_view(state_dir: Path, camera: str) -> bytes | None:
    """The newest picture that `keep_view` has stored."""
    with suppress(OSError, ValueError):
        views = state_dir.glob(_VIEW.format(camera=glob.escape(camera), run="*"))
        return max(views, key=lambda path: path.stat().st_mtime).read_bytes()
    return None


def _jpeg(image: Image) -> bytes:
    import cv2  # a report reads this module's constants, and needs no OpenCV

    return cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _QUALITY))[1].tobytes()

"""Carries a camera's background over a restart, so that the next run does not begin blind.

The model takes in whoever keeps still for long, and the saved picture must not. So wherever a track stands or has
ended, the picture keeps its earlier pixels, until both the camera and the model show those again. Whoever has stayed
where their track began may be in the earlier pixels too, so that place is painted over.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from edgetrack.config.fields import Points
from edgetrack.core.boxes import Box
from edgetrack.core.events import TrackEnded, TrackStarted
from edgetrack.core.frames import Array, Frame, Image
from edgetrack.motion import saved
from edgetrack.sources.privacy import area_mask

if TYPE_CHECKING:
    from edgetrack.core.tracks import Track
    from edgetrack.pipeline import Pipeline, Step

_FIRST_SAVE_S = 30.0
_SAVE_EVERY_S = 3600.0
_LOOK_EVERY_S = 10.0
_COVERED_S = 86_400.0  # what has not moved for a day is furniture
_MARGIN = 0.25  # of the box's longer side, since a track's box is not its exact outline
_STAYED_IOU = 0.3
_ALIKE_LEVELS = 12
_CHECKED_SHAPE, _BLUR_PX = (480, 640), 9  # a picture that is scaled to that shape is blurred over fewer pixels
_MAX_CHANGED = 0.4  # of the picture; with more, the view or the light is another


class BackgroundSaver:
    """For the camera's thread, which only copies the picture. `write` takes it, or None to delete it."""

    def __init__(self, pipeline: Pipeline, stored: bytes | None, write: Callable[[bytes | None], None]) -> None:
        self._pipeline, self._stored, self._write = pipeline, stored, write
        self._empty: Image | None = None  # the scene without anybody in it
        self._covered_until: Array = np.zeros((0, 0), np.float32)  # for each pixel, on the clock of `Frame.t`
        self._painted: Array = np.zeros((0, 0), bool)
        self._origins: dict[int, Box] = {}  # of the open tracks
        self._latest: tuple[Frame, Step] | None = None  # unless it has been saved
        self._look_t, self._due = 0.0, _turn_of_minute(_FIRST_SAVE_S)
        if stored is not None:
            pipeline.restore_background(stored)

    def saw(self, frame: Frame, step: Step) -> None:
        if self._covered_until.shape != step.mask.shape:
            self._begin(frame, step.mask.shape)
            self._painted = np.zeros(step.mask.shape, bool)
        self._latest = frame, step
        for event in step.events:
            if isinstance(event, TrackStarted):
                self._origins[event.track.id] = event.track.box
            elif isinstance(event, TrackEnded):
                self._cover([event.track], frame.t)
        if frame.t >= self._look_t:
            self._look(frame, step)
        if time.monotonic() >= self._due:
            self._due = _turn_of_minute(_SAVE_EVERY_S)
            self.save()

    def pause(self) -> None:
        """The tracks are about to be ended between frames."""
        if self._latest is not None:
            self._cover(self._latest[1].tracks, self._latest[0].t)

    def save(self) -> None:
        if self._latest is not None and self._look(*self._latest) and self._empty is not None:
            picture = np.where(self._painted[..., None], _plain(self._empty), self._empty)
            privacy = area_mask(self._latest[1].config.privacy, picture.shape[:2])
            picture[privacy > 0] = 0  # painting may have reached into them
            self._write(saved.dump(picture))
        self._latest = None

    def discard(self) -> None:
        self.pause()
        self._latest = None
        self._write(None)

    def _begin(self, frame: Frame, shape: tuple[int, ...]) -> None:
        """Whoever the last run kept out of its picture may still be sitting there."""
        stored, self._stored = self._stored, None
        self._covered_until, self._empty = np.zeros(shape, np.float32), saved.picture_in(stored or b"", shape)
        if self._empty is not None:
            changed = _differ(_analysed(frame, shape), _relit(self._empty, _analysed(frame, shape)))
            self._covered_until[changed & (changed.mean() < _MAX_CHANGED)] = frame.t + _COVERED_S

    def _cover(self, tracks: Iterable[Track], t: float) -> None:
        height, width = self._covered_until.shape
        for track in tracks:
            box, origin = track.box, self._origins.get(track.id)
            margin = _MARGIN * max(box.width * width, box.height * height)
            left, right = (max(0, round(edge)) for edge in (box.left * width - margin, box.right * width + margin))
            top, bottom = (max(0, round(edge)) for edge in (box.top * height - margin, box.bottom * height + margin))
            self._covered_until[top:bottom, left:right] = t + _COVERED_S
            if origin and origin.iou(box) >= _STAYED_IOU:
                self._painted[top:bottom, left:right] = True

    def _look(self, frame: Frame, step: Step) -> bool:
        """Bring the empty scene up to date. Returns False while the model is still being learned."""
        model = self._pipeline.saved_background()
        if model is None or (learned := saved.picture_in(model, step.mask.shape)) is None:
            return False
        self._look_t = frame.t + _LOOK_EVERY_S
        self._origins = {track.id: self._origins[track.id] for track in step.tracks if track.id in self._origins}
        self._cover(step.tracks, frame.t)
        if (covered := self._covered_until > frame.t).any():
            earlier = _plain(learned) if self._empty is None else _relit(self._empty, learned)
            covered &= _differ(learned, earlier) | _differ(_analysed(frame, step.mask.shape), earlier)
            self._covered_until[~covered] = 0
            learned = np.where(covered[..., None], earlier, learned)
        if self._painted.any():  # a face that has not moved goes with the shoulders that have
            _, places = cv2.connectedComponents(self._painted.view(np.uint8))
            self._painted &= np.isin(places, places[covered])
        self._empty = learned
        return True


def reveals(stored: bytes, privacy: list[Points]) -> bool:
    """Whether a saved scene shows anything of these areas."""
    if not privacy or (picture := saved.picture_in(stored, _CHECKED_SHAPE)) is None:
        return False
    return bool(picture[cv2.erode(area_mask(privacy, _CHECKED_SHAPE), np.ones((_BLUR_PX,) * 2, np.uint8)) > 0].any())


def _analysed(frame: Frame, shape: tuple[int, ...]) -> Image:
    return cv2.resize(frame.image, (shape[1], shape[0]), interpolation=cv2.INTER_AREA)


def _plain(picture: Image) -> Image:
    return np.full_like(picture, np.median(picture[::4, ::4], axis=(0, 1)))


def _relit(picture: Image, like: Image) -> Image:
    return cv2.transform(picture, np.diag(np.median((like[::8, ::8] + 1.0) / (picture[::8, ::8] + 1.0), axis=(0, 1))))


def _differ(one: Image, other: Image) -> Array:
    """With a rim, so that no outline is left."""
    distance = cv2.dilate(cv2.absdiff(cv2.blur(one, (3, 3)), cv2.blur(other, (3, 3))), np.ones((9, 9), np.uint8))
    return np.asarray(np.maximum.reduce(cv2.split(distance)) > _ALIKE_LEVELS)


def _turn_of_minute(after_s: float) -> float:
    """On the steady clock. An idle camera does all its writing then, so that the card is woken once."""
    return time.monotonic() + after_s + -(time.time() + after_s) % 60

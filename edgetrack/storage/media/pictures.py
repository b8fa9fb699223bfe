"""The best crop of each track. The camera's thread only chooses the frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from edgetrack.core.boxes import Box
from edgetrack.core.frames import Frame, Image, Mask
from edgetrack.core.stream import Names
from edgetrack.core.tracks import Track
from edgetrack.storage.media.library import picture_name
from edgetrack.storage.media.store import MediaStore

MAX_SIDE_PX = 400
_MARGIN = 0.15  # of the box's longer side
_BORDER = 0.01  # a box this near the frame's edge is probably cut by it
_MIN_GAIN = 1.15
_LOOK_INTERVAL_S = 0.25
# A track gets a picture before it ends: at this age, and at each that is so many times the last.
_FIRST_SAVE_S, _SAVE_FACTOR = 1.0, 10


@dataclass
class _Best:
    save_at_s: float
    score: float = 0.0
    next_look_t: float = -math.inf
    jpeg: bytes | None = None  # not yet saved; the encoder's thread alone touches it


class PictureTaker:
    def __init__(self, names: Names, store: MediaStore) -> None:
        self._wait = False  # for the encoder and the disk, as a recording may and a camera may not
        self._names = names
        self._store = store
        self._best: dict[int, _Best] = {}

    def saw(self, frame: Frame, tracks: tuple[Track, ...], mask: Mask, wait: bool) -> None:
        self._wait, crops = wait, []
        for track in tracks:
            best = self._best.setdefault(
                track.id, _Best(_FIRST_SAVE_S * (_SAVE_FACTOR if wait else 1))
            )  # no alert awaits a recording
            if frame.t >= best.next_look_t:
                best.next_look_t = frame.t + _LOOK_INTERVAL_S
                if (score := _score(track, mask)) > best.score * _MIN_GAIN:
                    crops.append((best, track.box, score))
            if track.age_s >= best.save_at_s and best.score:
                best.save_at_s *= _SAVE_FACTOR
                self._save(track.id, best)
        if crops and self._store.encoder.submit(partial(_encode, frame, crops), 1, self._wait):
            for best, _, score in crops:
                best.score = score
        if len(self._best) > len(tracks):
            for number in self._best.keys() - {track.id for track in tracks}:
                self._save(number, self._best.pop(number))

    def stop(self) -> None:
        while self._best:
            self._save(*self._best.popitem())

    def _save(self, number: int, best: _Best) -> None:
        """By way of the encoder's thread, so that it comes after the track's last crop."""
        self._store.encoder.submit(partial(self._write, self._names.track(number), best), 0)

    def _write(self, track_id: str, best: _Best) -> None:
        jpeg, best.jpeg = best.jpeg, None
        if jpeg is not None and track_id not in self._store.forgotten:
            name = picture_name(self._names.camera, track_id)
            self._store.write(partial(self._store.save, name, jpeg, {track_id}), len(jpeg), self._wait)


def _score(track: Track, mask: Mask) -> float:
    """How much of the object shows, less if it is cut by the frame or shares its place with another."""
    box = track.box
    foreground = np.count_nonzero(_crop(mask, box, margin=0.0))
    is_cut = min(box.left, box.top, 1 - box.right, 1 - box.bottom) < _BORDER
    seen = {"visible": 1.0, "occluded": 0.2, "lost": 0.0}[track.state]
    return float(1 + foreground) * seen * (0.3 if is_cut else 1.0)


def _encode(frame: Frame, crops: list[tuple[_Best, Box, float]]) -> None:
    image = frame.whole()
    for best, box, _ in crops:
        if (crop := _crop(image, box, _MARGIN)).size:
            scale = MAX_SIDE_PX / max(crop.shape[:2])
            if scale < 1:
                size = max(1, round(crop.shape[1] * scale)), max(1, round(crop.shape[0] * scale))
                crop = cv2.resize(crop, size, interpolation=cv2.INTER_AREA)
            best.jpeg = cv2.imencode(".jpg", crop, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def _crop(image: Image, box: Box, margin: float) -> Image:
    height, width = image.shape[:2]
    margin *= max(box.width * width, box.height * height)
    left, top = (max(0, math.floor(edge - margin)) for edge in (box.left * width, box.top * height))
    right, bottom = (max(0, math.ceil(edge + margin)) for edge in (box.right * width, box.bottom * height))
    return image[top:bottom, left:right]

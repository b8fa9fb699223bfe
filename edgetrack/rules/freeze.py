"""Telling a frozen picture from a still one."""

from __future__ import annotations

import zlib
from collections import deque

import cv2

from edgetrack.types import Array

_FROZEN_NOISY_S = 6.0
_FROZEN_CLEAN_S = 180.0  # longer than encoders wait between keyframes
_NOISY_SHARE = 0.25
_MOTION_LEVELS = 24  # a looped recording repeats too, but things move in it
_RESTING_MEMORY_S = 3600.0


class FreezeWatch:
    """A sensor's noise never repeats, so a picture that does is frozen.

    An encoder, though, repeats a still picture exactly until its next keyframe. Only a stream that was changing all
    over, and has not been seen to rest and go on, is therefore judged quickly.
    """

    def __init__(self) -> None:
        self._seen: deque[int] = deque(maxlen=8)  # a frozen sensor behind an encoder cycles through a few pictures
        self._noisy: deque[bool] = deque(maxlen=8)
        self._previous: Array | None = None
        self._changed_t = 0.0
        self._rested_t = float("-inf")
        self._repeats = 0
        self._frozen = False

    def is_frozen(self, sample: Array, t: float) -> bool:
        checksum = zlib.crc32(sample.data)
        previous, self._previous = self._previous, sample
        if (
            previous is not None
            and checksum in self._seen
            and cv2.norm(sample, previous, cv2.NORM_INF) < _MOTION_LEVELS
        ):
            self._repeats += 1
            is_noisy = sum(self._noisy) >= max(2, len(self._noisy) / 2) and t - self._rested_t > _RESTING_MEMORY_S
            self._frozen = t - self._changed_t >= (_FROZEN_NOISY_S if is_noisy else _FROZEN_CLEAN_S)
            return self._frozen
        if previous is not None:
            self._noisy.append(cv2.countNonZero(cv2.absdiff(sample, previous)) > _NOISY_SHARE * sample.size)
            if not self._frozen and self._repeats > 1:
                self._rested_t = t
        self._seen.append(checksum)
        self._changed_t, self._repeats, self._frozen = t, 0, False
        return False

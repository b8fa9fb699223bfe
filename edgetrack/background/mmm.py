"""The multiple-mode mean background: a few running mean colours for each pixel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edgetrack.background import mmm_kernels as k
from edgetrack.background.exposure import Exposure
from edgetrack.background.shake import find_shift
from edgetrack.types import Image, Mask, Rect

TICKS_PER_S = 64  # a cell's weight is the time for which it has matched
SETTLE_S = 4.0  # a colour seen for this long is background
MOST_WEIGHT_S = 12.0
HALVE_EVERY_S = 8.0
LEARN_EVERY_S = 0.12
MEAN_MEMORY_S = 3.0
NOISE_MEMORY_S = 8.0


class MultipleModeMean:
    def __init__(self, first_image: Image, t: float) -> None:
        height, width = first_image.shape[:2]
        self._front = np.zeros((height, 5, width), np.int16)
        self._spare = np.zeros((height, width, k.SPARE_CELLS, 4), np.int16)
        self._evidence: Mask = np.zeros((height, width), np.uint8)
        self._settings = np.zeros(k.SETTINGS, np.int16)
        self._gaps = np.zeros(width, np.int16)
        self._held = np.zeros(width, np.uint8)
        self._missed = np.zeros(-(-width // 8) * 8, np.uint8)
        self._words = self._missed.view(np.uint64)
        self._exposure = Exposure()
        self._dx = self._dy = 0
        self._born = self._learned = self._halved = t
        self._front[:, k.NOISE] = 3 * k.ONE
        k.overwrite(first_image, self._front, self._spare, 0, 0, width, height, 0, 0, TICKS_PER_S // 4)

    @property
    def nbytes(self) -> int:
        return self._front.nbytes + self._spare.nbytes

    def apply(self, image: Image, t: float, hold: Sequence[Rect]) -> Mask:
        s = self._settings
        dt, age = min(t - self._learned, 1.0), t - self._born
        rects = np.array(hold, np.int32).reshape(-1, 4)
        find_shift(image, self._front, s[k.DX : k.DY + 1])
        self._dx, self._dy = s[k.DX : k.DY + 1].tolist()
        self._exposure.follow(image, self._front, self._spare, rects)
        s[k.DEEP_FLOOR : k.SETTINGS] = 56, 200, 6, 96, 48, 1, 1, 6, 16 if age > 2 else 60
        floor = 2 + 0.04 * self._exposure.brightness
        s[k.FLOOR], s[k.SHADE_FLOOR], s[k.TICKS] = floor * k.ONE, 160, 0
        if dt >= LEARN_EVERY_S:
            self._learned = t
            s[k.TICKS] = round(dt * TICKS_PER_S)
            s[k.MEAN_SHIFT] = max(1, round(math.log2(min(MEAN_MEMORY_S, age + dt) / dt)))
            s[k.NOISE_SHIFT] = max(1, round(math.log2(min(NOISE_MEMORY_S, age + dt) / dt)))
        s[k.SETTLED] = min(SETTLE_S, 1 + age / 2) * TICKS_PER_S
        s[k.MOST_WEIGHT] = MOST_WEIGHT_S * TICKS_PER_S
        if t - self._halved >= HALVE_EVERY_S:
            self._halved = t
            self._spare[..., k.WEIGHT] >>= 1
        k.classify(
            image.reshape(len(image), -1),
            self._front,
            self._spare,
            s,
            rects,
            self._gaps,
            self._held,
            self._missed,
            self._words,
            self._evidence,
        )
        return self._evidence

    def absorb(self, image: Image, rect: Rect) -> None:
        k.overwrite(image, self._front, self._spare, *rect, self._dx, self._dy, int(SETTLE_S * TICKS_PER_S))

    def unrest(self, rect: Rect) -> float:
        noise = k.mean_noise(self._front, *rect) / self._settings.item(k.FLOOR)
        return min(max((noise - 0.8) / 1.2, 0.0), 1.0)

    def picture(self, rect: Rect) -> Image:
        picture = np.empty((rect.height, rect.width, 3), np.uint8)
        k.draw(self._front, rect.x0 + self._dx, rect.y0 + self._dy, picture)
        return picture

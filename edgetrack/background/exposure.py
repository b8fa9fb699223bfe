"""Follows the camera's exposure and the daylight, by scaling the whole background."""

from __future__ import annotations

import numpy as np

from edgetrack.background.mmm_kernels import ONE, SPARE_CELLS
from edgetrack.jit import i16, i32, i64, kernel
from edgetrack.types import Array, Image

SAMPLES_ACROSS, SAMPLES_DOWN = 28, 21
RATIO_BINS, UNIT = 1024, 256  # ratios are counted in 256ths, up to 4
LEAST_CHANGE = 0.015


class Exposure:
    def __init__(self) -> None:
        self._counts = np.zeros((3, RATIO_BINS), np.int16)
        self._measures = np.zeros(5)
        self.brightness = 128.0  # the background's mean level
        self.spread = 0.0  # how far the pixels' gains scatter

    def follow(self, image: Image, front: Array, spare: Array, hold: Array) -> None:
        _measure(image, front, hold, self._counts, self._measures)
        blue, green, red, self.brightness, self.spread = self._measures.tolist()
        if max(abs(blue - 1), abs(green - 1), abs(red - 1)) > LEAST_CHANGE:
            _scale(front, spare.reshape(len(spare), -1), round(blue * UNIT), round(green * UNIT), round(red * UNIT))


@kernel("void(u1[:,:,::1], i2[:,:,::1], i4[:,::1], i2[:,::1], f8[::1])")
def _measure(image: Image, front: Array, hold: Array, counts: Array, out: Array) -> None:
    """Each channel's median ratio of image to background, the mean level, and the ratios' interquartile range."""
    height, width = image.shape[:2]
    counts[:] = 0
    used = level = 0
    for row in range(SAMPLES_DOWN):
        y = (2 * row + 1) * height // (2 * SAMPLES_DOWN)
        for column in range(SAMPLES_ACROSS):
            x = (2 * column + 1) * width // (2 * SAMPLES_ACROSS)
            level += front[y, 1, x]
            usable = front[y, 1, x] > 6 * ONE and front[y, 1, x] < 250 * ONE and image[y, x, 1] < 254
            for i in range(len(hold)):
                usable &= not (hold[i, 0] <= x < hold[i, 2] and hold[i, 1] <= y < hold[i, 3])
            if usable:
                used += 1
                for channel in range(3):
                    ratio = (i64(image[y, x, channel]) + 1) * ONE * UNIT / (i64(front[y, channel, x]) + ONE)
                    counts[channel, min(int(ratio + 0.5), RATIO_BINS - 1)] += 1
    out[3], out[4] = level / (ONE * SAMPLES_ACROSS * SAMPLES_DOWN), 0.0
    for channel in range(3):
        out[channel] = 1.0
        below = low = 0
        for ratio in range(RATIO_BINS if 8 * used > SAMPLES_ACROSS * SAMPLES_DOWN else 0):
            if 4 * below < used:
                low = ratio
            if 2 * below < used:
                out[channel] = ratio / UNIT
            below += counts[channel, ratio]
            if 4 * below >= 3 * used:
                out[4] += (ratio - low) / UNIT / 3
                break


@kernel("void(i2[:,:,::1], i2[:,::1], i8, i8, i8)")
def _scale(front: Array, spare: Array, blue: int, green: int, red: int) -> None:
    """Multiply every mean by its channel's gain, in 256ths. `spare` has each row's cells flattened."""
    most = 255 * ONE
    for y in range(len(front)):
        for channel, gain in enumerate((blue, green, red)):
            means = front[y, channel]
            for x in range(len(means)):
                means[x] = min(i32(i32(i32(means[x]) * gain + UNIT // 2) >> 8), i32(most))
        cells = spare[y]
        for cell in range(front.shape[2] * SPARE_CELLS):
            cells[4 * cell] = min(i32(i32(i32(cells[4 * cell]) * blue) >> 8), i32(most))
            cells[4 * cell + 1] = min(i32(i32(i32(cells[4 * cell + 1]) * green) >> 8), i32(most))
            cells[4 * cell + 2] = min(i32(i32(i32(cells[4 * cell + 2]) * red) >> 8), i32(most))
            cells[4 * cell + 3] = i16(cells[4 * cell + 3])

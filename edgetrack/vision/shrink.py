"""From a camera's picture to the small BGR picture that is analysed."""

from __future__ import annotations

import math

import cv2
import numpy as np

from edgetrack.types import Image

SMALLEST_SIDE_PX = 16


def analysis_size(width: int, height: int, pixels: int) -> tuple[int, int]:
    """The size after shrinking by the whole factor that comes nearest to `pixels`. It is its own analysis size."""
    factor = 1
    while True:
        size = max(width // factor, SMALLEST_SIDE_PX), max(height // factor, SMALLEST_SIDE_PX)
        if math.sqrt(size[0] * size[1] / pixels) < 1.5:
            return size
        factor = max(factor + 1, round(math.sqrt(width * height / pixels)))


class Shrinker:
    """Shrinks pictures into one reused buffer."""

    def __init__(self, pixels: int) -> None:
        self._pixels = pixels
        self._shape: tuple[int, ...] = ()
        self._steps: list[Image] = []

    def __call__(self, image: Image) -> Image:
        if not isinstance(image, np.ndarray) or image.dtype != np.uint8 or image.shape != self._shape:
            self._plan(image)
        if image.ndim == 2 or image.shape[2] == 1:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        elif image.shape[2] == 4:
            image = cv2.cvtColor(image, cv2.COLOR_BGRA2BGR)
        for small in self._steps:
            image = cv2.resize(image, (small.shape[1], small.shape[0]), dst=small, interpolation=cv2.INTER_LINEAR)
        # Kernels are compiled for contiguous, writable arrays.
        return image if image.flags.c_contiguous and image.flags.writeable else image.copy()

    def _plan(self, image: Image) -> None:
        if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
            raise TypeError(f"an image must be a NumPy array of uint8, not {getattr(image, 'dtype', type(image))}")
        if image.size == 0 or image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)):
            raise ValueError(f"an image must be grey, BGR or BGRA, not of shape {image.shape}")
        height, width = image.shape[:2]
        wanted = analysis_size(width, height, self._pixels)
        self._shape, self._steps = image.shape, []
        if wanted == (width, height):
            return
        # Bilinear sampling to twice the size and an exact halving average up to 16 pixels for each one kept,
        # at a fraction of the cost of OpenCV's general area filter.
        if width >= 4 * wanted[0]:
            self._steps.append(np.empty((2 * wanted[1], 2 * wanted[0], 3), np.uint8))
        self._steps.append(np.empty((wanted[1], wanted[0], 3), np.uint8))

"""The size at which a picture is analysed."""

from __future__ import annotations

import math
from functools import lru_cache

SMALLEST_SIDE_PX = 16


@lru_cache(maxsize=64)  # asked for every frame
def analysis_size(width: int, height: int, pixels: int) -> tuple[int, int]:
    """The size after shrinking by the whole factor that comes nearest to `pixels`. It is its own analysis size."""
    factor = 1
    while True:
        size = max(width // factor, SMALLEST_SIDE_PX), max(height // factor, SMALLEST_SIDE_PX)
        if math.sqrt(size[0] * size[1] / pixels) < 1.5:
            return size
        factor = max(factor + 1, round(math.sqrt(width * height / pixels)))

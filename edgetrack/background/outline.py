"""Measures a blob's outline and texture against the background behind it."""

from __future__ import annotations

import math

from edgetrack.jit import helper, i64, kernel
from edgetrack.types import Array, Image

REACH = 2  # an edge is looked for this far to each side of the outline


@helper
def _contrast(image: Image, y0: int, x0: int, y1: int, x1: int) -> int:
    most = 0
    for channel in range(3):
        most = max(most, abs(i64(image[y0, x0, channel]) - i64(image[y1, x1, channel])))
    return most


@kernel("void(u1[:,:,::1], u1[:,:,::1], u1[:,::1], i8, i8, i8, f8[::1])", refcounts=False)
def compare(image: Image, back: Image, labels: Array, label: int, x0: int, y0: int, out: Array) -> None:
    """`back` is the background from (x0, y0) on. Some rows and columns are scanned, for six measures.

    0, 1: the mean contrast across the outline, in the image and in the background. An object brings its own edges;
       where one has left, the edges are in the background.
    2: the correlation of the gradients inside with the background's. Light keeps the texture.
    3: the mean difference relative to the brighter level; negative if the blob is the darker.
    4: the largest new gradient, relative to the mean difference.
    5: the mean contrast that the outline has gained, counting only where it has.
    """
    height, width = back.shape[:2]
    now = then = fresh = outline = both = now_squared = then_squared = sharpest = 0
    changed = brighter = level = inside = 0
    step = 1 + min(height, width) // 12
    for down in range(2):
        dx, dy = 1 - down, down
        for y in range(REACH * dy, height - (REACH - 1) * dy, 1 if down else step):
            for x in range(REACH * dx, width - (REACH - 1) * dx, step if down else 1):
                fy, fx = y0 + y, x0 + x
                here = labels[fy, fx] == label
                if here != (labels[fy - dy, fx - dx] == label):
                    a = _contrast(image, fy - REACH * dy, fx - REACH * dx, fy + dy, fx + dx)
                    b = _contrast(back, y - REACH * dy, x - REACH * dx, y + dy, x + dx)
                    now, then, fresh, outline = now + a, then + b, fresh + max(a - b, 0), outline + 1
                elif here:
                    a = i64(image[fy + dy, fx + dx, 1]) - i64(image[fy - dy, fx - dx, 1])
                    b = i64(back[y + dy, x + dx, 1]) - i64(back[y - dy, x - dx, 1])
                    both, now_squared, then_squared = both + a * b, now_squared + a * a, then_squared + b * b
                    sharpest = max(sharpest, abs(a) - abs(b))
                    new, old = i64(image[fy, fx, 1]), i64(back[y, x, 1])
                    changed, brighter, level = changed + abs(new - old), brighter + new - old, level + max(new, old)
                    inside += 1
    out[0], out[1] = now / max(outline, 1), then / max(outline, 1)
    out[2] = both / math.sqrt(float(now_squared) * float(then_squared) + 1)
    out[3] = (changed if brighter > 0 else -changed) / max(level, 1)
    out[4] = max(sharpest, out[0] - out[1]) * inside / max(changed, 1)
    out[5] = fresh / max(outline, 1)

"""What a blob's shape and outline say about it."""

from __future__ import annotations

from edgetrack.jit import helper, i64, kernel
from edgetrack.types import Array, Image

TOP, BOTTOM, COUNT = range(3)  # rows of a column profile
REACH = 2  # an edge is looked for this far to each side of the outline


@kernel("void(u1[:,::1], u1[::1], i8, i8, i8, i8, f8[:,::1], i4[:,::1])")
def column_profile(
    labels: Array, wanted: Array, x0: int, y0: int, x1: int, y1: int, taken: Array, profile: Array
) -> None:
    """For each column from `x0`, the extent and number of the pixels of wanted labels outside the `taken` boxes."""
    for x in range(x0, x1):
        top, bottom, count = y1, y0, 0
        for y in range(y0, y1):
            if wanted[labels[y, x]]:
                free = True
                for box in range(len(taken)):
                    free &= not (
                        taken[box, 0] <= x + 0.5 <= taken[box, 2] and taken[box, 1] <= y + 0.5 <= taken[box, 3]
                    )
                if free:
                    top, bottom, count = min(top, y), y + 1, count + 1
        profile[TOP, x - x0], profile[BOTTOM, x - x0], profile[COUNT, x - x0] = top, bottom, count


@helper
def _contrast(image: Image, y0: int, x0: int, y1: int, x1: int) -> int:
    most = 0
    for channel in range(3):
        most = max(most, abs(i64(image[y0, x0, channel]) - i64(image[y1, x1, channel])))
    return most


@kernel("void(u1[:,:,::1], u1[:,:,::1], u1[:,::1], i8, i8, f8[::1])")
def outline_contrast(image: Image, back: Image, labels: Array, x0: int, y0: int, out: Array) -> None:
    """The mean contrast across the foreground's outline, in the image and in the background, and the outline's length.

    `back` is the background from (x0, y0) on. An object brings its own edges; where one has left, the edges are in the
    background; light and leaves change the picture without making either stronger.
    """
    height, width = back.shape[:2]
    now = before = count = 0
    step = 1 + min(height, width) // 24
    for y in range(0, height, step):
        for x in range(REACH, width - REACH + 1):
            if (labels[y0 + y, x0 + x - 1] == 0) != (labels[y0 + y, x0 + x] == 0):
                now += _contrast(image, y0 + y, x0 + x - REACH, y0 + y, x0 + x + REACH - 1)
                before += _contrast(back, y, x - REACH, y, x + REACH - 1)
                count += 1
    for y in range(REACH, height - REACH + 1):
        for x in range(0, width, step):
            if (labels[y0 + y - 1, x0 + x] == 0) != (labels[y0 + y, x0 + x] == 0):
                now += _contrast(image, y0 + y - REACH, x0 + x, y0 + y + REACH - 1, x0 + x)
                before += _contrast(back, y - REACH, x, y + REACH - 1, x)
                count += 1
    out[0], out[1], out[2] = now / max(count, 1), before / max(count, 1), count

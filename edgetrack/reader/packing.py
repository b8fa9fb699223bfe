"""Windows of a frame side by side on one canvas, so that one call of the network reads them all."""

from __future__ import annotations

from edgetrack.core.frames import Array
from edgetrack.native import helper, kernel
from edgetrack.reader.boxes import CANVAS_X, CANVAS_Y, SHRINK

UNIT = 32  # the network halves a canvas five times
GAP = 4  # of blank pixels between two windows


@helper
def _side(window: Array, axis: int) -> int:
    return int(window[2 + axis] - window[axis]) // int(window[SHRINK])


@helper
def _lay_out(windows: Array, width: int) -> int:
    """Each goes as high as it can, at the left or beside an earlier one. Returns the height of them all."""
    height = 0
    for index in range(len(windows)):
        window, wide = windows[index], _side(windows[index], 0)
        window[CANVAS_Y] = 1 << 30
        for beside in range(-1, index):
            x, y = windows[beside, CANVAS_X] + _side(windows[beside], 0) + GAP if beside >= 0 else 0, 0
            for other in windows[:index]:
                if other[CANVAS_X] < x + wide + GAP and x < other[CANVAS_X] + _side(other, 0) + GAP:
                    y = max(y, other[CANVAS_Y] + _side(other, 1) + GAP)
            if x + wide <= width and y < window[CANVAS_Y]:
                window[CANVAS_X], window[CANVAS_Y] = x, y
        height = max(height, window[CANVAS_Y] + _side(window, 1))
    return (height + UNIT - 1) // UNIT * UNIT


@kernel("void(i8[:,::1], i8[::1])", refcounts=False)
def pack(windows: Array, size: Array) -> None:
    """Sort the windows, tallest first, and place them on the smallest canvas tried. Writes its height and width."""
    widest = total = 0
    for index in range(len(windows)):
        for other in range(index + 1, len(windows)):
            for field in range(CANVAS_X if _side(windows[other], 1) > _side(windows[index], 1) else 0):
                windows[index, field], windows[other, field] = windows[other, field], windows[index, field]
        widest, total = max(widest, _side(windows[index], 0)), total + _side(windows[index], 0) + GAP
    size[0] = size[1] = 1 << 20
    for width in range((widest + UNIT - 1) // UNIT * UNIT, min(total, widest + 8 * UNIT) + UNIT, UNIT):
        height = _lay_out(windows, width)
        if height * width <= size[0] * size[1]:
            size[0], size[1] = height, width
    _lay_out(windows, size[1])

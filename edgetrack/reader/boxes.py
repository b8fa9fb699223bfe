"""From the network's two grids of cells to boxes."""

from __future__ import annotations

import math

from edgetrack.core.frames import Array
from edgetrack.native import helper, kernel

# The columns of a box: its edges, its score, the chance of each label, and the window that it was found in.
SCORE, CHANCES, LABELS = 4, 5, 5
WINDOW, COLUMNS = CHANCES + LABELS, CHANCES + LABELS + 1
# The columns of a window: its edges in the frame, the factor by which it was shrunk, and its corner on the canvas.
SHRINK, CANVAS_X, CANVAS_Y = 4, 5, 6
EDGE_UNIT = 3.0  # cells
# Two boxes are one object if they overlap so much, or if one lies inside the other and is no small part of it.
SAME_IOU, SAME_INSIDE, NESTED_SHARE = 0.55, 0.8, 0.35


@helper
def _field(grid: Array, fold: int, field: int, row: int, column: int) -> float:
    """The fine grid is folded: each of the network's cells holds 2×2 of its own."""
    return float(grid[(field * fold + row % fold) * fold + column % fold, row // fold, column // fold])


@helper
def _read_peak(grid: Array, fold: int, stride: int, row: int, column: int, box: Array) -> bool:
    """If no neighbour scores more. The box is the mean of those neighbours' that score nearly as much."""
    logit, total = _field(grid, fold, 0, row, column), 0.0
    box[:] = 0
    for y in range(max(row - 1, 0), min(row + 2, grid.shape[1] * fold)):
        for x in range(max(column - 1, 0), min(column + 2, grid.shape[2] * fold)):
            lead = logit - _field(grid, fold, 0, y, x)
            if lead < 0:
                return False
            weight, width = math.exp(-2 * lead), math.exp(_field(grid, fold, 1, y, x))
            is_alike = 1.5 * EDGE_UNIT * width > abs(x - column)  # or else it may be a thin neighbour's cell
            for edge in range(4 if is_alike else 0):
                reach = math.exp(min(_field(grid, fold, 1 + edge, y, x), 3.0)) * EDGE_UNIT
                box[edge] += weight * stride * ((y if edge & 1 else x) + 0.5 + (reach if edge > 1 else -reach))
            total += weight * is_alike
    odds = 0.0
    for label in range(LABELS):
        box[CHANCES + label] = math.exp(min(_field(grid, fold, CHANCES + label, row, column), 30.0))
        odds += box[CHANCES + label]
    for field in range(WINDOW):
        box[field] /= total if field < SCORE else odds
    box[SCORE] = 1 / (1 + math.exp(-logit))
    return True


@helper
def _into_frame(box: Array, x: float, y: float, windows: Array) -> bool:
    """From the canvas, where its cell was at (x, y)."""
    for index in range(len(windows)):
        window = windows[index]
        shrink, across, down = window[SHRINK], x - window[CANVAS_X], y - window[CANVAS_Y]
        if 0 <= across * shrink < window[2] - window[0] and 0 <= down * shrink < window[3] - window[1]:
            for edge in range(4):
                low, high = window[edge & 1], window[2 + (edge & 1)]
                box[edge] = min(max(low + (box[edge] - window[CANVAS_X + (edge & 1)]) * shrink, low), high)
            box[WINDOW] = index
            return bool(min(box[2] - box[0], box[3] - box[1]) >= 2)
    return False


@helper
def _repeats(a: Array, b: Array) -> bool:
    shared = max(min(a[2], b[2]) - max(a[0], b[0]), 0.0) * max(min(a[3], b[3]) - max(a[1], b[1]), 0.0)
    first, second = (a[2] - a[0]) * (a[3] - a[1]), (b[2] - b[0]) * (b[3] - b[1])
    is_nested = shared > SAME_INSIDE * min(first, second) > NESTED_SHARE * max(first, second)
    return bool(is_nested or shared > SAME_IOU * (first + second - shared))


@kernel("i8(f4[:,:,::1], f4[:,:,::1], i8[:,::1], f8, f8[:,::1])", refcounts=False)
def find_boxes(fine: Array, coarse: Array, windows: Array, least_score: float, boxes: Array) -> int:
    """Write the boxes, the best first and none twice, and return how many."""
    count, least = 0, math.log(least_score / (1 - least_score))
    for grid, fold, stride in ((fine, 2, 4), (coarse, 1, 16)):
        for part in range(fold * fold):
            for y in range(grid.shape[1]):
                for x in range(grid.shape[2]):
                    if grid[part, y, x] > least and count < len(boxes):
                        row, column, box = y * fold + part // fold, x * fold + part % fold, boxes[count]
                        is_peak = _read_peak(grid, fold, stride, row, column, box)
                        count += is_peak and _into_frame(box, (column + 0.5) * stride, (row + 0.5) * stride, windows)
    kept = 0
    for first in range(count):
        best, is_new = first, True
        for index in range(first, count):
            best = index if boxes[index, SCORE] > boxes[best, SCORE] else best
        for field in range(COLUMNS):
            boxes[best, field], boxes[first, field] = boxes[first, field], boxes[best, field]
            boxes[kept, field] = boxes[first, field]
        for index in range(kept):
            is_new = is_new and not _repeats(boxes[kept], boxes[index])
        kept += is_new
    return kept

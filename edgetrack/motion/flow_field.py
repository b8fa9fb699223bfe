"""The field that block flow leaves, and what it says about a box."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edgetrack.core.boxes import Edges, Point
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Movement
from edgetrack.native import helper, kernel, u64

CELL = 8  # pixels a side
STILL, STIRRING, TRAVELLING, TEXTURED = range(4)  # a cell's activity
DX, DY, PATH_X, PATH_Y, CHANGE, ACTIVITY, BUSY, PLANES = range(8)  # of the field
PATH_UNIT = 16  # paths are in sixteenths of a pixel
MIN_PATHS = 3  # cells


def movement_in(field: Array, step_s: float, labels: Array, box: Sequence[float]) -> Movement:
    """How the foreground in a box moves, by a `Flow`'s field and step."""
    sums = np.empty(4)
    _average(field, labels, box[0], box[1], box[2], box[3], sums)
    stirring, travelling, dx, dy = sums.tolist()
    return Movement(stirring, travelling, dx / step_s, dy / step_s)


def path_in(field: Array, box: Edges) -> Point:
    """How far what travels in a box has lately come, in pixels."""
    left, top, right, bottom = (max(int(side) // CELL, 0) for side in box)
    cells = field[top : bottom + 1, left : right + 1]
    paths = cells[cells[..., ACTIVITY] >= TRAVELLING][:, PATH_X : PATH_Y + 1] if cells.size else cells
    x, y = (paths.mean(axis=0) / PATH_UNIT).tolist() if len(paths) >= MIN_PATHS else (0.0, 0.0)
    return x, y


@helper
def average_flow(field: Array, labels: Array, box: Edges) -> tuple[float, float, float, float]:
    """The shares that stir and that travel, and the mean vector. Each cell counts by its foreground in the box."""
    left, top, right, bottom = math.ceil(box[0]), math.ceil(box[1]), math.ceil(box[2]), math.ceil(box[3])
    total = stirring = travelling = matched = dx = dy = 0
    for row in range(max(top // CELL, 0), min(bottom // CELL + 1, field.shape[0])):
        for column in range(max(left // CELL, 0), min(right // CELL + 1, field.shape[1])):
            weight = 0
            for sample in range(4):
                y, x = row * CELL + 2 + 4 * (sample >> 1), column * CELL + 2 + 4 * (sample & 1)
                weight += (left <= x) & (x < right) & (top <= y) & (y < bottom) & (labels[u64(y), u64(x)] != 0)
            cell = field[row, column]
            total += weight
            stirring += weight * (cell[ACTIVITY] != STILL)
            travelling += weight * (cell[ACTIVITY] >= TRAVELLING)
            matched += weight * (cell[DX] | cell[DY] != 0)
            dx, dy = dx + weight * cell[DX], dy + weight * cell[DY]
    return stirring / max(total, 1), travelling / max(total, 1), dx / max(matched, 1), dy / max(matched, 1)


@kernel("void(i2[:,:,::1], u1[:,::1], f8, f8, f8, f8, f8[::1])", refcounts=False)
def _average(field: Array, labels: Array, left: float, top: float, right: float, bottom: float, out: Array) -> None:
    out[0], out[1], out[2], out[3] = average_flow(field, labels, (left, top, right, bottom))

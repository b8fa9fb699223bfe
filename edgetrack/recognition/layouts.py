"""The layouts of detectors' ONNX files: how each is told from the others, and how its output is read."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from edgetrack.core.frames import Array

_LEAST_OBJECTNESS = 0.05
_STRIDES = ((8, 16, 32), (8, 16, 32, 64))  # of the usual feature pyramid, and of the one for large pictures

# The edges of each candidate, in the input's pixels, and its score for each class.
Candidates = tuple[Array, Array]


class Layout(NamedTuple):
    name: str
    classes: int
    read: Callable[[Array], Candidates]
    is_rgb: bool = True
    white: float = 1.0  # the input's value for it
    is_stretched: bool = False  # the picture fills the input; or else it keeps its shape, and is padded


def layout_of(output: Array, width: int, height: int, named: int) -> Layout | None:
    """By its answer to a blank picture, without the batch's axis. `named` is how many classes the file names."""
    if output.ndim == 3 and output.shape[1:] == (height // 16, width // 16) and len(output) > 5:
        size = np.array([width, height])
        return Layout("FastestDet", len(output) - 5, partial(_fastestdet, size), is_rgb=False, is_stretched=True)
    if output.ndim != 2:
        return None
    rows, columns = output.shape
    for strides in _STRIDES:
        cells = np.array(
            [(x, y, step) for step in strides for y in range(height // step) for x in range(width // step)]
        )
        if rows == len(cells) and columns > 5:
            is_decoded = output[:, 0].max() > width / 2  # as `--decode_in_inference` leaves it
            read = _with_objectness if is_decoded else partial(_yolox, cells)
            return Layout("YOLOX", columns - 5, read, is_rgb=False, white=255.0)
        if rows == 3 * len(cells) and columns > 5:  # three anchors in each cell
            return Layout("YOLOv5", columns - 5, _with_objectness)
        if columns == len(cells) and rows > 4:
            return Layout("YOLOv8 or 11", rows - 4, _by_columns)
    # RT-DETR's output has this shape too, but its boxes are centres and sizes, in fractions.
    if columns == 6 and named and not 0 < output[:, :4].max(initial=0) < 2:
        return Layout("YOLO with its own suppression", named, partial(_suppressed, named))
    return None


def _edges(centers: Array, sizes: Array) -> Array:
    return np.hstack([centers - sizes / 2, centers + sizes / 2])


def _with_objectness(rows: Array) -> Candidates:
    rows = rows[rows[:, 4] > _LEAST_OBJECTNESS]
    return _edges(rows[:, :2], rows[:, 2:4]), rows[:, 4:5] * rows[:, 5:]


def _yolox(cells: Array, rows: Array) -> Candidates:
    likely = rows[:, 4] > _LEAST_OBJECTNESS
    rows, places, strides = rows[likely], cells[likely, :2], cells[likely, 2:]
    return _edges((rows[:, :2] + places) * strides, np.exp(rows[:, 2:4]) * strides), rows[:, 4:5] * rows[:, 5:]


def _by_columns(columns: Array) -> Candidates:
    rows = columns[:, columns[4:].max(axis=0) > _LEAST_OBJECTNESS].T
    return _edges(rows[:, :2], rows[:, 2:4]), rows[:, 4:]


def _suppressed(classes: int, rows: Array) -> Candidates:
    return rows[:, :4], rows[:, 4:5] * (rows[:, 5:] == np.arange(classes))


def _fastestdet(size: Array, grid: Array) -> Candidates:
    """Its makers' score, objectness^0.6 × class^0.4, gives 0.5 to road markings. This one is like the others'."""
    down, across = np.nonzero(grid[0] > _LEAST_OBJECTNESS)
    rows = grid[:, down, across].T
    centers = (np.column_stack([across, down]) + np.tanh(rows[:, 1:3])) * 16
    return _edges(centers, size / (1 + np.exp(-rows[:, 3:5]))), rows[:, :1] * rows[:, 5:]

"""What may be one object. The reader, a detector and a plain blob all give the same thing."""

from __future__ import annotations

from ctypes import c_double
from typing import Annotated, Any

from edgetrack.core.boxes import Edges
from edgetrack.core.frames import Array
from edgetrack.motion.blob_row import BlobRow
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows, record
from edgetrack.reader.boxes import CHANCES, LABELS, SCORE, WINDOW
from edgetrack.tracking.context import Context
from edgetrack.tracking.detections import AGE
from edgetrack.tracking.geometry import clamp, extent
from edgetrack.tracking.labels import CAR, HEAVY, PERSON

MAX_MEASUREMENTS = 255
NOBODY = -1
BLOB, READER, DETECTOR = range(3)
BORDER_REACH = 0.1  # of a box's width or height
HEAVY_BIAS = 0.3  # of its chance, goes to the car: the reader was trained to make much of the rarer lorry
SAMPLES = 12  # of the mask, along each side of a box


@record
class Measurement:
    source: int
    x0: float
    y0: float
    x1: float
    y1: float
    score: float  # a blob has none
    chances: Annotated[Any, c_double * LABELS]  # of each label
    age_s: float  # a detector's answer may be late
    area: float  # of the foreground in its box
    contrast: float  # as in its blobs
    variance: float
    label: int  # its blob's number in the mask, or its largest fragment's
    is_free: bool  # no target has claimed it, and it is no part of another
    members: int  # how many named targets lie on it
    is_lamps: bool  # two of them, as a car shows at night
    is_cut: bool  # by a side of the reader's window


@helper
def box_of(seen: Measurement) -> Edges:
    return seen.x0, seen.y0, seen.x1, seen.y1


@helper
def begin_measurement(seen: Measurement, source: int, box: Edges) -> None:
    seen.x0, seen.y0, seen.x1, seen.y1 = box
    seen.source, seen.is_free, seen.is_cut, seen.members, seen.label = source, True, False, 0, 0
    seen.is_lamps = False
    seen.score = seen.age_s = seen.area = seen.contrast = seen.variance = 0.0


@helper
def join(seen: Measurement, other: Measurement) -> None:
    """The first takes in the second."""
    seen.contrast = (seen.contrast * seen.area + other.contrast * other.area) / (seen.area + other.area)
    seen.x0, seen.y0 = min(seen.x0, other.x0), min(seen.y0, other.y0)
    seen.x1, seen.y1 = max(seen.x1, other.x1), max(seen.y1, other.y1)
    seen.area += other.area
    other.is_free = False


@helper
def _take_mask(seen: Measurement, labels: Array, blobs: Rows[BlobRow]) -> None:
    hits = 0
    for row in range(SAMPLES):
        y = min(max(int(seen.y0 + (row + 0.5) * (seen.y1 - seen.y0) / SAMPLES), 0), labels.shape[0] - 1)
        for column in range(SAMPLES):
            x = min(max(int(seen.x0 + (column + 0.5) * (seen.x1 - seen.x0) / SAMPLES), 0), labels.shape[1] - 1)
            if labels[y, x]:
                blob, hits = blobs[labels[y, x] - 1], hits + 1
                seen.contrast += (blob.contrast - seen.contrast) / hits
                seen.variance += (blob.variance - seen.variance) / hits
    seen.area = extent(box_of(seen)) * hits / SAMPLES**2


@helper
def _to_border(now: Context, box: Edges) -> Edges:
    """A network's box around what the frame cuts ends a little short of the frame."""
    dx, dy = BORDER_REACH * (box[2] - box[0]), BORDER_REACH * (box[3] - box[1])
    right, bottom = now.width if box[2] > now.width - dx else box[2], now.height if box[3] > now.height - dy else box[3]
    return box[0] * (box[0] > dx), box[1] * (box[1] > dy), right, bottom


@kernel("i8(Context[::1], i8, f8[:,::1], i8[:,::1], u1[:,::1], BlobRow[::1], Measurement[::1])", refcounts=False)
def measure_boxes(
    context: Rows[Context],
    source: int,
    boxes: Array,
    windows: Array,
    labels: Array,
    blobs: Rows[BlobRow],
    table: Rows[Measurement],
) -> int:
    """From rows as the reader writes them.

    The mask knows leaves, light and posters, so a box that it does not fill scores less.
    """
    now, count = context[0], min(len(boxes), len(table))
    for index in range(count):
        row, seen = boxes[index], table[index]
        begin_measurement(seen, source, _to_border(now, (row[0], row[1], row[2], row[3])))
        _take_mask(seen, labels, blobs)
        support = clamp(seen.area / extent(box_of(seen)) / now.parameters.mask_support)
        # From above, people are many and have little to be told by, and the reader is less sure of them.
        credit = now.parameters.overhead_credit if now.overhead and source == READER else 1.0
        odds = row[SCORE] * (1 + (credit - 1) * row[CHANCES + PERSON])
        seen.score = odds / (odds + 1 - row[SCORE]) * (1 + support) / 2
        for label in range(LABELS):
            seen.chances[label] = row[CHANCES + label]
        if source == DETECTOR:
            seen.age_s = row[AGE]
        else:
            moved = HEAVY_BIAS * row[CHANCES + HEAVY]
            seen.chances[CAR], seen.chances[HEAVY] = row[CHANCES + CAR] + moved, row[CHANCES + HEAVY] - moved
            for edge in range(4):
                side = windows[int(row[WINDOW]), edge]
                seen.is_cut |= abs(row[edge] - side) < 2 and 0 < side < (now.height if edge & 1 else now.width)
    return count

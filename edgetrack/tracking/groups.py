"""Targets that share a blob, or have one too large for them: each is looked for by its colours, at the size it has."""

from __future__ import annotations

import math

import numpy as np

from edgetrack.core.frames import Array, Image
from edgetrack.motion.blob_row import BlobRow
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows
from edgetrack.tracking import layout
from edgetrack.tracking.colors import MAX_COLORS
from edgetrack.tracking.context import Context
from edgetrack.tracking.layout import COVERED, FOUND_X, FOUND_Y, HEIGHT, OWNED, SIGMA, WIDTH, X, Y
from edgetrack.tracking.measurements import NOBODY, Measurement
from edgetrack.tracking.target import Target, correct

MAX_MEMBERS = 24  # in one blob; the rest, which are farthest away, coast. Placing costs the square of this.
MIN_COVER = 0.15  # of its area: with less foreground in its box, a target is not there
SNAP_REACH, SNAP = 0.2, 0.4


class Placer:
    def __init__(self) -> None:
        self._shared = np.zeros(256, np.uint8)
        self._order = np.zeros(MAX_MEMBERS, np.int64)
        self._members = np.zeros((MAX_MEMBERS, layout.COLUMNS))
        self._looks = (
            np.zeros((MAX_MEMBERS, MAX_COLORS, 3), np.uint8),
            np.zeros((MAX_MEMBERS, layout.BANDS, MAX_COLORS), np.uint8),
        )
        self._sums = np.zeros((layout.GRID + 1, layout.GRID + 1, layout.BANDS), np.float32)
        self._scores = np.zeros((layout.GRID + 1, layout.GRID + 1), np.float32)

    def place(
        self,
        context: Rows[Context],
        targets: Rows[Target],
        table: Rows[Measurement],
        blobs: Rows[BlobRow],
        image: Image,
        labels: Array,
    ) -> None:
        """Those that are found are seen in this frame, and know the share of their area that they own."""
        order, looks, claim = self._order, self._looks, 0
        while count := _next_group(context, targets, table, claim, blobs, self._shared, order, self._members, *looks):
            members = self._members[:count]
            layout.place(image, labels, self._shared, members, *looks, self._sums, self._scores)
            claim = _take_places(context, targets, table, order, members) + 1


@helper
def _nearest_first(targets: Rows[Target], claim: int, order: Array) -> int:
    count = 0
    for index in range(len(targets)):
        if targets[index].blob == claim and targets[index].id > 0 and targets[index].claim == NOBODY:
            foot, at = targets[index].y + targets[index].h / 2, count
            while at and targets[order[at - 1]].y + targets[order[at - 1]].h / 2 < foot:
                if at < len(order):
                    order[at] = order[at - 1]
                at -= 1
            if at < len(order):
                order[at] = index
            count = min(count + 1, len(order))
    return count


@kernel(
    "i8(Context[::1], Target[::1], Measurement[::1], i8, BlobRow[::1], u1[::1], i8[::1], f8[:,::1], u1[:,:,::1],"
    " u1[:,:,::1])",
    refcounts=False,
)
def _next_group(
    context: Rows[Context],
    targets: Rows[Target],
    table: Rows[Measurement],
    start: int,
    blobs: Rows[BlobRow],
    shared: Array,
    order: Array,
    members: Array,
    centroids: Array,
    layouts: Array,
) -> int:
    """Lay out the first measurement from `start` on whose targets must be placed. Returns how many they are, or 0."""
    now = context[0]
    for claim in range(start, len(table)):
        seen = table[claim]
        count = _nearest_first(targets, claim, order) if seen.members else 0
        if not count:
            continue
        for blob in blobs:
            is_inside = seen.x0 <= blob.x0 and seen.y0 <= blob.y0 and blob.x1 <= seen.x1 and blob.y1 <= seen.y1
            shared[blob.label] = blob.label == seen.label or is_inside
        for i in range(count):
            a, row = targets[order[i]], members[i]
            spread = now.parameters.center_noise * a.scale / 2
            row[X], row[Y], row[WIDTH], row[HEIGHT], row[SIGMA] = (
                a.x,
                a.y,
                a.w,
                a.h,
                math.sqrt(a.var_x + spread * spread),
            )
            for k in range(MAX_COLORS):
                for channel in range(3):
                    centroids[i, k, channel] = a.centroids[k, channel]
                for band in range(layouts.shape[1]):
                    layouts[i, band, k] = a.layout[band, k]
        return count
    return 0


@helper
def _snapped(center: float, size: float, low: float, high: float) -> float:
    """A side of the whole that is near a side of the box is most likely that side, and more exact than colours."""
    first, second = low - center + size / 2, high - center - size / 2
    near_first, near_second = abs(first) < SNAP_REACH * size, abs(second) < SNAP_REACH * size
    return center + SNAP * (first * near_first + second * near_second) / (2 if near_first and near_second else 1)


@kernel("i8(Context[::1], Target[::1], Measurement[::1], i8[::1], f8[:,::1])", refcounts=False)
def _take_places(
    context: Rows[Context], targets: Rows[Target], table: Rows[Measurement], order: Array, members: Array
) -> int:
    """Returns the measurement's index."""
    now, claim = context[0], targets[order[0]].blob
    seen = table[claim]
    for i in range(len(members)):
        a = targets[order[i]]
        if members[i, COVERED] > MIN_COVER * a.area:
            owned, a.seen_t = min(members[i, OWNED] / max(a.area, 1.0), 1.0), now.t
            x, y = (
                _snapped(members[i, FOUND_X], a.w, seen.x0, seen.x1),
                _snapped(members[i, FOUND_Y], a.h, seen.y0, seen.y1),
            )
            noise = now.parameters.placed_noise * (3.5 - 2.5 * owned)
            correct(a, x - a.x, y - a.y, noise)
    return int(claim)

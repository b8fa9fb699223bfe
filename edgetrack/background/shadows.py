"""Hard shadows, which are too dark to tell from an object by colour alone, found by their shape.

The sun lays them out beside an object as a lobe that is lower than the object and of the ground's own hue.
"""

from __future__ import annotations

import numpy as np

from edgetrack.background.protocol import DEEP_SHADE
from edgetrack.jit import helper, kernel
from edgetrack.types import Array, Blob, Mask

THIN = 0.14  # of the blob's tallest column: this is ground whatever its colour
LEAST_LOBE_PX = 8
FLAT = 2.8  # a blob of nothing but shade, this much wider than tall, is the shadow of something out of view


class HardShadows:
    def __init__(self, width: int) -> None:
        self._columns = np.zeros((2, width), np.int32)

    def erase(self, blobs: tuple[Blob, ...], labels: Array, evidence: Mask) -> bool:
        """Take shadows out of `evidence`. True if there were any, and the blobs must be found again."""
        erased = 0
        for label, (x0, y0, x1, y1), *_ in blobs:
            if x1 - x0 >= max(0.7 * (y1 - y0), 2 * LEAST_LOBE_PX):
                erased += _erase_lobes(labels, label, x0, y0, x1, y1, evidence, self._columns, 0.65, 0.4, 0.25)
        return erased > 0


@helper
def _erase_runs(labels: Array, label: int, x: int, y0: int, y1: int, longest: float, evidence: Mask) -> None:
    run = 0
    for y in range(y0, y1 + 1):
        if y < y1 and labels[y, x] == label:
            run += 1
        else:
            if 0 < run <= longest:
                evidence[y - run : y, x] = 0
            run = 0


@kernel("i8(u1[:,::1], i8, i8, i8, i8, i8, u1[:,::1], i4[:,::1], f8, f8, f8)", refcounts=False)
def _erase_lobes(
    labels: Array,
    label: int,
    x0: int,
    y0: int,
    x1: int,
    y1: int,
    evidence: Mask,
    columns: Array,
    LOW: float,
    LOBE: float,
    SOLID: float,
) -> int:
    count, solid = columns[0, x0:x1], columns[1, x0:x1]
    count[:], solid[:] = 0, 0
    for y in range(y0, y1):
        row, seen = labels[y, x0:x1], evidence[y, x0:x1]
        for x in range(x1 - x0):
            count[x] += row[x] == label
            solid[x] += (row[x] == label) & (seen[x] > 127) & (seen[x] != DEEP_SHADE)
    tallest = area = solid_area = 0
    for x in range(x1 - x0):
        tallest, area, solid_area = max(tallest, count[x]), area + count[x], solid_area + solid[x]
    flat = x1 - x0 > FLAT * tallest and solid_area < SOLID * area and area > 0.6 * tallest * (x1 - x0)
    lobes = start = 0
    for x in range(x1 - x0 + 1):
        if x < x1 - x0 and (
            flat or count[x] <= THIN * tallest or (count[x] <= LOW * tallest and solid[x] <= SOLID * count[x])
        ):
            continue
        if x - start >= max(LOBE * tallest, LEAST_LOBE_PX):
            lobes += 1
            for column in range(start, x):
                _erase_runs(labels, label, x0 + column, y0, y1, y1, evidence)
        start = x + 1
    for x in range(x0, x1 if lobes else x0):
        _erase_runs(labels, label, x, (y0 + y1) // 2, y1, THIN * tallest, evidence)
    return lobes

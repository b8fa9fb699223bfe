"""From a background model's evidence to a clean mask and its connected regions."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from edgetrack.jit import helper, kernel, u8, u16
from edgetrack.types import Array, Blob, Mask, Rect

MAX_BLOBS = 255  # the largest are kept, so that a frame of noise takes bounded time
LEAST_AREA = 0.0001  # of the frame
MAJORITY = 9 * 255 // 2
GAP_ROWS = 4  # gaps up to this tall are closed: a belt or a collar is often the colour of the ground
GAP_COLUMNS = 2

Polygons = Sequence[Sequence[Sequence[float]]]


class BlobFinder:
    """For one frame size. `mask` and `labels` are reused, and hold only the pixels of the blobs returned."""

    def __init__(self, height: int, width: int, ignore: Polygons = ()) -> None:
        self.mask: Mask = np.zeros((height, width), np.uint8)
        self.labels = np.zeros((height, width), np.uint8)
        self._watched = np.full((height, width), 255, np.uint8)
        for polygon in ignore:
            corners = np.round(np.array(polygon) * (width, height) - 0.5).astype(np.int32)
            cv2.fillPoly(self._watched, [corners], (0,))
        self._least_area = max(4, round(LEAST_AREA * height * width))
        self._voted = np.zeros((height, width), np.uint8)
        self._busy = np.zeros(height, np.uint8)
        self._column_sums = np.zeros(width + 2, np.uint16)
        self._row = np.zeros(width // 8 * 8 + 8, np.uint8)
        self._words = self._row.view(np.uint64)
        most_runs = height * (width // (GAP_COLUMNS + 2) + 1)
        self._runs = np.zeros((most_runs, 4), np.int32)  # y, x0, x1, parent
        self._regions = np.zeros((most_runs, 6), np.int32)  # x0, y0, x1, y1, area, label
        self._found = np.zeros((MAX_BLOBS, 5), np.int32)
        self._painted = False

    def find(self, evidence: Mask) -> tuple[Blob, ...]:
        if self._painted:
            self.mask.fill(0)
            self.labels.fill(0)
            self._painted = False
        if not _vote(evidence, self._watched, self._column_sums, self._voted, self._busy):
            return ()
        runs = _connect_runs(self._voted, self._busy, self._row, self._words, self._runs)
        count = _label(self._runs, runs, self._least_area, self._regions, self._found, self.labels, self.mask)
        self._painted = count > 0
        found = enumerate(self._found[:count].tolist(), 1)
        return tuple([Blob(label, Rect(x0, y0, x1, y1), area) for label, (x0, y0, x1, y1, area) in found])


@kernel("i8(u1[:,::1], u1[:,::1], u2[::1], u1[:,::1], u1[::1])", refcounts=False)
def _vote(evidence: Mask, watched: Mask, sums: Array, voted: Mask, busy: Array) -> int:
    """Foreground is where the mean evidence of 3×3 pixels is over half. Only `busy` rows of `voted` are valid."""
    height, width = evidence.shape
    rows = 0
    for y in range(height):
        above, here, below = evidence[max(y - 1, 0)], evidence[y], evidence[min(y + 1, height - 1)]
        middle = sums[1:]
        highest = u16(0)
        for x in range(width):
            total = u16(u16(above[x]) + u16(here[x]) + u16(below[x]))
            middle[x] = total
            highest = u16(highest | total)
        busy[y] = 0
        if highest < 256:
            continue
        sums[0], sums[width + 1] = sums[1], sums[width]
        right, allowed, out = sums[2:], watched[y], voted[y]
        any_set = u8(0)
        for x in range(width):
            value = u8(allowed[x] & (255 if u16(sums[x] + middle[x] + right[x]) > MAJORITY else 0))
            out[x] = value
            any_set = u8(any_set | value)
        busy[y] = any_set
        rows += any_set != 0
    return rows


@helper
def _close_row(voted: Mask, busy: Array, y: int, row: Array) -> bool:
    """Row `y` with vertical gaps closed: set where pixels above and below it are near enough to each other."""
    height, width = voted.shape
    filled = busy[y] != 0
    here = voted[y]
    for x in range(width):
        row[x] = here[x] & busy[y]
    for top in range(max(y - GAP_ROWS, 0), y):
        for bottom in range(y + 1, min(top + GAP_ROWS + 2, height)):
            if busy[top] and busy[bottom]:
                filled = True
                above, below = voted[top], voted[bottom]
                for x in range(width):
                    row[x] |= above[x] & below[x]
    return bool(filled)


@helper
def _root(runs: Array, run: int) -> int:
    while runs[run, 3] != run:
        runs[run, 3] = runs[runs[run, 3], 3]
        run = runs[run, 3]
    return run


@kernel("i8(u1[:,::1], u1[::1], u1[::1], u8[::1], i4[:,::1])", refcounts=False)
def _connect_runs(voted: Mask, busy: Array, row: Array, words: Array, runs: Array) -> int:
    """List the closed mask's horizontal runs, and join those that touch, corners included. `words` views `row`."""
    height, width = voted.shape
    count = previous = 0
    for y in range(height):
        first = count
        x = 0 if _close_row(voted, busy, y, row) else width
        while x < width:
            if x & 7 == 0 and words[x >> 3] == 0:
                x += 8
            elif row[x] == 0:
                x += 1
            else:
                if count == first or x - runs[count - 1, 2] > GAP_COLUMNS:
                    runs[count, 0], runs[count, 1], runs[count, 3] = y, x, count
                    count += 1
                while row[x]:
                    x += 1
                runs[count - 1, 2] = x
        for run in range(first, count):
            while previous < first and runs[previous, 2] < runs[run, 1]:
                previous += 1
            other = previous
            while other < first and runs[other, 1] <= runs[run, 2]:
                a, b = _root(runs, run), _root(runs, other)
                runs[max(a, b), 3] = min(a, b)
                other += 1
        previous = first
    return count


@helper
def _count_regions(runs: Array, count: int, regions: Array, least_area: int) -> int:
    found = 0
    for run in range(count):
        found += runs[run, 3] == run and regions[run, 4] >= least_area
    return found


@kernel("i8(i4[:,::1], i8, i8, i4[:,::1], i4[:,::1], u1[:,::1], u1[:,::1])", refcounts=False)
def _label(runs: Array, count: int, least_area: int, regions: Array, found: Array, labels: Array, mask: Mask) -> int:
    """Measure the regions, and paint those that are kept. A region's root is its first run."""
    for run in range(count):
        y, x0, x1 = runs[run, 0], runs[run, 1], runs[run, 2]
        root = runs[run, 3] = _root(runs, run)
        if root == run:
            regions[run, 0], regions[run, 1], regions[run, 2], regions[run, 4], regions[run, 5] = x0, y, x1, 0, 0
        regions[root, 0], regions[root, 2] = min(regions[root, 0], x0), max(regions[root, 2], x1)
        regions[root, 3] = y + 1
        regions[root, 4] += x1 - x0
    while _count_regions(runs, count, regions, least_area) > len(found):
        least_area += least_area // 4 + 1
    kept = 0
    for run in range(count):
        root = runs[run, 3]
        if regions[root, 4] < least_area:
            continue
        if root == run:
            for column in range(5):
                found[kept, column] = regions[run, column]
            kept += 1
            regions[run, 5] = kept
        labels[runs[run, 0], runs[run, 1] : runs[run, 2]] = regions[root, 5]
        mask[runs[run, 0], runs[run, 1] : runs[run, 2]] = 255
    return kept

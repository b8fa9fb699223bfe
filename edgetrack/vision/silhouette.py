"""Reads a blob's column profile: trims the thin shadows at its sides, and cuts between people abreast."""

from __future__ import annotations

from edgetrack.jit import helper, kernel
from edgetrack.types import Array

TOP, BOTTOM, COUNT = range(3)  # rows of a column profile
MOST_PARTS = 8


@helper
def _profile(labels: Array, label: int, x0: int, y0: int, x1: int, y1: int, taken: Array, profile: Array) -> None:
    top, bottom, count = profile[TOP, x0:x1], profile[BOTTOM, x0:x1], profile[COUNT, x0:x1]
    top[:], bottom[:], count[:] = y1, y0, 0
    for y in range(y0, y1):
        row = labels[y, x0:x1]
        for x in range(x1 - x0):
            if row[x] == label:
                free = True
                for box in range(len(taken)):
                    free &= not (
                        taken[box, 0] <= x0 + x + 0.5 <= taken[box, 2] and taken[box, 1] <= y + 0.5 <= taken[box, 3]
                    )
                if free:
                    top[x], bottom[x], count[x] = min(top[x], y), y + 1, count[x] + 1


@helper
def _tallest(profile: Array, x0: int, x1: int) -> int:
    best = x0
    for x in range(x0, x1):
        if profile[COUNT, x] > profile[COUNT, best]:
            best = x
    return best


@helper
def _neck(profile: Array, x0: int, x1: int, dip: float) -> int:
    """The column of the deepest dip between two heads, or 0."""
    cut, deepest = 0, 0.0
    for x in range(x0 + 3, x1 - 3):
        left = right = x
        for other in range(x0, x):
            if profile[TOP, other] < profile[TOP, left]:
                left = other
        for other in range(x + 1, x1):
            if profile[TOP, other] < profile[TOP, right]:
                right = other
        tall_left, tall_right = profile[COUNT, _tallest(profile, x0, x)], profile[COUNT, _tallest(profile, x + 1, x1)]
        shorter = min(tall_left, tall_right)
        depth = (
            min(profile[TOP, x] - max(profile[TOP, left], profile[TOP, right]), shorter - profile[COUNT, x]) / shorter
        )
        upright = min(x - x0, x1 - x) >= 0.18 * shorter and min(x - x0, x1 - x) <= 0.6 * shorter
        if (
            upright
            and shorter >= 0.6 * max(tall_left, tall_right)
            and right - left >= 0.2 * shorter
            and depth > max(dip, deepest)
        ):
            level_left = level_right = 0
            for other in range(x0, x):
                level_left += profile[TOP, other] <= profile[TOP, left] + 0.07 * shorter
            for other in range(x + 1, x1):
                level_right += profile[TOP, other] <= profile[TOP, right] + 0.07 * shorter
            if max(level_left, level_right) > 0.2 * shorter + 1:
                continue
            cut, deepest = x, depth
    return cut


@kernel("i8(u1[:,::1], i8, i8, i8, i8, i8, f8[:,::1], f8, f8, i4[:,::1], i4[:,::1])", refcounts=False)
def find_parts(
    labels: Array,
    label: int,
    x0: int,
    y0: int,
    x1: int,
    y1: int,
    taken: Array,
    thin: float,
    dip: float,
    profile: Array,
    parts: Array,
) -> int:
    """Cut a blob's pixels outside the `taken` boxes into upright parts: x0, y0, x1, y1, area. Returns how many."""
    _profile(labels, label, x0, y0, x1, y1, taken, profile)
    most = profile[COUNT, _tallest(profile, x0, x1)]
    found = 0
    while found < MOST_PARTS:
        peak = _tallest(profile, x0, x1)
        tall = profile[COUNT, peak]
        if tall == 0 or tall < 0.4 * most:
            break
        left, right = peak, peak + 1
        while left > x0 and profile[COUNT, left - 1] > thin * tall:
            left -= 1
        while right < x1 and profile[COUNT, right] > thin * tall:
            right += 1
        while 0.45 * tall < right - left < 3 * tall:
            cut = _neck(profile, left, right, dip)
            if cut == 0:
                break
            if cut > peak:
                right = cut
            else:
                left = cut
        top, bottom, area = y1, y0, 0
        for x in range(left, right):
            top, bottom, area = min(top, profile[TOP, x]), max(bottom, profile[BOTTOM, x]), area + profile[COUNT, x]
            profile[COUNT, x] = 0
        if found == 0 or right - left >= 0.12 * tall:
            parts[found, 0], parts[found, 1], parts[found, 2], parts[found, 3], parts[found, 4] = (
                left,
                top,
                right,
                bottom,
                area,
            )
            found += 1
    return found

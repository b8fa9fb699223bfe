"""Where each of an object's colours sits in its box, and what follows from that: where in a shared blob it stands."""

from __future__ import annotations

import math

import numpy as np

from edgetrack.jit import f32, helper, kernel
from edgetrack.types import Array, Image

BANDS = 4  # a box is cut into this many, from top to bottom
COLORS = 4
COLOR_SPREAD = 30.0
UNEXPLAINED = 0.03  # the likelihood of any colour under no object
ANY_COLOR = 0.04  # an object's likelihood of a colour that it is not known to have
EMPTY_COST = 0.12
GRID = 64  # the most cells along a side of a search window

# Columns of the table of members. Boxes are a centre and a size in pixels.
X, Y, WIDTH, HEIGHT, SIGMA, EMPTY, MIX, FOUND_X, FOUND_Y, OWNED, COVERED, COLUMNS = range(12)


@helper
def _nearness(image: Image, y: int, x: int, centroids: Array, k: int) -> float:
    blue = f32(image[y, x, 0]) - f32(centroids[k, 0])
    green = f32(image[y, x, 1]) - f32(centroids[k, 1])
    red = f32(image[y, x, 2]) - f32(centroids[k, 2])
    spread = f32(COLOR_SPREAD**2)
    near = spread / (spread + blue * blue + green * green + red * red)
    return near * near


@helper
def _likelihood(image: Image, y: int, x: int, centroids: Array, layout: Array, band: int) -> float:
    total = f32(0)
    for k in range(COLORS):
        total += f32(layout[band, k]) * _nearness(image, y, x, centroids, k)
    return total * f32(1 / 255) + f32(ANY_COLOR)


@helper
def _clipped(labels: Array, x0: int, y0: int, x1: int, y1: int) -> tuple[int, int, int, int, int]:
    x0, y0, x1, y1 = max(x0, 0), max(y0, 0), min(x1, labels.shape[1]), min(y1, labels.shape[0])
    return x0, y0, x1, y1, 1 + int(math.sqrt(max(x1 - x0, 0) * max(y1 - y0, 0) / 400))


@kernel("void(u1[:,:,::1], u1[:,::1], i8, i8, i8, i8, u1[:,::1], u2[::1], u1[:,::1])", refcounts=False)
def learn_layout(
    image: Image, labels: Array, x0: int, y0: int, x1: int, y1: int, centroids: Array, shares: Array, layout: Array
) -> None:
    """For each band, each colour's share of the foreground, out of 255."""
    x0, y0, x1, y1, step = _clipped(labels, x0, y0, x1, y1)
    for band in range(BANDS):
        counts = 0  # four 16-bit counters, as a kernel allocates nothing
        total = 0
        for y in range(y0 + (y1 - y0) * band // BANDS, y0 + (y1 - y0) * (band + 1) // BANDS, step):
            for x in range(x0, x1, step):
                if labels[y, x]:
                    best, nearest = 0, 0.0
                    for k in range(COLORS):
                        if shares[k] and _nearness(image, y, x, centroids, k) > nearest:
                            best, nearest = k, _nearness(image, y, x, centroids, k)
                    counts += 1 << (16 * best)
                    total += 1
        for k in range(COLORS):
            # A few imagined pixels of the whole object's colours steady a band with few of its own.
            layout[band, k] = 255 * ((counts >> (16 * k) & 0xFFFF) + 4 * shares[k] / 65535) / (total + 4)


@kernel("f8(u1[:,:,::1], u1[:,::1], i8, i8, i8, i8, u1[:,::1], u1[:,::1])", refcounts=False)
def likeness(image: Image, labels: Array, x0: int, y0: int, x1: int, y1: int, centroids: Array, layout: Array) -> float:
    """The mean log-likelihood of the foreground in a box, were it this object's."""
    x0, y0, x1, y1, step = _clipped(labels, x0, y0, x1, y1)
    total, count = 0.0, 0
    for y in range(y0, y1, step):
        band = (y - y0) * BANDS // (y1 - y0)
        for x in range(x0, x1, step):
            if labels[y, x]:
                total += math.log(_likelihood(image, y, x, centroids, layout, band))
                count += 1
    return total / count if count else math.log(ANY_COLOR)


@helper
def _claim(image: Image, y: int, x: int, members: Array, centroids: Array, layouts: Array, m: int) -> float:
    """How well member `m`, where it is now believed to be, explains a pixel."""
    across = abs(x + 0.5 - members[m, FOUND_X]) / members[m, WIDTH]
    down = (y + 0.5 - members[m, FOUND_Y]) / members[m, HEIGHT] + 0.5
    if across > 0.55 or not -0.03 <= down < 1.03:
        return f32(0)
    band = min(max(int(down * BANDS), 0), BANDS - 1)
    return _likelihood(image, y, x, centroids[m], layouts[m], band) * f32(1.0 if across < 0.35 else 0.6)


@helper
def _root(value: float) -> float:
    return f32(np.sqrt(np.sqrt(value)))


@helper
def _sum_gains(
    image: Image,
    labels: Array,
    shared: Array,
    members: Array,
    centroids: Array,
    layouts: Array,
    m: int,
    x0: int,
    y0: int,
    columns: int,
    rows: int,
    step_x: int,
    step_y: int,
    sums: Array,
) -> None:
    """Integral images, one per band, of what each cell would gain from being member `m`'s."""
    mine, layout = centroids[m], layouts[m]
    for column in range(columns + 1):
        for band in range(BANDS):
            sums[0, column, band] = 0
    for row in range(rows):
        y = y0 + row * step_y + step_y // 2
        a = b = c = d = f32(0)
        for band in range(BANDS):
            sums[row + 1, 0, band] = 0
        for column in range(columns):
            x = x0 + column * step_x + step_x // 2
            if 0 <= y < labels.shape[0] and 0 <= x < labels.shape[1]:
                if shared[labels[y, x]]:
                    others = f32(UNEXPLAINED)
                    for other in range(len(members)):
                        if other != m:
                            others += _claim(image, y, x, members, centroids, layouts, other)
                    base, mix = _root(others), f32(members[m, MIX])
                    a += (
                        _root(
                            max(others, _likelihood(image, y, x, mine, layout, 0))
                            + mix * min(others, _likelihood(image, y, x, mine, layout, 0))
                        )
                        - base
                    )
                    b += (
                        _root(
                            max(others, _likelihood(image, y, x, mine, layout, 1))
                            + mix * min(others, _likelihood(image, y, x, mine, layout, 1))
                        )
                        - base
                    )
                    c += (
                        _root(
                            max(others, _likelihood(image, y, x, mine, layout, 2))
                            + mix * min(others, _likelihood(image, y, x, mine, layout, 2))
                        )
                        - base
                    )
                    d += (
                        _root(
                            max(others, _likelihood(image, y, x, mine, layout, 3))
                            + mix * min(others, _likelihood(image, y, x, mine, layout, 3))
                        )
                        - base
                    )
                elif labels[y, x] == 0:
                    cost = f32(members[m, EMPTY])
                    a, b, c, d = a - cost, b - cost, c - cost, d - cost
            sums[row + 1, column + 1, 0] = sums[row, column + 1, 0] + a
            sums[row + 1, column + 1, 1] = sums[row, column + 1, 1] + b
            sums[row + 1, column + 1, 2] = sums[row, column + 1, 2] + c
            sums[row + 1, column + 1, 3] = sums[row, column + 1, 3] + d


@helper
def _box_gain(sums: Array, left: int, top: int, wide: int, tall: int) -> float:
    """The middle of a box counts twice: its sides are often empty."""
    inset, gain = (wide + 2) // 4, f32(0)
    for band in range(BANDS):
        y0, y1 = top + tall * band // BANDS, top + tall * (band + 1) // BANDS
        for x0, x1 in ((left, left + wide), (left + inset, left + wide - inset)):
            gain += sums[y1, x1, band] - sums[y0, x1, band] - sums[y1, x0, band] + sums[y0, x0, band]
    return gain / f32((2 * wide - 2 * inset) * tall)


@helper
def _search(
    image: Image,
    labels: Array,
    shared: Array,
    members: Array,
    centroids: Array,
    layouts: Array,
    m: int,
    trust: float,
    sums: Array,
    scores: Array,
) -> None:
    width, height, sigma = members[m, WIDTH], members[m, HEIGHT], members[m, SIGMA]
    step_x, step_y = max(1, int(width / 8 + 0.3)), max(1, int(height / 14 + 0.3))
    wide, tall = max(1, round(width / step_x)), max(1, round(height / step_y))
    reach_x = min(int(min(3 * sigma, 1.2 * width) / step_x) + 1, (GRID - wide) // 2)
    reach_y = min(int(min(3 * sigma, 0.5 * height) / step_y) + 1, (GRID - tall) // 2)
    x0 = round(members[m, X] - wide * step_x / 2) - reach_x * step_x
    y0 = round(members[m, Y] - tall * step_y / 2) - reach_y * step_y
    _sum_gains(
        image,
        labels,
        shared,
        members,
        centroids,
        layouts,
        m,
        x0,
        y0,
        wide + 2 * reach_x,
        tall + 2 * reach_y,
        step_x,
        step_y,
        sums,
    )
    best = -math.inf
    for top in range(2 * reach_y + 1):
        for left in range(2 * reach_x + 1):
            moved = ((left - reach_x) * step_x) ** 2 + ((top - reach_y) * step_y) ** 2
            scores[top, left] = trust * _box_gain(sums, left, top, wide, tall) - 0.5 * moved / sigma**2
            best = max(best, scores[top, left])
    # The mean of the likely places is finer than the grid.
    total = mean_left = mean_top = 0.0
    for top in range(2 * reach_y + 1):
        for left in range(2 * reach_x + 1):
            if scores[top, left] > best - 3:
                weight = math.exp(scores[top, left] - best)
                total, mean_left, mean_top = total + weight, mean_left + weight * left, mean_top + weight * top
    members[m, FOUND_X] = x0 + (mean_left / total + wide / 2) * step_x
    members[m, FOUND_Y] = y0 + (mean_top / total + tall / 2) * step_y


@helper
def _measure(
    image: Image, labels: Array, shared: Array, members: Array, centroids: Array, layouts: Array, m: int
) -> None:
    half_w, half_h = members[m, WIDTH] / 2, members[m, HEIGHT] / 2
    x, y = members[m, FOUND_X], members[m, FOUND_Y]
    x0, y0, x1, y1, step = _clipped(labels, round(x - half_w), round(y - half_h), round(x + half_w), round(y + half_h))
    step += 1
    owned = covered = 0.0
    for row in range(y0 + step // 2, y1, step):
        for column in range(x0 + step // 2, x1, step):
            if shared[labels[row, column]]:
                mine = everyone = 1e-6
                for other in range(len(members)):
                    claim = _claim(image, row, column, members, centroids, layouts, other) ** 2
                    everyone += claim
                    mine += claim * (other == m)
                owned += mine / everyone
                covered += 1
    members[m, OWNED], members[m, COVERED] = owned * step * step, covered * step * step


@kernel(
    "void(u1[:,:,::1], u1[:,::1], u1[::1], f8[:,::1], u1[:,:,::1], u1[:,:,::1], f8, f4[:,:,::1], f4[:,::1])",
    refcounts=False,
)
def place(
    image: Image,
    labels: Array,
    shared: Array,
    members: Array,
    centroids: Array,
    layouts: Array,
    trust: float,
    sums: Array,
    scores: Array,
) -> None:
    """Move each member's box, in turn, to where it best explains the pixels that the others leave unexplained.

    `shared[label]` says which blobs take part. Writes FOUND_X and FOUND_Y, the foreground area in each box (COVERED),
    and how much of that is likelier this member's than another's (OWNED).
    """
    for m in range(len(members)):
        members[m, FOUND_X], members[m, FOUND_Y] = members[m, X], members[m, Y]
    for turn in range(2 * len(members) - 1):
        _search(image, labels, shared, members, centroids, layouts, turn % len(members), trust, sums, scores)
    for m in range(len(members)):
        _measure(image, labels, shared, members, centroids, layouts, m)

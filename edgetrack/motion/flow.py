"""Block flow: how each cell of the picture moves, and how far what is in it has come.

Vectors are found by recursive search (de Haan et al. 1993): a cell tries its neighbours' and its own last vector, then
steps downhill. They are summed along their own path (Wixson 2000), so swaying cancels and travelling adds up.
"""

from __future__ import annotations

import math

import numpy as np

from edgetrack.core.frames import Array, Image
from edgetrack.core.parameters import Parameters
from edgetrack.motion.flow_field import (
    ACTIVITY,
    BUSY,
    CELL,
    CHANGE,
    DX,
    DY,
    PATH_UNIT,
    PATH_X,
    PATH_Y,
    PLANES,
    STILL,
    STIRRING,
    TEXTURED,
    TRAVELLING,
)
from edgetrack.native import block_difference, helper, i32, i64, kernel, u8, u16, u64

MAX_STEP_PX = 40
EVERY_S = 0.075  # a slow walker needs this long to move a whole pixel
BUSY_MS = 2000  # a cell that travels for so much longer than it rests shows waves, and no object that passes
LEVEL = CELL * CELL  # the change of a cell whose pixels all differ by one level


class Flow:
    """For one frame size."""

    def __init__(self, image: Image, t: float, parameters: Parameters) -> None:
        rows, columns = image.shape[0] // CELL, image.shape[1] // CELL
        self.activity = np.zeros((rows, columns), np.uint8)
        self._parameters = parameters
        self.field, self._old_field = np.zeros((2, rows, columns, PLANES), np.int16)
        self._grey, self._old_grey = np.zeros((2, image.shape[0] * image.shape[1]), np.uint8)
        _to_grey(image.ravel(), self._grey)
        self._old_grey[:], self._shape = self._grey, image.shape[:2]
        self._counts = np.zeros(256, np.int32)
        self._born_t = self._t = t
        self.step_s = EVERY_S

    @property
    def earlier(self) -> Array:
        """The grey picture from which the latest step was measured."""
        earlier: Array = self._old_grey.reshape(self._shape)
        return earlier

    def update(self, image: Image, t: float) -> None:
        if t - self._t < EVERY_S:
            return
        p, self.step_s, self._t = self._parameters, t - self._t, t
        self._grey, self._old_grey = self._old_grey, self._grey
        _to_grey(image.ravel(), self._grey)
        self.field, self._old_field = self._old_field, self.field
        # No path can be long yet in the first pictures.
        travel = p.travelling_path * math.sqrt(self._grey.size) * -math.expm1((self._born_t - t) / p.path_memory_s)
        keep = math.exp(-self.step_s / p.path_memory_s)
        pictures = self._grey, self._old_grey, image.shape[1]
        _search(
            *pictures,
            self.field,
            self._old_field,
            self._counts,
            self.activity,
            p.flow_residual,
            keep,
            travel,
            p.detail_levels,
            min(round(1000 * self.step_s), BUSY_MS),
        )


@kernel("void(u1[::1], u1[::1])", refcounts=False)
def _to_grey(pixels: Array, grey: Array) -> None:
    """Weights of 1, 2 and 1 need only 16-bit sums, so this takes a fraction of OpenCV's time."""
    for i in range(len(grey)):
        grey[i] = u8(u16(u16(pixels[3 * i]) + u16(2) * u16(pixels[3 * i + 1]) + u16(pixels[3 * i + 2])) >> 2)


@helper
def _detail(now: Array, then: Array, width: int, at: int) -> int:
    """How rough a cell's change is, along the smoother axis. A shadow dims the ground evenly, or has one edge."""
    across = down = i32(0)
    for y in range(CELL - 2):
        for x in range(CELL - 2):
            a = u64(at + y * width + x)
            b, c = a + u64(2), a + u64(2 * width)
            here = i32(now[a]) - i32(then[a])
            across += abs(i32(now[b]) - i32(then[b]) - here)
            down += abs(i32(now[c]) - i32(then[c]) - here)
    return i64(min(across, down)) * LEVEL // (CELL - 2) ** 2


@helper
def _misfit(now: Array, then: Array, width: int, height: int, x: int, y: int, dx: int, dy: int) -> int:
    if max(abs(dx), abs(dy)) > MAX_STEP_PX or not (0 <= x - dx <= width - CELL and 0 <= y - dy <= height - CELL):
        return 255 * LEVEL
    return block_difference(now, y * width + x, then, (y - dy) * width + x - dx, width)


@helper
def _noise(now: Array, then: Array, width: int, field: Array, counts: Array) -> int:
    """Write each cell's change, and return what a third of the cells stay under."""
    rows, columns = field.shape[:2]
    counts[:] = 0
    for row in range(rows):
        for column in range(columns):
            at = (row * width + column) * CELL
            field[row, column, CHANGE] = block_difference(now, at, then, at, width)
        for column in range(columns):
            counts[u64(min(field[row, column, CHANGE] >> 3, 255))] += 1
    usual = below = 0
    while 3 * below < rows * columns:
        below += counts[usual]
        usual += 1
    return usual << 3


@helper
def _match(
    now: Array, then: Array, width: int, field: Array, old: Array, row: int, column: int
) -> tuple[int, int, int]:
    """A cell's best vector, and the misfit that it leaves."""
    rows, columns = field.shape[:2]
    x, y, height, change = column * CELL, row * CELL, len(now) // width, i64(field[row, column, CHANGE])
    best, dx, dy = change, 0, 0
    for guess in range(5):
        if guess < 2:
            source = field[max(row - guess, 0), max(column - 1 + guess, 0)]
        else:
            source = old[min(row + (guess == 3), rows - 1), min(column + (guess == 4), columns - 1)]
        u, v = i64(source[DX]), i64(source[DY])
        if (u != 0 or v != 0) and (u != dx or v != dy):
            misfit = _misfit(now, then, width, height, x, y, u, v)
            if misfit < best:
                best, dx, dy = misfit, u, v
    step = 1 if 2 * best < change or change < 6 * LEVEL else 4
    while step:
        from_x, from_y = dx, dy
        for side in range(4):
            u, v = from_x + step * ((side == 0) - (side == 1)), from_y + step * ((side == 2) - (side == 3))
            misfit = _misfit(now, then, width, height, x, y, u, v)
            if misfit + CELL * step < best:
                best, dx, dy = misfit, u, v
        if dx == from_x and dy == from_y:
            step >>= 1
    return dx, dy, best


@helper
def _extend_path(cell: Array, old: Array, row: int, column: int, keep: float) -> None:
    """A step of less than a cell may have stayed in this cell, or come over from the one behind."""
    dx, dy = i64(cell[DX]), i64(cell[DY])
    up = (dy + (CELL - 1) * (dy > 0)) // CELL if 2 * abs(dy) >= abs(dx) else 0
    back = (dx + (CELL - 1) * (dx > 0)) // CELL if 2 * abs(dx) >= abs(dy) else 0
    source = old[min(max(row - up, 0), old.shape[0] - 1), min(max(column - back, 0), old.shape[1] - 1)]
    here = old[row, column]
    if here[PATH_X] * dx + here[PATH_Y] * dy > source[PATH_X] * dx + source[PATH_Y] * dy:
        source = here
    # A vector unlike the one before it is a chance match, and adds nothing.
    if abs(source[DX] - dx) + abs(source[DY] - dy) <= 1 + (abs(dx) + abs(dy)) // 2:
        cell[PATH_X], cell[PATH_Y] = source[PATH_X] * keep + PATH_UNIT * dx, source[PATH_Y] * keep + PATH_UNIT * dy
    else:
        cell[PATH_X], cell[PATH_Y] = source[PATH_X] * keep / 2, source[PATH_Y] * keep / 2


@kernel("void(u1[::1], u1[::1], i8, i2[:,:,::1], i2[:,:,::1], i4[::1], u1[:,::1], f8, f8, f8, f8, i8)", refcounts=False)
def _search(
    now: Array,
    then: Array,
    width: int,
    field: Array,
    old: Array,
    counts: Array,
    activity: Array,
    residual: float,
    keep: float,
    travel: float,
    detail: float,
    step_ms: int,
) -> None:
    """A vector counts if it leaves under `residual` of a cell's change. Paths shrink by `keep` in each step."""
    least = 2 * _noise(now, then, width, field, counts) + LEVEL
    for row in range(activity.shape[0]):
        for column in range(activity.shape[1]):
            cell, before = field[row, column], old[row, column]
            cell[DX] = cell[DY] = 0
            cell[PATH_X], cell[PATH_Y] = before[PATH_X] * keep * keep, before[PATH_Y] * keep * keep
            activity[row, column] = STILL
            if cell[CHANGE] > least:
                dx, dy, misfit = _match(now, then, width, field, old, row, column)
                if misfit < residual * cell[CHANGE]:
                    cell[DX], cell[DY] = dx, dy
                    _extend_path(cell, old, row, column, keep)
                is_far = i64(cell[PATH_X]) ** 2 + i64(cell[PATH_Y]) ** 2 > (PATH_UNIT * travel) ** 2
                activity[row, column] = TRAVELLING if is_far else STIRRING
                if is_far and _detail(now, then, width, (row * width + column) * CELL) > detail * LEVEL + least / 2:
                    activity[row, column] = TEXTURED
            cell[ACTIVITY] = activity[row, column]
            cell[BUSY] = min(
                max(before[BUSY] + (step_ms if cell[ACTIVITY] >= TRAVELLING else -step_ms), 0), 2 * BUSY_MS
            )
            if cell[BUSY] > BUSY_MS:  # so that the background learns them, wherever no track holds it
                activity[row, column] = min(cell[ACTIVITY], STIRRING)

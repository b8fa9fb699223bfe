"""A map of where motion keeps coming to nothing: leaves, water, a clock's digits."""

from __future__ import annotations

import math

import numpy as np

COLUMNS, ROWS = 16, 12
MEMORY_S = 30.0


class Clutter:
    def __init__(self, width: int, height: int) -> None:
        self._across, self._down = COLUMNS / width, ROWS / height
        # With a border, so that a cell can always share with its neighbours.
        self._failures = np.zeros((ROWS + 2, COLUMNS + 2))
        self._areas = np.zeros((ROWS + 2, COLUMNS + 2))
        self._faded_t = -math.inf

    def _cell(self, x: float, y: float) -> tuple[int, int]:
        return 1 + min(max(int(y * self._down), 0), ROWS - 1), 1 + min(max(int(x * self._across), 0), COLUMNS - 1)

    def fade(self, t: float) -> None:
        if t - self._faded_t >= 1:
            kept = math.exp((self._faded_t - t) / MEMORY_S)
            self._failures *= kept
            self._areas *= kept
            self._faded_t = t

    def note(self, x: float, y: float, area: float, weight: float) -> None:
        row, column = self._cell(x, y)
        self._failures[row - 1 : row + 2, column - 1 : column + 2] += weight
        self._areas[row - 1 : row + 2, column - 1 : column + 2] += weight * area

    def clear(self, x: float, y: float, amount: float) -> None:
        cell, kept = self._cell(x, y), math.exp(-amount * 1.0)
        self._failures[cell] *= kept
        self._areas[cell] *= kept

    def doubt(self, x: float, y: float, area: float) -> float:
        """0 in a quiet place, or for something much larger than what fails there; up to 1."""
        cell = self._cell(x, y)
        failures = self._failures.item(cell)
        if failures < 0.01:
            return 0.0
        usual = self._areas.item(cell) / failures
        return failures / (failures + 3.0) * min(1.0, (4.0 * usual / area) ** 2)

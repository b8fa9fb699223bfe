"""Learns how tall things are at each row of the picture."""

from __future__ import annotations

import math

MEMORY_S = 600.0  # of objects in view
TOLERANCE = 0.12


class Perspective:
    """A line fitted to heights against the row of the feet. It is `known` only while the heights do fit one line."""

    def __init__(self) -> None:
        self._n = self._y = self._h = self._yy = self._yh = self._hh = self._aspect = 0.0
        self._slope = self._offset = 0.0
        self.known = False
        self.aspect = 0.0  # the usual width over height
        self.upright = False

    def height_at(self, foot: float) -> float:
        return max(self._offset + self._slope * foot, 4.0)

    def learn(self, foot: float, w: float, h: float, seconds: float) -> None:
        if self.known and abs(h / self.height_at(foot) - 1) > 0.25:
            seconds *= 0.2
        keep = 1 - seconds / MEMORY_S
        self._n = self._n * keep + seconds
        self._y = self._y * keep + seconds * foot
        self._h = self._h * keep + seconds * h
        self._yy = self._yy * keep + seconds * foot * foot
        self._yh = self._yh * keep + seconds * foot * h
        self._hh = self._hh * keep + seconds * h * h
        self._aspect = self._aspect * keep + seconds * w / h

    def refit(self) -> None:
        n = self._n
        if n < 2:
            return
        y, h = self._y / n, self._h / n
        var_y, cov, var_h = self._yy / n - y * y, self._yh / n - y * h, self._hh / n - h * h
        ridge = (0.1 * h) ** 2
        self._slope = max((cov + ridge * 0.25) / (var_y + ridge), 0.0)
        self._offset = h - self._slope * y
        scatter = math.sqrt(max(var_h - 2 * self._slope * cov + self._slope**2 * var_y, 0.0)) / h
        self.known = scatter < TOLERANCE
        self.aspect = self._aspect / n
        self.upright = self.known and self.aspect < 0.6

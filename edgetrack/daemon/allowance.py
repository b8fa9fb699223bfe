"""How often a live camera's thread can afford to call the reader."""

from __future__ import annotations

import math
from collections.abc import Mapping

_MEMORY_S = 3.0
_READER_SHARE = 0.5  # of the thread's spare time; the rest is for decoding, and for catching up after a reading
_LONGEST_S = 2.0  # a board that has no time to spare still gets its labels


class Allowance:
    def __init__(self) -> None:
        self.read_every_s = 0.0  # for `Pipeline.step`
        self._t = -math.inf
        self._load = 0.0  # the share of the time that all but the reader takes
        self._read_s = 0.0

    def note(self, t: float, stage_s: Mapping[str, float]) -> None:
        """What the step for the frame of this time took."""
        dt, self._t, read_s = t - self._t, t, stage_s["reader"]
        if 0 < dt < _MEMORY_S:
            self._load += (sum(stage_s.values()) - read_s - self._load * dt) / _MEMORY_S
        if read_s:  # a crowd may come at once, so a dearer reading is believed sooner than a cheaper one
            self._read_s += (read_s - self._read_s) * (0.5 if read_s > self._read_s else 0.1)
        spare = _READER_SHARE * (1 - self._load)
        self.read_every_s = min(self._read_s / spare, _LONGEST_S) if spare > 0 else _LONGEST_S

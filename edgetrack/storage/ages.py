"""The clock by which stored things age. A wrong wall clock must delete nothing, and an unset one must not stop ageing.

It is the wall clock while that is synchronised and has not jumped. Otherwise it goes on by the daemon's running time.
"""

from __future__ import annotations

import math

from edgetrack.core.clock import STEP_S, Clock, Moment
from edgetrack.core.plain import Json

_STEADY_S = 3600.0  # a clock that has jumped is believed again after this long
_LONGEST_TURN_S = 600.0  # the daemon looks far more often, so the machine has slept, or its steady clock is not


class Ages:
    def __init__(self, clock: Clock) -> None:
        self.is_known = False  # nothing may age out before the folder has been read
        # For each time that the wall clock was believed again: the range of the stamps made meanwhile, and their error.
        self.corrections: list[tuple[float, float, float]] = []
        self._clock = clock
        self._seen = clock.now()
        self._at = self._believed = self._seen.wall  # this clock, now and when the wall clock was last believed
        self._steady_s = math.inf

    @property
    def is_steady(self) -> bool:
        return self._steady_s >= _STEADY_S

    def now(self) -> float:
        return self._at + min(self._clock.now().uptime - self._seen.uptime, _LONGEST_TURN_S)

    def restore(self, saved: Json | None, newest: float | None) -> None:
        """Go on from `dump`, or without one from the stamp of the newest thing that is stored."""
        self.is_known, now = True, self._seen
        if saved is None:
            self._at = self._believed = min(now.wall, newest or now.wall)
            return
        self._at, self._believed, then = saved["at"], saved["believed"], Moment(*saved["seen"])
        if then.boot == now.boot and then.synced:
            has_jumped = abs(now.wall - then.wall - (now.uptime - then.uptime)) > STEP_S
            self._steady_s = 0.0 if has_jumped else saved["steady_s"]

    def dump(self) -> Json:
        steady_s = min(self._steady_s, _STEADY_S)
        return {"at": self._at, "believed": self._believed, "seen": self._seen, "steady_s": steady_s}

    def advance(self) -> None:
        then, now = self._seen, self._clock.now()
        ran_s = min(now.uptime - then.uptime, _LONGEST_TURN_S)
        self._seen, self._at, self._steady_s = now, self._at + ran_s, self._steady_s + ran_s
        if now.synced and not then.synced:
            self._steady_s = math.inf
        elif abs(now.wall - then.wall - ran_s) > STEP_S:
            self._steady_s = 0.0
        if now.synced and self.is_steady:
            if abs(now.wall - self._at) > STEP_S:
                self.corrections.append((self._believed + 0.001, self._at + 0.001, now.wall - self._at))
            self._at = self._believed = now.wall

"""How many are inside, and each line's total for today. Time is an input, so this too can be replayed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import tzinfo

from edgetrack.config.storage import OccupancySettings
from edgetrack.core.events import Direction, Event, InsideCorrected, LineCrossed, Redrawn
from edgetrack.core.localtime import day_start, next_occurrence
from edgetrack.core.plain import Json
from edgetrack.rules.counts import Tally

_LATE_S = 3600.0  # an event may be this much older than the last one; further back, the clock has been changed


class RunningCounts:
    """Each count of who is inside, and today's crossings. `saved` is what `dump` gave in an earlier run."""

    def __init__(self, settings: Mapping[str, OccupancySettings], zone: tzinfo, saved: Json | None = None) -> None:
        stored = saved or {}
        self._inside: dict[str, int] = dict(stored.get("inside", {}))
        self._today: defaultdict[str, Tally] = defaultdict(Tally)  # by camera
        for key, (inward, outward) in stored.get("today", {}).items():
            camera, _, line = key.partition(".")
            self._today[camera].add_totals([(line, inward, outward)])
        self.now: float | None = stored.get("now")  # the time up to which midnights and resets have been applied
        self.configure(settings, zone)

    def configure(self, settings: Mapping[str, OccupancySettings], zone: tzinfo) -> None:
        self._settings, self._zone = settings, zone
        self._schedule()

    def inside(self) -> dict[str, int]:
        return {name: self._inside.get(name, 0) for name in self._settings}

    def today(self, camera: str, line: str) -> tuple[int, int]:
        return self._today[camera].totals([line])[0][1:]

    def dump(self) -> Json:
        today = {f"{camera}.{line}": both for camera, tally in self._today.items() for line, *both in tally.totals()}
        return {"inside": dict(self._inside), "today": today, "now": self.now}

    def advance(self, unix: float) -> bool:
        """Let time pass, and return whether a midnight or a reset has passed with it."""
        if self.now is not None and self.now - _LATE_S < unix < self._next_change:
            self.now = max(self.now, unix)
            return False
        if day_start(unix, self._zone) != self._day:
            self._today.clear()
        self._inside = {name: count for name, count in self._inside.items() if unix < self._resets.get(name, unix + 1)}
        self.now = unix
        self._schedule()
        return True

    def cross(self, camera: str, line: str, direction: Direction, unix: float) -> None:
        if self._day <= unix < self._next_day:
            self._today[camera].lines[line][direction == "out"].add("unknown")
        for name, settings in self._settings.items():
            if f"{camera}.{line}" in settings.lines:
                self._inside[name] = max(0, self._inside.get(name, 0) + (1 if direction == "in" else -1))

    def hear(self, camera: str, event: Event, unix: float) -> bool:
        """Returns whether the event bears on the counts."""
        if isinstance(event, LineCrossed):
            self.cross(camera, event.line, event.direction, unix)
        elif isinstance(event, InsideCorrected):
            self._inside[event.name] = event.inside
        elif isinstance(event, Redrawn):
            self._today[camera].hear(event)
        else:
            return False
        return True

    def _schedule(self) -> None:
        now = self.now or 0.0
        self._day, self._next_day = day_start(now, self._zone), day_start(now, self._zone, days_later=1)
        times = {name: settings.reset_time for name, settings in self._settings.items()}
        self._resets = {name: next_occurrence(at, now, self._zone) for name, at in times.items() if at is not None}
        self._next_change = min([self._next_day, *self._resets.values()])

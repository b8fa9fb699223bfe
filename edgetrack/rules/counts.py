"""The one place where crossings and visits are added up: for totals, today, `counts`, metrics and the report."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

from edgetrack.config.rules import RuleSettings
from edgetrack.core import events
from edgetrack.core.clock import STEP_S, Moment
from edgetrack.core.events import Counts, Direction, Event, LineCount, ZoneCount
from edgetrack.core.tracks import Label

TotalRow: TypeAlias = tuple[str, int, int]  # a line, and its crossings in and out
Speeds: TypeAlias = Counter[int]  # by tenths of a km/h, so that memory does not grow with the traffic

DIRECTIONS: tuple[Direction, ...] = ("in", "out")


def tenths(kmh: float) -> int:
    return round(10 * round(kmh, 1))


def percentiles_kmh(speeds: Speeds, *percents: int) -> list[float | None]:
    """By nearest rank."""
    rising = sorted(speeds)
    ranks = list(accumulate(map(speeds.__getitem__, rising)))
    return [rising[bisect_left(ranks, percent * ranks[-1] / 100)] / 10 if ranks else None for percent in percents]


def percentile_kmh(speeds: Speeds, percent: int) -> float | None:
    return percentiles_kmh(speeds, percent)[0]


def over_limit(speeds: Speeds, limit_kmh: float | None) -> int | None:
    if limit_kmh is None:
        return None
    return sum(map(speeds.__getitem__, filter(round(limit_kmh * 10.0, 6).__lt__, speeds)))


class Crossings:
    """One direction of one line, by label."""

    def __init__(self) -> None:
        self.labels: Counter[Label] = Counter()
        self.speeds: defaultdict[Label, Speeds] = defaultdict(Counter)

    def add(self, label: Label, count: int = 1, speeds: Iterable[int] | None = None) -> None:
        self.labels[label] += count
        if speeds is not None:
            self.speeds[label].update(speeds)

    def summary(self, line: str, direction: Direction) -> LineCount:
        speeds: Speeds = sum(self.speeds.values(), Counter())
        mean = round(sum(speed * n for speed, n in speeds.items()) / speeds.total() / 10, 1) if speeds else None
        return LineCount(line, direction, self.labels.total(), mean, percentile_kmh(speeds, 85), dict(self.labels))


@dataclass
class Visits:
    """One zone. A visit counts when it ends."""

    inside: int = 0
    peak: int = 0
    ended: int = 0
    total_s: float = 0.0
    longest_s: float = 0.0

    def add(self, peak: int, ended: int = 0, total_s: float = 0.0, longest_s: float = 0.0) -> None:
        self.ended, self.total_s = self.ended + ended, self.total_s + total_s
        self.peak, self.longest_s = max(self.peak, peak), max(self.longest_s, longest_s)

    def summary(self, zone: str) -> ZoneCount:
        stays = (self.total_s / self.ended, self.longest_s) if self.ended else ()
        return ZoneCount(zone, self.ended, self.peak, *stays)


class Tally:
    """One camera's lines and zones over some stretch of time. They follow a shape that is renamed or turned round."""

    def __init__(self) -> None:
        self.lines: defaultdict[str, list[Crossings]] = defaultdict(lambda: [Crossings(), Crossings()])  # in, out
        self.zones: defaultdict[str, Visits] = defaultdict(Visits)

    def hear(self, event: Event) -> bool:
        """Returns whether the event bears on the tally."""
        match event:
            case events.LineCrossed():
                speeds = None if event.speed_kmh is None else [tenths(event.speed_kmh)]
                self.lines[event.line][event.direction == "out"].add(event.track.label, 1, speeds)
            case events.ZoneEntered():
                visits = self.zones[event.zone]
                visits.inside += 1
                visits.add(visits.inside)
            case events.ZoneLeft(reason=reason) if reason != "crash":  # that visit belongs to an earlier run
                visits = self.zones[event.zone]
                visits.add(visits.inside, 1, event.duration_s, event.duration_s)
                visits.inside -= 1
            case events.Redrawn(kind="line"):
                both = self.lines.pop(event.old, None) or [Crossings(), Crossings()]
                if event.new is not None:
                    self.lines[event.new] = both[::-1] if event.swapped else both
            case events.Redrawn(kind="zone"):
                if (zone := self.zones.pop(event.old, None)) and event.new is not None:
                    self.zones[event.new] = zone
            case _:
                return False
        return True

    def totals(self, lines: Iterable[str] | None = None) -> tuple[TotalRow, ...]:
        names = self.lines if lines is None else lines
        return tuple((name, self.lines[name][0].labels.total(), self.lines[name][1].labels.total()) for name in names)

    def add_totals(self, rows: Iterable[TotalRow]) -> None:
        """Go on from rows that `totals` gave, or with negative ones take crossings back, but never below zero."""
        for line, *counts in rows:
            for crossings, count in zip(self.lines[line], counts, strict=True):
                crossings.add("unknown", max(count, -crossings.labels.total()))


class PeriodCounter:
    """Adds up one camera's events, which come in order of time, for the open period. It reads no clock.

    Every crossing is in exactly one `Counts`. A restart, a reload or a step of the clock can cut a period into
    several, each with its own `observed_s`; they add up.
    """

    def __init__(self, config: RuleSettings) -> None:
        self._start: float | None = None  # Unix time of the open period
        self._opened = Moment(0.0, 0.0, "", False)
        self._observed_s = self._doubtful_s = 0.0
        self._tally = Tally()
        self.reconfigure(config)

    def period_end(self, at: Moment) -> float:
        """The Unix time at which the open period ends, by the clock of `at`. If none is open, that of `at` opens."""
        opened_by_this_clock = at.wall - (at.uptime - self._opened.uptime)
        if self._start is None:
            self._start, self._opened = self._align(at.wall), at
        elif abs(opened_by_this_clock - self._opened.wall) > STEP_S:
            # The clock has stepped. The new one is the better guess, so what has been collected is dated by it.
            self._start = self._align((opened_by_this_clock + at.wall) / 2)
            self._opened = self._opened._replace(wall=opened_by_this_clock)
        return self._start + self._period_s

    def add(self, event: Event) -> None:
        if isinstance(event, events.Watched):
            self._observed_s += event.duration_s
            self._doubtful_s += event.duration_s * event.is_doubtful
        elif not (isinstance(event, events.Redrawn) and event.new is None):
            self._tally.hear(event)

    def so_far(self, frame: int, t: float) -> Counts | None:
        """The open period. A camera with no lines and no zones has none."""
        tally = self._tally
        if self._start is None or not (tally.lines or tally.zones):
            return None
        lines = tuple(both[n].summary(line, DIRECTIONS[n]) for line, both in tally.lines.items() for n in (0, 1))
        zones = tuple(visits.summary(zone) for zone, visits in tally.zones.items())
        observed_s, doubtful_s = min(self._observed_s, self._period_s), min(self._doubtful_s, self._period_s)
        return Counts(frame, t, self._start, self._period_s, observed_s, lines, zones, doubtful_s)

    def finish(self, frame: int, t: float) -> Counts | None:
        """End the open period."""
        ended = self.so_far(frame, t)
        self._start, self._observed_s, self._doubtful_s = None, 0.0, 0.0
        self._lay_out(self._tally.lines, self._tally.zones)
        return ended

    def suits(self, config: RuleSettings) -> bool:
        """Whether the open period can go on under `config`: its `observed_s` must hold for every line and zone."""
        same_shapes = set(self._tally.lines) == set(config.lines) and set(self._tally.zones) == set(config.zones)
        return same_shapes and config.counts_period_s == self._period_s

    def reconfigure(self, config: RuleSettings) -> None:
        """Call `finish` first."""
        self._period_s = config.counts_period_s
        self._lay_out(config.lines, config.zones)

    def _lay_out(self, lines: Iterable[str], zones: Iterable[str]) -> None:
        """Whoever is in a zone counts towards the next period's peak."""
        before, self._tally = self._tally.zones, Tally()
        self._tally.totals(lines)  # a line that nobody crosses is reported too
        self._tally.zones.update({zone: Visits(before[zone].inside, before[zone].inside) for zone in zones})

    def _align(self, wall: float) -> float:
        return wall - wall % self._period_s

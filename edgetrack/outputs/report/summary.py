"""The CSV's rows, folded into what the page shows. Memory grows with the days, and not with the traffic."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby

from edgetrack.core.localtime import DAY_S, WEEK_S, day_start, period_start
from edgetrack.rules.counts import Speeds, over_limit, percentile_kmh
from edgetrack.storage.history.counts import LineRow, line_rows, zone_rows
from edgetrack.storage.history.selection import Selection, Subject

MAX_PERIODS = 200  # more would not fit a chart, so the page then shows days


@dataclass(slots=True)
class Period:
    """One line's or one zone's figures for a period."""

    start: int
    length_s: int = 0
    observed_s: float = 0.0
    doubtful_s: float = 0.0
    watched: bool = False
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by direction and label
    measured: int = 0  # crossings that have a speed
    over: int = 0
    p85_kmh: float | None = None
    visits: int = 0
    stayed_s: float = 0.0
    longest_s: float = 0.0
    peak: int = 0

    def count(self, *, direction: str | None = None, label: str | None = None) -> int:
        return sum(n for key, n in self.counts.items() if direction in (None, key[0]) and label in (None, key[1]))

    def add(self, part: Period) -> None:
        self.length_s += part.length_s
        self.observed_s += part.observed_s
        self.doubtful_s += part.doubtful_s
        self.watched |= part.watched
        self.counts.update(part.counts)
        self.measured += part.measured
        self.over += part.over
        self.visits += part.visits
        self.stayed_s += part.stayed_s
        self.longest_s, self.peak = max(self.longest_s, part.longest_s), max(self.peak, part.peak)


class Summary:
    """One line or zone, by period, by day and in all."""

    def __init__(self, selection: Selection) -> None:
        self._zone = selection.zone
        self._periods: list[Period] | None = None if selection.every_s >= DAY_S else []
        self._is_weekly = selection.every_s == WEEK_S
        self._next_day = float("-inf")
        self._day_speeds: Speeds = Counter()
        self._week_speeds: Speeds = Counter()
        self.total = Period(0)
        self.days: list[Period] = []
        self.weeks: list[Period] = []
        self.limit_kmh: float | None = None
        self.week: defaultdict[tuple[int, int], Period] = defaultdict(lambda: Period(0))  # by weekday and hour
        self.speeds: defaultdict[tuple[str, str], Counter[int]] = defaultdict(Counter)  # by direction and label

    @property
    def by_day(self) -> bool:
        return self._periods is None

    @property
    def periods(self) -> list[Period]:
        return self.weeks if self._is_weekly else self.days if self._periods is None else self._periods

    def add(self, period: Period, speeds: Speeds | None = None) -> None:
        if period.start >= self._next_day:
            self.end_day()
            self.days.append(Period(day_start(period.start, self._zone)))
            self._next_day = day_start(period.start, self._zone, days_later=1)
        self.days[-1].add(period)
        self._day_speeds.update(speeds)
        if self._periods is not None:
            self._periods = [*self._periods, period] if len(self._periods) < MAX_PERIODS else None
        if period.watched:
            local = datetime.fromtimestamp(period.start, self._zone)
            self.week[local.weekday(), local.hour].add(period)

    def end_day(self) -> None:
        if self.days:
            day, speeds, self._day_speeds = self.days[-1], self._day_speeds, Counter[int]()
            monday = period_start(day.start, WEEK_S, self._zone)
            if not self.weeks or self.weeks[-1].start != monday:
                self.weeks.append(Period(monday))
                self._week_speeds = Counter()
            self._week_speeds.update(speeds)
            day.p85_kmh, self.weeks[-1].p85_kmh = percentile_kmh(speeds, 85), percentile_kmh(self._week_speeds, 85)
            self.weeks[-1].add(day)
            self.total.add(day)

    def speeds_of(self, *, direction: str | None = None, label: str | None = None) -> Counter[int]:
        chosen = (
            speeds for key, speeds in self.speeds.items() if direction in (None, key[0]) and label in (None, key[1])
        )
        return sum(chosen, Counter())


def summarize_lines(selection: Selection) -> dict[Subject, Summary]:
    summaries: defaultdict[Subject, Summary] = defaultdict(lambda: Summary(selection))
    for head, rows in groupby(line_rows(_at_most_hourly(selection), with_zeros=False), key=lambda row: row[:6]):
        summary, period = summaries[Subject(*head[3:])], Period(*head[:3])
        speeds = _take_rows(rows, period, summary)
        period.measured, period.p85_kmh = speeds.total(), percentile_kmh(speeds, 85)
        period.over = over_limit(speeds, summary.limit_kmh) or 0
        summary.add(period, speeds)
    return _ended(summaries)


def summarize_zones(selection: Selection) -> dict[Subject, Summary]:
    summaries: defaultdict[Subject, Summary] = defaultdict(lambda: Summary(selection))
    for row in zone_rows(_at_most_hourly(selection)):
        period = Period(*row[:3], watched=row.visits is not None, visits=row.visits or 0, peak=row.peak or 0)
        period.stayed_s, period.longest_s = period.visits * (row.mean_stay_s or 0.0), row.max_stay_s or 0.0
        period.doubtful_s = row.doubtful_s
        summaries[Subject(*row[3:6])].add(period)
    return _ended(summaries)


def _take_rows(rows: Iterable[LineRow], period: Period, summary: Summary) -> Speeds:
    """Returns their speeds."""
    speeds: Speeds = Counter()
    for row in rows:
        period.watched, period.doubtful_s, summary.limit_kmh = row.crossings is not None, row.doubtful_s, row.limit_kmh
        if row.crossings:
            period.counts[row.direction, row.label] = row.crossings
        if row.speeds:
            each = list(row.speeds.elements())  # a Counter adds a list in C, and another Counter in Python
            summary.speeds[row.direction, row.label].update(each)
            speeds.update(each)
    return speeds


def _at_most_hourly(selection: Selection) -> Selection:
    """The week's table needs hours, whatever the period."""
    return selection._replace(every_s=min(selection.every_s, 3600))


def _ended(summaries: dict[Subject, Summary]) -> dict[Subject, Summary]:
    for summary in summaries.values():
        summary.end_day()
    return dict(summaries)

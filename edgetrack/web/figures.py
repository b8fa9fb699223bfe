"""What Counts shows, added up a camera's week at a time from the very rows that the CSV and the report print.

Work goes on only while somebody asks, so a long range gives a quick first answer and an abandoned one costs nothing.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise, product

from edgetrack.core.localtime import DAY_S, WEEK_S
from edgetrack.core.plain import Json
from edgetrack.outputs.report.markup import accuracy_text
from edgetrack.outputs.report.turns import Turns, turn_name
from edgetrack.rules.counts import DIRECTIONS, Speeds, Visits, over_limit, percentile_kmh
from edgetrack.storage.history.checks import accuracies
from edgetrack.storage.history.counts import line_rows, zone_rows
from edgetrack.storage.history.overview import Span, merged
from edgetrack.storage.history.peaks import peak_hours
from edgetrack.storage.history.selection import OpenCamera, Selection, bounds, gaps, open_cameras, shared, total_s

_PEAKS_UP_TO_S = 100 * DAY_S  # they take a pass of their own, in one piece
_FINEST_SHARE = 1 / 3000  # of the range: a shorter gap would not show in the chart

Key = tuple[str, str]  # a camera, and a line or a zone


class Job:
    """`edges` are those of the selection's periods."""

    def __init__(self, selection: Selection, edges: list[int]) -> None:
        self.selection, self.edges = selection, edges
        cuts = edges[:: max(WEEK_S // selection.every_s, 1)]
        self._weeks = shared(list(pairwise(sorted({*cuts, edges[-1]}))), [bounds(selection)])
        self._done = 0

    def advance(self, selection: Selection, seconds: float) -> Json:
        """The figures so far, with the share that is `done`. The selection is the same, but for who is asking."""
        until = time.monotonic() + seconds
        with open_cameras(selection) as cameras:
            steps = list(product(self._weeks, cameras))
            for (start, end), camera in steps[self._done :]:
                self._add(camera, selection._replace(opened=[camera], start=start, end=end))
                self._done += 1
                if time.monotonic() > until:
                    break
            done = min(self._done / len(steps), 1.0) if steps else 1.0
            return {"done": done, **self._answer(cameras, done == 1)}

    def _add(self, camera: OpenCamera, week: Selection) -> None:
        raise NotImplementedError

    def _answer(self, cameras: list[OpenCamera], is_done: bool) -> Json:
        raise NotImplementedError


@dataclass
class _Line:
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by label and direction
    speeds: Speeds = field(default_factory=Counter)
    watched_s: float = 0.0
    doubtful_s: float = 0.0


class Figures(Job):
    """A period is watched while any of the chosen lines is, and as doubtful as the most doubtful of them."""

    def __init__(self, selection: Selection, edges: list[int]) -> None:
        super().__init__(selection, edges)
        self._counts: Counter[tuple[int, str]] = Counter()  # by period and direction
        self._doubtful_s: defaultdict[int, float] = defaultdict(float)
        self._lines: defaultdict[Key, _Line] = defaultdict(_Line)
        self._zones: defaultdict[Key, Visits] = defaultdict(Visits)
        self._watched: dict[str, list[Span]] = {"line": [], "zone": []}
        self._recounted: defaultdict[tuple[str, str, str], list[Span]] = defaultdict(list)  # by kind, camera and name

    def _add(self, camera: OpenCamera, week: Selection) -> None:
        last = None
        for row in line_rows(week, with_zeros=False):
            line, start = self._lines[row.camera, row.line], row.period_start
            if last != (last := (start, row.line)):
                line.watched_s, line.doubtful_s = line.watched_s + row.observed_s, line.doubtful_s + row.doubtful_s
                self._doubtful_s[start] = max(self._doubtful_s[start], row.doubtful_s)
            if row.crossings:
                self._counts[start, row.direction] += row.crossings
                line.counts[row.label, row.direction] += row.crossings
                line.speeds.update(row.speeds)
        for stay in (stay for stay in zone_rows(week) if stay.visits is not None):
            visits = stay.visits or 0
            figures = stay.peak or 0, visits, visits * (stay.mean_stay_s or 0), stay.max_stay_s or 0
            self._zones[stay.camera, stay.zone].add(*figures)
        for kind in self._watched:
            for name, coverage in camera.coverage(kind, *bounds(week)).items():
                if week.line in (None, name) or kind == "zone":
                    self._watched[kind] = merged([*self._watched[kind], *coverage.observed])
                    self._recounted[kind, camera.name, name] += coverage.recounted

    def _answer(self, cameras: list[OpenCamera], is_done: bool) -> Json:
        (start, end), by_name = bounds(self.selection), {camera.name: camera for camera in cameras}
        watched = self._watched["line" if self._lines or self.selection.line else "zone"]
        now = min(max([time.time(), *(until for _, until in watched[-1:])]), end)
        periods: list[Json] = []
        for since, until in pairwise(self.edges):
            seen_s, passed_s = total_s(shared([(since, until)], watched)), min(until, now) - max(since, start)
            counts: Json = {way: self._counts[since, way] for way in DIRECTIONS}
            times = {"start": since, "end": until, "watched_s": seen_s, "doubtful_s": self._doubtful_s[since]}
            periods.append({**times, **counts, "watched": seen_s / passed_s if passed_s > 0 else None})
        return {
            "watched_s": total_s(watched),
            "doubtful_s": sum(self._doubtful_s.values()),
            "periods": periods,
            "unwatched": gaps(watched, start, now, (end - start) * _FINEST_SHARE) if is_done else [],
            "recounted": merged(span for key, spans in self._recounted.items() if key[0] == "line" for span in spans),
            "recounts": [
                {"kind": kind, "camera": camera, "name": name, "seconds": total_s(spans)}
                for (kind, camera, name), spans in self._recounted.items()
                if spans
            ],
            "lines": [self._line(by_name[camera], name, is_done) for camera, name in sorted(self._lines)],
            "crossings": [
                {"camera": camera, "line": name, "label": label, **{way: line.counts[label, way] for way in DIRECTIONS}}
                for (camera, name), line in sorted(self._lines.items())
                for label in sorted({label for label, _ in line.counts})
            ],
            "zones": [{"camera": key[0], **vars(zone.summary(key[1]))} for key, zone in sorted(self._zones.items())],
        }

    def _line(self, camera: OpenCamera, name: str, is_done: bool) -> Json:
        selection, line, (start, end) = self.selection, self._lines[camera.name, name], bounds(self.selection)
        peaks = peak_hours(camera, selection, name) if is_done and end - start <= _PEAKS_UP_TO_S else {}
        limit_kmh, checked = camera.limit_kmh(name, selection), accuracies(camera).get(name)
        return {
            "camera": camera.name,
            "line": name,
            **{way: sum(n for key, n in line.counts.items() if key[1] == way) for way in DIRECTIONS},
            "watched_s": line.watched_s,
            "doubtful_s": line.doubtful_s,
            "peak": peaks["both"]._asdict() if peaks else None,
            "measured": line.speeds.total(),
            "p85_kmh": percentile_kmh(line.speeds, 85),
            "limit_kmh": limit_kmh,
            "over": over_limit(line.speeds, limit_kmh),
            "accuracy": checked and accuracy_text(checked, selection.zone),
        }


class Movements(Job):
    """Of one camera."""

    def __init__(self, selection: Selection, edges: list[int]) -> None:
        super().__init__(selection, edges)
        self._turns = Turns()

    def _add(self, camera: OpenCamera, week: Selection) -> None:
        if len(camera.names_around("line", *bounds(week))) > 1:
            self._turns.add(camera, week)

    def _answer(self, cameras: list[OpenCamera], is_done: bool) -> Json:
        turns, totals = self._turns, self._turns.totals
        starts = sorted({start for _, start in turns.by_period})
        return {
            "labels": turns.labels,
            "movements": [
                {"name": turn_name(turn), "total": total, "labels": [turns.by_label[turn, a] for a in turns.labels]}
                for turn, total in totals.items()
            ],
            "periods": [{"start": at, "counts": [turns.by_period[turn, at] for turn in totals]} for at in starts],
            "diagram": turns.drawn(cameras[0]) if cameras else None,
        }

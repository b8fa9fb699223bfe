"""Crossings and zone visits, added up by local period. The chart, the CSV and the report all read these rows."""

from __future__ import annotations

import json
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from edgetrack.core.events import Direction
from edgetrack.core.localtime import DAY_S, period_end, period_start
from edgetrack.core.tracks import Label
from edgetrack.rules.counts import DIRECTIONS, Speeds, Tally
from edgetrack.storage.database import LABELS, QUARTER_S
from edgetrack.storage.history.overview import NEAR, Span, watched_spans
from edgetrack.storage.history.selection import (
    ALL_TIME,
    IN_RANGE,
    MIN_OBSERVED_S,
    OpenCamera,
    Selection,
    Subject,
    bounds,
    open_cameras,
    stretches,
)


class LineRow(NamedTuple):
    period_start: int
    period_s: int
    observed_s: float
    device: str
    camera: str
    line: str
    direction: Direction
    label: str
    crossings: int | None  # None if the line was not watched
    speeds: Speeds
    calibrated: bool  # whether the line was watched, and has speeds in any period


class ZoneRow(NamedTuple):
    """A visit belongs to the period in which it ended. The figures are None if the zone was not watched."""

    period_start: int
    period_s: int
    observed_s: float
    device: str
    camera: str
    zone: str
    visits: int | None
    mean_stay_s: float | None
    max_stay_s: float | None
    peak: int | None


def line_rows(selection: Selection) -> Iterator[LineRow]:
    """For each period in turn, a row for each line, each direction, and each label that the line has seen."""
    with open_cameras(selection) as cameras:
        labels, calibrated = _survey(cameras, selection)
        for window in _windows(cameras, selection, "line"):
            for camera in cameras:
                for shape, at, outward, label, count, measured in camera.select(
                    "SELECT shape, at, outward, label, sum(n), group_concat(speeds) FROM ("
                    "SELECT shape, at, outward, label, count(*) n, group_concat(speed) speeds FROM crossings "
                    f"WHERE {IN_RANGE} GROUP BY batch, shape, {window.grain}, outward, label"
                    f") GROUP BY shape, {window.step}, outward, label",
                    *window.span,
                ):
                    subject = camera.subjects[shape]
                    both = window.tally(window.period_at(at), subject).lines[subject.name]
                    speeds = map(int, measured.split(",")) if measured else None
                    both[outward ^ camera.shapes[shape].swapped].add(LABELS[label], count, speeds)
            for index, head, line in window.heads():
                lines = window.tally(index, line).lines
                watched = head[2] > 0 or line.name in lines
                for (way, crossings), name in product(enumerate(lines[line.name]), labels.get(line, LABELS[:1])):
                    figures = crossings.labels[name] if watched else None, crossings.speeds[name]
                    yield LineRow(*head, *line, DIRECTIONS[way], name, *figures, watched and line in calibrated)


def zone_rows(selection: Selection) -> Iterator[ZoneRow]:
    with open_cameras(selection) as cameras:
        for window in _windows(cameras, selection, "zone"):
            for camera in cameras:
                for shape, at, *figures in camera.select(
                    "SELECT shape, at, max(inside), count(duration), total(duration), ifnull(max(duration), 0) "
                    f"FROM stays WHERE {IN_RANGE} GROUP BY batch, shape, {window.grain}",
                    *window.span,
                ):
                    subject = camera.subjects[shape]
                    window.tally(window.period_at(at), subject).zones[subject.name].add(*figures)
            for index, head, zone in window.heads():
                zones = window.tally(index, zone).zones
                if head[2] == 0 and zone.name not in zones:
                    yield ZoneRow(*head, *zone, None, None, None, None)
                else:
                    count = zones[zone.name].summary(zone.name)
                    yield ZoneRow(*head, *zone, count.visits, count.mean_stay_s, count.max_stay_s, count.peak)


@dataclass
class _Window:
    """About a day of periods. Only one window's sums are in memory at a time."""

    edges: list[int]
    span: Span  # the part of it that was asked for
    subjects: list[Subject]
    observed_s: defaultdict[tuple[int, Subject], float] = field(default_factory=lambda: defaultdict(float))
    tallies: defaultdict[tuple[int, str, str], Tally] = field(default_factory=lambda: defaultdict(Tally))

    @property
    def grain(self) -> str:
        """What SQLite groups by. Rows lie in order of their quarter; any other grain needs a sort."""
        return "CAST(at / 60 AS INTEGER)" if any(edge % QUARTER_S for edge in self.edges) else "quarter"

    @property
    def step(self) -> str:
        """A coarser group that still lies within one period, so that fewer rows reach Python."""
        first = self.edges[0]
        return f"CAST((at - ({first})) / {math.gcd(*(edge - first for edge in self.edges))} AS INTEGER)"

    def tally(self, period: int, subject: Subject) -> Tally:
        return self.tallies[period, subject.device, subject.camera]

    def period_at(self, unix: float) -> int:
        return bisect_right(self.edges, unix) - 1

    def watch(self, subject: Subject, start: float, end: float) -> None:
        for index in range(self.period_at(start), min(self.period_at(end) + 1, len(self.edges) - 1)):
            self.observed_s[index, subject] += min(end, self.edges[index + 1]) - max(start, self.edges[index])

    def heads(self) -> Iterator[tuple[int, tuple[int, int, float], Subject]]:
        """Each period's number, start, length and watched time, for each subject."""
        for index, (start, end) in enumerate(pairwise(self.edges)):
            for subject in self.subjects:
                observed_s = min(self.observed_s.get((index, subject), 0.0), end - start)
                yield index, (start, end - start, observed_s if observed_s >= MIN_OBSERVED_S else 0.0), subject


def _windows(cameras: list[OpenCamera], selection: Selection, kind: str) -> Iterator[_Window]:
    subjects = _subjects(cameras, selection, kind)
    low, high = bounds(selection)
    for start, end in stretches(cameras, selection) if subjects else ():
        edges = [period_start(start, selection.every_s, selection.zone)]
        while edges[-1] < end:
            edges = edges[-1:]
            while edges[-1] < min(end, edges[0] + DAY_S):
                edges.append(period_end(edges[-1], selection.every_s, selection.zone))
            window = _Window(edges, (max(edges[0], low), min(edges[-1], high)), subjects)
            for camera in cameras:
                for since, until, in_force in watched_spans(camera.db, camera.number, *window.span):
                    for shape in json.loads(in_force):
                        if shape in camera.shapes and camera.shapes[shape].kind == kind:
                            window.watch(camera.subjects[shape], since, until)
            yield window


def _subjects(cameras: list[OpenCamera], selection: Selection, kind: str) -> list[Subject]:
    """The lines or zones that were in force around the selected time, or else the latest ones."""
    found = set()
    for camera in cameras:
        layouts = camera.select(f"SELECT DISTINCT shapes FROM batches b WHERE {NEAR}", *bounds(selection)).fetchall()
        latest = f"SELECT shapes FROM batches b WHERE {NEAR} AND shapes != '[]' ORDER BY id DESC LIMIT 1"
        for (in_force,) in [row for row in layouts if row[0] != "[]"] or camera.select(latest, *ALL_TIME):
            known = (shape for shape in json.loads(in_force) if shape in camera.shapes)
            found |= {camera.subjects[shape] for shape in known if camera.shapes[shape].kind == kind}
    return sorted(found)


def _survey(cameras: list[OpenCamera], selection: Selection) -> tuple[dict[Subject, list[Label]], set[Subject]]:
    """The labels that each line has seen, with `unknown` last, and the lines that have speeds."""
    labels: defaultdict[Subject, set[int]] = defaultdict(set)
    calibrated = set()
    for camera in cameras:
        query = f"SELECT DISTINCT shape, label, speed NOT NULL FROM crossings WHERE {IN_RANGE}"
        for shape, label, has_speed in camera.select(query, *bounds(selection)):
            labels[camera.subjects[shape]].add(label)
            if has_speed:
                calibrated.add(camera.subjects[shape])
    order = [*range(1, len(LABELS)), 0]
    return {line: [LABELS[label] for label in order if label in seen] for line, seen in labels.items()}, calibrated

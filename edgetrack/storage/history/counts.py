"""Crossings and zone visits, added up by local period. The chart, the CSV and the report all read these rows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from edgetrack.core.events import Direction
from edgetrack.core.tracks import Label
from edgetrack.rules.counts import DIRECTIONS, Crossings, Speeds, Visits
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import (
    IN_RANGE,
    OpenCamera,
    Selection,
    Subject,
    bounds,
    open_cameras,
)
from edgetrack.storage.history.windows import windows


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
    limit_kmh: float | None
    doubtful_s: float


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
    doubtful_s: float


def line_rows(selection: Selection, with_zeros: bool = True) -> Iterator[LineRow]:
    """For each period in turn, a row for each line, each direction, and each label that the line has seen.

    It takes a pass of its own to know those labels. Without `with_zeros`, a period has only its own.
    """
    with open_cameras(selection) as cameras:
        labels, calibrated = _survey(cameras, selection) if with_zeros else ({}, set())
        chosen = [label for label in LABELS if label == selection.label]
        limits = {line: c.limit_kmh(line.name, selection) for c in cameras for line in c.subjects.values()}
        for window in windows(cameras, selection, "line"):
            tallies: defaultdict[tuple[int, Subject, int], Crossings] = defaultdict(Crossings)
            for camera in cameras:
                for shape, at, outward, label, count, measured in camera.select(
                    "SELECT shape, at, outward, label, sum(n), group_concat(speeds) FROM ("
                    "SELECT shape, at, outward, label, count(*) n, group_concat(speed) speeds FROM crossings "
                    f"WHERE {IN_RANGE} {camera.only(selection)} GROUP BY batch, shape, {window.grain}, outward, label"
                    f") GROUP BY shape, {window.step}, outward, label",
                    *window.span,
                ):
                    key = window.period_at(at), camera.subjects[shape], outward ^ camera.shapes[shape].swapped
                    speeds = map(int, measured.split(",")) if measured else None
                    tallies[key].add(LABELS[label], count, speeds)
            for (index, start, length_s), line in product(window.periods(), window.subjects):
                observed_s, doubtful_s = window.watched(index, line)
                watched = observed_s > 0 or (index, line, 0) in tallies or (index, line, 1) in tallies
                facts = watched and line in calibrated, limits.get(line), doubtful_s
                for way, crossings in zip(DIRECTIONS, (tallies[index, line, n] for n in (0, 1)), strict=True):
                    for name in chosen or labels.get(line) or list(crossings.labels) or LABELS[:1]:
                        figures = crossings.labels[name] if watched else None, crossings.speeds[name]
                        yield LineRow._make((start, length_s, observed_s, *line, way, name, *figures, *facts))


def zone_rows(selection: Selection) -> Iterator[ZoneRow]:
    with open_cameras(selection) as cameras:
        for window in windows(cameras, selection, "zone"):
            stays: defaultdict[tuple[int, Subject], Visits] = defaultdict(Visits)
            for camera in cameras:
                for shape, at, *figures in camera.select(
                    "SELECT shape, at, max(inside), count(duration), total(duration), ifnull(max(duration), 0) "
                    f"FROM stays WHERE {IN_RANGE} GROUP BY batch, shape, {window.grain}",
                    *window.span,
                ):
                    stays[window.period_at(at), camera.subjects[shape]].add(*figures)
            for (index, start, length_s), zone in product(window.periods(), window.subjects):
                observed_s, doubtful_s = window.watched(index, zone)
                if observed_s == 0 and (index, zone) not in stays:
                    yield ZoneRow(start, length_s, 0.0, *zone, None, None, None, None, 0.0)
                else:
                    count = stays[index, zone].summary(zone.name)
                    known = count.visits, count.mean_stay_s, count.max_stay_s, count.peak
                    yield ZoneRow._make((start, length_s, observed_s, *zone, *known, doubtful_s))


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

"""The report as CSV, line by line."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from datetime import datetime, tzinfo
from functools import lru_cache

from edgetrack.rules.counts import over_limit, percentiles_kmh
from edgetrack.storage.history.counts import LineRow, ZoneRow, line_rows, zone_rows
from edgetrack.storage.history.selection import Selection

_HEAD = ("period_start", "period_s", "observed_s", "device", "camera")
LINE_COLUMNS = (*_HEAD, "line", "direction", "label", "count", "speed_p50_kmh", "speed_p85_kmh", "over_limit")
ZONE_COLUMNS = (*_HEAD, "zone", "visits", "mean_stay_s", "max_stay_s", "peak")


def line_csv(selection: Selection) -> Iterator[str]:
    def cells(row: LineRow) -> tuple[object, ...]:
        over = over_limit(row.speeds, selection.speed_limit_kmh) if row.calibrated else None
        speeds = *percentiles_kmh(row.speeds, 50, 85), over
        return *_head(row, selection.zone), as_text(row.line), row.direction, row.label, row.crossings, *speeds

    return csv_lines(LINE_COLUMNS, map(cells, line_rows(selection)))


def zone_csv(selection: Selection) -> Iterator[str]:
    def cells(row: ZoneRow) -> tuple[object, ...]:
        stays = (None if stay_s is None else round(stay_s, 1) for stay_s in (row.mean_stay_s, row.max_stay_s))
        return *_head(row, selection.zone), as_text(row.zone), row.visits, *stays, row.peak

    return csv_lines(ZONE_COLUMNS, map(cells, zone_rows(selection)))


def csv_lines(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    writer = csv.writer(_Echo(), lineterminator="\n")
    yield writer.writerow(columns)
    yield from map(writer.writerow, rows)


@lru_cache(maxsize=1024)
def as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


class _Echo:
    """A file for `csv.writer`, whose `writerow` then returns the line."""

    def write(self, line: str) -> str:
        return line


def _head(row: LineRow | ZoneRow, zone: tzinfo) -> tuple[object, ...]:
    start, observed = _period(row.period_start, row.observed_s, zone)
    return start, row.period_s, observed, as_text(row.device), as_text(row.camera)


@lru_cache(maxsize=4)  # the rows of one period follow each other
def _period(start: int, observed_s: float, zone: tzinfo) -> tuple[str, str]:
    return datetime.fromtimestamp(start, zone).isoformat(), f"{round(observed_s, 1):g}"

"""The report's tables, and their form as CSV and as JSON."""

from __future__ import annotations

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from edgetrack.outputs.report.question import prepared
from edgetrack.rules.counts import over_limit, percentiles_kmh
from edgetrack.storage.history.counts import line_rows, zone_rows
from edgetrack.storage.history.details import crossing_rows, point_rows
from edgetrack.storage.history.movements import movement_rows
from edgetrack.storage.history.selection import Selection

Row = tuple[Any, ...]  # it begins with a Unix time

_HEAD = ("period_start", "period_s", "observed_s", "device", "camera")
_SPEEDS = ("speed_p50_kmh", "speed_p85_kmh", "over_limit")


class Table(NamedTuple):
    columns: tuple[str, ...]
    rows: Callable[[Selection], Iterable[Row]]


def _counts(selection: Selection) -> Iterator[Row]:
    for row in line_rows(selection):
        over = over_limit(row.speeds, row.limit_kmh) if row.calibrated else None
        speeds = percentiles_kmh(row.speeds, 50, 85) if row.speeds else (None, None)
        yield *row[:2], _seconds(row.observed_s), *row[3:9], *speeds, over, _seconds(row.doubtful_s)


def _zones(selection: Selection) -> Iterator[Row]:
    for row in zone_rows(selection):
        stays = (None if stay_s is None else round(stay_s, 1) for stay_s in (row.mean_stay_s, row.max_stay_s))
        yield *row[:2], _seconds(row.observed_s), *row[3:7], *stays, row.peak, _seconds(row.doubtful_s)


def _movements(selection: Selection) -> Iterator[Row]:
    return ((*row[:2], _seconds(row.observed_s), *row[3:]) for row in movement_rows(selection))


TABLES = {
    "counts": Table((*_HEAD, "line", "direction", "label", "count", *_SPEEDS, "doubtful_s"), _counts),
    "zones": Table((*_HEAD, "zone", "visits", "mean_stay_s", "max_stay_s", "peak", "doubtful_s"), _zones),
    "movements": Table((*_HEAD, "from", "to", "label", "count"), _movements),
    "crossings": Table(
        ("time", "camera", "track", "line", "direction", "label", "class", "speed_kmh", "headway_s"), crossing_rows
    ),
    "tracks": Table(("time", "camera", "track", "label", "x", "y", "x_m", "y_m"), point_rows),
}


def as_csv(table: Table, selection: Selection) -> Iterator[str]:
    writer = csv.writer(_Echo(), lineterminator="\n")
    yield writer.writerow(table.columns)
    for time, *cells in _timed(table, selection):
        yield writer.writerow([time, *[as_text(cell) if type(cell) is str else cell for cell in cells]])


def as_json(table: Table, selection: Selection) -> Iterator[str]:
    """A list of objects, one a line."""
    yield "["
    for index, row in enumerate(_timed(table, selection)):
        yield ",\n"[not index :] + json.dumps(dict(zip(table.columns, row, strict=True)), separators=(",", ":"))
    yield "\n]\n"


@lru_cache(maxsize=1024)
def as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


class _Echo:
    """A file for `csv.writer`, whose `writerow` then returns the line."""

    def write(self, line: str) -> str:
        return line


def _timed(table: Table, selection: Selection) -> Iterator[Row]:
    """With local times as ISO 8601 writes them."""
    detail, at, text = "milliseconds" if table.columns[0] == "time" else "seconds", None, ""
    with prepared(selection) as ready:
        for row in table.rows(ready):
            if row[0] != at:
                at, text = row[0], datetime.fromtimestamp(round(row[0], 3), ready.zone).isoformat(timespec=detail)
            yield text, *row[1:]


def _seconds(seconds: float) -> float:
    return whole if (whole := int(tenths := round(seconds, 1))) == tenths else tenths

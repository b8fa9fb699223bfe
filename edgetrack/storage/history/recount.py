"""Counts the stored paths against lines and zones that were not there at the time.

The results are rows like the live ones. A report keeps them in temporary tables that hide the stored ones. Applied
to the history, they have a negative `n`, and the live rows that they stand in for get a negative `shape` until then.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from edgetrack.config import CameraConfig
from edgetrack.core.events import Event, LeftOut, LineCrossed, ZoneEntered, ZoneLeft
from edgetrack.core.localtime import DAY_S
from edgetrack.core.tracks import Label
from edgetrack.rules import paths
from edgetrack.rules.counts import tenths
from edgetrack.rules.replay import replay
from edgetrack.storage.database import LABELS, QUARTER_S, SCHEMA
from edgetrack.storage.history.overview import NEAR, Shape, Span
from edgetrack.storage.history.selection import ALL_TIME, IN_BATCHES, OpenCamera

_TRACKS_PER_PART = 1000
_LONGEST_PART_S = 7 * DAY_S
_LONGEST_TRACK_S = DAY_S
_LATE_S = 1.0  # a track's last events come a moment after its path's end
_SAME_FRAME_S = 0.05
_TABLES = ("crossings", "stays", "left_out")
_TRACED = f"FROM batches b JOIN watched w ON batch = b.id WHERE {NEAR} AND traced"

ShapeKey = tuple[str, str]  # its kind and its name


class StoredTrack(NamedTuple):
    visit: int
    id: str  # as published
    at: float
    label: Label
    path: paths.Path


class Part(NamedTuple):
    """What the rules find in a stretch of time. Its size is bounded, and so are memory and transactions."""

    start: float
    end: float
    watched: list[tuple[int, float, float]]  # the time with paths: batch, start and end
    tracks: list[StoredTrack]
    events: list[tuple[float, int, Event]]  # with their times and visits, in order; some lie outside the stretch


def stored_tracks(camera: OpenCamera, start: float, end: float) -> list[StoredTrack]:
    """Those that were there at some time in the range, in the order in which they began."""
    rows = camera.select(
        "SELECT v.id, track, at, label, since, points FROM visits v CROSS JOIN batches b ON batch = b.id "
        f"CROSS JOIN paths ON visit = v.id WHERE at >= :start - {_LONGEST_TRACK_S} AND at < :end + {_LATE_S} "
        f"AND at + duration + {_LATE_S} + iif(instr(story, '\"ended\"'), 0, {_LONGEST_TRACK_S}) >= :start "
        "AND +v.camera = :camera AND traced ORDER BY at, v.id, since",
        start,
        end,
    )
    found = [(head, [row[4:] for row in pieces]) for head, pieces in groupby(rows, itemgetter(0, 1, 2, 3))]
    decoded = paths.unpack_all([pieces for _, pieces in found]) if found else []
    heads = (head for head, _ in found)
    return [
        StoredTrack(n, track, at, LABELS[label], path)
        for (n, track, at, label), path in zip(heads, decoded, strict=True)
    ]


def traced_span(camera: OpenCamera, start: float, end: float) -> Span | None:
    """The part of a range from its first to its last moment with paths, less what open tracks have yet to store."""
    edge = f"SELECT {{}} FROM (SELECT at, duration {_TRACED} AND at < :end AND at + duration > :start"
    [first] = camera.select(f"{edge.format('min(at)')} ORDER BY b.start LIMIT 1000)", start, end).fetchone()
    latest = f"{edge.format('max(at + duration)')} ORDER BY b.start DESC LIMIT 1000)"
    if first is None:
        return None
    [last], [newest] = camera.select(latest, start, end).fetchone(), camera.select(latest, *ALL_TIME).fetchone()
    is_open = f"at > :start - {_LONGEST_TRACK_S} AND +camera = :camera AND NOT instr(story, '\"ended\"')"
    stored_to = f"SELECT at + ifnull((SELECT max(since) + {paths.PIECE_S} FROM paths WHERE visit = id), 0) FROM visits"
    lagging = [at for (at,) in camera.select(f"{stored_to} WHERE {is_open}", newest, newest)]
    first, last = (
        max(first - _LATE_S, start),
        min(last + _SAME_FRAME_S, end, *(max(at, newest - paths.PIECE_S) for at in lagging)),
    )
    return (first, last) if first < last else None


def cuts(camera: OpenCamera, start: float, end: float) -> Iterator[Span]:
    """Stretches with a bounded number of tracks, oldest first."""
    query = "SELECT at FROM visits WHERE at > :start AND at < :end AND +camera = :camera ORDER BY at"
    query += f" LIMIT 1 OFFSET {_TRACKS_PER_PART}"
    while start < end:
        limit = min(end, start + _LONGEST_PART_S)
        [until] = camera.select(query, start, limit).fetchone() or [limit]
        yield start, until
        start = until


def parts(camera: OpenCamera, config: CameraConfig, start: float, end: float) -> Iterator[Part]:
    """Oldest first."""
    span = traced_span(camera, start, end)
    for since, until in cuts(camera, *span) if span else ():
        query = f"SELECT batch, max(at, :start), min(at + duration, :end) {_TRACED}"
        watched = camera.select(f"{query} AND at < :end AND at + duration > :start ORDER BY at", since, until)
        tracks = stored_tracks(camera, since, until)
        found = zip(tracks, replay(config, [(track.path, track.label) for track in tracks]), strict=True)
        events = [(track.at + event.t, track.visit, event) for track, own in found for event in own]
        yield Part(since, until, watched.fetchall(), tracks, sorted(events, key=itemgetter(0)))


def show_recount(camera: OpenCamera, config: CameraConfig, start: float, end: float) -> None:
    """From now on, queries of this open camera find the config's lines and zones, and what they would have counted."""
    db = camera.db
    if not db.execute("SELECT 1 FROM temp.sqlite_master WHERE name = 'recounting'").fetchone():
        db.execute("CREATE TEMP TABLE recounting (id INTEGER PRIMARY KEY)")
        for table in (*_TABLES, "recounted"):
            [columns] = re.findall(rf"CREATE TABLE {table} (\(.*?\) WITHOUT ROWID);", SCHEMA, re.DOTALL)
            is_view = db.execute("SELECT type = 'view' FROM temp.sqlite_master WHERE name = ?", (table,)).fetchone()
            if is_view is not None:  # an older format is shown through temporary views and tables
                db.execute(f"DROP {'VIEW' if is_view[0] else 'TABLE'} temp.{table}")
            db.execute(f"CREATE TEMP TABLE {table} {columns}")
    keys = [*(("line", name) for name in config.lines), *(("zone", name) for name in config.zones)]
    fresh = "INSERT INTO recounting SELECT 1 + max(id) FROM (SELECT id FROM shapes UNION SELECT id FROM recounting)"
    ids = {key: db.execute(fresh).lastrowid or 0 for key in keys}
    camera.know({number: Shape(*key, False) for key, number in ids.items()}, is_recounted=True)
    for part in parts(camera, config, start, end) if keys else ():
        _insert(camera, part, ids)
    db.commit()


def apply_part(camera: OpenCamera, part: Part, key: ShapeKey) -> None:
    """Put a part's results in the place of what the history has for this line or zone in that time."""
    number = camera.shape_for(*key)
    kept = {batch for (batch,) in camera.select(f"SELECT id FROM batches b WHERE {NEAR}", part.start, part.end)}
    part = part._replace(watched=[span for span in part.watched if span[0] in kept])  # some may just have aged out
    undo(camera, number, part.start, part.end)
    for table in _TABLES:
        traced = f"batch IN (SELECT id FROM batches b WHERE {NEAR} AND traced) AND at >= :start AND at < :end"
        camera.select(f"UPDATE {table} SET shape = -shape WHERE {traced} AND shape = {number:d}", part.start, part.end)
    _insert(camera, part, {key: number})


def undo(camera: OpenCamera, shape: int, start: float = ALL_TIME[0], end: float = ALL_TIME[1]) -> None:
    within = f"{IN_BATCHES} AND at >= :start AND at < :end"
    for table in _TABLES:
        camera.select(f"DELETE FROM {table} WHERE {within} AND shape = {shape:d} AND n < 0", start, end)
        camera.select(f"UPDATE {table} SET shape = -shape WHERE {within} AND shape = {-shape:d}", start, end)
    whole = f"{IN_BATCHES} AND shape = {shape:d} AND at >= :start AND at + duration <= :end + 0.001"
    camera.select(f"DELETE FROM recounted WHERE {whole}", start, end)


def _insert(camera: OpenCamera, part: Part, ids: Mapping[ShapeKey, int]) -> None:
    rows: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
    rows["recounted"] = [(batch, shape, a, b - a) for batch, a, b in part.watched for shape in ids.values()]
    found = [row for row in _rows(camera, part, ids) if part.start <= row[0] < part.end]
    lowest = " UNION ALL ".join(f"SELECT min(n) AS n FROM {table} WHERE {IN_BATCHES}" for table in _TABLES)
    [n] = camera.select(f"SELECT min(ifnull(min(n), 0), 0) FROM ({lowest})", part.start, part.end).fetchone()
    spans = iter(part.watched)
    span = next(spans, None)
    for number, (at, table, shape, *cells) in enumerate(found, n - len(found)):
        while span is not None and at > span[2] + _LATE_S:
            span = next(spans, None)
        if span is not None and at >= span[1] - _LATE_S:
            quarter = () if table == "left_out" else (at // QUARTER_S,)
            rows[table].append((span[0], shape, number, at, *quarter, *cells))
    for table, values in rows.items():
        marks = ",".join("?" * (_COLUMNS[table].count(",") + 1))
        camera.db.executemany(f"INSERT OR REPLACE INTO {table} ({_COLUMNS[table]}) VALUES ({marks})", values)


_COLUMNS = {
    "recounted": "batch, shape, at, duration",
    "crossings": "batch, shape, n, at, quarter, outward, label, speed, visit",
    "stays": "batch, shape, n, at, quarter, inside, duration",
    "left_out": "batch, shape, n, at, reason",
}


def _rows(camera: OpenCamera, part: Part, ids: Mapping[ShapeKey, int]) -> Iterator[Sequence[Any]]:
    """In order of time: the time, the table, the shape, and the table's own cells."""
    inside, minute = dict.fromkeys((shape for (kind, _), shape in ids.items() if kind == "zone"), 0), 0
    for at, visit, event in part.events:
        # Whoever stays through a whole period must show in its peak.
        since, minute = max(minute, int(part.start // 60) - 1), int(min(at, part.end) // 60)
        for passed in range(since + 1, minute + 1) if any(inside.values()) else ():
            yield from ((60.0 * passed, "stays", zone, count, None) for zone, count in inside.items() if count)
        if isinstance(event, LineCrossed):
            line, speed = ids["line", event.line], None if event.speed_kmh is None else tenths(event.speed_kmh)
            outward = (event.direction == "out") != camera.shapes[line].swapped
            yield at, "crossings", line, outward, LABELS.index(event.track.label), speed, visit
        elif isinstance(event, ZoneEntered):
            inside[zone := ids["zone", event.zone]] += 1
            yield at, "stays", zone, inside[zone], None
        elif isinstance(event, ZoneLeft):
            yield at, "stays", (zone := ids["zone", event.zone]), inside[zone], event.duration_s
            inside[zone] -= 1
        elif isinstance(event, LeftOut):
            yield at, "left_out", ids["line", event.line] if event.line else ids["zone", event.zone or ""], event.reason

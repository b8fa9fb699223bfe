"""Runs on recordings: a camera has one result for each moment, and a second run replaces the results of the first."""

from __future__ import annotations

import os
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from edgetrack.rules.counts import TotalRow
from edgetrack.storage.database import BATCH_TABLES, SPAN_TABLES
from edgetrack.storage.history.overview import NEAR, camera_id
from edgetrack.storage.media.library import Library, picture_name

_ROUNDING_S = 0.002  # a frame's time can differ by a millisecond from one run to the next
_TOUCHING_S = 1.0  # names give whole seconds, so files that join can seem to overlap by this much
_NEVER = 1e11
_OVERLAPS = "EXISTS (SELECT 1 FROM watched WHERE batch = b.id AND at < :end AND at + duration > :start)"


class RecordedFile(NamedTuple):
    path: Path  # absolute
    content: str  # tells the file from others, wherever it lies
    start: float
    end: float
    dated: bool


def others_at_their_times(
    db: sqlite3.Connection, camera: str, recordings: Sequence[RecordedFile]
) -> Iterator[tuple[Path, Path | None]]:
    """Each dated recording whose time already has results, with the file that gave them, or None if it was live."""
    contents, number = {recording.content for recording in recordings}, camera_id(db, camera)
    query = f"SELECT DISTINCT content, path FROM batches b WHERE {NEAR} AND timing != 'undated' AND {_OVERLAPS}"
    for recording in (recording for recording in recordings if recording.dated):
        margin_s = min(_TOUCHING_S, (recording.end - recording.start) / 3)
        span = {"camera": number, "start": recording.start + margin_s, "end": recording.end - margin_s}
        for content, path in db.execute(query, span):
            if content not in contents:
                yield recording.path, None if path is None else Path(os.fsdecode(path))


def made_up_start(db: sqlite3.Connection, camera: str, content: str) -> float | None:
    """The time that an earlier run gave to an undated recording."""
    query = "SELECT origin FROM batches WHERE content = ? AND +camera = ? AND timing = 'undated'"
    return next((origin for (origin,) in db.execute(query, (content, camera_id(db, camera)))), None)


def make_way(db: sqlite3.Connection, library: Library, name: str, recordings: Sequence[RecordedFile]) -> list[TotalRow]:
    """Delete what a run is about to store again, with its media. Returns by how much each line's totals change.

    What a camera saw live cannot be had again, so it stays.
    """
    camera = camera_id(db, name)
    change = _crossings(db, camera, -1)
    for recording in recordings:
        query = "SELECT id, path, timing FROM batches WHERE content = ? AND +camera = ?"
        for batch, path, timing in db.execute(query, (recording.content, camera)).fetchall():
            if _is_same(recording, Path(os.fsdecode(path)), timing == "dated"):
                _erase(db, library, name, batch, -_NEVER, _NEVER)
        if recording.dated:
            start, end = recording.start - _ROUNDING_S, recording.end - _ROUNDING_S
            replaced = f"timing = 'found' OR timing = 'dated' AND content NOT NULL AND {_OVERLAPS}"
            query = f"SELECT id FROM batches b WHERE {NEAR} AND ({replaced})"
            for (batch,) in db.execute(query, {"camera": camera, "start": start, "end": end}).fetchall():
                _erase(db, library, name, batch, start, end)
    change.update(_crossings(db, camera, 1))
    return [(line, change[line, 0], change[line, 1]) for line in {line for line, _ in -change}]


def _crossings(db: sqlite3.Connection, camera: int, sign: int) -> Counter[tuple[str, int]]:
    rows = db.execute(
        "SELECT s.name, outward != swapped, count(*) FROM crossings JOIN shapes s ON abs(shape) = s.id WHERE n >= 0 "
        "AND batch IN (SELECT id FROM batches WHERE camera = ? AND content NOT NULL) GROUP BY s.id, outward",
        (camera,),
    )
    return Counter({(line, outward): sign * count for line, outward, count in rows})


def _is_same(recording: RecordedFile, earlier: Path, was_dated: bool) -> bool:
    """Whether an earlier file with the same content was this one, and not a second one that still lies beside it."""
    if earlier == recording.path or not os.path.lexists(earlier):
        return True
    return earlier.name == recording.path.name and not (was_dated and recording.dated)


def _erase(db: sqlite3.Connection, library: Library, camera: str, batch: int, start: float, end: float) -> None:
    within = "WHERE batch = ? AND at >= ? AND at < ?"
    for (name,) in db.execute(f"SELECT name FROM media {within}", (batch, start, end)):
        library.delete(name)
    for (track,) in db.execute(f"SELECT track FROM visits {within}", (batch, start, end)):
        library.delete(picture_name(camera, track))
    for table in BATCH_TABLES:
        if table not in SPAN_TABLES:
            db.execute(f"DELETE FROM {table} {within}", (batch, start, end))
    for table in SPAN_TABLES:  # a row's second cell is its number, or else its shape
        spans = db.execute(f"SELECT * FROM {table} WHERE batch = ?", (batch,))
        parts = [(key, *part) for _, key, at, s in spans for part in ((at, min(at + s, start)), (max(at, end), at + s))]
        rows = [(batch, key if table == "recounted" else n, a, b - a) for n, (key, a, b) in enumerate(parts)]
        db.execute(f"DELETE FROM {table} WHERE batch = ?", (batch,))
        db.executemany(f"INSERT INTO {table} VALUES (?,?,?,?)", [row for row in rows if row[3] > 2 * _ROUNDING_S])
    if not any(db.execute(f"SELECT 1 FROM {table} WHERE batch = ?", (batch,)).fetchone() for table in BATCH_TABLES):
        db.execute("DELETE FROM batches WHERE id = ?", (batch,))


def drop_unknown_media(db: sqlite3.Connection, library: Library, camera: str, run: str) -> None:
    """Delete the files that a run has made for what it did not come to store."""
    known = "SELECT 1 FROM media WHERE name = ? UNION ALL SELECT 1 FROM visits WHERE track = ?"
    for name in list(library.names(camera, f"**/{run}-*.[mj]p[4g]")):
        if not db.execute(known, (name, Path(name).stem)).fetchone():
            library.delete(name)

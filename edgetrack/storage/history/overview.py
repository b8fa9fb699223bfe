"""What a history holds: its cameras, lines and zones, when they watched, and their outages and commands."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from edgetrack.storage.database import BATCH_REACH_S
from edgetrack.storage.reading import reading

Span = tuple[float, float]

# The batches of :camera that can hold rows between :start and :end.
NEAR = f"b.camera = :camera AND b.start BETWEEN :start - {BATCH_REACH_S} AND :end + {BATCH_REACH_S}"
_JOINED_S = 0.01


class StoredCamera(NamedTuple):
    name: str
    device: str
    lines: list[str]
    zones: list[str]
    first: float | None  # the first and last moments that it watched
    last: float | None


class Shape(NamedTuple):
    kind: str
    name: str
    swapped: bool


class Note(NamedTuple):
    """An outage, a command or a fault of the history. `kind` is the command, the event's type or `history_lost`."""

    time: float
    camera: str
    kind: str
    text: str


def cameras(state_dir: Path) -> list[StoredCamera]:
    found = []
    with reading(state_dir) as db:
        for camera, name, device in db.execute("SELECT id, name, device FROM cameras ORDER BY name").fetchall():
            known = sorted(shapes(db, camera).values())
            lines, zones = ([shape.name for shape in known if shape.kind == kind] for kind in ("line", "zone"))
            first, last = db.execute(
                "SELECT min(at), max(at + duration) FROM batches b JOIN watched ON batch = b.id WHERE camera = ?",
                (camera,),
            ).fetchone()
            found.append(StoredCamera(name, device, lines, zones, first, last))
    return found


def camera_names(state_dir: Path) -> list[str]:
    with reading(state_dir) as db:
        return [name for (name,) in db.execute("SELECT name FROM cameras ORDER BY name")]


def watched(state_dir: Path, camera: str, start: float, end: float) -> list[Span]:
    with reading(state_dir) as db:
        return merged((a, b) for a, b, _ in watched_spans(db, camera_id(db, camera), start, end))


def notes(state_dir: Path, camera: str | None, start: float, end: float, limit: int = 1000) -> list[Note]:
    """Newest first."""
    with reading(state_dir) as db:
        rows = db.execute(
            "SELECT at, c.name, kind, text FROM cameras c CROSS JOIN batches b CROSS JOIN notes ON batch = b.id "
            f"WHERE {NEAR.replace(':camera', 'c.id')} AND (:name IS NULL OR c.name = :name) "
            "AND at >= :start AND at < :end ORDER BY at DESC, n DESC LIMIT :limit",
            {"name": camera, "start": start, "end": end, "limit": limit},
        )
        return [Note(*row) for row in rows]


def camera_id(db: sqlite3.Connection, name: str) -> int:
    """0, which no row has, for a camera that is not stored."""
    row = db.execute("SELECT id FROM cameras WHERE name = ?", (name,)).fetchone()
    return int(row[0]) if row else 0


def shapes(db: sqlite3.Connection, camera: int | None = None) -> dict[int, Shape]:
    rows = db.execute("SELECT id, kind, name, swapped FROM shapes WHERE ifnull(?, camera) = camera", (camera,))
    return {shape: Shape(kind, name, bool(swapped)) for shape, kind, name, swapped in rows}


def watched_spans(db: sqlite3.Connection, camera: int, start: float, end: float) -> list[tuple[float, float, str]]:
    """Each span, cut to the range, with the ids of the shapes that were in force as JSON."""
    return db.execute(
        "SELECT max(at, :start), min(at + duration, :end), shapes FROM batches b JOIN watched ON batch = b.id "
        f"WHERE {NEAR} AND at < :end AND at + duration > :start",
        {"camera": camera, "start": start, "end": end},
    ).fetchall()


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same stretches of time in order, with those that touch or overlap made one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + _JOINED_S:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined

"""One visit for each track: what it was, where it went, and which lines and zones it passed."""

from __future__ import annotations

import json
import sqlite3
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.events import Direction
from edgetrack.rules import paths
from edgetrack.storage.database import BATCH_REACH_S, LABELS
from edgetrack.storage.history.colors import color_bits, main_colors
from edgetrack.storage.history.overview import Shape, camera_id, shapes
from edgetrack.storage.reading import reading

MAX_ENTRIES = 100  # in each list but the clips': a cat may pace over a line for an hour, and the counts have them all
_SELECT = (
    "SELECT id, at, track, (SELECT name FROM cameras WHERE id = camera), duration, label, story, "
    "(SELECT timing = 'undated' FROM batches WHERE id = batch) FROM visits"
)
# A track that ended at once, and that no line, zone or clip has to do with.
_FRAGMENT = "duration < 1 AND shapes = ',' AND instr(story, '\"ended\"') AND NOT instr(story, '.mp4')"


class Crossing(NamedTuple):
    time: float
    line: str
    direction: Direction
    speed_kmh: float | None


class Stay(NamedTuple):
    zone: str
    start: float
    duration_s: float | None  # None while it lasts


class Omission(NamedTuple):
    """A crossing or an entry that the limit named in `reason` left out."""

    time: float
    kind: str  # "line" or "zone"
    name: str
    reason: str
    measured: float | None


class Visit(NamedTuple):
    id: str  # the track's id, as published
    camera: str
    start: float
    end: float  # of an open track, its latest event
    ended: str | None  # the reason, or None while the track is open
    label: str
    label_score: float
    size_m: float | None
    color: str | None
    colors: list[tuple[tuple[int, ...], float]]
    crossings: list[Crossing]
    stays: list[Stay]
    left_out: list[Omission]
    clips: list[str]
    path: list[tuple[float, float]]
    is_cut: bool  # a list has reached MAX_ENTRIES
    is_undated: bool  # its recording gave no time, so its times are made up


class VisitFilter(NamedTuple):
    camera: str | None = None
    start: float | None = None  # a visit matches if it began from `start` and before `end`
    end: float | None = None
    label: str | None = None
    line: str | None = None
    zone: str | None = None
    color: str | None = None
    left_out: bool = False  # without it, `line` and `zone` find only the visits that they counted
    fragments: bool = True


def find_visits(
    state_dir: Path, wanted: VisitFilter, before: str | None = None, limit: int = 48
) -> tuple[list[Visit], str | None]:
    """A page of visits, newest first, and the `before` of the next page. A wrong `before` raises ValueError."""
    with reading(state_dir) as db:
        where, values = _conditions(db, wanted)
        if before is not None:
            at, number = map(float, before.split("_"))
            where, values = f"{where} AND (at, id) < (?, ?)", [*values, at, number]
        query = f"{_SELECT} WHERE {where} ORDER BY at DESC, id DESC LIMIT ?"
        rows = db.execute(query, (*values, limit + 1)).fetchall()
        known = shapes(db)
        cursor = f"{rows[limit - 1][1]!r}_{rows[limit - 1][0]}" if len(rows) > limit else None
        return [_visit(known, path_of(db, row[0]), *row[1:]) for row in rows[:limit]], cursor


def find_visit(state_dir: Path, visit_id: str) -> Visit | None:
    with reading(state_dir) as db:
        row = db.execute(f"{_SELECT} WHERE track = ?", (visit_id,)).fetchone()
        return None if row is None else _visit(shapes(db), path_of(db, row[0]), *row[1:])


def first_visit_in(state_dir: Path, clip: str) -> str | None:
    """The id of the visit whose event began a clip, or of the next one if that has been deleted."""
    query = (
        "SELECT track FROM media m JOIN visits v ON v.at BETWEEN m.at - :reach AND m.at + :reach "
        "WHERE name = :clip AND instr(story, :clip) ORDER BY v.at LIMIT 1"
    )
    with reading(state_dir) as db:
        return next((str(track) for (track,) in db.execute(query, {"clip": clip, "reach": BATCH_REACH_S})), None)


def timeline(state_dir: Path, wanted: VisitFilter, edges: Sequence[float]) -> list[int]:
    """How many visits began between each edge and the next."""
    bins = [0] * (len(edges) - 1)
    with reading(state_dir) as db:
        where, values = _conditions(db, wanted._replace(start=edges[0], end=edges[-1]))
        for (at,) in db.execute(f"SELECT at FROM visits WHERE {where}", values):
            bins[bisect_right(edges, at) - 1] += 1
    return bins


def latest_places(state_dir: Path, camera: str, limit: int = 1000) -> list[list[tuple[float, float]]]:
    """Where the latest tracks went."""
    return [visit.path for visit in find_visits(state_dir, VisitFilter(camera), limit=limit)[0] if visit.path]


def path_of(db: sqlite3.Connection, visit: int) -> paths.Path | None:
    pieces = db.execute("SELECT since, points FROM paths WHERE visit = ? ORDER BY since", (visit,)).fetchall()
    return paths.unpack(pieces) if pieces else None


def _conditions(db: sqlite3.Connection, wanted: VisitFilter) -> tuple[str, list[object]]:
    tests: list[tuple[str, object]] = [("left_out >= ?", wanted.left_out)] if wanted.left_out else []
    if wanted.camera is not None:
        tests.append(("camera = ?", camera_id(db, wanted.camera)))
    if wanted.start is not None:
        tests.append(("at >= ?", wanted.start))
    if wanted.end is not None:
        tests.append(("at < ?", wanted.end))
    if wanted.label is not None:
        tests.append(("label = ?", LABELS.index(wanted.label) if wanted.label in LABELS else -1))
    if wanted.color is not None:
        tests.append(("colors & ?", color_bits([wanted.color])))
    where = [test for test, _ in tests]
    if not wanted.fragments:
        where.append(f"NOT ({_FRAGMENT})")
    for kind, name, counted in (("line", wanted.line, "crossings"), ("zone", wanted.zone, "stays")):
        if name is not None:
            ids = [number for number, shape in shapes(db).items() if (shape.kind, shape.name) == (kind, name)]
            where.append("(" + (" OR ".join(f"instr(shapes, ',{number:d},')" for number in ids) or "0") + ")")
            if not wanted.left_out:  # `shapes` also has those that left it out, so then its story decides
                listed = f"json_each(story, '$.{counted}') WHERE json_extract(value, '$[1]') IN ({str(ids)[1:-1]})"
                where.append(f"(NOT left_out OR EXISTS (SELECT 1 FROM {listed}))")
    return " AND ".join(where) or "1", [value for _, value in tests]


def _visit(
    known: dict[int, Shape],
    path: paths.Path | None,
    at: float,
    track: str,
    camera: str,
    length_s: float,
    label: int,
    text: str,
    is_undated: int,
) -> Visit:
    story = json.loads(text)
    colors = [(tuple(rgb), share) for *rgb, share in story.get("colors", ())]
    return Visit(
        id=track,
        camera=camera,
        start=at,
        end=at + length_s,
        ended=story.get("ended"),
        label=LABELS[label],
        label_score=story.get("score", 0.0),
        size_m=story.get("size_m"),
        color=next(iter(main_colors(colors)), None),
        colors=colors,
        crossings=[
            Crossing(at + age_s, known[shape].name, "out" if outward != known[shape].swapped else "in", speed)
            for age_s, shape, outward, speed in story.get("crossings", ())
        ],
        stays=[Stay(known[shape].name, at + age_s, stay_s) for age_s, shape, stay_s in story.get("stays", ())],
        left_out=[
            Omission(at + age_s, known[shape].kind, known[shape].name, reason, measured)
            for age_s, shape, reason, measured in story.get("left_out", ())
        ],
        clips=story.get("clips", []),
        path=path.places if path else [],
        is_cut=any(len(story.get(key, ())) >= MAX_ENTRIES for key in ("crossings", "stays", "left_out")),
        is_undated=bool(is_undated),
    )

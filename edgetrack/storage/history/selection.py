"""What a report is about: state folders, their cameras, and a range of time."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import tzinfo
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.errors import ConfigError
from edgetrack.core.events import Direction
from edgetrack.core.localtime import DAY_S
from edgetrack.rules.counts import DIRECTIONS
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.overview import NEAR, Span, merged, shapes, watched_spans
from edgetrack.storage.reading import reading

ALL_TIME = (-1e11, 1e11)
MIN_OBSERVED_S = 0.05
IN_RANGE = f"batch IN (SELECT id FROM batches b WHERE {NEAR}) AND at >= :start AND at < :end"

_MAX_EMPTY_S = 366 * DAY_S  # a longer gap, as a clock that was never set leaves, gets no rows unless it is asked for


class Selection(NamedTuple):
    """What to add up. Without `start` and `end`, all that is stored."""

    state_dirs: tuple[Path, ...]
    zone: tzinfo
    start: float | None = None
    end: float | None = None
    every_s: int = 3600  # a day, or whole minutes that divide an hour
    camera: str | None = None
    speed_limit_kmh: float | None = None


class Subject(NamedTuple):
    """A line or a zone, by its names."""

    device: str
    camera: str
    name: str


class StoredCrossing(NamedTuple):
    at: float
    camera: str
    line: str
    direction: Direction
    label: str
    speed_kmh: float | None
    mark: tuple[float, float] | None  # on the slice: how far along the line, and how many seconds before `at`


class StoredSlice(NamedTuple):
    at: float
    duration_s: float
    line: str
    path: Path


class OpenCamera:
    """One camera of one state folder."""

    def __init__(self, state_dir: Path, db: sqlite3.Connection, number: int, name: str, device: str) -> None:
        self.state_dir, self.db, self.number, self.name, self.device = state_dir, db, number, name, device
        self.shapes = shapes(db, number)
        self.subjects = {shape: Subject(device, name, known.name) for shape, known in self.shapes.items()}

    def select(self, query: str, start: float, end: float) -> sqlite3.Cursor:
        return self.db.execute(query, {"camera": self.number, "start": start, "end": end})

    def crossings(self, start: float, end: float) -> Iterator[StoredCrossing]:
        """In order of time."""
        query = f"SELECT at, shape, outward, label, speed, along, early FROM crossings WHERE {IN_RANGE} ORDER BY at, n"
        for at, shape, outward, label, speed, along, early in self.select(query, start, end):
            line = self.shapes[shape]
            mark = None if along is None else (along / 100, early / 100)
            direction = DIRECTIONS[outward ^ line.swapped]
            yield StoredCrossing(at, self.name, line.name, direction, LABELS[label], speed and speed / 10, mark)

    def slices(self, start: float, end: float) -> Iterator[StoredSlice]:
        """Those that begin in the range, in order of time. Their files may have been deleted."""
        query = f"SELECT at, duration, shape, name FROM media WHERE {IN_RANGE} AND shape NOT NULL ORDER BY at"
        for at, duration_s, shape, name in self.select(query, start, end):
            yield StoredSlice(at, duration_s, self.shapes[shape].name, self.state_dir / name)

    def has_undated(self, start: float, end: float) -> bool:
        query = (
            f"SELECT 1 FROM batches b JOIN watched ON batch = b.id WHERE {NEAR} AND timing = 'undated' AND at < :end"
        )
        return self.select(f"{query} AND at + duration > :start", start, end).fetchone() is not None

    def left_out(self, start: float, end: float) -> Iterator[tuple[Subject, str, int]]:
        """How often each limit of each line and zone left something out."""
        query = f"SELECT shape, reason, count(*) FROM left_out WHERE {IN_RANGE} GROUP BY shape, reason"
        return ((self.subjects[shape], reason, count) for shape, reason, count in self.select(query, start, end))


@contextmanager
def open_cameras(selection: Selection) -> Iterator[list[OpenCamera]]:
    """Where several folders have a camera and a device of the same names, the device's name gains the folder's."""
    with ExitStack() as stack:
        found: list[tuple[Path, sqlite3.Connection, int, str, str]] = []
        folders = dict.fromkeys(folder.resolve() for folder in selection.state_dirs)
        for folder in folders:
            db = stack.enter_context(reading(folder))
            rows = db.execute("SELECT id, name, device FROM cameras WHERE ifnull(?, name) = name", (selection.camera,))
            found += [(folder, db, number, name, device) for number, name, device in rows]
        uses, has_own_names = Counter(row[3:] for row in found), len({f.name for f in folders}) == len(folders)
        yield [
            OpenCamera(folder, db, number, name, device)
            if uses[name, device] == 1
            else OpenCamera(folder, db, number, name, f"{device} ({folder.name if has_own_names else folder})")
            for folder, db, number, name, device in found
        ]


def refuse_repeated_footage(selection: Selection) -> None:
    """Two folders may hold the same recording, or one may be a copy of the other."""
    # Undated files are timed anew by each run. Live batches are known by their boot and their start.
    query = (
        "SELECT DISTINCT ifnull(content, (SELECT name || device FROM cameras WHERE id = b.camera) || boot || start), "
        "CASE timing WHEN 'dated' THEN round(origin) END "
        f"FROM batches b JOIN watched ON batch = b.id WHERE {NEAR} AND at < :end AND at + duration > :start"
    )
    with open_cameras(selection) as cameras:
        footage = [(camera, set(camera.select(query, *bounds(selection)))) for camera in cameras]
        for (one, own), (other, others) in combinations(footage, 2):
            undated = {key for key, origin in own | others if origin is None}
            if one.state_dir != other.state_dir and (own & others or dict(own).keys() & dict(others).keys() & undated):
                raise ConfigError(
                    f"{one.state_dir} and {other.state_dir} hold the same footage, which would count twice; "
                    "give one of them"
                )


def bounds(selection: Selection) -> Span:
    start, end = selection.start, selection.end
    return ALL_TIME[0] if start is None else start, ALL_TIME[1] if end is None else end


def stretches(cameras: list[OpenCamera], selection: Selection) -> list[Span]:
    """The time to report on: what was asked for, with an open end set by what is stored."""
    low, high = bounds(selection)
    if selection.start is not None and selection.end is not None:
        return [(low, high)]
    stored: list[Span] = []
    for camera in cameras:
        # A sliver of watched time beyond a period's edge would add a period that shows as unwatched.
        spans = watched_spans(camera.db, camera.number, low, high)
        stored += [(a + MIN_OBSERVED_S, b - MIN_OBSERVED_S) for a, b, _ in spans if b - a > 2 * MIN_OBSERVED_S]
        # A crossing can be stored a moment before the watched time that covers it.
        stored += [(at, at + 0.001) for (at,) in camera.select(_EDGE_CROSSINGS, low, high) if at is not None]
    joined = [(a, b - _MAX_EMPTY_S) for a, b in merged((a, b + _MAX_EMPTY_S) for a, b in stored)]
    if joined and selection.start is not None:
        joined[0] = low, joined[0][1]
    if joined and selection.end is not None:
        joined[-1] = joined[-1][0], high
    return joined


_EDGE_CROSSINGS = " UNION ALL ".join(
    f"SELECT {extreme}(at) FROM {table} WHERE at >= :start AND at < :end "
    f"AND batch IN (SELECT id FROM batches b WHERE {NEAR} ORDER BY b.start {order} LIMIT 4)"
    for table in ("crossings", "stays")
    for extreme, order in (("min", "ASC"), ("max", "DESC"))
)

"""What a report is about: state folders, their cameras, and a range of time."""

from __future__ import annotations

import json
import sqlite3
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import tzinfo
from functools import cached_property
from itertools import combinations, groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from edgetrack.config import CameraConfig
from edgetrack.core.errors import ConfigError
from edgetrack.core.events import Direction
from edgetrack.core.localtime import DAY_S
from edgetrack.rules.counts import DIRECTIONS
from edgetrack.storage.database import LABELS, unpack
from edgetrack.storage.history.overview import NEAR, Shape, Span, camera_id, merged, shapes, watched_spans
from edgetrack.storage.reading import reading

ALL_TIME = (-1e11, 1e11)
MIN_OBSERVED_S = 0.05
IN_BATCHES = f"batch IN (SELECT id FROM batches b WHERE {NEAR})"
IN_RANGE = f"{IN_BATCHES} AND at >= :start AND at < :end AND shape > 0"  # less what a recount stands in for

_CUT, _OVERLAPS = "max(at, :start), min(at + duration, :end)", "at < :end AND at + duration > :start"
_NEAR_S = 3.0  # a crossing is reported at most this long before or after the object's middle was on the line
_STEPS_PER_QUESTION = 100_000  # of SQLite's, before it asks whether a query is still wanted
_MAX_EMPTY_S = 366 * DAY_S  # a longer gap, as a clock that was never set leaves, gets no rows unless it is asked for


class Selection(NamedTuple):
    """What to add up. Without `start` and `end`, all that is stored."""

    state_dirs: tuple[Path, ...]
    zone: tzinfo
    start: float | None = None
    end: float | None = None
    every_s: int = 3600  # a week, a day, or whole minutes that divide an hour
    camera: str | None = None
    speed_limit_kmh: float | None = None  # in place of each line's own
    line: str | None = None
    label: str | None = None
    units: str = "metric"
    settings: Mapping[str, CameraConfig] = {}  # by camera, in place of those that a folder knows
    recount: bool = False  # count the paths against `settings`
    unstored: Mapping[str, list[Span]] = {}  # by camera: watched time that may not be in the folder yet
    is_abandoned: Callable[[], bool] | None = None  # asked now and then; a query then stops with an error
    opened: list[OpenCamera] | None = None  # its cameras, while several tables share them


class Subject(NamedTuple):
    """A line or a zone, by its names."""

    device: str
    camera: str
    name: str


class Coverage(NamedTuple):
    """When a line or a zone was watched."""

    observed: list[Span]
    doubtful: list[Span]
    recounted: list[Span]
    footage: list[Span]  # `observed` in its pieces, which overlap where undated recordings were given the same time


UNWATCHED = Coverage([], [], [], [])


class StoredCrossing(NamedTuple):
    at: float
    camera: str
    line: str
    direction: Direction
    label: str
    speed_kmh: float | None
    mark: tuple[float, float] | None  # on the slice: how far along the line, and how many seconds before `at`

    @property
    def passed_at(self) -> float:
        return self.at - (self.mark[1] if self.mark else 0.0)


class StoredSlice(NamedTuple):
    at: float
    duration_s: float
    line: str
    path: Path


class OpenCamera:
    """One camera of one state folder."""

    def __init__(self, state_dir: Path, db: sqlite3.Connection, number: int, name: str, device: str) -> None:
        self.state_dir, self.db, self.number, self.name, self.device = state_dir, db, number, name, device
        self.unstored: list[Span] = []
        self.know(shapes(db, number))

    @classmethod
    def of(cls, db: sqlite3.Connection, name: str) -> OpenCamera:
        """In the writer's own database."""
        return cls(Path(), db, camera_id(db, name), name, "")

    def know(self, known: dict[int, Shape], is_recounted: bool = False) -> None:
        self.shapes, self.is_recounted = known, is_recounted
        self.subjects = {number: self.subject(shape.name) for number, shape in known.items()}

    def subject(self, name: str) -> Subject:
        return Subject(self.device, self.name, name)

    @cached_property
    def settings(self) -> CameraConfig:
        """The drawing of its latest run."""
        row = self.db.execute("SELECT value FROM saved WHERE key = ?", (f"settings/{self.name}",)).fetchone()
        return CameraConfig.model_validate(unpack(row[0]) if row else {})

    @cached_property
    def doors(self) -> list[str]:
        """Its lines that lead inside, by the occupancies of the latest run."""
        row = self.db.execute("SELECT value FROM saved WHERE key = 'folder'").fetchone()
        doors = (door.partition(".") for door in (unpack(row[0]).get("doors", ()) if row else ()))
        return [line for camera, _, line in doors if camera == self.name]

    def limit_kmh(self, line: str, selection: Selection) -> float | None:
        own = self.settings.lines.get(line)
        return selection.speed_limit_kmh or (own.speed_limit_kmh if own else None)

    def names_around(self, kind: str, start: float, end: float) -> set[str]:
        """The lines or zones that were in force around this time, or else the latest ones."""
        recounted = f"SELECT DISTINCT '[' || shape || ']' FROM recounted WHERE {IN_BATCHES}"
        query = f"SELECT shapes FROM batches b WHERE {NEAR} AND shapes != '[]'"
        layouts = self.select(f"{query} UNION {recounted}", start, end).fetchall()
        layouts = layouts or self.select(f"{query} ORDER BY id DESC LIMIT 1", *ALL_TIME).fetchall()
        numbers = self.shapes if self.is_recounted else [number for (ids,) in layouts for number in json.loads(ids)]
        return self._names(kind, numbers) | self._drawn(kind, start, end)

    def coverage(self, kind: str, start: float, end: float) -> dict[str, Coverage]:
        """Of each line or zone that was watched in the range."""
        query = f"SELECT {_CUT}, '[' || shape || ']' FROM recounted WHERE {IN_BATCHES} AND {_OVERLAPS}"
        live, recounted = watched_spans(self.db, self.number, start, end), self.select(query, start, end).fetchall()
        spans: defaultdict[str, tuple[list[Span], list[Span]]] = defaultdict(lambda: ([], []))
        for index, rows in enumerate((live, recounted)):
            for layout, same in groupby(rows, itemgetter(2)):
                times = [row[:2] for row in same]
                for name in self._names(kind, json.loads(layout)):
                    spans[name][index].extend(times)
        since = max((row[1] for row in live), default=start)
        for name in self._drawn(kind, since, end):
            spans[name][0].extend(shared(self.unstored, [(since, end)]))
        doubted = merged(self.select(f"SELECT {_CUT} FROM doubted WHERE {IN_BATCHES} AND {_OVERLAPS}", start, end))
        found = {}
        for name, (own, again) in spans.items():
            footage = [*shared(own, gaps(merged(again), start, end, 0.001)), *again] if again else own
            found[name] = Coverage(observed := merged(footage), shared(doubted, observed), merged(again), footage)
        return found

    def _names(self, kind: str, numbers: Iterable[int]) -> set[str]:
        return {shape.name for number in numbers if (shape := self.shapes.get(number)) and shape.kind == kind}

    def _drawn(self, kind: str, start: float, end: float) -> set[str]:
        """Those in force, if the range has watched time that is not stored yet."""
        is_recent = not self.is_recounted and any(a < end and b > start for a, b in self.unstored)
        return set(self.settings.lines if kind == "line" else self.settings.zones) if is_recent else set()

    def select(self, query: str, start: float, end: float) -> sqlite3.Cursor:
        return self.db.execute(query, {"camera": self.number, "start": start, "end": end})

    def shape_for(self, kind: str, name: str) -> int:
        """Its id, for the writer. One that has only just been drawn gets it now."""
        self.db.execute("INSERT OR IGNORE INTO shapes (camera, kind, name) VALUES (?,?,?)", (self.number, kind, name))
        self.know(shapes(self.db, self.number))
        return next(number for number, shape in self.shapes.items() if shape[:2] == (kind, name))

    def only(self, selection: Selection) -> str:
        """The end of a condition on crossings, for the selection's line and label."""
        lines = ",".join(str(number) for number, shape in self.shapes.items() if shape[:2] == ("line", selection.line))
        label = f" AND label = {LABELS.index(selection.label)}" if selection.label else ""
        return label if selection.line is None else f"{label} AND shape IN ({lines})"

    def crossings(self, start: float, end: float) -> Iterator[StoredCrossing]:
        """In order of time."""
        query = f"SELECT at, shape, outward, label, speed, along, early FROM crossings WHERE {IN_RANGE} ORDER BY at, n"
        for at, shape, outward, label, speed, along, early in self.select(query, start, end):
            line = self.shapes[shape]
            mark = None if along is None else (along / 100, early / 100)
            direction = DIRECTIONS[outward ^ line.swapped]
            yield StoredCrossing(at, self.name, line.name, direction, LABELS[label], speed and speed / 10, mark)

    def crossings_on(self, piece: StoredSlice) -> list[StoredCrossing]:
        """Those that a slice shows, from left to right. At an end of the watching, also those just beyond."""
        start, end = piece.at, piece.at + piece.duration_s
        watched = merged(span[:2] for span in watched_spans(self.db, self.number, start - _NEAR_S, end + _NEAR_S))
        low = start if shared([(start - 1, start - 0.5)], watched) else start - _NEAR_S
        high = end if shared([(end + 0.5, end + 1)], watched) else end + _NEAR_S
        near = (each for each in self.crossings(start - _NEAR_S, end + _NEAR_S) if each.line == piece.line)
        return sorted((each for each in near if low <= each.passed_at < high), key=lambda each: each.passed_at)

    def slices(self, start: float, end: float) -> Iterator[StoredSlice]:
        """Those that begin in the range, in order of time. Their files may have been deleted."""
        query = f"SELECT at, duration, shape, name FROM media WHERE {IN_RANGE} ORDER BY at"
        for at, duration_s, shape, name in () if self.is_recounted else self.select(query, start, end):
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
    if selection.opened is not None:
        yield selection.opened
        return
    with ExitStack() as stack:
        found: list[tuple[Path, sqlite3.Connection, int, str, str]] = []
        folders = dict.fromkeys(folder.resolve() for folder in selection.state_dirs)
        for folder in folders:
            db = stack.enter_context(reading(folder))
            db.set_progress_handler(selection.is_abandoned, _STEPS_PER_QUESTION)
            rows = db.execute("SELECT id, name, device FROM cameras WHERE ifnull(?, name) = name", (selection.camera,))
            found += [(folder, db, number, name, device) for number, name, device in rows]
        uses, has_own_names = Counter(row[3:] for row in found), len({f.name for f in folders}) == len(folders)
        cameras = []
        for folder, db, number, name, device in found:
            shown = device if uses[name, device] == 1 else f"{device} ({folder.name if has_own_names else folder})"
            cameras.append(camera := OpenCamera(folder, db, number, name, shown))
            camera.unstored = selection.unstored.get(name, [])
            if name in selection.settings:
                camera.settings = selection.settings[name]
        yield sorted(cameras, key=lambda camera: (camera.device, camera.name))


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


def shared(spans: list[Span], others: list[Span]) -> list[Span]:
    """The time that is in both. The others are in order, and apart."""
    return [
        (max(start, since), min(end, until))
        for start, end in spans
        for since, until in others[bisect_right(others, start, key=itemgetter(1)) : bisect_left(others, (end,))]
    ]


def gaps(spans: list[Span], start: float, end: float, least_s: float = 1.0) -> list[Span]:
    """The time of a range that is not in these spans, which are in order and lie within it."""
    edges = pairwise([(start, start), *spans, (end, end)])
    return [(before[1], after[0]) for before, after in edges if after[0] - before[1] >= least_s]


def total_s(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)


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

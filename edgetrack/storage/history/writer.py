"""Turns what the stream said into rows."""

from __future__ import annotations

import json
import os
import sqlite3
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple, TypeAlias

from edgetrack.core import events
from edgetrack.core.clock import Moment, corrected, shifted
from edgetrack.core.commands import Command, Sender
from edgetrack.core.frames import RECORDED
from edgetrack.core.stream import Stamped
from edgetrack.rules.counts import tenths
from edgetrack.storage.database import BATCH_S, LABELS, QUARTER_S
from edgetrack.storage.history.recordings import RecordedFile
from edgetrack.storage.history.stories import Deletions, add_path, extend_visit, start_visit

JOIN_S = 0.25  # watched spans that come this near to each other are one: a camera's stamps jitter
_MAX_PIECE_S = 600.0
_SENDERS: dict[Sender, str] = {"mqtt": "over MQTT", "page": "from the page"}
_COMMANDS: dict[Command, str] = {
    "enable": "Tracking was started",
    "disable": "Tracking was stopped",
    "arm": "Alerts were turned on",
    "disarm": "Alerts were turned off",
    "reset_counts": "The totals were reset",
    "reset_background": "The background was learnt again",
    "accept_view": "The view was accepted",
}
_HAPPENINGS = {
    "camera_online": "Online",
    "scene_changed": "The whole picture changed",
    "events_dropped": "Events that waited for the broker were lost",
}


class Lost(NamedTuple):
    """Events from here on could not be kept."""

    at: Moment
    why: str


Item: TypeAlias = Stamped | Lost


class Now(NamedTuple):
    moment: Moment
    stamp: float  # by the clock of `Ages`
    is_believed: bool  # so a later step of the clock does not move these rows


@dataclass
class _Batch:
    id: int
    start: float
    origin: tuple[str, RecordedFile | None]
    shapes: frozenset[int]
    stored: float
    numbers: count[int] = field(default_factory=count)
    spans: dict[str, tuple[int, float, float]] = field(default_factory=dict)  # by table: the latest number, start, end


@dataclass
class Context:
    """What one camera's earlier events have established."""

    batch: _Batch | None = None
    recordings: Sequence[RecordedFile] = ()  # those that it plays, in order of time
    is_interrupted: bool = False
    tracks: frozenset[str] = frozenset()
    inside: Mapping[str, frozenset[str]] = field(default_factory=dict)  # each zone's tracks; replaced, never changed

    def recording_at(self, at: Moment, earlier_s: float) -> RecordedFile | None:
        if at.boot != RECORDED or not self.recordings:
            return None
        index = bisect_right(self.recordings, at.wall - earlier_s + 0.002, key=lambda recording: recording.start)
        return self.recordings[max(index - 1, 0)]


class Rows:
    """One camera's part of one transaction."""

    def __init__(
        self, db: sqlite3.Connection, device: str, name: str, context: Context, now: Now, deletions: Deletions
    ) -> None:
        self._db, self._context, self._now, self._deletions = db, context, now, deletions
        db.execute(
            "INSERT INTO cameras (name, device) VALUES (?, ?) "
            "ON CONFLICT (name) DO UPDATE SET device = excluded.device WHERE device != excluded.device",
            (name, device),
        )
        self.camera: int = db.execute("SELECT id FROM cameras WHERE name = ?", (name,)).fetchone()[0]

    def add(self, item: Item) -> None:
        if isinstance(item, Lost):
            self._note(item.at, "history_lost", item.why)
            self._context.tracks, self._context.inside = frozenset(), {}
            return
        event, at = item.event, item.at
        if isinstance(event, events.Watched):
            for end, duration_s in self._pieces(at, event.duration_s):
                self._watched(replace(event, duration_s=duration_s), end)
        elif isinstance(event, events.TrackEvent | events.LeftOut):
            self._track_event(item, event)
        elif isinstance(event, events.Traced):
            recording = self._context.recording_at(at, 0.0)
            add_path(self._db, item, self._time(at), self._deletions if recording else None)
        elif isinstance(event, events.Sliced):
            self._media(event.name, at, self._shape("line", event.line)[0], event.duration_s)
        elif isinstance(event, events.Redrawn):
            self._redrawn(event)
        elif isinstance(event, events.Interrupted):
            self._context.is_interrupted = True
        elif note := _describe(event):
            self._note(at, *note)
        if isinstance(event, events.InsideCorrected):
            row = self._time(at), event.name, event.inside, self._batch(at).id
            self._db.execute("INSERT INTO corrections VALUES (?,?,?,?)", row)
        if item.clip is not None:
            self._media(item.clip, at)

    def _media(self, name: str, at: Moment, line: int | None = None, duration_s: float | None = None) -> None:
        row = name, self._batch(at).id, self._time(at), line, duration_s
        self._db.execute("INSERT OR IGNORE INTO media VALUES (?,?,?,?,?)", row)

    def _pieces(self, end: Moment, duration_s: float) -> Iterator[tuple[Moment, float]]:
        """A long span is cut up, so that each piece belongs to one recording and fits one batch."""
        while duration_s > 0:
            piece_s = min(duration_s, _MAX_PIECE_S)
            if recording := self._context.recording_at(end, duration_s):
                file_s = recording.end - (end.wall - duration_s)
                piece_s = min(piece_s, file_s) if file_s > 0.01 else piece_s
            duration_s -= piece_s
            yield shifted(end, -duration_s), piece_s

    def _watched(self, event: events.Watched, at: Moment) -> None:
        end = self._time(at)
        start = end - event.duration_s
        names = [*(("line", name) for name in event.lines), *(("zone", name) for name in event.zones)]
        batch = self._batch(at, (self._shape(*name)[0] for name in names), earlier_s=min(event.duration_s / 2, 0.01))
        for table in ("watched", "doubted")[: 1 + event.is_doubtful]:
            latest = batch.spans.get(table)
            number, since = latest[:2] if latest and abs(start - latest[2]) <= JOIN_S else (next(batch.numbers), start)
            batch.spans[table] = number, since, end
            self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES (?,?,?,?)", (batch.id, number, since, end - since))
        # Whoever stays through a whole period must show in its peak.
        for zone, tracks in self._context.inside.items():
            if tracks and zone in event.zones:
                for minute in range(int(start // 60) + 1, int(-(-end // 60))):
                    self._stay(batch, self._shape("zone", zone)[0], 60.0 * minute, len(tracks), None)

    def _track_event(self, stamped: Stamped, event: events.TrackEvent | events.LeftOut) -> None:
        context, moment, at, track = self._context, stamped.at, self._time(stamped.at), stamped.track_id or ""
        crashed = getattr(event, "reason", None) == "crash"
        if moment.boot == RECORDED and (crashed or context.is_interrupted):
            return  # the recording goes on from there, and has its endings then
        shape, swapped = 0, False
        if (line := getattr(event, "line", None)) is not None:
            shape, swapped = self._shape("line", line)
        elif (zone := getattr(event, "zone", None)) is not None:
            shape, swapped = self._shape("zone", zone)
        outward = isinstance(event, events.LineCrossed) and (event.direction == "out") != swapped
        batch = self._batch(moment)
        if shape and shape not in batch.shapes:
            batch = self._batch(moment, {*batch.shapes, shape})
        if track in self._deletions.tracks:
            self._deletions.doom(stamped.camera, track, [stamped.clip] if stamped.clip else [], at, at)
        elif track not in context.tracks and not crashed:
            start_visit(self._db, batch.id, self.camera, track, at - event.track.age_s)
            context.tracks |= {track}
        visit = extend_visit(self._db, stamped, at, shape, outward)
        if isinstance(event, events.TrackEnded):
            context.tracks -= {track}
        elif isinstance(event, events.LineCrossed):
            key = batch.id, shape, at // QUARTER_S, outward, LABELS.index(event.track.label), next(batch.numbers)
            speed = None if event.speed_kmh is None else tenths(event.speed_kmh)
            mark = (None, None) if stamped.mark is None else (round(100 * part) for part in stamped.mark)
            self._db.execute("INSERT INTO crossings VALUES (?,?,?,?,?,?,?,?,?,?,?)", (*key, at, speed, *mark, visit))
        elif isinstance(event, events.ZoneEntered | events.ZoneLeft):
            tracks = context.inside.get(event.zone, frozenset()) | {track}
            left = isinstance(event, events.ZoneLeft)
            self._stay(batch, shape, at, len(tracks), event.duration_s if isinstance(event, events.ZoneLeft) else None)
            context.inside = {**context.inside, event.zone: tracks - {track} if left else tracks}
        elif isinstance(event, events.LeftOut):
            row = batch.id, next(batch.numbers), at, shape, event.reason
            self._db.execute("INSERT INTO left_out VALUES (?,?,?,?,?)", row)

    def _stay(self, batch: _Batch, zone: int, at: float, inside: int, duration_s: float | None) -> None:
        row = batch.id, zone, at // QUARTER_S, next(batch.numbers), at, inside, duration_s
        self._db.execute("INSERT INTO stays VALUES (?,?,?,?,?,?,?)", row)

    def _note(self, at: Moment, kind: str, text: str) -> None:
        batch = self._batch(at)
        row = batch.id, next(batch.numbers), self._time(at), kind, text.encode(errors="replace").decode()
        self._db.execute("INSERT INTO notes VALUES (?,?,?,?,?)", row)

    def _redrawn(self, event: events.Redrawn) -> None:
        """A shape keeps its id. One that loses its name to another keeps its past, under a name that none can have."""
        update = "UPDATE shapes SET {} WHERE camera = :camera AND kind = :kind AND name = {}"
        names = {"camera": self.camera, "kind": event.kind, "old": event.old, "new": event.new}
        if event.new != event.old:
            self._db.execute(update.format("name = name || ' (removed ' || id || ')'", "ifnull(:new, :old)"), names)
        self._db.execute(update.format(f"name = :new, swapped = swapped != {event.swapped:d}", ":old"), names)

    def _shape(self, kind: str, name: str) -> tuple[int, bool]:
        """Its id, and whether its directions are stored as their opposites."""
        key = self.camera, kind, name
        row = self._db.execute("SELECT id, swapped FROM shapes WHERE (camera, kind, name) = (?,?,?)", key).fetchone()
        if row is None:
            row = self._db.execute("INSERT INTO shapes (camera, kind, name) VALUES (?,?,?)", key).lastrowid, False
        return row[0], bool(row[1])

    def _time(self, at: Moment) -> float:
        return corrected(at, self._now.moment).wall

    def _batch(self, at: Moment, in_force: Iterable[int] | None = None, earlier_s: float = 0.0) -> _Batch:
        """The batch for a row of this moment: the open one if it fits, or else a new one."""
        context, (now, stamp, is_believed), unix = self._context, self._now, self._time(at) - earlier_s
        timing = "clock" if at.boot == now.boot else "dated" if at.boot != RECORDED or at.synced else "undated"
        origin = timing, (file := context.recording_at(at, earlier_s))
        batch = context.batch
        shapes = frozenset(in_force) if in_force is not None else batch.shapes if batch else frozenset()
        fits = batch is not None and batch.origin == origin and abs(unix - batch.start) < BATCH_S
        if batch is None or not fits or (shapes != batch.shapes and batch.spans):
            source = (None,) * 3 if file is None else (file.content, os.fsencode(file.path), file.start)
            clock = stamp, now.boot, now.wall - now.uptime, is_believed
            row = self.camera, unix, json.dumps(sorted(shapes)), timing, *source, *clock
            number = self._db.execute("INSERT INTO batches VALUES (NULL,?,?,?,?,?,?,?,?,?,?,?,1)", row).lastrowid
            batch = context.batch = _Batch(number or 0, unix, origin, shapes, stamp)
        elif shapes != batch.shapes or stamp - batch.stored > 600:
            batch.shapes, batch.stored = shapes, stamp
            changes = json.dumps(sorted(shapes)), stamp, batch.id
            self._db.execute("UPDATE batches SET shapes = ?, stored = ? WHERE id = ?", changes)
        return batch


def _describe(event: events.Event) -> tuple[str, str] | None:
    """The kind and the words of an event that is kept as a note."""
    if isinstance(event, events.Commanded):
        return event.command, f"{_COMMANDS[event.command]} {_SENDERS[event.sender]}"
    if isinstance(event, events.InsideCorrected):
        return event.type, f"Inside now for {event.name} was set to {event.inside} {_SENDERS[event.sender]}"
    if isinstance(event, events.CameraOffline):
        return event.type, f"Offline: {event.reason}"
    return (event.type, _HAPPENINGS[event.type]) if event.type in _HAPPENINGS else None

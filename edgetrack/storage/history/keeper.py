"""The history's part in the store: what waits for the next commit, and the upkeep between commits."""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

from edgetrack.config import Config
from edgetrack.core.clock import Clock, Moment, corrected
from edgetrack.core.events import Redrawn, Traced, Watched
from edgetrack.core.frames import RECORDED
from edgetrack.core.localtime import DAY_S
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.stream import Stamped
from edgetrack.storage.ages import Ages
from edgetrack.storage.history import upkeep
from edgetrack.storage.history.adoption import adopt
from edgetrack.storage.history.recordings import RecordedFile
from edgetrack.storage.history.stories import Deletions
from edgetrack.storage.history.writer import JOIN_S, Context, Item, Lost, Now, Rows
from edgetrack.storage.media.library import Library

log = logging.getLogger(__name__)

MAX_WAITING = 10_000  # items of one camera, about 5 MB
_TIDY_S = 0.3  # after each commit
_EXPIRE_EVERY_S = 3600.0
_CLOCK_DOUBTED_S = 3600.0  # a step of the clock this soon after the start is taken for its first setting
_LOG_BYTES = 600_000  # the write-ahead log counts towards the size
_NOT_WORTH_A_WRITE = (
    "counts",
    "parked",
    "track_occluded",
    "track_reappeared",
    "track_stopped",
    "track_moved",
    "zone_dwell",
)
_terms = attrgetter("lines", "zones", "is_doubtful")  # of a watched span
_OVERFLOWED = "Events were lost, because the disk did not take them"


class History:
    """Any thread may call `hear`, which never waits. The rest is for the store, under its disk's lock."""

    def __init__(self, folder: Path, config: Config, clock: Clock, ages: Ages, on_loss: Callable[[str], None]) -> None:
        self.config, self.library = config, Library(folder)
        self.deletions = Deletions(self.library)
        self.is_urgent = True
        self.clock_steps = 0
        self.rewrites = 0  # how often past counts have been replaced
        self._clock, self._ages, self._on_loss = clock, ages, on_loss
        self._log = ThrottledLog(log)
        self._queue_lock = threading.Lock()
        self._pending: dict[str, list[Item]] = {}
        self._watched: dict[str, Stamped] = {}  # each camera's latest span
        self._uncommitted: list[dict[str, list[Item]]] = []
        self._contexts: defaultdict[str, Context] = defaultdict(Context)
        self._committed: dict[str, Context] = {}
        self._started = self._seen = clock.now()
        self._followed: Moment | None = None  # the clock as the stored rows have it
        self._batch_before_run: int | None = None
        self._corrected = 0  # how many of the ages' corrections have been committed
        self._expire_at = 0.0
        self._adoption: Iterator[int] = iter(())
        self._is_damage_unnoted = False

    @property
    def has_news(self) -> bool:
        return bool(self._pending)

    def is_crowded(self, camera: str) -> bool:
        return len(self._pending.get(camera, ())) > MAX_WAITING // 2

    def hear(self, stamped: Stamped) -> None:
        if stamped.clip is None and stamped.event.type in _NOT_WORTH_A_WRITE:
            return
        with self._queue_lock:
            waiting, camera = self._pending.setdefault(stamped.camera, []), stamped.camera
            is_urgent = not isinstance(stamped.event, Traced)
            if isinstance(stamped.event, Watched):
                before, self._watched[camera] = self._watched.get(camera), stamped
                longer = before and _joined(before, stamped)
                is_urgent = not longer or stamped.at.boot == RECORDED
                if longer and waiting and waiting[-1] is before:
                    waiting.pop()
                    stamped = self._watched[camera] = longer
            self.is_urgent |= is_urgent
            _enqueue(waiting, stamped._replace(frame=None) if stamped.frame else stamped)

    def play(self, camera: str, recordings: Sequence[RecordedFile]) -> None:
        """The camera's next events are from these recordings."""
        self._contexts[camera] = Context(recordings=recordings)

    def forget(self, db: sqlite3.Connection, track_id: str) -> bool:
        return self.deletions.delete(db, track_id)

    def newest_stamp(self, db: sqlite3.Connection) -> float | None:
        stamp: float | None = db.execute("SELECT max(stored) FROM batches").fetchone()[0]
        return stamp or max((path.lstat().st_mtime for path in self.library.folder.rglob("*.*")), default=None)

    def attach(self, db: sqlite3.Connection) -> None:
        """A database has been opened, which may hold less than the last."""
        for context in self._contexts.values():
            context.batch, context.tracks = None, frozenset()
        if self._batch_before_run is None:
            self._batch_before_run = db.execute("SELECT ifnull(max(id), 0) FROM batches").fetchone()[0]
        self._adoption = adopt(db, self.library, lambda camera: self._rows(db, camera).camera)
        self.is_urgent = True

    def note_damage(self) -> None:
        self._is_damage_unnoted = True

    def pass_time(self) -> None:
        if self._ages.is_known:
            self._ages.advance()
        then, self._seen = self._seen, self._clock.now()
        if _has_stepped(then, self._seen):
            self.clock_steps, self.is_urgent = self.clock_steps + 1, True

    def follow_clock(self, db: sqlite3.Connection) -> None:
        self.pass_time()
        for since, until, error_s in self._ages.corrections[self._corrected :]:
            db.execute("UPDATE batches SET stored = stored + ? WHERE stored BETWEEN ? AND ?", (error_s, since, until))
        now, then = self._now(), self._followed
        if then is None or _has_stepped(then, now.moment) or now.is_believed > then.synced:
            is_early = now.moment.uptime - self._started.uptime < _CLOCK_DOUBTED_S
            upkeep.follow_clock(db, now, self._batch_before_run if is_early else None)
            for context in self._contexts.values():
                context.batch = None
        self._followed = now.moment._replace(synced=now.is_believed)

    def cut(self) -> Callable[[sqlite3.Connection], None]:
        """Gives what writes the items so far. Call `committed` or `rolled_back` after it."""
        with self._queue_lock:
            pending, self._pending, self.is_urgent = self._pending, {}, False
        self._uncommitted.append(pending)
        if self._is_damage_unnoted and pending:
            self._is_damage_unnoted = False
            next(iter(pending.values())).insert(0, Lost(self._seen, "The history was damaged, and some may be lost"))

        def write(db: sqlite3.Connection) -> None:
            for camera, items in pending.items():
                rows = self._rows(db, camera)
                for item in items:
                    rows.add(item)

        return write

    def committed(self) -> None:
        for camera, items in (pair for pending in self._uncommitted for pair in pending.items()):
            if any(isinstance(item, Lost) and item.why == _OVERFLOWED for item in items):
                self._on_loss(f"events of camera {camera} are missing from the history; that time counts as unwatched")
        self._uncommitted, self._corrected = [], len(self._ages.corrections)
        self._committed = {camera: replace(context, batch=None) for camera, context in self._contexts.items()}

    def rolled_back(self) -> None:
        self._contexts = defaultdict(Context, {camera: replace(kept) for camera, kept in self._committed.items()})
        with self._queue_lock:
            cuts, self._pending, self._uncommitted = [*self._uncommitted, self._pending], {}, []
            for camera, items in (pair for pending in cuts for pair in pending.items()):
                for item in items:
                    _enqueue(self._pending.setdefault(camera, []), item)
            self._followed, self.is_urgent = None, True

    def sweep(self, db: sqlite3.Connection) -> None:
        if self.deletions.is_unswept:
            self.deletions.sweep(db)

    def tidy(self, db: sqlite3.Connection, other_bytes: float) -> None:
        """Take a few steps, and ask for another turn if there is more to do."""
        deadline = time.monotonic() + _TIDY_S
        while (is_busy := self._tidy_step(db, other_bytes)) and time.monotonic() < deadline:
            pass
        with self._queue_lock:
            self.is_urgent |= is_busy or self.deletions.is_unswept

    def _tidy_step(self, db: sqlite3.Connection, other_bytes: float) -> bool:
        settings, spared = self.config.history, [each.batch.id for each in self._contexts.values() if each.batch]
        if self._seen.uptime >= self._expire_at:
            if upkeep.drop_expired(db, self._ages.now() - settings.days * DAY_S, spared):
                self._log.say(f"history that was stored over {settings.days:g} days ago is deleted", logging.INFO)
                return True
            self._expire_at = self._seen.uptime + min(_EXPIRE_EVERY_S, settings.days * DAY_S / 10)
        max_bytes = max(settings.size_mb * 1e6 - _LOG_BYTES, settings.size_mb * 0.5e6)
        if upkeep.make_room(db, max_bytes + other_bytes, spared):
            self._log.say(f"the history has reached {settings.size_mb:g} MB, so its oldest goes", logging.INFO)
            return True
        if found := next(self._adoption, None):
            self._log.say("pictures or clips that the history had lost are shown as visits again", logging.INFO)
        return found is not None

    def _now(self) -> Now:
        return Now(self._seen, self._ages.now(), self._seen.synced and self._ages.is_steady)

    def _rows(self, db: sqlite3.Connection, camera: str) -> Rows:
        return Rows(db, self.config.device, camera, self._contexts[camera], self._now(), self.deletions)


def _has_stepped(then: Moment, now: Moment) -> bool:
    return corrected(then._replace(synced=False), now).wall != then.wall


def _enqueue(waiting: list[Item], item: Item) -> None:
    """A full queue takes no watched time either, so the hole shows as unwatched. It does take what rows depend on.

    A recording waits for the disk, or stops, so all of its items are taken.
    """
    if len(waiting) < MAX_WAITING or item.at.boot == RECORDED or isinstance(getattr(item, "event", None), Redrawn):
        waiting.append(item)
    elif not isinstance(waiting[-1], Lost):
        waiting.append(Lost(item.at, _OVERFLOWED))


def _joined(before: Stamped, after: Stamped) -> Stamped | None:
    """Two watched spans as one, if the second goes on from the first."""
    first, second = before.event, after.event
    assert isinstance(first, Watched) and isinstance(second, Watched)
    step_s = after.at.uptime - before.at.uptime
    if abs(step_s - second.duration_s) > JOIN_S or _terms(first) != _terms(second):
        return None
    return after._replace(event=replace(second, duration_s=first.duration_s + step_s))

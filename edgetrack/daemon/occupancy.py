"""Keeps inside now and today's totals up with the stream and the clock, and publishes them."""

from __future__ import annotations

import heapq
import logging
import sqlite3
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from edgetrack.config import Config
from edgetrack.core.clock import Clock
from edgetrack.core.commands import Sender
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.events import InsideCorrected, LineCrossed, Redrawn, Watched
from edgetrack.core.frames import RECORDED, recorded_at
from edgetrack.core.localtime import DAY_S
from edgetrack.core.plain import Json
from edgetrack.core.stream import EventStream, Stamped
from edgetrack.core.worker import Worker
from edgetrack.daemon.feature import Feature
from edgetrack.outputs.publisher import Publisher
from edgetrack.rules.occupancy import RunningCounts
from edgetrack.storage.history.selection import ALL_TIME, MIN_OBSERVED_S, OpenCamera, StoredCrossing
from edgetrack.storage.store import Store

log = logging.getLogger(__name__)

_KEY = "running_counts"


class LiveCounts(Feature):
    """Thread-safe. When the past changes, as by a step of the clock or a recording, it is counted again."""

    def __init__(self, config: Config, stream: EventStream, store: Store, publisher: Publisher, clock: Clock) -> None:
        self._config, self._stream, self._store, self._publisher, self._clock = config, stream, store, publisher, clock
        self._counts = RunningCounts(config.occupancy, config.tzinfo)
        self._inside: dict[str, int] = {}  # these two are replaced and never changed, so the page needs no lock
        self._today: dict[str, dict[str, tuple[int, int]]] = {}
        self._clock_steps = self._rewrites = 0  # those that the counts have followed
        self._is_stale = False  # whether even a count that is never reset must be made anew
        self._worker = Worker("recount", 1)
        store.on_restore(self._restore)
        store.keep(_KEY, lambda: self._counts.dump())

    def inside(self) -> dict[str, int]:
        return self._inside

    def today(self, camera: str) -> dict[str, tuple[int, int]]:
        return self._today.get(camera, {})

    def correct(self, name: str, inside: int, sender: Sender) -> None:
        """With recordings alone, the correction holds from the moment that they have reached."""
        if (settings := self._config.occupancy.get(name)) is None:
            log.warning("a correction names an occupancy that the config does not have")
            return
        reached = None if self._follows_the_clock else self._counts.now
        at = self._clock.now() if reached is None else recorded_at(reached, dated=True)
        self._stream.send(settings.lines[0].partition(".")[0], InsideCorrected(0, 0.0, name, inside, sender), at)

    def start(self) -> None:
        self.configure(self._config)
        self.tick()

    def configure(self, config: Config) -> None:
        with self._stream.lock:
            self._config = config
            self._counts.configure(config.occupancy, config.tzinfo)
            self._show()

    def on_event(self, stamped: Stamped) -> None:
        camera, event, at = stamped.camera, stamped.event, stamped.at
        sets_time = isinstance(event, LineCrossed | Watched | InsideCorrected)
        passed = sets_time and (at.boot != RECORDED) == self._follows_the_clock and self._counts.advance(at.wall)
        if self._counts.hear(camera, event, at.wall) or passed:
            self._show()
        if isinstance(event, Redrawn) and event.swapped:
            self._is_stale |= any(f"{camera}.{event.new}" in each.lines for each in self._config.occupancy.values())

    def tick(self) -> None:
        with self._stream.lock:
            if self._follows_the_clock and self._counts.advance(self._clock.now().wall):
                self._show()
        if self._rewrites != (rewrites := self._store.history.rewrites):
            self._rewrites, self._is_stale = rewrites, True
        has_stepped = self._follows_the_clock and self._clock_steps != self._store.history.clock_steps
        if (self._is_stale or has_stepped) and self._store.is_working:
            self._worker.submit(self._recount)

    def on_ended(self) -> None:
        """Recordings may come in any order, and replace what was counted before."""
        if self._store.is_working and not self._follows_the_clock:
            self._is_stale = True
            self._recount()

    def stop(self) -> None:
        self._worker.close(1.0)

    @property
    def _follows_the_clock(self) -> bool:
        """With recordings alone, today is the day that they show."""
        return any(camera.live or camera.realtime or camera.loop for camera in self._config.cameras.values())

    def _restore(self, saved: Json) -> None:
        self._is_stale = self._counts.now is not None  # the folder has been read late
        self._counts = RunningCounts(self._config.occupancy, self._config.tzinfo, saved.get(_KEY))

    def _recount(self) -> None:
        steps, is_stale, self._is_stale = self._store.history.clock_steps, self._is_stale, False
        try:
            self._store.change(lambda db: self._count_again(db, is_stale))
        except EdgetrackError:
            self._is_stale |= is_stale
        else:
            self._clock_steps = steps

    def _count_again(self, db: sqlite3.Connection, is_stale: bool) -> None:
        config, counts = self._config, RunningCounts(self._config.occupancy, self._config.tzinfo)
        last = db.execute("SELECT max(at + duration) FROM watched").fetchone()[0] or 0.0
        now = self._clock.now().wall if self._follows_the_clock else last - MIN_OBSERVED_S
        lasting = [name for name, settings in config.occupancy.items() if not settings.reset_at]
        since = ALL_TIME[0] if lasting and is_stale else now - 2 * DAY_S
        with self._stream.lock:
            self._store.write_history(db)
            for at, change in _changes(db, since):
                counts.advance(min(at, now))
                if isinstance(change, StoredCrossing):
                    counts.cross(change.camera, change.line, change.direction, min(at, now) if at < now + 1 else at)
                else:
                    counts.hear("", change, at)
            counts.advance(now)
            for name in () if is_stale else lasting:
                counts.hear("", InsideCorrected(0, 0.0, name, self._counts.inside()[name], "page"), now)
            self._counts = counts
            self._show()

    def _show(self) -> None:
        before, self._inside = self._inside, self._counts.inside()
        for name in sorted(before.keys() | self._inside.keys()):
            if before.get(name) != self._inside.get(name):
                self._publisher.show_inside(name, self._inside.get(name))
        cameras = self._config.cameras.items()
        self._today = {name: {line: self._counts.today(name, line) for line in each.lines} for name, each in cameras}
        for camera, lines in self._today.items():
            self._publisher.channel(camera).show_today(lines)


def _changes(db: sqlite3.Connection, since: float) -> Iterator[tuple[float, StoredCrossing | InsideCorrected]]:
    """Crossings and corrections in order of time. A correction follows the crossings of its own frame."""
    cameras = [OpenCamera(Path(), db, *row) for row in db.execute("SELECT id, name, device FROM cameras").fetchall()]
    crossings = (((each.at, each) for each in camera.crossings(since, ALL_TIME[1])) for camera in cameras)
    rows = db.execute("SELECT at + 0.01, occupancy, inside FROM corrections WHERE at >= ? ORDER BY at, rowid", (since,))
    corrections = [(at, InsideCorrected(0, 0.0, name, inside, "page")) for at, name, inside in rows]
    return heapq.merge(*crossings, corrections, key=itemgetter(0))

"""Where events wait until the broker has acknowledged them: in memory, and after the next commit in the database."""

from __future__ import annotations

import logging
import math
import sqlite3
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import closing
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

from edgetrack.core.logs import ThrottledLog
from edgetrack.storage.database import FAILURES, compact, open_for_reading
from edgetrack.storage.entries import Entry, Loss, losses_of, merge_losses

log = logging.getLogger(__name__)

MEMORY_EVENTS = 5000
_MAX_HOLD_S = 2.0  # a disk that hangs must not stop delivery
_BATCH = 100
_CHOSEN = "WHERE number IN (SELECT value FROM json_each(?))"
_SIZE = "SELECT count(*), 1.3 * total(length(entry)) FROM outbox"  # rows do not fill their pages


class Outbox:
    """Thread-safe, under the stream's lock. `lossless` lifts its bounds, for recordings.

    With `disk_bytes` None it keeps to memory, and events that an earlier run stored are left alone.
    """

    def __init__(self, lock: Any, disk_bytes: int | None, lossless: bool) -> None:
        self.added = self.delivered = self.dropped = 0
        self.is_changed = False  # since the last commit
        self.is_damaged = False  # a read of the database has met damage
        self.lossless = lossless
        self.losses: list[Loss] = []  # those that no `events_dropped` has told of yet
        self.on_loss: Callable[[Loss], None] = lambda loss: None  # asked for one, once events get through again
        self.on_ready: Callable[[], None] = lambda: None  # called when events that were held can be read
        self.stored_bytes = 0.0
        self._lock = lock
        self._disk_bytes = disk_bytes
        self._path: Path | None = None
        self._memory: OrderedDict[int, Entry] = OrderedDict()
        self._last_number = 0
        self._last_stored = -math.inf
        self._stored = 0  # in the database, and not in `_done`
        self._done: set[int] = set()  # in the database, and to be deleted
        self._holds: dict[int, float] = {}  # the numbers of events that wait for a commit, and until when
        self._log = ThrottledLog(log)

    @property
    def depth(self) -> int:
        return len(self._memory) + max(0, self._stored)

    @property
    def is_holding(self) -> bool:
        return bool(self._holds)

    def add(self, entry: Entry, hold: bool = False) -> None:
        """With `hold`, it and those after it are not delivered before the next commit."""
        with self._lock:
            self.added += 1
            self._last_number += 1
            self._memory[self._last_number] = entry._replace(number=self._last_number)
            if hold:
                self._holds[self._last_number] = time.monotonic() + _MAX_HOLD_S
            if not self.lossless and len(self._memory) > MEMORY_EVENTS:
                self._drop([self._memory.popitem(last=False)[1]])

    def read(self, after: float = -math.inf) -> list[Entry]:
        """The next few events after this number, oldest first. Empty only when there are none to be had."""
        # Memory first: an event that moves to the disk meanwhile is then seen twice rather than never.
        with self._lock:
            newer = dropwhile(lambda entry: entry.number <= after, self._memory.values())
            found = {entry.number: entry for entry in islice(newer, _BATCH)}
            end = next((number for number, until in self._holds.items() if until > time.monotonic()), math.inf)
        try:
            found |= {entry.number: entry for entry in self._read_stored(after)}
        except FAILURES as error:
            self.is_damaged = self.is_changed = not isinstance(error, sqlite3.OperationalError | OSError)
        return [found[number] for number in sorted(found)[:_BATCH] if number < end]

    def acknowledge(self, number: int) -> None:
        with self._lock:
            self.delivered += 1
            if self._memory.pop(number, None) is None:
                self._finish_stored(number)
            self.report_losses()

    def lose(self, losses: list[Loss]) -> None:
        with self._lock:
            self.losses, self.is_changed = merge_losses(self.losses + losses), True

    def report_losses(self) -> None:
        """Not while the outbox is crowded: the report would push out another event, and so on for ever."""
        with self._lock:
            if self.losses and len(self._memory) <= MEMORY_EVENTS // 2 and self._stored <= 0.75 * self._room():
                reported, self.losses, self.is_changed = self.losses, [], True
                for loss in reported:
                    self.on_loss(loss)

    # The rest is for the store.

    def attach(self, db: sqlite3.Connection, path: Path) -> None:
        """Take stock of a database that has just been opened."""
        if self._disk_bytes is None:
            return
        count, size = db.execute(_SIZE).fetchone()
        last = db.execute("SELECT ifnull(max(number), 0) FROM outbox").fetchone()[0]
        with self._lock:
            is_late = self._path is None and self.added > 0
            self._last_number = self._last_number if is_late else max(last, self._last_number)
        if is_late and last > 0:
            with db:  # this run has used numbers without knowing these events, which must come first
                db.execute("UPDATE outbox SET number = number - ?", (last,))
            last = 0
        with self._lock:
            self._done = {n for (n,) in db.execute(f"SELECT number FROM outbox {_CHOSEN}", [compact([*self._done])])}
            self._path, self._last_stored, self.stored_bytes = path, last, size
            self._stored, self.is_damaged = count - len(self._done), False
        self.on_ready()

    @property
    def has_news(self) -> bool:
        return self.is_changed or (bool(self._memory) and self._disk_bytes is not None)

    def cut(self) -> Callable[[sqlite3.Connection], Callable[[], None]]:
        """Under the lock. Gives what writes the changes so far, which in turn gives what to call after the commit."""
        entries = list(self._memory.values()) if self._disk_bytes is not None else []
        done, last, self.is_changed = set(self._done), self._last_number, False

        def write(db: sqlite3.Connection) -> Callable[[], None]:
            gone, added = [compact(list(done))], [compact([entry.number for entry in entries])]
            grown = -db.execute(f"{_SIZE} {_CHOSEN}", gone).fetchone()[1]
            db.execute(f"DELETE FROM outbox {_CHOSEN}", gone)
            db.executemany("INSERT OR REPLACE INTO outbox VALUES (?,?)", map(Entry.row, entries))
            grown += db.execute(f"{_SIZE} {_CHOSEN}", added).fetchone()[1]
            return lambda: self._committed(entries, done, last, grown)

        return write

    def release(self, last: float = math.inf) -> None:
        """Hold the events up to this number no longer."""
        with self._lock:
            held, self._holds = self._holds, {number: until for number, until in self._holds.items() if number > last}
        if held:
            self.on_ready()

    def _committed(self, entries: list[Entry], done: set[int], last: int, grown_bytes: float) -> None:
        with self._lock:
            self._done -= done
            self._stored, self.stored_bytes = self._stored + len(entries), self.stored_bytes + grown_bytes
            self._last_stored = entries[-1].number if entries else self._last_stored
            for entry in entries:
                if self._memory.pop(entry.number, None) is None:  # acknowledged or dropped meanwhile
                    self._finish_stored(entry.number)
        self.release(last)
        after = -math.inf
        while self._stored > self._room() and (oldest := self._read_stored(after)):
            after = oldest[-1].number
            with self._lock:
                excess = math.ceil(self._stored - self._room())
                self._drop([entry for entry in oldest if entry.number not in self._done][: max(0, excess)])
        self.report_losses()

    def _room(self) -> float:
        """In events of the present mean size."""
        if self.lossless or self._disk_bytes is None or self.stored_bytes < 1:
            return math.inf
        return (self._stored + len(self._done)) * self._disk_bytes / self.stored_bytes

    def _read_stored(self, after: float) -> list[Entry]:
        """A whole batch unless there are no more, or newer events from memory would jump the queue."""
        if self._path is None or self._stored <= 0 or after >= self._last_stored:
            return []
        done = set(self._done)
        with closing(open_for_reading(self._path)) as db:
            rows = db.execute("SELECT * FROM outbox WHERE number > ? ORDER BY number", (max(after, -(2**62)),))
            return [Entry.from_row(*row) for row in islice((row for row in rows if row[0] not in done), _BATCH)]

    def _finish_stored(self, number: int) -> None:
        if number <= self._last_stored and number not in self._done:
            self._done.add(number)
            self._stored, self.is_changed = self._stored - 1, True

    def _drop(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._finish_stored(entry.number)
        self.dropped += len(entries)
        self.lose(losses_of(entries))
        self._log.say("the outbox is full; the oldest events are dropped, and events_dropped will say which")

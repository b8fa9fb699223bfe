"""The one writer of a state folder. No fault of the disk reaches a camera.

Each commit takes a cut under the stream's lock: the history's new rows, the events that wait for the broker, and
every saved value, such as the totals. So after a power cut they all stand at the same event.
"""

from __future__ import annotations

import base64
import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from edgetrack.config import Config
from edgetrack.config.rules import RuleSettings
from edgetrack.core.clock import Clock
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.files import cause_of
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.plain import Json
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream
from edgetrack.storage.ages import Ages
from edgetrack.storage.connection import Connection
from edgetrack.storage.database import FAILURES, is_damage, pack, saved_values
from edgetrack.storage.entries import Loss
from edgetrack.storage.history.keeper import History
from edgetrack.storage.outbox import Outbox
from edgetrack.storage.reading import reading

log = logging.getLogger(__name__)

_T = TypeVar("_T")
_REPORTED: dict[str, Any] = dict.fromkeys([*RuleSettings.model_fields, "view"], True) | {"record": {"pictures"}}
_TURN_S = 0.2
_COMMIT_S = 1.0  # after the first change; with the write itself, this is how much a power cut can lose
_RETRY_S = 3.0
_IDLE_COMMIT_S = 3600.0  # so that the running time is kept even while no camera watches
_LOSS_SHOWN_S = 86_400.0
_CLOSE_S = 10.0
_LAST_CHECK_S = 0.5  # enough for a small file; a large one is checked again at the next start


class Store:
    """Without a folder it keeps nothing, and its outbox waits in memory.

    A guest does not know the daemon's config, so it changes only what it is asked to.
    """

    def __init__(
        self,
        folder: Path | None,
        config: Config,
        stream: EventStream,
        clock: Clock,
        problems: Problems,
        lossless: bool,
        is_guest: bool = False,
    ) -> None:
        self.folder, self.lock = folder, stream.lock
        self.ages = Ages(clock)
        self.outbox = Outbox(self.lock, int(config.mqtt.outbox_mb * 1e6) if config.mqtt.url else None, lossless)
        self.history = History(folder or Path(), config, clock, self.ages, self._lost)
        self.saved: Json | None = None  # what the last run left, once the folder has been read
        self.failure: str | None = None  # why nothing is being stored
        self._is_guest, self._problems = is_guest, problems
        self._values: dict[str, Callable[[], Any]] = {}
        self._restorers: list[Callable[[Json], None]] = []
        self._changed_at = math.inf
        self._disk_lock = threading.RLock()  # taken before `lock`, and guards the rest
        self._connection = Connection(folder, self._lost_all) if folder else None
        self._written: dict[str, bytes] = {}
        self._loss: tuple[str, float] | None = None  # its announcement, and until when that stands
        self._log = ThrottledLog(log)
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._checker: threading.Thread | None = None
        self.configure(config)
        if not is_guest:
            self.keep("folder", lambda: self._about)
        if config.mqtt.url and not is_guest:
            self.keep("losses", lambda: self.outbox.losses)
        if folder is not None:
            stream.listen(self.history.hear)

    @property
    def is_working(self) -> bool:
        return self._connection is not None and self.failure is None

    def configure(self, config: Config) -> None:
        """The folder knows enough of the config for a report without it. That leaves out sources and passwords."""
        self.history.config = config
        doors = [line for occupancy in config.occupancy.values() for line in occupancy.lines]
        self._about = {"timezone": config.tzinfo.key, "device": config.device, "units": config.units, "doors": doors}
        for name, camera in () if self._is_guest else config.cameras.items():
            self.put(f"settings/{name}", camera.model_dump(mode="json", include=_REPORTED, exclude_defaults=True))
        self.touch()

    def keep(self, key: str, dump: Callable[[], Any]) -> None:
        """From now on, commit what `dump` gives under the stream's lock, whenever that has changed."""
        with self.lock:
            self._values[key] = dump

    def put(self, key: str, value: Any) -> None:
        """Bytes are kept as base64."""
        value = base64.b64encode(value).decode() if isinstance(value, bytes) else value
        self.keep(key, lambda: value)
        self.touch()

    def touch(self) -> None:
        """Something that is kept has changed, and is worth a write."""
        self._changed_at = min(self._changed_at, time.monotonic())

    def on_restore(self, restore: Callable[[Json], None]) -> None:
        """It is called once, under the stream's lock: by `open`, or else as soon as the folder can be read."""
        self._restorers.append(restore)

    def open(self) -> None:
        """Raises an EdgetrackError if the folder is in use or of a newer format. Any other fault is waited out."""
        if self._connection is None:
            return
        try:
            self._attempt(lambda db: None, commit=False)
        except FAILURES as error:
            self._failed(error)
            if self.saved is None and self._connection.folder.is_dir():
                with suppress(EdgetrackError), reading(self._connection.folder) as db:
                    self._restore(db)
        except EdgetrackError:
            self._connection.close()
            raise
        self._thread.start()

    def flush(self) -> bool:
        """Commit what waits, on the caller's thread. Returns whether the disk took it."""
        with suppress(EdgetrackError):
            self.change(lambda db: None)
        return self.failure is None

    def change(self, action: Callable[[sqlite3.Connection], _T]) -> _T:
        """Commit what waits, and in the same transaction what `action` does, also to the values that are kept."""
        with self._disk_lock:
            try:
                result = self._attempt(action)
            except (*FAILURES, EdgetrackError) as error:
                raise EdgetrackError(self._failed(error)) from None
            if self.failure is not None:
                self._log.say(f"the state folder {self.folder} is being written again", logging.INFO)
            self.failure = None
            self._problems.show("history", self._loss[0] if self._loss and time.monotonic() < self._loss[1] else None)
            return result

    def forget_visit(self, track_id: str) -> bool:
        """Delete a visit with its files, and overwrite its rows, in the log too. Returns whether there was one."""
        return self.change(lambda db: self.history.forget(db, track_id))

    def write_history(self, db: sqlite3.Connection) -> None:
        """For an action that holds the stream's lock, and must see every event so far."""
        self.history.cut()(db)

    def close(self) -> bool:
        """Returns whether all has been stored."""
        self._stopping = True
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)
        elif self._connection is not None:
            self._connection.close()
        return self.failure is None and not self._thread.is_alive()

    def _run(self) -> None:
        assert self._connection is not None
        connection, minute, committed_at = self._connection, 0.0, time.monotonic()
        while not self._stopping:
            time.sleep(_TURN_S)  # on Python 3.10, `Event.wait` follows the wall clock, which can step
            now = time.monotonic()
            if self.history.is_urgent or self.outbox.has_news or connection.damage or self.failure:
                self.touch()
            # An idle camera's watched time is written as the minute turns, when `counts` wakes the disk as well.
            is_new_minute, minute = time.time() // 60 != minute, time.time() // 60
            is_due = now - self._changed_at >= (_RETRY_S if self.failure else _COMMIT_S)
            is_pressing = self.outbox.is_holding or connection.is_gone or now - committed_at > _IDLE_COMMIT_S
            if is_due or (not self.failure and (is_pressing or (is_new_minute and self.history.has_news))):
                committed_at = now
                self.flush()
            with self._disk_lock:
                self.history.pass_time()
        if self._checker is not None:
            self._checker.join(_LAST_CHECK_S)
        with self._disk_lock:
            self.flush()
            connection.close()

    def _attempt(self, action: Callable[[sqlite3.Connection], _T], commit: bool = True) -> _T:
        assert self._connection is not None
        connection = self._connection
        if self.outbox.is_damaged:
            connection.damage = "a waiting event cannot be read"
        for is_last_try in (False, True):
            try:
                is_fit = connection.db and not (connection.damage or connection.is_gone)
                db = connection.db if is_fit and connection.db else self._connect(connection)
                return self._commit(connection, db, action) if commit else action(db)
            except FAILURES as error:
                if is_last_try or not is_damage(error):
                    raise
                connection.damage = str(error)
        raise AssertionError

    def _connect(self, connection: Connection) -> sqlite3.Connection:
        db = connection.open()
        try:
            connection.check_commits(saved_values(db).get("clock", {}).get("commits", 0))
            self.outbox.attach(db, connection.path)
            if self.saved is None:
                self._restore(db)
            self.history.attach(db)
        except BaseException:
            connection.disconnect()
            raise
        self._written = {}
        self._checker = threading.Thread(target=connection.check, name="store check", daemon=True)
        self._checker.start()
        return db

    def _restore(self, db: sqlite3.Connection) -> None:
        saved = saved_values(db)
        self.ages.restore(saved.get("clock"), None if "clock" in saved else self.history.newest_stamp(db))
        with self.lock:
            self.saved = saved
            if "losses" in self._values:
                self.outbox.lose(losses := [Loss(*loss) for loss in saved.get("losses", ())])
                self.outbox.dropped += sum(loss.events for loss in losses)
            for restore in self._restorers:
                restore(saved)

    def _commit(self, connection: Connection, db: sqlite3.Connection, action: Callable[[sqlite3.Connection], _T]) -> _T:
        try:
            with db:
                self.history.follow_clock(db)
                self.write_history(db)
                result = action(db)
                with self.lock:
                    self._changed_at = math.inf
                    write_history, write_outbox = self.history.cut(), self.outbox.cut()
                    values = {key: pack(dump()) for key, dump in self._values.items()}
                values["clock"] = pack(self.ages.dump() | {"commits": connection.commits + 1})
                write_history(db)
                db.executemany("INSERT OR REPLACE INTO saved VALUES (?,?)", values.items() - self._written.items())
                after_commit = write_outbox(db)
        except BaseException:
            self.history.rolled_back()
            raise
        self._written = values
        connection.committed()
        self.history.committed()
        after_commit()
        self.history.sweep(db)
        if not self._is_guest:
            self.history.tidy(db, self.outbox.stored_bytes)
        return result

    def _failed(self, error: Exception) -> str:
        """A file that could not be opened for writing stays so until it is opened again, but a full disk does not."""
        if self._connection is not None and "readonly" in str(error):
            self._connection.disconnect()
        self.failure = f"cannot write in the state folder {self.folder}: {cause_of(error)}"
        self._changed_at = time.monotonic()
        self._log.say(problem := f"{self.failure}; events wait in memory for a while")
        self._problems.show("history", problem)
        self.outbox.release()
        return self.failure

    def _lost_all(self, text: str, with_events: bool) -> None:
        self.outbox.lose([Loss("outbox_damaged")] * with_events)
        self.history.note_damage()
        self._lost(text)

    def _lost(self, text: str) -> None:
        self._loss = text, time.monotonic() + _LOSS_SHOWN_S
        self._log.say(text)
        self._problems.show("history", text)

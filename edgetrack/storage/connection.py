"""The one writer's hold on a state folder: its lock, its file, and what is done when either is not as it was left."""

from __future__ import annotations

import logging
import os
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from edgetrack.storage import migration
from edgetrack.storage.database import (
    FAILURES,
    FILE_NAME,
    FORMAT_VERSION,
    NewerFormatError,
    is_damage,
    open_for_reading,
    open_for_writing,
)
from edgetrack.storage.rebuild import READY, WITNESS, draft, install, set_aside
from edgetrack.storage.state_dir import lock_folder

log = logging.getLogger(__name__)


class Connection:
    """For one thread at a time. `on_loss` is told in words when something stored is gone, and if events may be.

    SQLite ends a damaged log without a word, and takes an older copy for the real thing. So the count of commits is
    also kept in a witness file. That is never synced: it may be behind the database, but never ahead of it.
    """

    def __init__(self, folder: Path, on_loss: Callable[[str, bool], None]) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self.db: sqlite3.Connection | None = None
        self.damage: str | None = None  # found, and to be repaired by the next `open`
        self.commits = 0
        self._on_loss = on_loss
        self._lock: int | None = None
        self._file: os.stat_result | None = None

    @property
    def is_gone(self) -> bool:
        """Whether the open file has been deleted or replaced, perhaps with its folder."""
        return self.db is not None and not _is_at(self.path, self._file)

    def lock(self) -> None:
        if self._lock is not None and not _is_at(self.folder, os.fstat(self._lock)):
            os.close(self._lock)
            self._lock = None
        if self._lock is None:
            self.folder.mkdir(0o750, parents=True, exist_ok=True)
            self._lock = lock_folder(self.folder)

    def open(self) -> sqlite3.Connection:
        """Raises one of `FAILURES`, or an EdgetrackError if the folder is in use or of a newer format."""
        self.lock()
        if self.db is not None and not self.path.exists():
            with draft(self.folder) as copier:
                copier.copy_packed(self.db, "outbox")  # an open file can be read after it is deleted
            self._on_loss(f"{self.path} was deleted, and the history begins anew", not copier.whole)
        self.disconnect()
        version, commits = self._witness()
        if not (self.folder / READY).exists():
            self._prepare(commits)
        if (self.folder / READY).exists():
            if not self.path.exists() and self.damage is None:
                migration.remove_old_files(self.folder)
            install(self.folder)
            self.damage, commits = None, 0
        try:
            self.db, self._file = open_for_writing(self.path), self.path.stat()
        except NewerFormatError as error:
            # A newer edgetrack would have put its version in the witness too.
            if (error.version ^ FORMAT_VERSION).bit_count() == 1 and version != error.version:
                raise sqlite3.DatabaseError("a bit of its format number is flipped") from error
            raise
        self.commits = commits
        return self.db

    def check_commits(self, stored: int) -> None:
        if stored < self.commits:
            self._on_loss(f"{self.path} is damaged or was replaced, and has lost its latest events", True)
        self.commits = stored

    def committed(self) -> None:
        """In place, since ext4 writes a truncated or renamed file out at once."""
        self.commits += 1
        with suppress(OSError), os.fdopen(os.open(self.folder / WITNESS, os.O_WRONLY | os.O_CREAT, 0o640), "w") as file:
            file.write(f"{FORMAT_VERSION} {self.commits:<20}\n")

    def check(self) -> None:
        """Read the whole file, on any thread. A writer would never meet damage in old pages, and every report would."""
        checked = self.db
        try:
            with closing(open_for_reading(self.path)) as db:
                is_sound = db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
        except FAILURES as error:
            is_sound = not is_damage(error)
        if not is_sound and self.db is checked:
            self.damage = "a check found broken pages"

    def disconnect(self) -> None:
        if self.db is not None:
            with suppress(*FAILURES):
                self.db.close()
        self.db = None

    def close(self) -> None:
        self.disconnect()
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None

    def _prepare(self, commits: int) -> None:
        """Make the file `READY`, unless the database will do as it is."""
        if self.path.exists() and self.damage is not None:
            with draft(self.folder, self.path.stat().st_size) as copier, copier.despite_damage():
                with closing(open_for_reading(self.path)) as old:
                    copier.copy_packed(old, "saved", "outbox")
                    copier.copy_history(old)
                copier.db.execute("DELETE FROM saved WHERE key LIKE 'run/%'")  # none may go on past a hole
            set_aside(self.path)
            self._on_loss(f"{self.path} is damaged ({self.damage}); what could be read of it goes on", True)
        elif self.path.exists():
            for path in migration.old_files(self.folder):
                log.warning("%s is from an older edgetrack that ran here after this one, and is not read", path)
        elif migration.old_files(self.folder):
            if not migration.migrate(self.folder):
                self._on_loss(f"the state folder {self.folder} is damaged; what could be read of it goes on", True)
        else:
            with draft(self.folder):
                pass
            if commits:
                self._on_loss(f"{self.path} is damaged or was deleted, and begins anew", True)

    def _witness(self) -> tuple[int, int]:
        with suppress(OSError, ValueError):
            version, commits = map(int, (self.folder / WITNESS).read_bytes().split())
            return version, commits
        return 0, 0


def _is_at(path: Path, known: os.stat_result | None) -> bool:
    try:
        return known is not None and os.path.samestat(path.stat(), known)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)

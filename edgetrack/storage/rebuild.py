"""Makes the database's file anew: empty, or from what one pass of reading gives of a damaged or older one.

The new file is `NAME.ready` once it is whole, and takes its name when the old ones are out of the way. So a power
cut leaves either the old files as they were, or the whole new one.
"""

from __future__ import annotations

import errno
import logging
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from edgetrack.core.files import sync_folder, take_owner, whole_file
from edgetrack.storage.database import BATCH_TABLES, FAILURES, FILE_NAME, SCHEMA, is_damage, side_files, unpack

log = logging.getLogger(__name__)

READY = f"{FILE_NAME}.ready"
WITNESS = "state.witness"
_PROGRESS_S = 2.0


@contextmanager
def draft(folder: Path, needed_bytes: float = 0) -> Iterator[Copier]:
    """What the block copies is then in the file `READY`. Others may not read it: it tells when a home is empty."""
    (folder / f"{READY}.part").unlink(missing_ok=True)
    if needed_bytes > shutil.disk_usage(folder).free:
        raise OSError(errno.ENOSPC, f"it takes {needed_bytes / 1e6:.1f} MB of free space to write the database anew")
    with whole_file(folder / READY, 0o640) as file, closing(sqlite3.connect(file.name)) as db:
        take_owner(file, folder.stat())
        db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA secure_delete = ON; {SCHEMA}")
        yield Copier(db)
        db.commit()


def install(folder: Path) -> None:
    """Put the file `READY` in the database's place."""
    for path in (*side_files(folder / FILE_NAME), folder / WITNESS):
        path.unlink(missing_ok=True)
    sync_folder(folder)
    (folder / READY).replace(folder / FILE_NAME)
    sync_folder(folder)


def set_aside(path: Path) -> None:
    """In place of any earlier damaged file, so that a failing card does not fill with them."""
    aside = Path(f"{path}.damaged")
    if path.exists():
        for old, new in zip((*side_files(path), path), (*side_files(aside), aside), strict=True):
            new.unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                old.chmod(0o640)
                old.rename(new)


class Copier:
    """Damage ends a read and clears `whole`. Any other failure, such as a full disk, is raised."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.whole = True

    @contextmanager
    def despite_damage(self) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            if not is_damage(error):
                raise
            self.whole = False

    def insert(self, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
        width = len(self.db.execute(f"SELECT * FROM {table} LIMIT 0").description)
        self.db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({','.join('?' * width)})", rows)

    def rows(self, old: sqlite3.Connection, table: str, check: Callable[[Any], Any] = tuple) -> Iterator[Any]:
        """Each row as `check` makes it. One broken page stops a scan, so the rest is read from the other end."""
        for order in ("ASC", "DESC"):
            with self.despite_damage():
                for row in old.execute(f"SELECT * FROM {table} ORDER BY 1 {order}"):
                    with self.despite_damage():
                        yield check(row)
                return

    def copy_packed(self, old: sqlite3.Connection, *tables: str) -> None:
        for table in tables:
            self.insert(table, self.rows(old, table, lambda row: (row, unpack(row[1]))[0]))

    def copy_history(self, old: sqlite3.Connection) -> None:
        """A batch with any count missing is left out. Its time then shows as unwatched, and never as a quiet hour."""
        with self.despite_damage():
            for table in ("cameras", "shapes"):
                self.insert(table, old.execute(f"SELECT * FROM {table}"))
            for table in ("corrections", "deletions"):
                self.insert(table, set(self.rows(old, table)))
            self.copy_packed(old, "checks")
            batches, said_at = sorted({row[0]: row for row in self.rows(old, "batches")}.items()), time.monotonic()
            for done, (number, batch) in enumerate(batches):
                with self.despite_damage():
                    self._copy_batch(old, number, batch)
                if time.monotonic() - said_at > _PROGRESS_S:
                    said_at = time.monotonic()
                    log.info("%d%% of the history is copied", 100 * done / len(batches))

    def _copy_batch(self, old: sqlite3.Connection, number: int, batch: tuple[Any, ...]) -> None:
        queries = {table: f"SELECT * FROM {table} WHERE batch = {number:d}" for table in BATCH_TABLES}
        queries["paths"] = f"SELECT paths.* FROM visits JOIN paths ON visit = id WHERE batch = {number:d}"
        counts = {
            table: old.execute(queries.pop(table)).fetchall()
            for table in ("crossings", "stays", "doubted", "recounted")
        }
        self.insert("batches", [(*batch[:-1], 0)])
        for table, rows in counts.items():
            self.insert(table, rows)
        for table, query in queries.items():
            self.insert(table, old.execute(query))
        self.db.execute("UPDATE batches SET traced = ? WHERE id = ?", (batch[-1], number))

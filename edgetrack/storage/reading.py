"""Reads a state folder, whether or not a daemon is writing it, and changes nothing in it."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edgetrack.config import Config
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.files import cause_of
from edgetrack.storage import migration
from edgetrack.storage.database import FAILURES, FILE_NAME, SCHEMA, check_version, is_damage, open_for_reading, unpack
from edgetrack.storage.rebuild import READY


def database_of(folder: Path) -> Path | None:
    """The file that holds the folder's history, if there is one."""
    paths = (folder / READY, folder / FILE_NAME, *reversed(migration.old_files(folder)))
    return next((path for path in paths if path.exists()), None)


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """The folder's database, or an empty one if it has none yet. Every failure becomes an EdgetrackError."""
    path = None
    try:
        if (path := database_of(folder)) is None:
            db = sqlite3.connect(":memory:", check_same_thread=False)
            db.executescript(SCHEMA)
        else:
            db = open_for_reading(path) if path.name.startswith(FILE_NAME) else migration.as_current(folder)
        with closing(db):
            check_version(db, path or folder)
            yield db
    except FAILURES as error:
        if is_damage(error):
            raise EdgetrackError(f"{path} is damaged; the next `edgetrack run` there saves what is left") from None
        cause = cause_of(error) if path and os.access(path, os.R_OK) else "permission denied; try with sudo"
        raise EdgetrackError(f"cannot read {path or folder}: {cause}") from None


def as_stored(config: Config, folder: Path, *keys: str) -> Config:
    """The config, with the folder's own `timezone`, `device` or `units` where it sets none."""
    with reading(folder) as db:
        row = db.execute("SELECT value FROM saved WHERE key = 'folder'").fetchone()
        known = unpack(row[0]) if row else dict(db.execute("SELECT 'device', device FROM cameras"))
    return config.model_copy(update={key: known[key] for key in set(keys) - config.model_fields_set if key in known})

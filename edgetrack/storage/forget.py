"""Deletes what a state folder shows of who came and went, while no daemon is using it."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edgetrack.config import Config
from edgetrack.core.clock import Clock
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream
from edgetrack.storage.connection import Connection
from edgetrack.storage.database import FAILURES, is_damage, open_for_reading
from edgetrack.storage.media.library import FOLDER
from edgetrack.storage.rebuild import draft, install
from edgetrack.storage.store import Store


@contextmanager
def as_guest(config: Config, folder: Path) -> Iterator[Store]:
    with closing(Store(folder, config, EventStream(), Clock(), Problems(), lossless=True, is_guest=True)) as store:
        store.open()
        yield store


def forget_visit(config: Config, folder: Path, track_id: str) -> bool:
    """Returns whether there was one."""
    with as_guest(config, folder) as store:
        return store.forget_visit(track_id)


def forget(folder: Path) -> None:
    """Totals, switches and the events that wait for the broker stay."""
    with closing(Connection(folder, lambda text, with_events: None)) as connection:
        connection.lock()
        # The files go first, which makes room on a full disk. The folder of media may be a link to another disk.
        for path in [*folder.glob(f"{FOLDER}/*"), *folder.glob("cameras/*.background*")]:
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        try:
            connection.open()
        except FAILURES as error:
            if not is_damage(error):
                raise
        connection.disconnect()
        with draft(folder) as copier, copier.despite_damage(), closing(open_for_reading(connection.path)) as old:
            copier.copy_packed(old, "saved", "outbox")
            copier.db.execute("DELETE FROM saved WHERE key LIKE 'run/%' OR key = 'running_counts'")
        install(folder)
        for path in [*folder.glob("*.damaged*"), *folder.glob("history.*")]:
            path.unlink()

"""Changes to what is already stored: the bounds of age and size, and a clock that was set late."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Collection

from edgetrack.core.clock import STEP_S
from edgetrack.storage.database import BATCH_S, BATCH_TABLES, QUARTER_S, pack
from edgetrack.storage.history.writer import Now

# Each step is a short transaction, so that new events do not wait behind a long one.
_BATCHES_PER_STEP = 8
_VISITS_PER_STEP = 500


def drop_expired(db: sqlite3.Connection, stored_before: float, spared: Collection[int]) -> int:
    """Delete a few batches that are too old, and return how many."""
    with db:
        db.execute("DELETE FROM checks WHERE stored < ?", (stored_before,))
    return _drop_batches(db, stored_before, spared, _BATCHES_PER_STEP)


def make_room(db: sqlite3.Connection, max_bytes: float, spared: Collection[int]) -> bool:
    """Delete a little if the file is too large: the oldest visits while there are any, then the oldest counts."""
    pages, free, page_size = (_pragma(db, name) for name in ("page_count", "freelist_count", "page_size"))
    if pages * page_size <= max_bytes:
        return False
    if (pages - free) * page_size <= 0.98 * max_bytes:
        db.executescript(f"PRAGMA incremental_vacuum({min(free, 2000)})")
        return _pragma(db, "page_count") < pages
    oldest = f"FROM (SELECT id, batch FROM visits ORDER BY id LIMIT {_VISITS_PER_STEP})"
    with db:
        db.execute(f"UPDATE batches SET traced = 0 WHERE id IN (SELECT batch {oldest})")
        _note_trimmed(db, f"SELECT batch {oldest}")
        if db.execute(f"DELETE FROM visits WHERE id IN (SELECT id {oldest})").rowcount:
            return True
    return _drop_batches(db, float("inf"), spared, 1) > 0


def follow_clock(db: sqlite3.Connection, now: Now, doubted_after: int | None) -> None:
    """Move what this boot stored by a clock that has since been set.

    Rows from a clock that was believed stay, unless they follow the batch `doubted_after`: a sandbox can hide that a
    clock is not set yet.
    """
    boot, boot_time = now.moment.boot, now.moment.wall - now.moment.uptime
    wrong = db.execute(
        "SELECT id, timing, :boot_time - boot_time FROM batches WHERE boot = :boot "
        "AND abs(:boot_time - boot_time) > :step AND (NOT synced OR id > :doubted)",
        {"boot": boot, "boot_time": boot_time, "step": STEP_S, "doubted": doubted_after},
    )
    for batch, timing, late_s in wrong.fetchall():
        move = {"batch": batch, "late": late_s, "boot_time": boot_time}
        db.execute("UPDATE batches SET boot_time = :boot_time WHERE id = :batch", move)
        if timing == "clock":
            db.execute("UPDATE batches SET start = start + :late WHERE id = :batch", move)
            for table in (*BATCH_TABLES, "corrections"):
                quarter = f", quarter = CAST((at + :late) / {QUARTER_S} AS INTEGER)"
                also = quarter if table in ("crossings", "stays") else ""
                db.execute(f"UPDATE {table} SET at = at + :late{also} WHERE batch = :batch", move)
    if now.is_believed:
        db.execute("UPDATE batches SET synced = 1 WHERE boot = ? AND NOT synced", (boot,))


def _drop_batches(db: sqlite3.Connection, stored_before: float, spared: Collection[int], limit: int) -> int:
    oldest = (
        "SELECT id FROM batches WHERE stored < ? AND id NOT IN (SELECT value FROM json_each(?)) ORDER BY id LIMIT ?"
    )
    with db:
        values = stored_before, json.dumps(list(spared)), limit
        _note_trimmed(db, oldest, *values)
        return db.execute(f"DELETE FROM batches WHERE id IN ({oldest})", values).rowcount


def _note_trimmed(db: sqlite3.Connection, batches: str, *values: object) -> None:
    """Pictures and clips up to this stamp have not been lost from the history, but let go."""
    if stamp := db.execute(f"SELECT max(stored) FROM batches WHERE id IN ({batches})", values).fetchone()[0]:
        db.execute("INSERT OR REPLACE INTO saved VALUES ('trimmed', ?)", (pack(stamp + BATCH_S),))


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])

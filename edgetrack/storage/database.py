"""The state folder's one database: its format, and how its file is opened.

Every row of the history belongs to a batch: up to an hour of one camera, with one set of lines and zones, from one
boot or one recording. Ageing, replacing a recording's results and correcting a late clock all work batch by batch.
Crossings are stored in the order in which a report groups them, so SQLite adds up a year without sorting.
"""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edgetrack.core.errors import ConfigError
from edgetrack.core.tracks import Label

FORMAT_VERSION = 1
FILE_NAME = "state.sqlite3"

QUARTER_S = 900  # every time zone's offset is a whole number of these
BATCH_S = 3600
# A batch's rows lie within this time of its start, to either side: a track or a watched span can begin before it.
BATCH_REACH_S = 2 * BATCH_S
FAILURES = (OSError, sqlite3.Error, UnicodeDecodeError, zlib.error)
# Stored by position, so only append.
LABELS: tuple[Label, ...] = ("unknown", "person", "two_wheeler", "car", "heavy", "animal")

_BATCH = "batch INTEGER NOT NULL REFERENCES batches ON DELETE CASCADE"
# Times are Unix times. `n` numbers a batch's rows in the order in which they were heard.
# A commit rewrites about eight pages, so small pages spare the SD card.
SCHEMA = f"""
PRAGMA page_size = 1024;
PRAGMA auto_vacuum = INCREMENTAL;
CREATE TABLE saved (key TEXT PRIMARY KEY, value BLOB) WITHOUT ROWID;  -- what the next run must know, packed
CREATE TABLE outbox (number INTEGER PRIMARY KEY, entry BLOB);  -- what waits for the broker, packed
CREATE TABLE cameras (id INTEGER PRIMARY KEY, name TEXT UNIQUE, device TEXT);
CREATE TABLE shapes (
    id INTEGER PRIMARY KEY, camera INTEGER, kind TEXT, name TEXT,  -- kind is 'line' or 'zone'
    swapped INTEGER DEFAULT 0,  -- 1 if the line's stored directions are to be read as their opposites
    UNIQUE (camera, kind, name)
);
CREATE TABLE batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT, camera INTEGER, start REAL,
    shapes TEXT,  -- the ids of the lines and zones in force, as JSON
    timing TEXT,  -- 'clock' of this boot, 'dated' in some other way, 'undated', or 'found' in the media folder
    content TEXT, path BLOB, origin REAL,  -- the recording that it came from, and when that begins
    stored REAL,  -- by the clock of `ages.py`
    boot TEXT, boot_time REAL, synced INTEGER,  -- this machine's clock when the batch was stored
    traced INTEGER  -- 1 while its tracks' timed paths are stored
);
CREATE INDEX batches_by_content ON batches (content) WHERE content IS NOT NULL;
CREATE INDEX batches_by_time ON batches (camera, start);
CREATE TABLE watched ({_BATCH}, n INTEGER, at REAL, duration REAL, PRIMARY KEY (batch, n)) WITHOUT ROWID;
CREATE TABLE doubted ({_BATCH}, n INTEGER, at REAL, duration REAL, PRIMARY KEY (batch, n)) WITHOUT ROWID;
CREATE TABLE crossings (
    {_BATCH}, shape INTEGER, quarter INTEGER, outward INTEGER,
    label INTEGER,  -- its track's last
    n INTEGER, at REAL,
    speed INTEGER,  -- tenths of a km/h
    along INTEGER, early INTEGER,  -- its mark on a slice: hundredths of the line, and of a second before `at`
    visit INTEGER,  -- the id of its track's visit, which may have gone; 0 from before such ids were kept
    PRIMARY KEY (batch, shape, quarter, outward, label, n)
) WITHOUT ROWID;
CREATE TABLE stays (  -- a row for each entry and exit, and one a minute while a zone is occupied
    {_BATCH}, shape INTEGER, quarter INTEGER, n INTEGER, at REAL,
    inside INTEGER,  -- the most that were in the zone at that moment
    duration REAL,  -- of the stay that ended, if one did
    PRIMARY KEY (batch, shape, quarter, n)
) WITHOUT ROWID;
CREATE TABLE left_out (
    {_BATCH}, n INTEGER, at REAL, shape INTEGER, reason TEXT, PRIMARY KEY (batch, n)
) WITHOUT ROWID;
-- The time for which a shape has been counted anew from the paths. `history/recount.py` says how rows are marked.
CREATE TABLE recounted (
    {_BATCH}, shape INTEGER, at REAL, duration REAL, PRIMARY KEY (batch, shape, at)
) WITHOUT ROWID;
CREATE TABLE notes ({_BATCH}, n INTEGER, at REAL, kind TEXT, text TEXT, PRIMARY KEY (batch, n)) WITHOUT ROWID;
CREATE TABLE media (  -- the names of clips, and of slices, which have a shape and a duration
    name TEXT PRIMARY KEY, {_BATCH}, at REAL, shape INTEGER, duration REAL
) WITHOUT ROWID;
CREATE INDEX media_by_batch ON media (batch);
CREATE TABLE visits (  -- one for each track; they are the detail, which goes first when space runs out
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never used again, since it ties a track's crossings together
    track TEXT UNIQUE, {_BATCH}, camera INTEGER, at REAL, duration REAL, label INTEGER,
    colors INTEGER,  -- a bit for each colour's name
    shapes TEXT,  -- the lines and zones that it passed, as ',3,7,'
    left_out INTEGER, story TEXT  -- the rest as JSON, with times counted from `at`
);
CREATE INDEX visits_by_time ON visits (at);
CREATE INDEX visits_by_batch ON visits (batch);
CREATE TABLE paths (  -- the pieces of `rules/paths.py`, each from `since` seconds into its visit
    visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE, since REAL, points BLOB
);
CREATE INDEX paths_by_visit ON paths (visit);
-- What the user did, which outlasts a new run on the same recordings.
CREATE TABLE corrections (at REAL, occupancy TEXT, inside INTEGER, batch INTEGER);
CREATE TABLE deletions (camera INTEGER, content TEXT, seconds REAL, box TEXT);  -- one moment of a visit
CREATE TABLE checks (id INTEGER PRIMARY KEY, value BLOB, shape INTEGER, stored REAL);  -- `history/checks.py`, packed
PRAGMA user_version = {FORMAT_VERSION};
"""
SPAN_TABLES = ("watched", "doubted", "recounted")
BATCH_TABLES = (*SPAN_TABLES, "crossings", "stays", "left_out", "notes", "media", "visits")

compact = json.JSONEncoder(separators=(",", ":"), default=float).encode


def pack(value: Any) -> bytes:
    """Compressed JSON. SQLite notices a broken structure, but only zlib's checksum a changed byte in a value."""
    return zlib.compress(compact(value).encode())


def unpack(packed: bytes) -> Any:
    return json.loads(zlib.decompress(packed if isinstance(packed, bytes) else b""))


def saved_values(db: sqlite3.Connection) -> dict[str, Any]:
    return {key: unpack(value) for key, value in db.execute("SELECT * FROM saved")}


class NewerFormatError(ConfigError):
    def __init__(self, path: Path, version: int) -> None:
        super().__init__(
            f"{path} has format {version}, and this edgetrack reads {FORMAT_VERSION}; upgrade, or move the file away"
        )
        self.version = version


def is_damage(error: Exception) -> bool:
    """As against a disk that is full, read-only or failing, which SQLite reports as operational errors."""
    if isinstance(error, sqlite3.OperationalError):
        return str(error).startswith(("no such", "table ", "Could not decode", "unsupported file format", "malformed"))
    return type(error) is sqlite3.DatabaseError or isinstance(error, UnicodeDecodeError | zlib.error)


def check_version(db: sqlite3.Connection, path: Path) -> None:
    """A file gets its name only with its tables, so one without a version is damaged."""
    if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        raise NewerFormatError(path, version)
    if version < 1:
        raise sqlite3.DatabaseError("it is empty, or its format number is lost")


def open_for_writing(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=2, check_same_thread=False)
    try:
        check_version(db, path)
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA cache_size = -512;"
            "PRAGMA wal_autocheckpoint = 500; PRAGMA journal_size_limit = 600000; PRAGMA secure_delete = ON;"
            "PRAGMA temp_store = MEMORY; BEGIN IMMEDIATE; ROLLBACK;"  # SQLite would open a read-only file all the same
        )
    except BaseException:
        db.close()
        raise
    return db


def open_for_reading(path: Path) -> sqlite3.Connection:
    """SQLite needs side files even to read. Where they cannot be made, nobody is writing either."""
    for options in ("", "&vfs=unix-none", "&immutable=1"):
        db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro{options}", uri=True, check_same_thread=False)
        try:
            db.execute(f"PRAGMA locking_mode = {'EXCLUSIVE' if options else 'NORMAL'}")
            db.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a file that is shorter than it says
            db.execute("PRAGMA user_version")
            break
        except sqlite3.Error as error:
            db.close()
            if is_damage(error) or "immutable" in options:
                raise
    return db


def side_files(path: Path) -> Iterator[Path]:
    return (Path(f"{path}{suffix}") for suffix in ("-wal", "-shm"))

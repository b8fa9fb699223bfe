"""The state folders of 0.1.0 and 0.2.0, which had `outbox.sqlite3` and, from 0.2.0, `history.sqlite3`.

Nothing else knows their formats. `as_current` shows the old files as today's tables without changing them. A report
reads that view, and `migrate` copies it.
"""

from __future__ import annotations

import base64
import json
import logging
import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from edgetrack.core.plain import Json
from edgetrack.storage.database import SCHEMA, compact, open_for_reading, pack, side_files
from edgetrack.storage.media.library import Library
from edgetrack.storage.rebuild import Copier, draft, set_aside

log = logging.getLogger(__name__)

_OUTBOX, _HISTORY = "outbox.sqlite3", "history.sqlite3"
_MAX_CLIPS = 100  # a visit's list was cut here
_VIEWS = """
PRAGMA temp_store = MEMORY;
CREATE TEMP VIEW cameras AS SELECT id, name, device FROM main.cameras;
CREATE TEMP VIEW batches AS SELECT id, camera, start, shapes, timing, content, path,
    (SELECT min(start) FROM main.batches WHERE content = b.content AND path = b.path AND +camera = b.camera) AS origin,
    stored, boot, boot_time, synced, 0 AS traced FROM main.batches b;
CREATE TEMP VIEW crossings AS SELECT *, 0 AS visit FROM main.crossings;
CREATE TEMP VIEW visits AS SELECT rowid AS id, track, batch, camera, at, duration, label, colors, shapes, left_out,
    current_story(story, track, (SELECT name FROM main.cameras WHERE id = camera)) AS story FROM main.visits;
CREATE TEMP VIEW paths AS SELECT rowid AS visit, 0.0 AS since, current_path(story, duration) AS points
    FROM main.visits WHERE instr(story, '"path":[') AND NOT instr(story, '"path":[]');
CREATE TEMP VIEW corrections AS SELECT at, corrected(text, 1) AS occupancy, 0 + corrected(text, 2) AS inside, batch
    FROM main.notes WHERE kind = 'inside_corrected';
CREATE TEMP TABLE deletions (camera, content, seconds, box);
CREATE TEMP TABLE recounted (batch, shape, at, duration);
CREATE TEMP TABLE doubted (batch, n, at, duration);
CREATE TEMP TABLE checks (id, value, shape, stored);
CREATE TEMP TABLE saved (key PRIMARY KEY, value);
"""


def old_files(folder: Path) -> list[Path]:
    return [path for name in (_OUTBOX, _HISTORY) if (path := folder / name).exists()]


def as_current(folder: Path, copier: Copier | None = None) -> sqlite3.Connection:
    """All but the outbox. Damage to the history is raised, unless there is a `copier` to note it."""
    db, kept, reader = None, {}, copier or Copier(sqlite3.connect(":memory:"))
    if (folder / _HISTORY).exists():
        with reader.despite_damage() if copier else nullcontext():
            opened = open_for_reading(folder / _HISTORY)
            kept = dict(reader.rows(opened, "main.saved"))
            opened.create_function("current_story", 3, lambda *row: _story(Library(folder), *row))
            opened.create_function("current_path", 2, _path)
            opened.create_function(
                "corrected", 2, lambda text, n: re.split(" for | was set to | over | from ", text)[n]
            )
            opened.executescript(f"SELECT 1 FROM main.cameras; {_VIEWS}")
            db = opened
    if db is None:
        db = sqlite3.connect(":memory:", check_same_thread=False)
        db.executescript(SCHEMA)
    values = _saved(folder, dict(_outbox_rows(folder, reader, "notes", _note)), kept)
    with db:
        db.executemany("INSERT INTO saved VALUES (?,?)", ((key, pack(value)) for key, value in values.items()))
    return db


def migrate(folder: Path) -> bool:
    """Write the file `READY`. Returns whether all could be read; if not, the old files are kept as damaged."""
    size = sum(file.stat().st_size for path in old_files(folder) for file in (path, *side_files(path)) if file.exists())
    with draft(folder, 1.2 * size) as copier, closing(as_current(folder, copier)) as old:
        log.info("converting the state folder %s (%.0f MB) to this version's format", folder, size / 1e6)
        copier.copy_packed(old, "saved")
        copier.insert("outbox", _outbox_rows(folder, copier, "events", _event))
        copier.copy_history(old)
    for path in () if copier.whole else old_files(folder):
        set_aside(path)
    return copier.whole


def remove_old_files(folder: Path) -> None:
    """Call it while the file `READY` exists. Old files that appear later, as after a downgrade, are left alone."""
    for path in (folder / _OUTBOX, folder / _HISTORY):
        for file in (*side_files(path), path.with_suffix(".witness"), path):
            file.unlink(missing_ok=True)
        for damaged in folder.glob(f"{path.name}.damaged*"):
            damaged.chmod(0o640)
    for switch in folder.glob("cameras/*.on"):
        switch.unlink()


def _outbox_rows(folder: Path, copier: Copier, table: str, check: Any) -> Iterator[Any]:
    if (folder / _OUTBOX).exists():
        with copier.despite_damage(), closing(open_for_reading(folder / _OUTBOX)) as db:
            yield from copier.rows(db, table, check)


def _note(row: tuple[Any, ...]) -> tuple[str, bytes]:
    if not isinstance(row[1], bytes) or zlib.crc32(row[1]) != row[2]:
        raise sqlite3.DatabaseError("a note's checksum is wrong")
    return row[:2]


def _event(row: tuple[Any, ...]) -> tuple[int, bytes]:
    if zlib.crc32(b"\0".join(part if isinstance(part, bytes) else str(part).encode() for part in row[:-1])) != row[-1]:
        raise sqlite3.DatabaseError("an event's checksum is wrong")
    return row[0], pack([*row[1:5], row[5].decode(), [*row[6:9], bool(row[9])]])


def _saved(folder: Path, notes: dict[str, bytes], kept: dict[str, str]) -> Json:
    values: Json = {key: bool(note) for key, note in notes.items() if key.startswith("mqtt5/")}
    values |= {key: base64.b64encode(note).decode() for key, note in notes.items() if key.startswith("view/")}
    values |= {key: json.loads(note) for key, note in notes.items() if key.startswith(("ledger/", "losses"))}
    for key, text in kept.items():
        with suppress(ValueError, TypeError):  # these had no checksum
            if key == "running_counts":
                values[key] = json.loads(text)
            elif (name := key.replace("checkpoint/", "ledger/")) != key:
                values[name] = _agreed(values.get(name), json.loads(text))
    for key, ledger in values.items():
        if key.startswith("ledger/"):
            ledger["enabled"] |= (folder / "cameras" / f"{key.removeprefix('ledger/')}.on").exists()
    return values


def _agreed(own: Json | None, copy: Json) -> Json:
    """0.2.0 wrote a camera's totals to both files, moments apart. Those beside the crossings match the report."""
    if own is None:
        return copy | {"open": [], "period": None}
    lag, same_period = own.get("revision", 0) - copy["revision"], own.get("periods_ended", 0) == copy["periods_ended"]
    is_usable = same_period or not own.get("period") if lag < 0 else same_period and 0 < lag <= len(own["latest"])
    return own | {key: copy[key] for key in ("totals", "totals_since", "lines", "zones", "period") if is_usable}


def _story(library: Library, text: str, track: str, camera: str) -> str:
    story = _parsed(text)
    story.pop("path", None)
    if len(story.get("clips", ())) == _MAX_CLIPS:
        clips = filter(None, map(library.clip, library.names(camera, f"{track.rpartition('-t')[0]}-c*.mp4")))
        later = (clip.name for clip in sorted(clips, key=lambda clip: clip.start) if track in clip.boxes)
        story["clips"] = list(dict.fromkeys([*story["clips"], *later]))
    return compact(story)


def _path(text: str, duration_s: float) -> bytes:
    """Only places were kept, so they are spread over the visit's time. Their batches are not `traced`."""
    import numpy as np  # a report needs none of this

    from edgetrack.rules.paths import pack as pack_path

    places = np.array(_parsed(text).get("path", [0, 0])).reshape(-1, 2) / 1000
    times = np.linspace(0, max(duration_s, 0.1 * len(places)), len(places))
    return pack_path(np.column_stack([times, places, places, np.zeros(len(places))]), thin=False)


def _parsed(text: str) -> Json:
    with suppress(ValueError, TypeError):  # damage inside one story must not hold up the rest for ever
        return dict(json.loads(text))
    return {}

"""Gives a visit to each picture and clip that the history has lost, as by damage, so that the page can reach it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from edgetrack.rules import paths
from edgetrack.storage.database import compact, saved_values
from edgetrack.storage.history.stories import start_visit
from edgetrack.storage.media.library import Library

_NAMES_PER_STEP = 500
_UNKNOWN = (
    "SELECT value FROM json_each(:names) WHERE NOT EXISTS (SELECT 1 FROM media WHERE name = value) "
    "AND NOT EXISTS (SELECT 1 FROM visits WHERE track = substr(value, :skipped, length(value) - :skipped - 3))"
)


def adopt(db: sqlite3.Connection, library: Library, camera_id: Callable[[str], int]) -> Iterator[int]:
    """Each step is a short transaction, and gives the number of files that it found."""
    for camera in [folder.name for folder in library.folder.glob("*")]:
        names = chain(library.names(camera, "*.mp4"), library.names(camera, "*.jpg"))
        while chunk := list(islice(names, _NAMES_PER_STEP)):
            saved, found = saved_values(db), 0
            if saved.get(f"run/{camera}"):
                break  # an unfinished run on recordings clears up after itself
            values = {"names": compact(chunk), "skipped": chunk[0].rindex("/") + 2}
            with db:
                for (name,) in db.execute(_UNKNOWN, values).fetchall():
                    clip = library.clip(name)
                    path = clip.path if clip else library.picture(camera, Path(name).stem)
                    if path and (stamp := path.stat().st_mtime) > saved.get("trimmed", 0):
                        tracks = (clip.boxes if clip else None) or {path.stem: []}
                        _add(db, camera_id(camera), clip.start if clip else stamp, stamp, clip and name, tracks)
                        found += 1
            yield found


def _add(
    db: sqlite3.Connection, camera: int, at: float, stamp: float, clip: str | None, tracks: dict[str, list[list[float]]]
) -> None:
    row = "INSERT INTO batches (camera, start, shapes, timing, stored, traced) VALUES (?, ?, '[]', 'found', ?, 0)"
    batch = db.execute(row, (camera, at, stamp)).lastrowid or 0
    if clip:
        db.execute("INSERT INTO media (name, batch, at) VALUES (?,?,?)", (clip, batch, at))
    for track, rows in tracks.items():
        first_s, last_s = (rows[0][0], rows[-1][0]) if rows else (0.0, 0.0)
        start_visit(db, batch, camera, track, at + first_s)
        visit, born, text = db.execute("SELECT id, at, story FROM visits WHERE track = ?", (track,)).fetchone()
        story = {"ended": "lost"} | json.loads(text)
        story["clips"] = [*story.get("clips", ()), *filter(None, [clip])]
        update = "UPDATE visits SET story = ?, duration = max(duration, ?) WHERE id = ?"
        db.execute(update, (compact(story), at + last_s - born, visit))
        if rows:
            points = paths.pack(np.column_stack([rows, np.zeros(len(rows))]))
            db.execute("INSERT INTO paths VALUES (?,?,?)", (visit, at + first_s - born, points))

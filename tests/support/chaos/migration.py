"""Kills the conversion of a large state folder of 0.2.0, again and again."""

from __future__ import annotations

import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import timezone
from pathlib import Path

from edgetrack.outputs.report.tables import TABLES, as_csv
from edgetrack.storage.database import FILE_NAME, saved_values
from edgetrack.storage.history.selection import Selection
from edgetrack.storage.reading import reading

RELEASED = Path(__file__).parents[2] / "promises" / "released" / "0.2.0" / "state"
_CONVERT = (
    "import logging, pathlib, sys; from edgetrack.storage.connection import Connection; import numpy; "
    "logging.basicConfig(level='INFO'); print(flush=True); c = Connection(pathlib.Path(sys.argv[1]), print); "
    "c.open(); c.close()"
)


def enlarged(folder: Path, days: int, each_batch: int) -> Path:
    """A copy of the released folder, whose batches come again on so many days, with more crossings."""
    shutil.copytree(RELEASED, folder)
    with closing(sqlite3.connect(folder / "history.sqlite3")) as db, db:
        tables = {table: db.execute(f"SELECT * FROM {table}").fetchall() for table in ("batches", "crossings")}
        for day in range(1, days):
            moved, later_s = 100 * day, -86_400 * day
            batches = [(row[0] + moved, row[1], row[2] + later_s, *row[3:]) for row in tables["batches"]]
            db.executemany(f"INSERT INTO batches VALUES ({','.join('?' * len(batches[0]))})", batches)
            crossings = [
                (batch + moved, shape, quarter + later_s // 900, way, label, 1000 * copy + n, at + later_s, *rest)
                for batch, shape, quarter, way, label, n, at, *rest in tables["crossings"]
                for copy in range(each_batch)
            ]
            db.executemany("INSERT INTO crossings VALUES (?,?,?,?,?,?,?,?,?,?)", crossings)
    return folder


def books(folder: Path) -> tuple[str, object]:
    """The report, and the totals and switches."""
    with reading(folder) as db:
        saved = saved_values(db)
    return "".join(as_csv(TABLES["counts"], Selection((folder,), timezone.utc, every_s=86_400))), saved


def convert(folder: Path, kill_after_s: float | None = None) -> tuple[float, str]:
    """Returns how long it ran, and its log."""
    command = [sys.executable, "-c", _CONVERT, str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        began = time.monotonic()
        if kill_after_s is not None:
            time.sleep(kill_after_s)
            process.kill()
        lost, log = process.communicate()
    assert not lost and "Traceback" not in log, lost + log
    return time.monotonic() - began, log


def kill_conversions(root: Path, kills: int, seed: int, days: int = 60) -> tuple[int, int]:
    """Returns how many kills fell inside a conversion, and after how many the books differed, then or at the end."""
    original, chance = enlarged(root / "original", days, 100), random.Random(seed)
    expected, (whole_s, _) = books(original), convert(shutil.copytree(original, root / "timed"))
    inside = wrong = 0
    for kill in range(kills):
        convert(folder := shutil.copytree(original, root / f"killed-{kill}"), chance.uniform(0, whole_s))
        inside += not (folder / FILE_NAME).exists()
        meanwhile = books(folder)
        convert(folder)
        wrong += not (meanwhile == books(folder) == expected) or bool(list(folder.glob("history.*")))
        shutil.rmtree(folder)
    return inside, wrong

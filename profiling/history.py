"""The history after a year: how long reports take, their memory, and the disk used and written.

    python -m profiling.history [--days 365] [--per-day 10000]

Every event is a crossing with a label and a speed, which is the dearest kind for a report. One day goes through
the real writer, and is then copied to the other days; its visits are copied to the first ten.
"""

from __future__ import annotations

import argparse
import math
import random
import re
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from edgetrack.core import events
from edgetrack.core.localtime import DAY_S
from edgetrack.core.tracks import Color
from edgetrack.storage.database import FILE_NAME, QUARTER_S, open_for_writing
from edgetrack.storage.history.selection import Selection
from edgetrack.storage.history.visits import VisitFilter, find_visits
from edgetrack.web.figures import Figures
from tests.support.history import UTC, Diary, unix

START = unix("2025-01-01T00:00")
VISIT_DAYS = 10
LABELS = {"car": (70, 33), "heavy": (8, 28), "two_wheeler": (10, 19), "person": (9, 5), "unknown": (3, 25)}  # %, km/h
COLORS = tuple(Color((40 * n, 40 * n, 45 * n), 0.2) for n in range(5))
PATH = tuple((n / 13, 0.5 + n / 97) for n in range(12))
REPORT = (
    "import sys; from edgetrack.cli.main import main; code = main(); "
    "print(open('/proc/self/status').read(), file=sys.stderr); sys.exit(code)"
)


def one_day(folder: Path, crossings: int, commit_each: bool = False) -> None:
    rng = random.Random(1)
    diary, watched = Diary(folder, lines=("road", "pavement")), START
    diary.store.flush()
    for at in sorted(START + DAY_S * rng.betavariate(2.5, 2) for _ in range(crossings)):
        (label,) = rng.choices(list(LABELS), [share for share, _ in LABELS.values()])
        track, line = diary.track(label, COLORS), "pavement" if label == "person" else "road"
        speed = LABELS[label][1] * rng.lognormvariate(0, 0.2)
        diary.watch(at, at - watched)
        watched = at
        for kind, *fields in (
            (events.TrackStarted,),
            (events.LineCrossed, line, rng.choice(("in", "out")), speed),
            (events.TrackEnded, "left", 4.0, PATH),
        ):
            diary.send(at, kind, track, *fields)
            if commit_each:
                diary.store.flush()
    diary.watch(START + DAY_S, START + DAY_S - watched)
    with diary:
        pass


def copy_rows(folder: Path, tables: tuple[str, ...], times: int, step_s: int = DAY_S, ids: int = 100_000) -> None:
    """Repeat what is stored, which has no more than `ids` batches and visits."""
    moved = {
        **{name: f"{name} + :day * {ids}" for name in ("id", "batch", "visit")},
        **{name: f"{name} + :day * {step_s}" for name in ("start", "at")},
        "quarter": f"quarter + :day * {step_s // QUARTER_S}",
        "track": "printf('%04d', :day) || substr(track, 5)",
    }
    with closing(open_for_writing(folder / FILE_NAME)) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF;")
        for table in tables:
            names = [column[1] for column in db.execute(f"PRAGMA table_info({table})")]
            db.execute(f"CREATE TEMP TABLE day AS SELECT * FROM {table}")
            copy = f"INSERT INTO {table} SELECT {', '.join(moved.get(name, name) for name in names)} FROM day"
            db.executemany(copy, ({"day": day} for day in range(1, times)))
            db.execute("DROP TABLE day")
        db.commit()


def size_mb(folder: Path) -> float:
    return (folder / FILE_NAME).stat().st_size / 1e6


def written_bytes() -> int:
    return int(re.findall(r"\nwrite_bytes: (\d+)", Path("/proc/self/io").read_text())[0])


def report(folder: Path, name: str, *flags: object) -> None:
    command = [sys.executable, "-c", REPORT, "report", "--state-dir", folder, "--speed-limit", 30, *flags]
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    peak_kb = int(re.findall(rb"VmHWM:\s*(\d+)", done.stderr)[0])
    print(f"{name:<34}{time.perf_counter() - began:6.2f} s {peak_kb / 1024:5.0f} MB")


def counts_view(folder: Path, days: int) -> None:
    """The page's figures for all days. It asks for them in parts of under a second."""
    selection = Selection((folder,), UTC, START, START + days * DAY_S, DAY_S)
    job, began = Figures(selection, [int(START) + day * DAY_S for day in range(days + 1)]), time.process_time()
    job.advance(selection, 0)
    first_s = time.process_time() - began
    job.advance(selection, math.inf)
    print(f"Counts, all: {time.process_time() - began:.2f} s of the processor, {first_s:.3f} s for one part")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--per-day", type=int, default=10_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:  # /tmp may be in memory, where no write is counted
        folder = Path(name) / "year"
        one_day(folder, args.per_day)
        one_day_mb, visit_days = size_mb(folder), min(args.days, VISIT_DAYS)
        copy_rows(folder, ("batches", "watched", "crossings"), args.days)
        counts_mb = size_mb(folder)
        copy_rows(folder, ("visits", "paths"), visit_days)
        visit_bytes = 1e6 * (size_mb(folder) - counts_mb) / (args.per_day * (visit_days - 1))
        crossing_bytes = 1e6 * (counts_mb - one_day_mb) / (args.per_day * (args.days - 1))
        print(f"{args.days} days of {args.per_day:,} crossings: {counts_mb:.0f} MB of counts")
        print(f"disk used: {crossing_bytes:.0f} bytes a crossing, {visit_bytes:.0f} bytes a visit with a straight path")
        for span, flags in (("a month", ("--from", "2025-01-01", "--to", "2025-02-01")), ("all", ())):
            report(folder, f"{span}, CSV", "--timezone", "Europe/Brussels", *flags)
            report(folder, f"{span}, HTML", "--timezone", "Europe/Brussels", *flags, "--html", Path(name) / "a.html")
        counts_view(folder, args.days)
        for what, wanted in (("newest page", VisitFilter()), ("a filter that none match", VisitFilter(color="pink"))):
            began = time.perf_counter()
            find_visits(folder, wanted)
            print(f"{visit_days * args.per_day:,} visits, {what}: {1000 * (time.perf_counter() - began):.0f} ms")
        before, visits = written_bytes(), 300
        one_day(Path(name) / "writes", visits, commit_each=True)
        each = (written_bytes() - before) / (3 * visits)
        print(
            f"written, with a commit for each event: {each / 1e3:.0f} kB, or {each * args.per_day / 1e6:.0f} MB a day"
        )


if __name__ == "__main__":
    main()

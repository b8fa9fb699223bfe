"""How long `report --recount` takes for a day of tracks, and its memory for a day and for a month.

    python -m profiling.recount [--days 30] [--per-day 10000]

Made-up vehicles cross the view in 3 to 5 s at 10 frames a second, with boxes that tremble. A quarter of an hour goes
through the real rules and writer, and is then copied. Exits 1 if a day with one line takes 2 s, if the month takes a
tenth more memory than the day, or if a count differs from the live one by over 2%.
"""

from __future__ import annotations

import argparse
import csv
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import tomlkit

from edgetrack.core.localtime import DAY_S
from profiling.history import REPORT, START, copy_rows
from tests.support.junction import GROUND, LINES, ZONES, write_junction

_COPIES = 96  # in a day
_DRAWINGS = {
    "one line": {"lines": {"west": LINES["west"]}},
    "one line, with speeds": {"lines": {"west": LINES["west"]}, "calibration": GROUND},
    "a zone": {"zones": ZONES},
    "three lines and a zone, with speeds": {"lines": LINES, "zones": ZONES, "calibration": GROUND},
}


def report(folder: Path, *flags: object) -> tuple[float, float, int]:
    """Seconds of the processor, with the start; megabytes; and the crossings of the line `west`."""
    command = [sys.executable, "-c", REPORT, "report", "--state-dir", folder, "--timezone", "UTC", *flags]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(list(map(str, command)), capture_output=True, check=True, text=True)
    after, rows = resource.getrusage(resource.RUSAGE_CHILDREN), csv.DictReader(done.stdout.splitlines())
    megabytes = int(re.findall(r"VmHWM:\s*(\d+)", done.stderr)[0]) / 1024
    return sum(after[:2]) - sum(before[:2]), megabytes, sum(int(r["count"] or 0) for r in rows if r["line"] == "west")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--per-day", type=int, default=10_000)
    args, found = parser.parse_args(), {}
    each_way, day = -(-args.per_day // (2 * _COPIES)), ("--to", "2025-01-02")
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        folder, config = Path(name) / "state", Path(name) / "other.toml"
        write_junction(folder, {"west east": each_way, "east west": each_way}, start=START, hours=24 / _COPIES)
        tables = ("batches", "watched", "crossings", "visits", "paths")
        copy_rows(folder, tables, _COPIES * args.days, DAY_S // _COPIES, ids=2 * each_way)
        live = report(folder, *day)[2]
        print(f"{2 * each_way * _COPIES:,} tracks a day; counted live: {live:,}")
        for what, drawing, flags in [
            *((*each, day) for each in _DRAWINGS.items()),
            ("all days", _DRAWINGS["one line"], ()),
        ]:
            config.write_text(tomlkit.dumps({"cameras": {"front": drawing}}))
            found[what] = seconds, megabytes, count = report(folder, "--recount", "--config", config, *flags)
            print(f"{what:<38}{seconds:6.2f} s {megabytes:5.0f} MB {count:9,} crossings", flush=True)
    seconds, megabytes, count = found["one line"]
    return seconds >= 2 or found["all days"][1] > 1.1 * megabytes or abs(count - live) > 0.02 * live


if __name__ == "__main__":
    sys.exit(main())

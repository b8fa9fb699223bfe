"""The weekly report. `edgetrack report` makes it, in a process of its own, so the daemon's memory stays as it is."""

from __future__ import annotations

import csv
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path

from edgetrack.config import Config
from edgetrack.config.alerts import weekly
from edgetrack.core.errors import EdgetrackError
from edgetrack.outputs.alerts.messages import Attachment, Message, link

_REPORT_S = 300.0


def last_due(report: str, now: float, zone: tzinfo) -> datetime:
    """The latest moment so far at which the local clock showed that day and time."""
    (weekday, clock), today = weekly(report), datetime.fromtimestamp(now, zone).date()
    due = datetime.combine(today - timedelta((today.weekday() - weekday) % 7), clock, zone)
    return due if due.timestamp() <= now else due - timedelta(7)


def week_before(day: date, camera: str, config: Config, state_dir: Path, config_file: Path | None) -> Message:
    """Seven whole days, as totals in the text, and as the report's page. An empty `camera` is all of them."""
    first, last = day - timedelta(7), day - timedelta(1)
    options = [f"--state-dir={state_dir}", f"--from={first}", f"--to={day}"]
    options += [f"--{flag}={value}" for flag, value in (("config", config_file), ("camera", camera)) if value]
    totals: dict[str, Counter[str]] = {}
    for row in csv.DictReader(_report(*options, "--every=1d").splitlines()):
        if row["line"]:
            totals.setdefault(f"{row['camera']}, {row['line']}", Counter())[row["direction"]] += int(row["count"] or 0)
    lines = [f"{name}: {counts['in']} in, {counts['out']} out" for name, counts in totals.items()]
    with tempfile.TemporaryDirectory(prefix="edgetrack-") as folder:
        _report(*options, f"--html={folder}/report.html")
        page = Attachment(f"report-{first}.html", Path(folder, "report.html").read_bytes())
    title = f"{camera or config.device}: the week from {first:%d %b} to {last:%d %b}"
    return Message(title, "\n".join([*lines, "The report is attached."]), link(config, view="counts"), page)


def _report(*options: str) -> str:
    try:
        command = [sys.executable, "-m", "edgetrack", "report", *options]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_REPORT_S, check=False)
    except subprocess.TimeoutExpired:
        raise EdgetrackError(f"the report took over {_REPORT_S:.0f} s") from None
    if done.returncode:
        raise EdgetrackError("the report failed: " + done.stderr.strip().rpartition("\n")[2])
    return done.stdout

"""Whether the rules find in the stored paths the crossings that they found live, and what a path takes.

    python -m profiling.paths VIDEO...

Each video is run into a state folder with six lines across it. A crossing differs if its track has it, on that line
and in that direction, only live or only from the store.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import timezone
from pathlib import Path

from edgetrack.config import CameraConfig
from edgetrack.core.events import LineCrossed
from edgetrack.rules.replay import replay
from edgetrack.storage.history.recount import stored_tracks
from edgetrack.storage.history.selection import ALL_TIME, Selection, open_cameras

LINES = {f"x{n}": [[n / 4, 1], [n / 4, 0]] for n in (1, 2, 3)} | {f"y{n}": [[0, n / 4], [1, n / 4]] for n in (1, 2, 3)}


def measure(video: Path) -> Counter[str]:
    flags = [word for name, points in LINES.items() for word in ("--set", f"lines.{name}.points={points}")]
    config = CameraConfig(lines={name: {"points": points} for name, points in LINES.items()})
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "edgetrack", "run", str(video), "--state-dir", folder, *flags]
        events = map(json.loads, subprocess.run(command, capture_output=True, check=True).stdout.splitlines())
        live = Counter((e["track"]["id"], e["line"], e["direction"]) for e in events if e["type"] == "line_crossed")
        with open_cameras(Selection((Path(folder),), timezone.utc)) as [camera]:
            tracks = stored_tracks(camera, *ALL_TIME)
            [size] = camera.db.execute("SELECT total(length(points)) FROM paths").fetchone()
    again = Counter(
        (track.id, event.line, event.direction)
        for track, events in zip(tracks, replay(config, [(track.path, track.label) for track in tracks]), strict=True)
        for event in events
        if isinstance(event, LineCrossed)
    )
    seconds = round(sum(path.rows[-1, 0] - path.rows[0, 0] for *_, path in tracks))
    differ = (live - again).total() + (again - live).total()
    return Counter(
        tracks=len(tracks), seconds=seconds, bytes=size, live=live.total(), again=again.total(), differ=differ
    )


def show(name: str, found: Counter[str]) -> None:
    tracks = max(found["tracks"], 1)
    figures = found["tracks"], round(found["seconds"] / tracks), round(found["bytes"] / tracks)
    print("|", " | ".join(map(str, (name, *figures, found["live"], found["again"], found["differ"]))), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("videos", nargs="+", type=Path)
    print("| Video | Tracks | Seconds a track | Bytes a track | Crossings, live | From the store | Differ |")
    total = Counter[str]()
    for video in parser.parse_args().videos:
        show(f"{video.parent.name}/{video.name}", found := measure(video))
        total += found
    show("All", total)
    return total["differ"] > 0.02 * total["live"]


if __name__ == "__main__":
    sys.exit(main())

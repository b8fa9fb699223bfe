"""From the command to its first tracked frame, with an empty kernel cache and with a full one.

python -m profiling.start_time [--runs N]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from edgetrack.sources.synthetic.plaza import plaza
from tests.support.cameras import write_scene
from tests.support.process import Edgetrack
from tests.support.usage import Usage, usage

WARM_BUDGET_S = 3.0


def start(video: Path, cache: Path) -> tuple[float, Usage]:
    """The seconds to the first frame, and the memory once something is being tracked."""
    began = time.monotonic()
    with Edgetrack("run", video, "--realtime", env={"NUMBA_CACHE_DIR": str(cache)}) as daemon:
        daemon.wait_until(daemon.events, timeout=3600)
        seconds = time.monotonic() - began
        daemon.wait_for_event("track_started")
        return seconds, usage(daemon.process.pid)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=5, help="warm starts, of which the median is given")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        video = write_scene(Path(name) / "plaza.mp4", plaza())
        cold, *warm = [start(video, Path(name) / "cache") for _ in range(1 + args.runs)]
    warm_s = statistics.median(seconds for seconds, _ in warm)
    print("| Cache | To first frame, s | RSS, MB | Of that, heap | Peak RSS |\n|---|---|---|---|---|")
    for label, seconds, held in (("cold", *cold), ("warm", warm_s, warm[-1][1])):
        print(f"| {label} | {seconds:.2f} | {held.rss_mb:.0f} | {held.heap_mb:.0f} | {held.peak_rss_mb:.0f} |")
    return 0 if warm_s <= WARM_BUDGET_S else 1


if __name__ == "__main__":
    sys.exit(main())

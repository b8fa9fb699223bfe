"""How much faster `run --jobs` is, and whether its counts agree: python -m profiling.jobs VIDEO"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def timed(command: list[str], cores: set[int]) -> tuple[float, float, int]:
    """The seconds that the run takes on these cores, those of the CPU, and its crossings."""
    began, cpu_before = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(
        command, capture_output=True, text=True, check=True, preexec_fn=lambda: os.sched_setaffinity(0, cores)
    )
    seconds, cpu_s = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before
    return seconds, cpu_s, sum(json.loads(line)["type"] == "line_crossed" for line in done.stdout.splitlines())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("--copies", type=int, default=8, help="the recording is the video, this many times over")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--line", default="[[0, 0.6], [1, 0.6]]", help="the points of the line to count at")
    args = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))[: args.jobs]
    with tempfile.TemporaryDirectory() as folder:
        for copy in range(args.copies):
            Path(folder, f"part{copy}{args.video.suffix}").write_bytes(args.video.read_bytes())
        run = [sys.executable, "-m", "edgetrack", "run", folder, "--start", "2026-03-01T08:00"]
        run += ["--set", f"lines.road.points={args.line}"]
        subprocess.run([sys.executable, "-c", "import edgetrack; edgetrack.Pipeline()"], check=True)  # compiles
        jobs_s, cpu_s, jobs_count = timed([*run, "--jobs", str(args.jobs)], set(cores))
        print(f"--jobs {args.jobs} on {len(cores)} cores: {jobs_s:.1f} s, {cpu_s:.1f} s of CPU, {jobs_count} crossings")
        # One job already decodes on a thread of its own, so it gains a little from a second core too.
        for allowed in (cores[:1], cores):
            seconds, cpu_s, count = timed(run, set(allowed))
            print(
                f"--jobs 1 on {len(allowed)}: {seconds:.1f} s, {cpu_s:.1f} s of CPU, {count} crossings; the jobs are "
                f"{seconds / jobs_s:.2f} times as fast, and differ by {abs(jobs_count - count) / max(1, count):.1%}"
            )


if __name__ == "__main__":
    main()

"""One to four 640x480 RTSP cameras at 15 fps in one daemon: drops, CPU and memory; then the delay to a subscriber.

    python -m profiling.cameras [--seconds N] [--events N]

Needs mosquitto, mediamtx and ffmpeg. Exits 1 if a frame is dropped or a budget is broken.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgetrack import Pipeline
from edgetrack.evaluation.budget import RSS_MB
from edgetrack.sources.synthetic.plaza import plaza
from tests.support.broker import Broker
from tests.support.cameras import GATE, RtspServer, write_scene
from tests.support.latency import event_delays
from tests.support.process import Edgetrack
from tests.support.usage import usage

FPS = 15
MB_PER_FURTHER_CAMERA = 15


class Load(NamedTuple):
    cameras: int
    frames: int
    dropped: int
    cpu_ms_per_frame: float  # the whole process, decoding included
    rss_mb: float


def measure(folder: Path, broker: Broker, url: str, cameras: int, seconds: float) -> Load:
    names = [f"c{cameras}{index}" for index in range(cameras)]
    (folder / "c.toml").write_text("".join(f'cameras.{name}.source = "{url}"\n' for name in names))
    subscriber = broker.subscribe("edgetrack/+/+/stats")
    flags = ("--mqtt", broker.url, "--state-dir", folder / "state", "--set", GATE)
    with Edgetrack("run", "--config", folder / "c.toml", *flags, "--set", "publish.stats_interval_s=2") as daemon:
        daemon.wait_until(lambda: all((subscriber.latest(f"{name}/stats") or {}).get("frames") for name in names))
        before = usage(daemon.process.pid)
        time.sleep(seconds)
        after = usage(daemon.process.pid)
        stats = [subscriber.latest(f"{name}/stats") for name in names]
    cpu_ms = 1000 * (after.cpu_s - before.cpu_s) / (seconds * FPS * cameras)
    return Load(cameras, sum(s["frames"] for s in stats), sum(s["dropped_frames"] for s in stats), cpu_ms, after.rss_mb)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=24, help="for each number of cameras; the scene lasts 24")
    parser.add_argument("--events", type=int, default=200)
    args = parser.parse_args()
    Pipeline()  # warms the cache
    with tempfile.TemporaryDirectory() as name, Broker(Path(name) / "broker") as broker:
        folder = Path(name)
        video = write_scene(folder / "plaza.mp4", plaza(fps=FPS), preset="veryfast", crf="23")
        with RtspServer(folder) as server:
            server.publish(video)
            loads = [measure(folder, broker, server.url(), cameras, args.seconds) for cameras in (1, 2, 4)]
        lines = "\n".join(f"lines.l{n}.points = [[0.{n}, 0], [0.{n}, 1]]" for n in range(1, 10))
        delays_ms = 1000 * np.array(event_delays(folder, broker, f'source = "{video}"\nfps = 30\n{lines}', args.events))
    print("| Cameras | Frames | Dropped | CPU ms per frame | Against one camera | RSS, MB |\n|---|---|---|---|---|---|")
    for load in loads:
        ratio = load.cpu_ms_per_frame / loads[0].cpu_ms_per_frame
        print(
            f"| {load.cameras} | {load.frames} | {load.dropped} | {load.cpu_ms_per_frame:.2f} | {ratio:.2f} "
            f"| {load.rss_mb:.0f} |"
        )
    p50, p99 = np.percentile(delays_ms, (50, 99))
    print(f"\nDecoded frame to subscriber, over {len(delays_ms)} events: p50 {p50:.1f} ms, p99 {p99:.1f} ms")
    fits = all(load.rss_mb <= RSS_MB + MB_PER_FURTHER_CAMERA * (load.cameras - 1) for load in loads)
    return 0 if fits and p99 <= 1000 / FPS and not any(load.dropped for load in loads) else 1


if __name__ == "__main__":
    sys.exit(main())

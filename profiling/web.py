"""What the web page costs the daemon: with no viewer, with viewers who stop reading, and with one who reads.

    python -m profiling.web [--source FILE] [--frames N] [--rounds N]

Each run is a process of its own, which tracks the source as fast as it can. The cases take turns.
"""

from __future__ import annotations

import argparse
import http.client
import logging
import multiprocessing
import os
import socket
import statistics
import tempfile
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

CASES = ("no --web", "no viewer", "3 stalled viewers", "1 viewer")
WARM_UP_FRAMES = 200
FRAME_PATH = "/api/cameras/camera/frame"


class Cost(NamedTuple):
    tracking_ms: float  # CPU time of the camera's thread, per frame
    process_ms: float  # of all threads, decoding and the server included
    wall_ms: float
    rss_mb: float


def track(source: str, frames: int, port: int | None, parent: Connection) -> None:
    """Tells the parent when frames flow, and then what they cost."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")  # as the command sets them
    from edgetrack.config.loading import Loader
    from edgetrack.core.system import rss_mb, tune_allocator
    from edgetrack.daemon.build import build_daemon
    from edgetrack.daemon.feature import Feature
    from edgetrack.daemon.signals import Signals
    from edgetrack.pipeline import Step

    logging.disable()
    tune_allocator()
    overrides = [("loop", "true"), ("lines.middle.points", "[[0.5, 0], [0.5, 1]]")]
    overrides += [("web.listen", str(port))] if port else []
    clocks: list[tuple[float, float, float]] = []

    def note(camera: str, frame: object, step: Step, number: int) -> None:
        if step.frame == 1:
            parent.send("flowing")
        elif step.frame in (WARM_UP_FRAMES, WARM_UP_FRAMES + frames):
            clocks.append((time.thread_time(), time.process_time(), time.perf_counter()))
            if len(clocks) == 2:
                tracking, process, wall = (1000 * (end - start) / frames for start, end in zip(*clocks, strict=True))
                parent.send((tracking, process, wall, rss_mb()))
                daemon.stop()

    with Path(os.devnull).open("w") as nowhere, tempfile.TemporaryDirectory() as state_dir:
        config = Loader(source=source, overrides=tuple(overrides), environ={}).load()
        daemon = build_daemon(config, state_dir=Path(state_dir), out=nowhere)
        feature = Feature()
        feature.on_frame = note
        daemon.add(feature)
        daemon.run(Signals())


def stall(port: int, viewer: int) -> socket.socket:
    """Asks for a picture far larger than its buffer, and never reads."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    connection.connect(("127.0.0.1", port))
    connection.sendall(f"GET {FRAME_PATH}?viewer={viewer} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return connection


def watch(port: int, until: Connection) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    with suppress(OSError, http.client.HTTPException):  # the daemon may end in the middle of a picture
        while not until.poll():
            connection.request("GET", FRAME_PATH)
            connection.getresponse().read()
    connection.close()


def measure(case: str, source: str, frames: int) -> Cost:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    process = context.Process(target=track, args=(source, frames, None if case == "no --web" else port, there))
    process.start()
    there.close()
    here.recv()
    with ExitStack() as viewers:
        if case == "3 stalled viewers":
            for viewer in range(3):
                viewers.enter_context(stall(port, viewer))
        elif case == "1 viewer":
            watch(port, until=here)
        cost = Cost(*here.recv())
    process.join()
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--source", default="synthetic")
    parser.add_argument("--frames", type=int, default=1440)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    rounds = [{case: measure(case, args.source, args.frames) for case in CASES} for _ in range(args.rounds)]
    print("| Case | Tracking thread, ms a frame | All threads, ms | Wall time, ms | RSS, MB |\n|---|---|---|---|---|")
    for case in CASES:
        *times, rss = zip(*(costs[case] for costs in rounds), strict=True)
        cells = [f"{statistics.median(ms):.3f} ({min(ms):.3f}–{max(ms):.3f})" for ms in times]
        print("|", " | ".join([case, *cells, f"{statistics.median(rss):.0f}"]), "|")
    print(f"\nMedian (least–most) of {args.rounds} runs of {args.frames} frames.")


if __name__ == "__main__":
    main()

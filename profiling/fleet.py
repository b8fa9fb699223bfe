"""Many devices, each through its own real publisher and state folder, to one mosquitto that restarts half-way.

Each camera sees a new object every 10 s, which stays for 6 s and passes through a zone and over a line. The rules are
the real ones; only the tracks are made up.
"""

from __future__ import annotations

import argparse
import logging
import random
import resource
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgetrack.core.status import CameraStats
from edgetrack.core.tracks import Tracking
from edgetrack.rules.engine import Rules
from tests.support.broker import Broker, Message
from tests.support.publishing import DRIVE, GATE, Bench, Step, first_arrivals, make_config, track, witness
from tests.support.waiting import wait_for

FPS = 4
OBJECT_EVERY_S, OBJECT_STAYS_S = 10, 6
STATS_EVERY_S = 10
PICTURE = np.random.default_rng(0).integers(0, 255, (48, 64, 3), np.uint8)
STATS = CameraStats(15.0, 100_000, 0, dict.fromkeys(("shrink", "background", "blobs", "tracker", "rules"), 0.123), 150)


class Result(NamedTuple):
    made: int
    lost: int
    out_of_order: int
    messages: list[Message]
    broker_rss_mb: float


class Device:
    def __init__(self, number: int, url: str, folder: Path) -> None:
        config = make_config(url, device=f"device-{number}", lines=GATE, zones=DRIVE)
        self.publisher = Bench(config, state_dir=folder / str(number))
        self.made: list[dict[str, Any]] = []
        witness(self.publisher.store.outbox, self.made.append)
        self._rules = Rules(config.cameras["front"])
        self._channel = self.publisher.camera("front")
        self._phase_s = random.Random(number).uniform(0, OBJECT_EVERY_S)
        self.publisher.start()

    def step(self, frame: int) -> None:
        t = frame / FPS
        number, age_s = divmod(t + self._phase_s, OBJECT_EVERY_S)
        tracks = (track(int(number) + 1, 0.05 + 0.9 * age_s / OBJECT_STAYS_S),) if age_s < OBJECT_STAYS_S else ()
        events = self._rules.update(Tracking(tracks), PICTURE, frame, t)
        self._channel.step(Step(frame, t, tracks, events, self._rules.state))
        if frame % (STATS_EVERY_S * FPS) == 0:  # not by the clock, which runs on when this machine falls behind
            self._channel.stats(STATS)


def run_fleet(folder: Path, cameras: int, seconds: float, restart: bool) -> Result:
    with Broker(folder / "broker", persistent=True) as broker, ExitStack() as stack:
        subscriber = broker.subscribe(client_id="keeper")
        devices = [Device(number, broker.url, folder) for number in range(cameras)]
        closer = stack.enter_context(ThreadPoolExecutor(cameras))
        stack.callback(lambda: list(closer.map(lambda device: device.publisher.close(patience_s=60), devices)))
        wait_for(lambda: all(device.publisher.broker.connected for device in devices))
        began, frames = time.monotonic(), int(seconds * FPS)
        for frame in range(1, frames + 1):
            if restart and frame in (frames // 3, frames * 2 // 3):
                (broker.stop if frame == frames // 3 else broker.start)()
            for device in devices:
                device.step(frame)
            time.sleep(max(0.0, began + frame / FPS - time.monotonic()))
        rss_pages = int(Path(f"/proc/{broker.pid}/statm").read_text().split()[1])
        stack.close()
        subscriber.sync()
    made = {event["id"] for device in devices for event in device.made}
    arrived, latest = first_arrivals(subscriber.events()), Counter[str]()
    out_of_order = 0
    for event in arrived:
        out_of_order += event["seq"] < latest[event["run"]]
        latest[event["run"]] = event["seq"]
    lost = len(made - {event["id"] for event in arrived})
    return Result(len(made), lost, out_of_order, subscriber.messages, rss_pages * resource.getpagesize() / 1e6)


def print_load(messages: list[Message], camera_seconds: float) -> None:
    counts, sizes = Counter[str](), Counter[str]()
    for message in messages:
        kind = "events" if "/events/" in message.topic else message.topic.split("/")[-1]
        counts.update((kind, "all"))
        sizes.update(dict.fromkeys((kind, "all"), len(message.topic) + len(message.payload)))
    for kind in ("events", "state", "tracks", "stats", "all"):
        print(f"  {kind:7}{counts[kind] / camera_seconds:5.2f} messages/s {sizes[kind] / camera_seconds:5.0f} bytes/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cameras", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    failed = False
    for restart in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            result = run_fleet(Path(folder), arguments.cameras, arguments.seconds, restart)
        print(
            f"{arguments.cameras} cameras, broker {'away for a third of the time' if restart else 'steady'}: "
            f"{result.made} events, {result.lost} lost, {result.out_of_order} out of order; "
            f"broker RSS {result.broker_rss_mb:.0f} MB"
        )
        if not restart:
            print_load(result.messages, arguments.cameras * arguments.seconds)
        failed |= bool(result.lost or result.out_of_order)
    sys.exit(failed)


if __name__ == "__main__":
    main()

"""The real daemon under random faults of its broker, its link, its camera, its clock, its disk and its own process."""

from __future__ import annotations

import json
import math
import random
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import timezone
from pathlib import Path
from typing import NamedTuple

import av

from edgetrack.storage.history.counts import line_rows
from edgetrack.storage.history.selection import Selection
from tests.support.broker import Broker, Subscriber
from tests.support.chaos.camera import start_camera
from tests.support.chaos.tap import Tap
from tests.support.chaos.verdict import Event, Verdict, disagreements, judge, sum_counts
from tests.support.process import Edgetrack
from tests.support.proxy import Proxy
from tests.support.waiting import wait_for

FAULTS = (
    "broker killed",
    "link cut",
    "link stalled",
    "camera killed",
    "subscriber away",
    "clock stepped",
    "disk full",
    "SIGTERM",
    "SIGKILL",
)
STEP_MINUTES = 15 * 1440  # more than the days for which clips and the history are kept
BROKER_SETTINGS = ("autosave_interval 1", "autosave_on_changes true")

_COMMAND = (sys.executable, "-m", "tests.support.chaos.witnessed")
_CONFIG = """
device = "chaos"
history.days = 10
mqtt = {{url = "mqtt://127.0.0.1:{link}", keepalive_s = 3}}
[cameras.front]
source = "http://127.0.0.1:{camera}/"
counts_period_s = 5
lines.gate.points = [[0.5, 0], [0.5, 1]]
zones.middle.points = [[0.2, 0], [0.8, 0], [0.8, 1], [0.2, 1]]
record = {{pictures = true, clips = ["line_crossed"]}}
"""


class Outcome(NamedTuple):
    faults: Counter[str]
    made: list[Event]
    at_broker: Verdict
    at_subscriber: Verdict
    total: int  # the line's, in the last run's state
    total_allowed: range
    reported: int
    counted: int  # by the `counts` events that the subscriber got
    disagreeing: list[str]  # minutes in which the report and those events differ
    clips: int
    broken_files: list[str]  # clips that do not play to their end or have gone, and unfinished files

    @property
    def holds(self) -> bool:
        delivered = self.at_broker.holds and self.at_subscriber.holds
        agreed = self.total == self.reported == self.counted and not self.disagreeing
        return delivered and agreed and self.total in self.total_allowed and not self.broken_files


class Rig:
    """Faults overlap: each is healed at a time of its own, while others come."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.made: list[Event] = []
        self.killed_at: dict[str, float] = {}
        self.tap = Tap()
        self._folder = folder
        self._disk_mended_at = 0.0
        self._cures: dict[str, tuple[float, Callable[[], None]]] = {}
        self._broker = stack.enter_context(Broker(folder / "broker", *BROKER_SETTINGS, persistent=True))
        self._link = stack.enter_context(Proxy(self._broker.port, tap=self.tap))
        self._subscriber_link = stack.enter_context(Proxy(self._broker.port))
        subscriber = Subscriber(self._subscriber_link.port, "edgetrack/+/+/events/#", client_id="keeper")
        self.subscriber = stack.enter_context(closing(subscriber))
        camera = stack.enter_context(start_camera())
        stack.callback(camera.shutdown)
        self._camera_link = stack.enter_context(Proxy(camera.server_port))
        (folder / "config.toml").write_text(_CONFIG.format(link=self._link.port, camera=self._camera_link.port))
        self.clips: set[Path] = set()  # all that there have been
        self._set_clock(0)
        self._start_daemon()
        stack.callback(lambda: self._daemon.__exit__())

    def inflict(self, fault: str, duration_s: float) -> None:
        if fault in ("SIGTERM", "SIGKILL"):
            if "disk" in self._cures:  # what waits in memory for a full disk dies with the process, as documented
                self._cures.pop("disk")[1]()
            self.wait(self._disk_mended_at + 4 - time.monotonic())
            self._stop_daemon(kill=fault == "SIGKILL")
            self._start_daemon()
            return
        place, harm, cure = {
            "broker killed": ("broker", self._broker.kill, self._broker.start),
            "link cut": ("link", self._link.refuse, self._link.heal),
            "link stalled": ("link", self._link.stall, self._link.heal),
            "camera killed": ("camera", self._camera_link.refuse, self._camera_link.heal),
            "subscriber away": ("subscriber", self._subscriber_link.refuse, self._subscriber_link.heal),
            "clock stepped": ("clock", lambda: self._set_clock(60 * STEP_MINUTES), lambda: self._set_clock(0)),
            "disk full": ("disk", lambda: self._limit_files(0), lambda: self._limit_files(resource.RLIM_INFINITY)),
        }[fault]
        if place in self._cures:
            self._cures.pop(place)[1]()
        harm()
        self._cures[place] = (time.monotonic() + duration_s, cure)

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.clips |= set(self._folder.glob("state/media/*/*.mp4"))
        while (now := time.monotonic()) < end:
            for place in [place for place, (due, _) in self._cures.items() if due <= now]:
                self._cures.pop(place)[1]()
            time.sleep(0.02)

    def wait_for_crossing(self) -> None:
        seen = len(self._daemon.events("line_crossed"))
        self._daemon.wait_for_event("line_crossed", count=seen + 1)

    def settle(self) -> None:
        """Heal all, and let a last run without a camera deliver what the one before had to store."""
        while self._cures:
            self._cures.popitem()[1][1]()
        self._stop_daemon(kill=False)
        self._camera_link.refuse()
        self._start_daemon()
        last = self._daemon.wait_for_event("camera_offline")["id"]
        wait_for(lambda: any(event["id"] == last for event in self.subscriber.events()), timeout=200)
        self._stop_daemon(kill=False)
        del self.made[[event["id"] for event in self.made].index(last) + 1 :]  # no run follows to deliver these

    def total(self) -> int:
        [state] = self._broker.retained("edgetrack/+/+/state").values()
        return sum(json.loads(state)["lines"]["gate"].values())

    def report(self) -> Counter[tuple[int, str]]:
        """The history's crossings by minute and direction, as `edgetrack report` reads them, less the clock's step."""
        crossings = Counter[tuple[int, str]]()
        for row in line_rows(Selection((self._folder / "state",), timezone.utc, every_s=60)):
            crossings[row.period_start // 60 % STEP_MINUTES, row.direction] += row.crossings or 0
        return crossings

    def _set_clock(self, ahead_s: int) -> None:
        (self._folder / "clock.new").write_text(str(ahead_s))
        (self._folder / "clock.new").replace(self._folder / "clock")

    def _limit_files(self, size: int) -> None:
        """At 0 every write to a file fails, which is more than a full disk does."""
        resource.prlimit(self._daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        self._disk_mended_at = time.monotonic()

    def _start_daemon(self) -> None:
        flags = ("--config", self._folder / "config.toml", "--state-dir", self._folder / "state")
        env = {"PYTHONPATH": str(Path(__file__).parents[3]), "CHAOS_CLOCK": str(self._folder / "clock")}
        self._daemon = Edgetrack("run", *flags, command=_COMMAND, env=env)
        self._daemon.wait_until(lambda: self._daemon.lines)

    def _stop_daemon(self, kill: bool) -> None:
        if kill:
            self.killed_at[self._daemon.events()[0]["run"]] = time.monotonic()
            self._daemon.__exit__()
        elif (code := self._daemon.stop()) != 0:
            raise AssertionError(f"SIGTERM gave exit code {code}:\n{self._daemon.log}")
        if "Traceback" in self._daemon.log or "link failed" in self._daemon.log:
            raise AssertionError(self._daemon.log)
        self.made += self._daemon.events()


def run_chaos(folder: Path, count: int, seed: int, window_s: float = 2.0) -> Outcome:
    """Each kind of fault is dealt equally often, in a seeded order."""
    chance = random.Random(seed)
    faults = [FAULTS[n % len(FAULTS)] for n in range(count)]
    chance.shuffle(faults)
    with ExitStack() as stack:
        rig = Rig(folder, stack)
        rig.wait_for_crossing()
        for fault in faults:
            rig.inflict(fault, duration_s=chance.uniform(0.1, 5.0))
            rig.wait(chance.uniform(0.1, 4.0))
        rig.settle()
        verdicts = [
            judge(rig.made, got, rig.killed_at, window_s) for got in (rig.tap.receipts, rig.subscriber.events())
        ]
        total, report, counts = rig.total(), rig.report(), sum_counts(rig.subscriber.events("counts"), STEP_MINUTES)
    clips = rig.clips | set(folder.glob("state/media/*/*.mp4"))
    broken = [path.name for path in clips if not _plays(path)] + [path.name for path in folder.glob("state/**/*.part")]
    crossings = [event for event in rig.made if event["type"] == "line_crossed"]
    safe = sum(rig.killed_at.get(event["run"], math.inf) - event["made_at"] > window_s for event in crossings)
    books = total, range(safe, len(crossings) + 1), report.total(), counts.total(), disagreements(report, counts)
    return Outcome(Counter(faults), rig.made, *verdicts, *books, len(clips), broken)


def _plays(path: Path) -> bool:
    try:
        with av.open(str(path)) as container:
            packets = [packet for packet in container.demux() if packet.size]
            stream = container.streams.video[0]
            decoded = sum(len(stream.decode(packet)) for packet in (*packets, None))
            return decoded == len(packets) > 0 and stream.frames <= decoded  # one that a kill ended states fewer
    except (av.FFmpegError, OSError):
        return False

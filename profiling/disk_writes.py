"""Bytes that the daemon sends to the disk in an hour: idle, busy, and busy without its broker.

    python -m profiling.disk_writes [--seconds N] [--folder DIR]

Three daemons run side by side in real time, and the kernel's count for each is scaled to an hour. It counts whole
pages, and leaves out the file system's own journal. The folder must be on a disk, not in memory. Needs mosquitto.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from edgetrack.sources.synthetic.plaza import plaza
from edgetrack.sources.synthetic.scene import SyntheticScene
from tests.support.broker import Broker
from tests.support.cameras import GATE, write_scene
from tests.support.process import Edgetrack
from tests.support.usage import usage
from tests.support.waiting import free_port

SIZE = (320, 240)
SETTLE_S = 100  # the first 90 s have one-off writes: the database, the view and the background
MAX_IDLE_MB_AN_HOUR = 6  # an idle camera notes once a minute that it is watching


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--settle", type=float, default=SETTLE_S)
    parser.add_argument("--folder", type=Path, default=Path("/var/tmp"))
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=args.folder)))
        broker = stack.enter_context(Broker(folder / "broker"))
        subscriber = broker.subscribe("edgetrack/+/+/events/#")
        idle = write_scene(folder / "idle.mp4", SyntheticScene([], 24, SIZE))
        busy = write_scene(folder / "busy.mp4", plaza(SIZE))
        cases = {
            "idle": (idle, broker.url),
            "busy": (busy, broker.url),
            "busy-no-broker": (busy, f"mqtt://127.0.0.1:{free_port()}"),
        }
        daemons = {}
        for name, (video, url) in cases.items():
            flags = ("--mqtt", url, "--device", name, "--state-dir", folder / name, "--set", GATE, "--set", "loop=true")
            daemons[name] = stack.enter_context(Edgetrack("run", video, "--realtime", *flags))
        daemons["busy"].wait_until(subscriber.events)
        time.sleep(args.settle)
        before = {name: usage(daemon.process.pid).written_bytes for name, daemon in daemons.items()}
        events_before = len(subscriber.events())
        time.sleep(args.seconds)
        written = {name: usage(daemon.process.pid).written_bytes - before[name] for name, daemon in daemons.items()}
        events = len(subscriber.events()) - events_before
    hours = args.seconds / 3600
    print(f"Busy is {events / hours:,.0f} events an hour.\n\n| Case | MB written per hour |\n|---|---|")
    for name, count in written.items():
        print(f"| {name} | {count / hours / 1e6:.1f} |")
    if not written["busy"]:
        sys.exit(f"nothing was counted: is {args.folder} in memory?")
    return 1 if written["idle"] / hours / 1e6 > MAX_IDLE_MB_AN_HOUR else 0


if __name__ == "__main__":
    sys.exit(main())

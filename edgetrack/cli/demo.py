"""`edgetrack demo`."""

from __future__ import annotations

import argparse
import io
import json
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO, cast

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from edgetrack.cli.demo_broker import LocalBroker, local_broker
from edgetrack.cli.options import add_key_arguments, overrides
from edgetrack.config.loading import Loader
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.system import tune_allocator
from edgetrack.daemon.build import build_daemon
from edgetrack.daemon.service import Daemon
from edgetrack.daemon.signals import Signals

log = logging.getLogger(__name__)

_CONFIG = """
device = "demo"

[mqtt]
protocol = "3.1.1"  # the embedded broker leaves a try at MQTT 5 unanswered

[cameras.plaza]
source = "synthetic"
realtime = true
size_references = [{box = [0.775, 0.46, 0.825, 0.97], size_m = 3.2}]  # the lamp post

[cameras.plaza.lines.middle]
points = [[0.5, 0.98], [0.5, 0.3]]

[cameras.plaza.zones.pavement]
points = [[0.08, 0.7], [0.44, 0.7], [0.44, 0.98], [0.08, 0.98]]
"""
_TOPICS = ("edgetrack/+/status", "edgetrack/+/+/events/#")
_PATIENCE_S = 10.0
_DETAILS = {
    "line": "line {}",
    "direction": "going {}",
    "speed_kmh": "{:.0f} km/h",
    "zone": "zone {}",
    "reason": "{}",
    "duration_s": "after {:.1f} s",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--web",
        nargs="?",
        const="8080",
        metavar="[HOST:]PORT",
        help="serve the web page (on 8080), and play until Ctrl-C",
    )
    parser.add_argument("--raw", action="store_true", help="print each message's topic and JSON payload")
    add_key_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    signals = Signals().install()
    tune_allocator()
    with ExitStack() as stack:
        broker = stack.enter_context(local_broker())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edgetrack-")))
        loader = _loader(args, broker, folder)
        out = sys.stdout if args.raw else cast(TextIO, _ReadableLines())
        daemon = build_daemon(loader.load(_CONFIG), loader=loader, state_dir=folder if args.web else None, out=out)
        scene = f"people and cars now cross a drawn plaza {'until Ctrl-C' if args.web else 'for 24 s'}"
        if broker is None:
            log.info("%s; to see their events pass a broker, install mosquitto or edgetrack[demo]", scene)
        else:
            log.info("started %s on port %d; %s", broker.name, broker.port, scene)
            log.info("below is what a subscriber receives; `mosquitto_sub -p %d -v -t '#'` shows it all", broker.port)
            stack.enter_context(_subscriber(broker.port, daemon, args.raw))
        if args.web:
            log.info("what you draw is saved to %s, which goes when the demo ends", loader.path)
        code = daemon.run(signals)
    for camera in daemon.cameras.values():
        for line, crossed_in, crossed_out in camera.status.rules.totals:
            log.info("the line %s was crossed %d times inwards and %d outwards", line, crossed_in, crossed_out)
    log.info("next, try your own: edgetrack run VIDEO --render out.mp4")
    return code


def _loader(args: argparse.Namespace, broker: LocalBroker | None, folder: Path) -> Loader:
    """With the web page the scene repeats, and its config is in a file for the page to save to."""
    flags = overrides(args) + ((("mqtt.url", f"mqtt://127.0.0.1:{broker.port}"),) if broker else ())
    # Variables meant for a real camera, such as a broker's password, have no say here.
    if not args.web:
        return Loader(overrides=flags, environ={})
    environ = {name: value for name, value in os.environ.items() if name.startswith("EDGETRACK_WEB__")}
    path = folder / "demo.toml"
    path.write_text(_CONFIG)
    return Loader(path, overrides=(("loop", "true"), *flags), environ=environ)


def _readable(payload: str | bytes | bytearray) -> str:
    """An event on one short line: its time, its type, whose it is, and what happened."""
    event = json.loads(payload)
    words = []
    if track := event.get("track"):
        label = track.get("label", "unknown")
        words.append(f"{'track' if label == 'unknown' else label} {track['id'].rpartition('-t')[2]}")
    words += [form.format(event[key]) for key, form in _DETAILS.items() if event.get(key) is not None]
    words += [f"{row['line']} {row['direction']} {row['count']}" for row in event.get("counts", ())]
    return f"{event['t']:5.1f} s  {event['type']:<17}{', '.join(words)}".rstrip()


class _ReadableLines(io.TextIOBase):
    """Takes the place of standard output for a daemon that has no broker."""

    def write(self, text: str) -> int:
        for line in text.splitlines():
            print(_readable(line), flush=True)
        return len(text)


@contextmanager
def _subscriber(port: int, daemon: Daemon, raw: bool) -> Iterator[None]:
    """Prints each message, and at the end waits for the daemon's last."""
    subscribed, finished = threading.Event(), threading.Event()

    def show(client: Client, userdata: object, message: MQTTMessage) -> None:
        if message.payload == b"offline":
            finished.set()
        try:
            if raw:
                print(message.topic, message.payload.decode(), flush=True)
            elif "/events/" in message.topic:
                print(_readable(message.payload), flush=True)
        except BrokenPipeError:
            daemon.stop()

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = show
    client.connect("127.0.0.1", port)
    client.subscribe([(topic, 1) for topic in _TOPICS])
    client.loop_start()
    try:
        if not subscribed.wait(_PATIENCE_S):
            raise EdgetrackError("the demo's broker does not answer")
        yield
        finished.wait(2)
    finally:
        client.disconnect()
        client.loop_stop()

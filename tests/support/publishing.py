"""Hand-made steps and a publisher around them, for tests that need no pictures."""

import json
from contextlib import contextmanager
from typing import NamedTuple

from edgetrack.config import Config
from edgetrack.core.boxes import Box
from edgetrack.core.clock import Clock
from edgetrack.core.events import LineCrossed, RuleState
from edgetrack.core.frames import Frame
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream, Names
from edgetrack.core.tracks import Color, Track
from edgetrack.outputs.publisher import Publisher
from edgetrack.storage.cameras import CameraStates
from edgetrack.storage.store import Store

GATE = {"gate": {"points": [[0.5, 0.1], [0.5, 0.99]]}}
DRIVE = {"drive": {"points": [[0.3, 0.3], [0.7, 0.3], [0.7, 1.0], [0.3, 1.0]], "dwell_s": 1.0}}


class Step(NamedTuple):
    frame: int = 1
    t: float = 0.0
    tracks: tuple = ()
    events: tuple = ()
    state: RuleState = RuleState()


def track(number=1, x=0.5):
    colors = (Color((182, 40, 38), 0.55), Color((30, 32, 50), 0.45))
    return Track(number, Box(x - 0.03, 0.41, x + 0.03, 0.66), (0.08, 0.0), 3.2, colors)


def crossing(number=1, t=1.0):
    return LineCrossed(number, t, track(number), "gate", "in")


def make_config(url=None, mqtt=None, device="pi", cameras=None, **camera):
    cameras = cameras or {"front": camera}
    return Config.model_validate({"device": device, "mqtt": {"url": url, **(mqtt or {})}, "cameras": cameras})


class Bench(Publisher):
    """A publisher with a stream and a store of its own, and no daemon."""

    def __init__(self, config, state_dir=None, lossless=False, clock=None, **options):
        self.stream, self.clock, self.problems = EventStream(), clock or Clock(), Problems()
        self.store = Store(state_dir, config, self.stream, self.clock, self.problems, lossless)
        self.states = CameraStates(self.store, self.stream, self.clock, config.cameras)
        super().__init__(config, self.stream, self.store, self.states, self.problems, self.clock, **options)
        self.run, self.shown = self.stream.run, {}

    def start(self):
        self.store.open()
        super().start()

    def close(self, **options):
        undelivered = super().close(**options)
        self.states.close()
        self.store.close()
        return undelivered

    def camera(self, name):
        return BenchCamera(self, name)


class BenchCamera:
    """Sends what a camera's loop would, dated now."""

    def __init__(self, bench, name):
        self._bench, self._name = bench, name
        self._channel, self.ledger = bench.channel(name), bench.states.ledger(name)
        self._names = Names(bench.run, name, 0)
        self.stats = self._channel.show_stats

    @property
    def totals(self):
        return self.ledger.totals.totals()

    def emit(self, *events, state=None, image=None):
        with self._bench.stream.lock:
            for event in events:
                frame = None if image is None else Frame(image, event.t, (0, 0))
                track_id = self._names.track(event.track.id) if hasattr(event, "track") else None
                self._bench.stream.send(self._name, event, self._bench.clock.now(), frame=frame, track_id=track_id)
            if state is not None:
                self._bench.shown[self._name] = state
            if self._name in self._bench.shown:
                self._channel.show_state(self._bench.shown[self._name])

    def step(self, step, image=None):
        self.emit(*step.events, state=step.state, image=image)
        self._channel.show_tracks(step.tracks, self._names, self._bench.clock.now().wall, step.frame, step.t)

    def set_enabled(self, enabled):
        self._bench.states.set_enabled(self._name, enabled)
        self.emit()


def witness(outbox, listener):
    """Call `listener` with the payload of each event as it is put in the outbox."""
    add = outbox.add

    def add_and_tell(entry, hold=False):
        add(entry, hold)
        listener(json.loads(entry.payload))

    outbox.add = add_and_tell


@contextmanager
def publishing(config, **options):
    """A started publisher. On leaving it does not wait for the broker: wait for what the test needs first."""
    publisher = Bench(config, **options)
    publisher.start()
    try:
        yield publisher
    finally:
        publisher.close(patience_s=0)


def first_arrivals(events):
    return list({event["id"]: event for event in events}.values())


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def without_mqtt_5(data):
    """For a proxy: the broker is asked for a version that does not exist, and answers as one without MQTT 5 does."""
    return data.replace(b"\x00\x04MQTT\x05", b"\x00\x04MQTT\x06")

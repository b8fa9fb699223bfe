"""The daemon on a thread of the test's own process, where its parts can be reached and it starts in no time."""

import io
import threading

from edgetrack.config.loading import Loader
from edgetrack.daemon.build import build_daemon
from edgetrack.daemon.feature import Feature
from edgetrack.daemon.signals import Signals
from tests.support.publishing import witness
from tests.support.waiting import wait_for


class Running:
    """`with Running(folder, toml) as running:`. Leaving it stops the daemon, and raises whatever ended it."""

    def __init__(self, folder, text, stays=False, **options):
        self.path = folder / "edgetrack.toml"
        self.path.write_text(text)
        loader = Loader(self.path)
        self.daemon = build_daemon(loader.load(), loader=loader, out=io.StringIO(), **options)
        self._events = []
        self.store = self.daemon._store
        witness(self.store.outbox, self._events.append)
        self.stamped = []  # all that the stream carried
        self.counts = self.daemon.features[1]
        self.add(on_event=lambda stamped: self.stamped.append(stamped._replace(frame=None)), stays=stays)
        self._signals = Signals()
        self._error = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.wait_until(lambda: self.daemon.cameras)
        return self

    def __exit__(self, *_):
        self._signals.stop = True
        self.wait()

    def _run(self):
        try:
            self.daemon.run(self._signals)
        except Exception as error:
            self._error = error

    def add(self, **parts):
        """A feature with these in place of its own methods."""
        feature = Feature()
        vars(feature).update(parts)
        self.daemon.add(feature)

    def observe(self, observer):
        self.add(on_frame=lambda camera, frame, step, number: observer(camera, frame, step))

    def wait(self):
        self._thread.join(200)
        error, self._error = self._error, None
        if error:
            raise error

    def reload(self, text):
        self.path.write_text(text)
        self.daemon.reload()

    def events(self, type=None, camera=None):
        return [e for e in list(self._events) if type in (None, e["type"]) and camera in (None, e["camera"])]

    def wait_for_event(self, type, camera=None, count=1):
        return self.wait_until(lambda: self.events(type, camera)[count - 1 :])[0]

    def wait_for_frames(self, camera, more):
        meter = self.daemon.cameras[camera].meter
        enough = meter.frames + more
        self.wait_until(lambda: meter.frames >= enough)

    def wait_until(self, condition):
        wait_for(lambda: condition() or not self._thread.is_alive(), 200, lambda: self._events[-5:])
        value = condition()
        assert value, f"it ended first: {self._error!r}"
        return value

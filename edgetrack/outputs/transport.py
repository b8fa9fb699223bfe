"""What carries messages away: a broker, or stdout. Each takes the events from the outbox, on a thread of its own."""

from __future__ import annotations

import os
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol, TextIO

from edgetrack.storage.outbox import Outbox

if TYPE_CHECKING:
    from concurrent.futures import Future

    from edgetrack.config import Config


class Transport(Protocol):
    """Topics are relative to the device's own. Only `stop` may block."""

    @property
    def live(self) -> bool:
        """Whether a live message would reach a broker now."""

    @property
    def problem(self) -> str | None:
        """Why events are not getting through, in one line."""

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def reconfigure(self, config: Config) -> None: ...

    def wake(self) -> None:
        """The outbox has new events."""

    def retain(self, topic: str, payload: bytes, interval_s: float = 0.0) -> None:
        """Keep this on the broker, sent no sooner than `interval_s` after the topic's last. Empty clears the topic."""

    def send_live(self, topic: str, payload: bytes) -> None:
        """Send this now or never."""

    def attach(self, camera: str, seq: int, jpeg: Future[bytes]) -> None:
        """Send this picture just before the event, which is not yet in the outbox."""


class JsonLines:
    """The transport of a run without a broker: events only. A reader that stalls holds up nothing but this thread."""

    live = False

    def __init__(self, outbox: Outbox, out: TextIO) -> None:
        self.problem: str | None = None
        self._outbox = outbox
        self._out = out
        self._woken = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="stdout", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        self._thread.join(0.5)

    def wake(self) -> None:
        self._woken.set()

    def reconfigure(self, config: Config) -> None:
        pass

    def retain(self, topic: str, payload: bytes, interval_s: float = 0.0) -> None:
        pass

    def send_live(self, topic: str, payload: bytes) -> None:
        pass

    def attach(self, camera: str, seq: int, jpeg: Future[bytes]) -> None:
        pass

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._woken.wait()
                self._woken.clear()
                while entries := self._outbox.read():
                    for entry in entries:
                        self._write(entry.payload + b"\n")
                        self._outbox.acknowledge(entry.number)
        except OSError as error:
            self.problem = f"cannot write the events: {error.strerror or error}"

    def _write(self, line: bytes) -> None:
        # Past the stream's buffer where possible: a thread stuck there holds a lock that the interpreter needs to exit.
        descriptor = None
        with suppress(OSError):
            descriptor = self._out.fileno()
        if descriptor is None:
            self._out.write(line.decode())
            return
        while line:
            line = line[os.write(descriptor, line) :]

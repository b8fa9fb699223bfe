"""A camera's reader thread: opens the source, reads it, and opens it again for as long as it takes."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import tzinfo

from edgetrack.config import CameraConfig
from edgetrack.core.clock import Clock, pause
from edgetrack.core.errors import EdgetrackError
from edgetrack.daemon.mailbox import Captured, Ended, Failed, Mailbox
from edgetrack.sources.clock import CaptureClock
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import Source

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0
_STEADY_S = 30.0  # a camera that lasted this long is tried again quickly


def retry_delays() -> Iterator[float]:
    delay = _FIRST_RETRY_S
    while True:
        yield delay
        delay = min(2 * delay, _LONGEST_RETRY_S)


class Reader:
    """Starts at once, with `opened` if the source is open already."""

    def __init__(
        self, name: str, config: CameraConfig, opened: Source | None = None, *, zone: tzinfo | None = None
    ) -> None:
        self.mailbox = Mailbox()
        self.is_open = False
        self.frame_count: int | None = None
        self._config = config
        self._opened = opened
        self._zone = zone
        self._may_retry = config.live
        self._stopped = threading.Event()
        # A daemon thread: nothing can wake one that waits inside a driver, and it must not hold up the exit.
        self._thread = threading.Thread(target=self._run, name=f"read {name}", daemon=True)
        self._thread.start()

    def stop(self, wait_s: float) -> None:
        self._stopped.set()
        self.mailbox.close()
        self._thread.join(wait_s)

    def _run(self) -> None:
        delays = retry_delays()
        while not self._stopped.is_set():
            began = time.monotonic()
            try:
                self._read_to_the_end()
            except Exception as error:
                self.mailbox.put(Failed(_describe(error), final=not self._may_retry))
            else:
                self.mailbox.put(Ended())
                return
            if not self._may_retry:
                return
            if time.monotonic() - began > _STEADY_S:
                delays = retry_delays()
            pause(next(delays), unless=self._stopped)

    def _read_to_the_end(self) -> None:
        source, self._opened = self._opened or open_source(self._config, zone=self._zone), None
        with closing(source):
            self.is_open, self.frame_count = True, source.frame_count
            try:
                self._hand_over(source)
            finally:
                self.is_open = False  # closing a dead camera may take seconds more

    def _hand_over(self, source: Source) -> None:
        config, opening, began = self._config, object(), None
        clock, capture_clock = Clock(), CaptureClock()
        while not self._stopped.is_set() and (frame := source.read()) is not None:
            if config.realtime and not source.live:
                began = began or time.monotonic() - frame.t
                pause(began + frame.t - time.monotonic(), unless=self._stopped)
            if source.live or config.realtime or config.loop:
                frame = replace(frame, at=capture_clock.date(frame.t, clock.now()))
            captured = Captured(frame, time.monotonic(), opening, 1 / source.fps)
            self.mailbox.put(captured, may_drop=source.live or config.realtime)
            self._may_retry = source.live  # a file on a web server would be counted again


def _describe(error: Exception) -> str:
    """Only our own messages are known to hold no password."""
    if isinstance(error, EdgetrackError):
        return str(error)
    return getattr(error, "strerror", None) or f"unexpected {type(error).__name__} while reading"

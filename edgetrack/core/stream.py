"""The one stream of events. Each is stamped here, once, and every output hears the same typed value."""

from __future__ import annotations

import itertools
import logging
import os
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from edgetrack.core.clock import Moment
from edgetrack.core.events import Event, Notice
from edgetrack.core.frames import Frame
from edgetrack.core.logs import ThrottledLog

log = logging.getLogger(__name__)

_SERIES = 10_000_000


class Stamped(NamedTuple):
    """An event with its identity. A listener that keeps one should drop `frame`, which holds a whole picture."""

    id: str
    camera: str
    at: Moment  # when its frame was captured
    event: Event
    frame: Frame | None = None  # the picture that it was sent with, unless it came between frames
    clip: str | None = None  # the name of the clip that shows it
    track_id: str | None = None  # the published id of its track, if it has one
    mark: tuple[float, float] | None = None  # on the slice: how far along the line, and how many seconds earlier


Listener: TypeAlias = Callable[[Stamped], None]


class Names(NamedTuple):
    """Makes one pipeline's numbers unique across pipelines, cameras, runs and devices."""

    run: str
    camera: str
    first: int

    def of(self, kind: str, number: int) -> str:
        return f"{self.run}-{self.camera}-{kind}{self.first + number}"

    def track(self, number: int) -> str:
        return self.of("t", number)


class EventStream:
    """Listeners hear one event at a time, in order, on the sender's thread. They must not wait for disk or network.

    `lock` guards all that listeners keep. Whoever holds it sees them all after the same event, and what is sent
    while it is held is stored in one transaction.
    """

    def __init__(self) -> None:
        self.run = _new_run()
        self.lock = threading.RLock()
        self._listeners: list[Listener] = []
        self._numbers: defaultdict[tuple[str, str], Iterator[int]] = defaultdict(lambda: itertools.count(1))
        self._log = ThrottledLog(log)

    def listen(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def new_names(self, camera: str) -> Names:
        with self.lock:
            return Names(self.run, camera, _SERIES * (next(self._numbers[camera, "series"]) - 1))

    def send(self, camera: str, event: Event, at: Moment, **details: Any) -> None:
        """`details` are the further fields of `Stamped`."""
        kind = "n" if isinstance(event, Notice) else "e"
        with self.lock:
            stamped = Stamped(
                f"{self.run}-{camera}-{kind}{next(self._numbers[camera, kind])}", camera, at, event, **details
            )
            for listener in self._listeners:
                try:
                    listener(stamped)
                except Exception as error:  # a fault in one output must not cost the others their events
                    self._log.say(f"an output failed on a {event.type} event", logging.ERROR, error)


def _new_run() -> str:
    """64 random bits in base 36."""
    bits = int.from_bytes(os.urandom(8), "big")
    return "".join("0123456789abcdefghijklmnopqrstuvwxyz"[bits // 36**place % 36] for place in range(12, -1, -1))

"""What Review and Counts share: the state folder, its local days, and when its cameras were watching."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from werkzeug import Request
from werkzeug.exceptions import BadRequest

from edgetrack.config import Config
from edgetrack.core.clock import Clock
from edgetrack.core.frames import Frame
from edgetrack.core.localtime import day_start, parse_time, period_end
from edgetrack.outputs.report.question import drawings
from edgetrack.storage.forget import as_guest
from edgetrack.storage.history import overview
from edgetrack.storage.history.selection import Selection
from edgetrack.storage.store import Store
from edgetrack.web.monitor import Monitors
from edgetrack.web.queue import Queue, abandonment

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

MAX_PERIODS = 4000
_FRAME_WAIT_S = 0.5


class Watching(NamedTuple):
    seconds: float
    share: float | None  # of as much of the period as has passed; None if none has


class FrameWatcher(Protocol):
    def on_frame(self, camera: str, frame: Frame, step: Step) -> None: ...

    def on_ended(self) -> None: ...


class Stored:
    def __init__(self, folder: Path, config: Callable[[], Config], monitors: Monitors) -> None:
        self.folder = folder
        self.config = config
        self.store: Store | None = None  # the daemon's
        self.watchers: list[FrameWatcher] = []
        self.queue = Queue(running=1, admitted=5)
        self._monitors = monitors
        self._clock = Clock()

    @property
    def zone(self) -> tzinfo:
        return self.config().tzinfo

    @property
    def now(self) -> float:
        return self._clock.now().wall

    def writer(self) -> AbstractContextManager[Store]:
        return nullcontext(self.store) if self.store else as_guest(self.config(), self.folder)

    def selection(self, request: Request) -> Selection:
        """All that is stored, as this caller is to get it."""
        config, now = self.config(), self._clock.now()
        unstored = {name: overview.merged(each.lately_watched(now)) for name, each in self._monitors.copy().items()}
        whole = Selection((self.folder,), self.zone, units=config.units, settings=drawings(config))
        return whole._replace(unstored=unstored, is_abandoned=abandonment(request))

    def live_view(self, camera: str) -> bytes | None:
        """As a JPEG, if the camera runs."""
        settings, monitor = self.config().cameras.get(camera), self._monitors.get(camera)
        capture = monitor.feed.next_capture(0, _FRAME_WAIT_S) if monitor else None
        return capture.encoded(settings, with_mask=False).partition(b"\n")[2] if capture and settings else None

    def on_frame(self, camera: str, frame: Frame, step: Step) -> None:
        """On the camera's thread."""
        for watcher in self.watchers:
            watcher.on_frame(camera, frame, step)

    def on_ended(self) -> None:
        for watcher in self.watchers:
            watcher.on_ended()

    def day_of(self, unix: float) -> str:
        return datetime.fromtimestamp(unix, self.zone).date().isoformat()

    def days(self, request: Request, first: str, last: str) -> tuple[int, int]:
        """From the start of the local day in one query parameter to the end of that in another."""
        try:
            start, end = (parse_time(request.args.get(name, ""), self.zone) for name in (first, last))
        except ValueError as error:
            raise BadRequest(str(error)) from None
        if start > end:
            raise BadRequest("the first day is after the last")
        return day_start(start, self.zone), day_start(end, self.zone, days_later=1)

    def edges(self, start: int, end: int, every_s: int) -> list[int]:
        edges = [start]
        while edges[-1] < end:
            if len(edges) > MAX_PERIODS:
                raise BadRequest(f"that is more than {MAX_PERIODS} periods; choose fewer days or longer periods")
            edges.append(period_end(edges[-1], every_s, self.zone))
        return edges

    def watching(self, camera: str | None, edges: list[int]) -> list[Watching]:
        """For each period, the mean over the cameras that watched any of them."""
        now = self._clock.now()
        seconds, cameras = [0.0] * (len(edges) - 1), 0
        for name in [camera] if camera else {*self._monitors.copy(), *overview.camera_names(self.folder)}:
            lately = self._monitors[name].lately_watched(now) if name in self._monitors else []
            spans = overview.merged(overview.watched(self.folder, name, edges[0], edges[-1]) + lately)
            spans = [(start, end) for start, end in spans if start < edges[-1] and end > edges[0]]
            cameras += bool(spans)
            for start, end in spans:
                for index in range(max(bisect_right(edges, start) - 1, 0), min(bisect_right(edges, end), len(seconds))):
                    seconds[index] += min(end, edges[index + 1]) - max(start, edges[index])
        means = [total / max(cameras, 1) for total in seconds]
        passed = [
            max(min(end, now.wall) - start, mean) for (start, end), mean in zip(pairwise(edges), means, strict=True)
        ]
        return [Watching(mean, mean / length if length else None) for mean, length in zip(means, passed, strict=True)]

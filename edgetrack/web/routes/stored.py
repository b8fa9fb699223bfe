"""What Review and Counts share: the state folder, its local days, and when its cameras were watching."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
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
from edgetrack.storage.history import overview
from edgetrack.storage.store import Store
from edgetrack.web.monitor import Monitors

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

MAX_PERIODS = 4000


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
        self._monitors = monitors
        self._clock = Clock()

    @property
    def zone(self) -> tzinfo:
        return self.config().tzinfo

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

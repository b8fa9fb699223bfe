"""How a camera and the link to the broker are doing. No text here ever holds a password."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from edgetrack.core.events import RuleState
from edgetrack.core.system import rss_mb

RSS_MB = 200.0  # the budgets that the page shows too
REFIT_SHARE = 0.15
_WINDOW_S = 2.0


@dataclass(frozen=True)
class CameraStats:
    """A camera's running figures, as `stats` publishes them."""

    fps: float
    frames: int
    dropped_frames: int
    stage_ms: dict[str, float]
    rss_mb: float


@dataclass(frozen=True)
class CameraStatus:
    online: bool = False
    enabled: bool = True
    armed: bool = True  # its alerts are sent
    ended: bool = False  # its recording is over
    problem: str | None = None  # why it is offline
    frames: int = 0
    dropped_frames: int = 0
    fps: float = 0.0
    stage_ms: Mapping[str, float] = field(default_factory=dict)
    rules: RuleState = field(default_factory=RuleState)
    totals_since: float | None = None  # Unix time of the last reset or first start, where it is known
    stalled_s: float = 0.0  # since its processing loop last turned
    progress: float | None = None  # the share of its recording that is done


@dataclass(frozen=True)
class BrokerStatus:
    address: str | None = None  # None when events go to stdout
    connected: bool = False
    problem: str | None = None
    outbox_depth: int = 0
    delivered: int = 0
    dropped: int = 0  # events that the outbox has lost in this run


class Meter:
    """Written by the camera's thread. Any thread may read `latest`, which covers the last couple of seconds."""

    def __init__(self, now: float) -> None:
        self.frames = 0
        self.dropped = 0
        self.latest = CameraStats(fps=0.0, frames=0, dropped_frames=0, stage_ms={}, rss_mb=rss_mb())
        self._since = now
        self._stage_s: defaultdict[str, float] = defaultdict(float)

    def count(self, stage_s: dict[str, float]) -> None:
        self.frames += 1
        for stage, seconds in stage_s.items():
            self._stage_s[stage] += seconds

    def renew(self, now: float) -> None:
        if now - self._since < _WINDOW_S:
            return
        frames = self.frames - self.latest.frames
        stage_ms = {stage: 1000 * seconds / frames for stage, seconds in self._stage_s.items()}
        self.latest = CameraStats(frames / (now - self._since), self.frames, self.dropped, stage_ms, rss_mb())
        self._since = now
        self._stage_s.clear()


class Problems:
    """What is wrong, by part of the daemon. `current` is replaced and never changed, so any thread may read it."""

    def __init__(self) -> None:
        self.current: Mapping[str, str] = {}
        self.on_change: Callable[[], None] = lambda: None
        self._lock = threading.Lock()

    def show(self, part: str, problem: str | None) -> None:
        with self._lock:
            before = self.current
            self.current = {key: text for key, text in {**before, part: problem}.items() if text is not None}
        if self.current != before:
            self.on_change()

"""Serves the web page: from a running daemon, or from a state folder alone."""

from __future__ import annotations

import logging
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from edgetrack.config import Config
from edgetrack.config.alerts import AlertSettings
from edgetrack.config.loading import Loader
from edgetrack.core.commands import Command
from edgetrack.core.errors import ConfigError
from edgetrack.core.frames import Frame
from edgetrack.core.status import REFIT_SHARE, RSS_MB, BrokerStatus, CameraStatus, Problems
from edgetrack.core.stream import Stamped
from edgetrack.core.system import rss_mb
from edgetrack.daemon.feature import Feature
from edgetrack.daemon.occupancy import LiveCounts
from edgetrack.daemon.service import Daemon
from edgetrack.daemon.signals import Signals
from edgetrack.outputs.alerts.courier import AlertStatus
from edgetrack.storage.history import overview
from edgetrack.storage.reading import as_stored
from edgetrack.storage.store import Store
from edgetrack.web.host import BudgetLine
from edgetrack.web.routes.live import is_recording
from edgetrack.web.site import Site

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

log = logging.getLogger(__name__)

_RSS_MB_PER_FURTHER_CAMERA = 15
_MIN_OBJECT_FRAMES = 300  # every new object is fitted, so the share means nothing at first


class Page(Feature):
    """Serves from the moment that it is made. It needs a state folder, since Review and Counts read its history."""

    stays = True

    def __init__(self, daemon: Daemon, store: Store, counts: LiveCounts, problems: Problems, listen: str) -> None:
        assert store.folder is not None
        self._site = Site(daemon.config, store.folder, listen, _Host(daemon, store, counts, problems))
        log.info("the web page is at %s", self._site.url)

    def amend(self, config: Config) -> Config:
        assert self._site.live is not None
        return self._site.live.editor.amend(config)

    def on_frame(self, camera: str, frame: Frame, step: Step, number: int) -> None:
        self._site.stored.on_frame(camera, frame, step)
        # A recording may be over before anybody looks, and lines are then drawn on one of its last frames.
        if (feed := self._site.monitors[camera].feed).wanted or is_recording(step.config):
            feed.offer(frame, step.mask, step.tracks)

    def on_event(self, stamped: Stamped) -> None:
        self._site.monitors[stamped.camera].hear(stamped)

    def on_ended(self) -> None:
        self._site.stored.on_ended()
        log.info("the recording is done; the page stays until Ctrl-C")

    def stop(self) -> None:
        self._site.close()


def review(config: Config, state_dir: Path, listen: str, signals: Signals) -> int:
    """Serve what a state folder holds, until a signal comes."""
    if not overview.camera_names(state_dir):
        raise ConfigError(f"{state_dir} holds no history to review; to make one, give a SOURCE")
    with closing(Site(as_stored(config, state_dir, "timezone", "device"), state_dir, listen)) as site:
        signals.arm()
        log.info("the web page is at %s", site.url)
        while not signals.stop:
            time.sleep(0.1)
    return 0


class _Host:
    """The daemon as the page sees it. The page is served while the kernels still load, when no camera runs yet."""

    def __init__(self, daemon: Daemon, store: Store, counts: LiveCounts, problems: Problems) -> None:
        self._daemon, self._counts, self._problems = daemon, counts, problems
        self.store = store
        self.loader = daemon.loader or Loader()
        self.changing = daemon.changing

    @property
    def config(self) -> Config:
        return self._daemon.config

    @property
    def broker(self) -> BrokerStatus:
        return self._daemon.broker

    @property
    def healthy(self) -> bool:
        return self._daemon.healthy

    @property
    def problems(self) -> list[str]:
        return list(self._problems.current.values())

    def apply(self, config: Config) -> bool:
        return self._daemon.apply(config)

    def alerts(self) -> Mapping[str, AlertStatus]:
        return self._daemon.alerts.status()

    def test_alert(self, settings: AlertSettings) -> None:
        self._daemon.alerts.test(settings)

    def has_started(self, camera: str) -> bool:
        return camera in self._daemon.cameras

    def command(self, camera: str, command: Command) -> None:
        self._daemon.command(camera, command, "page")

    def run_again(self) -> None:
        self._daemon.run_again()

    def status(self, camera: str) -> CameraStatus:
        return self._daemon.status(camera)

    def today(self, camera: str) -> Mapping[str, tuple[int, int]]:
        return self._counts.today(camera)

    def inside(self) -> Mapping[str, int]:
        return self._counts.inside()

    def correct_inside(self, name: str, count: int) -> None:
        self._counts.correct(name, count, "page")

    def forget_visit(self, track_id: str) -> bool:
        return self.store.forget_visit(track_id)

    def budget(self, camera: str) -> list[BudgetLine]:
        max_mb = RSS_MB + _RSS_MB_PER_FURTHER_CAMERA * (len(self.config.cameras) - 1)
        lines = [BudgetLine("Memory", rss_mb(), max_mb, "MB")]
        if (running := self._daemon.cameras.get(camera)) is None:
            return lines
        stats, costs = running.meter.latest, running.pipeline.costs()
        if stats.fps and not is_recording(running.config):
            lines.append(BudgetLine("Time per frame", sum(stats.stage_ms.values()), 1000 / stats.fps, "ms"))
        if running.config.tracker == "kmeans" and costs.object_frames >= _MIN_OBJECT_FRAMES:
            refitted = 100 * costs.refits / costs.object_frames
            lines.append(BudgetLine("Colours refitted", refitted, 100 * REFIT_SHARE, "%"))
        return lines

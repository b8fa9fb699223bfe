"""The one place where the daemon's parts are made, and each is handed what it needs."""

from __future__ import annotations

import logging
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from edgetrack.config import CameraConfig, Config
from edgetrack.config.loading import Loader, require_sources
from edgetrack.core.clock import Clock
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frames import Frame
from edgetrack.core.status import CameraStatus, Problems
from edgetrack.core.stream import EventStream, Stamped
from edgetrack.core.system import board_identity
from edgetrack.daemon.camera import Camera
from edgetrack.daemon.feature import Feature
from edgetrack.daemon.footage import Footage, Playback, require_files
from edgetrack.daemon.kit import Kit
from edgetrack.daemon.occupancy import LiveCounts
from edgetrack.daemon.recognition import Recognizer
from edgetrack.daemon.reporter import Reporter
from edgetrack.daemon.service import Daemon
from edgetrack.outputs.alerts.dispatch import Alerts
from edgetrack.outputs.publisher import Publisher
from edgetrack.storage.cameras import CameraStates
from edgetrack.storage.media.store import MediaStore
from edgetrack.storage.store import Store

if TYPE_CHECKING:
    from edgetrack.pipeline import Pipeline, Step

log = logging.getLogger(__name__)

_MEDIA_EXIT_S = 1.5
_ALERT_TICK_S = 1.0


def build_daemon(
    config: Config,
    *,
    loader: Loader | None = None,
    state_dir: Path | None = None,
    out: TextIO | None = None,
    playback: Playback = Playback(),  # noqa: B008
    clock: Clock | None = None,
) -> Daemon:
    require_sources(config)
    # A lone recording is looked at first, so that a wrong path fails at once and not after the kernels have loaded.
    lone = config.cameras if len(config.cameras) == 1 else {}
    for only in lone.values():
        require_files(only)
    found = {
        name: Footage.find(name, only, config.tzinfo, state_dir, playback)
        for name, only in lone.items()
        if only.is_batch
    }

    stream, clock, problems = EventStream(), clock or Clock(), Problems()
    lossless = config.has_an_end
    store = Store(state_dir, config, stream, clock, problems, lossless)
    states = CameraStates(store, stream, clock, config.cameras)
    publisher = Publisher(
        config,
        stream,
        store,
        states,
        problems,
        clock,
        board_id=board_identity(),
        on_command=lambda camera, command: daemon.command(camera, command, "mqtt"),
        on_inside=lambda name, inside: counts.correct(name, inside, "mqtt"),
        out=out,
    )
    counts = LiveCounts(config, stream, store, publisher, clock)
    recognizer = Recognizer(config.recognition)
    forgotten, on_problem = store.history.deletions.tracks, partial(problems.show, "recording")
    media = MediaStore(state_dir, stream.run, store.ages, forgotten, on_problem) if state_dir else None

    def make_camera(name: str, settings: CameraConfig, pipeline: Pipeline) -> Camera:
        reporter = Reporter(name, settings, stream, states.ledger(name), publisher.channel(name), clock)
        return Camera(name, settings, pipeline, reporter, kit, found.pop(name, None))

    def status(name: str) -> CameraStatus:
        return daemon.status(name)

    alerts = Alerts(config, loader.path if loader else None, store, status, partial(problems.show, "alerts"))
    daemon = Daemon(config, loader, stream, store, publisher, alerts, make_camera)
    kit = Kit(lambda: daemon.config, stream, store, problems, states, recognizer, media, playback, daemon.features)
    daemon.add(_Upkeep(config, states, recognizer, media))
    daemon.add(counts)
    daemon.add(_Alerting(alerts, config))
    if config.web.listen is not None:
        from edgetrack.daemon.web_bridge import Page  # a run without the page keeps the server's memory

        daemon.add(Page(daemon, store, counts, problems, config.web.listen))
    return daemon


class _Alerting(Feature):
    def __init__(self, alerts: Alerts, config: Config) -> None:
        self._alerts, self._tend_at = alerts, 0.0
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._alerts.configure(config)

    def on_frame(self, camera: str, frame: Frame, step: Step, number: int) -> None:
        self._alerts.saw(camera, frame)

    def on_event(self, stamped: Stamped) -> None:
        self._alerts.hear(stamped)

    def tick(self) -> None:
        if time.monotonic() >= self._tend_at:
            self._tend_at = time.monotonic() + _ALERT_TICK_S
            self._alerts.tend()

    def stop(self) -> None:
        self._alerts.close()


class _Upkeep(Feature):
    """Keeps what the cameras share in step with the config and the time."""

    def __init__(self, config: Config, states: CameraStates, recognizer: Recognizer, media: MediaStore | None) -> None:
        self._states, self._recognizer, self._media = states, recognizer, media
        self._has_started = False
        self.configure(config)

    def start(self) -> None:
        self._has_started = True

    def configure(self, config: Config) -> None:
        self._states.configure(config.cameras)
        records = {name: camera.record for name, camera in config.cameras.items()}
        if self._media is not None:
            self._media.configure(records)
        elif any(record.pictures or record.clips for record in records.values()):
            log.warning("no pictures or clips are kept without a state folder; give --state-dir")
        try:
            self._recognizer.load(config.recognition)
        except EdgetrackError as error:
            log.error("%s", error)

    def tick(self) -> None:
        self._states.tend()
        if self._media is not None:
            self._media.tend()

    def stop(self) -> None:
        """A folder that was refused is another daemon's, and is left alone."""
        self._recognizer.close()
        if self._has_started:
            self._states.close()
            if self._media is not None:
                self._media.close(_MEDIA_EXIT_S)

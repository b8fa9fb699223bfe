"""The daemon: starts the cameras, reloads them, and ends them cleanly."""

from __future__ import annotations

import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from edgetrack.config import CameraConfig, Config
from edgetrack.config.loading import Loader, require_sources
from edgetrack.core.commands import Command, Sender
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.status import BrokerStatus, CameraStatus
from edgetrack.core.stream import EventStream
from edgetrack.daemon.camera import Camera
from edgetrack.daemon.feature import Feature
from edgetrack.daemon.signals import Signals
from edgetrack.daemon.systemd import Watchdog, extended_start, notify
from edgetrack.outputs.alerts.dispatch import Alerts
from edgetrack.outputs.publisher import Publisher
from edgetrack.storage.store import Store

if TYPE_CHECKING:
    from edgetrack.pipeline import Pipeline

log = logging.getLogger(__name__)

_TICK_S = 0.1
_CAMERA_EXIT_S = 1.5
_HUNG_S = 10.0
_SLOW_LOAD_S = 5.0
_ANSWER_S = 0.5  # for the page to answer the request that causes a restart


class Daemon:
    """`build.py` makes one."""

    def __init__(
        self,
        config: Config,
        loader: Loader | None,
        stream: EventStream,
        store: Store,
        publisher: Publisher,
        alerts: Alerts,
        make_camera: Callable[[str, CameraConfig, Pipeline], Camera],
    ) -> None:
        self.config, self.loader, self.alerts = config, loader, alerts
        self.cameras: dict[str, Camera] = {}  # replaced, never changed, so any thread may read it
        self.features: list[Feature] = []
        self.changing = threading.RLock()  # held while a config is read and put in force
        self._stream, self._store, self._publisher, self._make_camera = stream, store, publisher, make_camera
        self._retired: dict[str, Camera] = {}  # one that comes back must not repeat its ids
        self._has_started = self._stopping = False
        self._restart_at = math.inf

    def add(self, feature: Feature) -> None:
        self.features.append(feature)
        self._stream.listen(feature.on_event)

    @property
    def broker(self) -> BrokerStatus:
        return self._publisher.broker

    @property
    def output_closed(self) -> bool:
        return self._publisher.output_closed

    @property
    def restarts(self) -> bool:
        """Whether it has ended, or is about to, only to take up a new config."""
        return self._restart_at < math.inf

    @property
    def healthy(self) -> bool:
        """Whether every processing loop turns, which it does even while its camera is dead."""
        return self._all_turned_since(time.monotonic() - _HUNG_S)

    def run(self, signals: Signals | None = None) -> int:
        """Until a signal, `stop` or the end of every recording. Returns the exit code, or raises its cause."""
        signals = signals or Signals()
        try:
            with ExitStack() as running:
                for feature in self.features:
                    running.callback(feature.stop)
                running.callback(self._stop_cameras)  # first, so that every feature hears their final events
                with self.changing:
                    with extended_start():  # converting or repairing a large history takes minutes
                        self._store.open()
                    pipelines = self._load_kernels()
                    signals.arm()
                    for feature in self.features:
                        feature.start()
                    self._publisher.start()
                    self._run_cameras(pipelines)
                notify("READY=1\nSTATUS=Tracking")
                self._supervise(signals)
        finally:
            undelivered = self._publisher.close(hurry=lambda: signals.stop or self.restarts)
            is_stored = self._store.close()
        return self._outcome(undelivered, is_stored, signals.stop or self.restarts)

    def stop(self) -> None:
        self._stopping = True

    def status(self, name: str) -> CameraStatus:
        if camera := self.cameras.get(name):
            return camera.status
        return CameraStatus(problem="starting; the first time, the kernels must be compiled")

    def command(self, name: str, command: Command, sender: Sender = "page") -> bool:
        """False if the camera does not run yet."""
        if camera := self.cameras.get(name):
            camera.command(command, sender)
        return camera is not None

    def run_again(self) -> None:
        """Play every recording from its start, with the config in force."""
        for camera in self.cameras.values():
            camera.play_again()

    def reload(self) -> None:
        """Read the config again. A bad one is refused whole, and the log says why."""
        if self.loader is None or self.loader.path is None:
            log.warning("there is no config file to reload")
            return
        try:
            with self.changing:
                config = self.loader.load()
                for feature in self.features:
                    config = feature.amend(config)
                self.apply(config)
        except EdgetrackError as error:
            log.error("the config was not reloaded, and the old one stays: %s", error)
            notify(f"STATUS=Tracking with the old config: {error}")
        else:
            log.info("reloaded %s", self.loader.path)
            notify("STATUS=Tracking")

    def apply(self, config: Config) -> bool:
        """Put a config in force; each camera takes it before its next frame. Any thread may call this.

        Returns True if it has another device or broker. The daemon then ends, to be started again with that file.
        """
        require_sources(config)
        with self.changing:
            old = self.config
            if config.web != (web := old.web.model_copy(update={"url": config.web.url})):
                log.warning("a change to [web] needs a restart; the old values stay in use")
            mqtt = old.mqtt.model_copy(update={"home_assistant": config.mqtt.home_assistant})
            if (config.device, config.mqtt) != (old.device, mqtt):
                self._restart(config)
                return True
            config = config.model_copy(update={"web": web})
            # Loading another tracker's kernels can take minutes, which must not pass on a camera's thread.
            pipelines = self._pipelines(config) if self._has_started else None
            if self._stopping:
                return False
            removed = [camera for name, camera in self.cameras.items() if name not in config.cameras]
            _stop(removed, removed=True)
            self._retired |= {camera.name: camera for camera in removed}
            self.config = config
            self._store.configure(config)
            self._publisher.reconfigure(config)
            for feature in self.features:
                feature.configure(config)
            if pipelines is not None:
                self._run_cameras(pipelines)
            return False

    def _restart(self, config: Config) -> None:
        if config.mqtt.url is not None:
            from edgetrack.outputs.mqtt.endpoint import Endpoint

            Endpoint.load(config.mqtt)  # a file that cannot be read would keep the next start from working
        log.info("starting again, for the change to device or [mqtt]")
        self._restart_at = time.monotonic() + _ANSWER_S

    def _pipelines(self, config: Config) -> dict[str, Pipeline]:
        from edgetrack.pipeline import Pipeline  # importing it loads kernels

        return {name: Pipeline(camera) for name, camera in config.cameras.items()}

    def _load_kernels(self) -> dict[str, Pipeline]:
        notice = threading.Timer(_SLOW_LOAD_S, log.info, ["loading kernels; the first time, they must be compiled"])
        notice.daemon = True
        notice.start()
        try:
            with extended_start():
                pipelines = self._pipelines(self.config)
        finally:
            notice.cancel()
        gc.freeze()  # or every full collection would walk the compiler's objects, and stall a frame
        return pipelines

    def _stop_cameras(self) -> None:
        notify("WATCHDOG=1" if self.restarts else "STOPPING=1")
        self._stopping = True
        _stop(list(self.cameras.values()), removed=False)

    def _run_cameras(self, pipelines: dict[str, Pipeline]) -> None:
        before, self._has_started = self.cameras, True
        self.cameras = {
            name: before.get(name) or self._retired.pop(name, None) or self._make_camera(name, config, pipelines[name])
            for name, config in self.config.cameras.items()
        }
        for name, camera in self.cameras.items():
            camera.reconfigure(self.config.cameras[name])
            if name not in before:
                camera.start()

    def _supervise(self, signals: Signals) -> None:
        watchdog = Watchdog(self._all_turned_since)
        reported: set[Exception] = set()
        plays_told: list[int] = []
        while not (signals.stop or self._stopping or self.output_closed or time.monotonic() > self._restart_at):
            watchdog.tend()
            if signals.take_reload():
                threading.Thread(target=self.reload, name="reload", daemon=True).start()
            cameras, stays = list(self.cameras.values()), any(feature.stays for feature in self.features)
            has_ended = bool(cameras) and all(camera.ended for camera in cameras)
            for feature in self.features:
                feature.tick()
            for camera in cameras:
                camera.nudge()
                if camera.failure and camera.config.live:
                    return  # the camera cannot recover, so the service manager must restart the daemon
                if camera.failure and camera.failure not in reported and (stays or len(cameras) > 1):
                    log.error("camera %s has stopped: %s", camera.name, camera.failure)
                    reported.add(camera.failure)
            # Plays are counted, because a short recording can be run again from start to end between two ticks.
            plays = [camera.plays for camera in cameras]
            if has_ended and plays != plays_told and not any(camera.failure for camera in cameras):
                plays_told = plays
                for feature in self.features:
                    feature.on_ended()
            if has_ended and not stays:
                return
            time.sleep(_TICK_S)

    def _all_turned_since(self, moment: float) -> bool:
        return all(camera.turned_at > moment for camera in self.cameras.values() if camera.running)

    def _outcome(self, undelivered: int, is_stored: bool, by_signal: bool) -> int:
        for camera in self.cameras.values():
            if camera.failure is not None and not (by_signal and len(self.cameras) > 1):
                raise camera.failure
        if not is_stored:
            text = f"the latest events are missing from the history: {self._store.failure or 'the disk is too slow'}"
            if not by_signal:
                raise EdgetrackError(text)
            log.error(text)
        if self.output_closed:
            return 1
        if undelivered:
            broker = self.broker
            text = f"{undelivered} events were not delivered to {broker.address or 'standard output'}"
            if not by_signal:
                raise EdgetrackError(text + (f": {broker.problem}" if broker.problem else ""))
            log.warning(text)
        return 0


def _stop(cameras: list[Camera], removed: bool) -> None:
    for camera in cameras:
        camera.stop("stopped_by_user" if removed else "shutdown")
    deadline = time.monotonic() + (_HUNG_S if removed else _CAMERA_EXIT_S)
    for camera in cameras:
        camera.join(max(0.0, deadline - time.monotonic()))

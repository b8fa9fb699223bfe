"""Decides which events, outages and reports become alerts. Nothing here waits for the network, but the test."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from pathlib import Path

from edgetrack.config import Config
from edgetrack.config.alerts import AlertSettings
from edgetrack.config.publishing import SnapshotSettings
from edgetrack.core.boxes import Box
from edgetrack.core.events import Event, LineCrossed, TrackEvent
from edgetrack.core.frames import Frame
from edgetrack.core.localtime import DAY_S
from edgetrack.core.plain import Json
from edgetrack.core.status import CameraStatus
from edgetrack.core.stream import Stamped
from edgetrack.core.worker import Worker
from edgetrack.outputs.alerts import messages
from edgetrack.outputs.alerts.courier import AlertStatus, Courier
from edgetrack.outputs.alerts.messages import Attachment, Message
from edgetrack.outputs.alerts.weekly import last_due, week_before
from edgetrack.outputs.snapshots import encode_jpeg
from edgetrack.storage.store import Store

_MAX_FRAMES_WAITING = 4
_EXIT_S = 2.0


@dataclass
class _Outage:
    since: float  # on the steady clock
    told: set[str] = field(default_factory=set)  # the alerts that have said so


class Alerts:
    def __init__(
        self,
        config: Config,
        config_file: Path | None,
        store: Store,
        status: Callable[[str], CameraStatus],
        on_problem: Callable[[str | None], None],
    ) -> None:
        self._config, self._config_file, self._store, self._status = config, config_file, store, status
        self._courier = Courier(on_problem)
        self._encoder = Worker("alert-encoder", _MAX_FRAMES_WAITING)
        self._frames: dict[str, Frame] = {}  # each camera's latest
        self._raised_at: dict[tuple[str, str], float] = {}  # uptime, by alert and camera
        self._outages: dict[str, _Outage] = {}
        self._reported: dict[str, float] = {}  # for each alert, up to when its reports are done
        store.keep("reported", lambda: dict(self._reported))
        store.on_restore(self._restore)

    def status(self) -> dict[str, AlertStatus]:
        return self._courier.status()

    def test(self, settings: AlertSettings) -> None:
        """Waits for the service, and raises EdgetrackError with the reason if it fails."""
        frames = [frame for name, frame in list(self._frames.items()) if name in (settings.cameras or [name])]
        picture = _picture(frames[0], None) if frames else None
        self._courier.send_now(settings, messages.about_test(self._config)._replace(attachment=picture))

    def configure(self, config: Config) -> None:
        self._config, self._frames = config, {}  # a privacy area may be new
        self._outages = {name: outage for name, outage in dict(self._outages).items() if name in config.cameras}
        self._courier.configure(config.alerts)

    def saw(self, camera: str, frame: Frame) -> None:
        self._frames[camera] = frame

    def hear(self, stamped: Stamped) -> None:
        config, event, camera = self._config, stamped.event, stamped.camera
        for name, alert in config.alerts.items():
            if not (_matches(alert, event) and self._is_on(alert, camera, stamped.at.wall)):
                continue
            if stamped.at.uptime - self._raised_at.get((name, camera), -math.inf) < alert.interval_s:
                continue
            self._raised_at[name, camera] = stamped.at.uptime
            picture, box = None, event.track.box if isinstance(event, TrackEvent) else None
            if frame := stamped.frame:
                picture = self._encoder.submit(partial(_picture, frame, box))
            self._courier.post(name, partial(_with_picture, messages.about_event(stamped, config), picture))

    def tend(self) -> None:
        config = self._config
        if config.alerts:
            for camera in config.cameras:
                self._follow_outage(camera, config)
        for name, alert in config.alerts.items():
            if alert.report and self._store.folder is not None and self._store.saved is not None:
                self._send_report(name, alert, self._store.folder, config)

    def close(self) -> None:
        self._courier.close(_EXIT_S)
        self._encoder.close(0)

    def _restore(self, saved: Json) -> None:
        self._reported |= saved.get("reported", {})

    def _is_on(self, alert: AlertSettings, camera: str, wall: float) -> bool:
        """A recording that is worked through at full speed shows nothing that is happening now."""
        settings = self._config.cameras.get(camera)
        return (
            settings is not None
            and not settings.is_batch
            and camera in (alert.cameras or [camera])
            and self._status(camera).armed
            and alert.is_on_at(datetime.fromtimestamp(wall, self._config.tzinfo).time())
        )

    def _follow_outage(self, camera: str, config: Config) -> None:
        """An outage that begins outside an alert's hours, or while it is disarmed, is told of once that is over."""
        status, now = self._status(camera), time.monotonic()
        is_down = status.enabled and not status.online and status.problem is not None
        if (outage := self._outages.setdefault(camera, _Outage(now)) if is_down else self._outages.get(camera)) is None:
            return
        since = time.time() - (now - outage.since)
        for name, alert in config.alerts.items():
            is_news = is_down and name not in outage.told and 0 < alert.offline_s <= now - outage.since
            is_over = status.online and name in outage.told
            if (is_news or is_over) and self._is_on(alert, camera, time.time()):
                outage.told.add(name)
                message = messages.about_outage(camera, since, status.problem, config)
                self._courier.post(name, partial(_with_picture, message, None))
        if status.online or not status.enabled:
            self._outages.pop(camera, None)

    def _send_report(self, name: str, alert: AlertSettings, folder: Path, config: Config) -> None:
        """One that fell due while the daemon was stopped is sent late. A new alert waits for its first."""
        now = time.time()
        due, done = last_due(alert.report or "", now, config.tzinfo), self._reported.get(name)
        if done is None or done < due.timestamp() or done > now + 7 * DAY_S:  # the last if the clock was far ahead
            self._reported[name] = now
            self._store.touch()
        if done is not None and done < due.timestamp():
            for camera in alert.cameras or [""]:
                write = partial(week_before, due.date(), camera, config, folder, self._config_file)
                self._courier.post(name, cache(write), retry_s=DAY_S)


def _matches(alert: AlertSettings, event: Event) -> bool:
    """A filter leaves alone the events that it cannot apply to, as `labels` does a camera's own."""
    shape = getattr(event, "line", None) or getattr(event, "zone", None)
    return (
        event.type in alert.wanted_events
        and getattr(event, "reason", None) != "crash"  # the last run's, and long past
        and (shape is None or shape in (alert.shapes or [shape]))
        and (not isinstance(event, TrackEvent) or alert.labels is None or event.track.label in alert.labels)
        and (not isinstance(event, LineCrossed) or alert.direction in (None, event.direction))
    )


def _picture(frame: Frame, box: Box | None) -> Attachment:
    return Attachment("picture.jpg", encode_jpeg(frame.whole(), box, SnapshotSettings.model_validate({})))


def _with_picture(message: Message, picture: Future[Attachment] | None) -> Message:
    return message._replace(attachment=picture.result()) if picture and not picture.exception() else message

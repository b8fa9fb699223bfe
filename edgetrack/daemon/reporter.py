"""Sends one camera's events to the stream, dated by their frames, with its watched time and its `counts`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from edgetrack.config import CameraConfig
from edgetrack.core.clock import Clock, Moment, shifted
from edgetrack.core.events import Event, Health, Notice, Watched
from edgetrack.core.frames import RECORDED
from edgetrack.core.stream import EventStream
from edgetrack.daemon.watcher import Seen
from edgetrack.outputs.channel import Channel
from edgetrack.storage.ledger import Ledger

_WATCHED_EVERY_S = 1.0


class Reporter:
    """For the camera's own thread, which for each frame calls `arrived`, `report` and `show`."""

    def __init__(
        self, camera: str, config: CameraConfig, stream: EventStream, ledger: Ledger, channel: Channel, clock: Clock
    ) -> None:
        self.channel, self.ledger = channel, ledger
        self.frame, self.t, self.at = 0, 0.0, clock.now()  # the latest frame's number, time and moment
        self.state = ledger.state("ok")  # what the events add up to, as it was last shown
        self._camera, self._config, self._stream, self._clock = camera, config, stream, clock
        self._watched_to: float | None = None  # the uptime up to which `Watched` has been sent, while it watches
        self._shown_revision = -1

    @property
    def watching(self) -> bool:
        return self._watched_to is not None

    @property
    def present(self) -> Moment:
        """When something happens between frames. In a recording, that is the time of its latest frame."""
        return self.at if self.at.boot == RECORDED else self._clock.now()

    def arrived(self, t: float, at: Moment) -> None:
        if at.boot != self.at.boot:  # the source has proved to be a recording, which brings its own periods
            with self._stream.lock:
                self.ledger.period.finish(self.frame, self.t)
        self.t, self.at = t, at

    def forget_source(self) -> None:
        self.at = self._clock.now()

    def start_watching(self) -> None:
        self.pass_time(self.at)
        self._watched_to = self.at.uptime

    def catch_up(self) -> None:
        """Send all the time that has been watched."""
        self.pass_time(self.at)
        self._send_watched(self.frame, self.t, self.at)

    def stop_watching(self) -> None:
        if self.watching:
            self.catch_up()
            self._watched_to = None

    def report(self, seen: Iterable[Seen]) -> None:
        for event, track_id, frame, clip, mark in seen:
            at = shifted(self.at, event.t - self.t)
            if not isinstance(event, Notice):
                self._advance(event.frame, event.t, at)
            self._stream.send(self._camera, event, at, track_id=track_id, frame=frame, clip=clip, mark=mark)

    def end_frame(self, waiting: Sequence[Event]) -> None:
        """Events that wait for a label hold their period open until they have come."""
        frame, t = (waiting[0].frame, waiting[0].t) if waiting else (self.frame, self.t)
        self._advance(frame, t, shifted(self.at, t - self.t))

    def announce(self, event: Event, at: Moment | None = None) -> None:
        """Send an event that belongs to no picture."""
        self._stream.send(self._camera, event, at or self.present)

    def pass_time(self, at: Moment) -> None:
        """Send `counts` for a period that has ended by then."""
        self._advance(self.frame, self.t, at)

    def end_period(self) -> None:
        self._send_watched(self.frame, self.t, self.at)
        self._end_period(self.frame, self.t, self.present)

    def show(self, health: Health | None = None) -> None:
        with self._stream.lock:
            if self.ledger.revision != self._shown_revision or health not in (None, self.state.health):
                self._shown_revision, self.state = self.ledger.revision, self.ledger.state(health or self.state.health)
            self.channel.show_state(self.state)

    def redraw(self, config: CameraConfig) -> None:
        """Take new lines and zones, which the totals, the open period and the history then follow."""
        with self._stream.lock:
            self._send_watched(self.frame, self.t, self.at)
            self._config, notices = config, self.ledger.redraw(config, self.frame, self.t)
            for notice in notices:
                self.announce(notice)
            if not self.ledger.period.suits(config):
                self.end_period()
                self.ledger.period.reconfigure(config)

    def _advance(self, frame: int, t: float, at: Moment) -> None:
        period = self.ledger.period
        while (end := period.period_end(at)) <= at.wall:
            boundary = shifted(at, end - at.wall)._replace(wall=end)
            self._send_watched(frame, t, boundary)
            self._end_period(frame, t, at)
            if self.watching:  # the wait for a slow source's frame can span whole periods
                period.period_end(boundary)
        if self._watched_to is not None and at.uptime - self._watched_to >= _WATCHED_EVERY_S:
            self._send_watched(frame, t, at)

    def _send_watched(self, frame: int, t: float, until: Moment) -> None:
        if self._watched_to is not None and until.uptime > self._watched_to:
            duration_s, self._watched_to = until.uptime - self._watched_to, until.uptime
            shapes = tuple(self._config.lines), tuple(self._config.zones)
            self.announce(Watched(frame, t, duration_s, *shapes, self.ledger.is_doubtful), until)

    def _end_period(self, frame: int, t: float, at: Moment) -> None:
        with self._stream.lock:  # so that no commit finds the period gone and its event not yet there
            if (counts := self.ledger.period.finish(frame, t)) is not None:
                self.announce(counts, at)

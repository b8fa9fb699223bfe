"""Tracks in, events out."""

from __future__ import annotations

from collections.abc import Iterable

from edgetrack.config import CameraConfig
from edgetrack.events import EndReason, Event, RuleState, SceneChanged, TrackStarted
from edgetrack.rules.lifecycle import Life
from edgetrack.types import Image, Tracking

_SCENE_QUIET_S = 10.0  # changes closer together than this are one disturbance
_SCENE_REMINDER_S = 600.0  # one that never ends is reported again this often


class Rules:
    """One camera's rules. `state` is the same object for as long as nothing in it changes."""

    def __init__(self, config: CameraConfig) -> None:
        self._config = config
        self._lives: dict[int, Life] = {}
        self._totals = {name: [0, 0] for name in config.lines}
        self._scene_frame = -1
        self._scene_t = self._scene_reported_t = float("-inf")
        self.state = RuleState()
        self._refresh_state()

    def update(self, tracking: Tracking, image: Image, frame: int, t: float) -> tuple[Event, ...]:
        events: list[Event] = []
        config = self._config
        centered = config.view == "overhead"
        for track_id in sorted(self._lives.keys() - {track.id for track in tracking.tracks}):
            self._end(track_id, self._why_gone(track_id, tracking, frame), frame, t, events)
        for track in tracking.tracks:
            life = self._lives.get(track.id)
            if life is None:
                life = self._lives[track.id] = Life(track, t, centered)
                events.append(TrackStarted(frame, t, track))
            life.update(track, frame, t, centered, config.stopped_after_s, events)
            if life.still_s >= config.max_still_s:
                self._end(track.id, "absorbed", frame, t, events)
        if events:
            self._refresh_state()
        return tuple(events)

    def end_all(self, reason: EndReason, frame: int, t: float) -> tuple[Event, ...]:
        events: list[Event] = []
        for track_id in list(self._lives):
            self._end(track_id, reason, frame, t, events)
        self._refresh_state()
        return tuple(events)

    def scene_changed(self, frame: int, t: float) -> tuple[Event, ...]:
        """Call before this frame's `update`: tracks that vanish in it then end as `scene_changed`."""
        is_news = t - self._scene_t >= _SCENE_QUIET_S or t - self._scene_reported_t >= _SCENE_REMINDER_S
        self._scene_frame, self._scene_t = frame, t
        if not is_news:
            return ()
        self._scene_reported_t = t
        return (SceneChanged(frame, t),)

    def reconfigure(self, config: CameraConfig, frame: int, t: float) -> tuple[Event, ...]:
        self._config = config
        self._totals = {name: self._totals.get(name, [0, 0]) for name in config.lines}
        self._refresh_state()
        return ()

    def restore_totals(self, totals: Iterable[tuple[str, int, int]]) -> None:
        """Go on from an earlier `state.totals`. Lines that no longer exist are passed over."""
        for name, crossed_in, crossed_out in totals:
            if name in self._totals:
                self._totals[name] = [crossed_in, crossed_out]
        self._refresh_state()

    def reset_totals(self) -> None:
        self.restore_totals([(name, 0, 0) for name in self._totals])

    def _why_gone(self, track_id: int, tracking: Tracking, frame: int) -> EndReason:
        if track_id in tracking.absorbed:
            return "absorbed"
        if frame == self._scene_frame:
            return "scene_changed"
        return "left" if self._lives[track_id].is_leaving else "lost"

    def _end(self, track_id: int, reason: EndReason, frame: int, t: float, events: list[Event]) -> None:
        events.append(self._lives.pop(track_id).end(reason, frame, t))

    def _refresh_state(self) -> None:
        state = RuleState(
            tuple(self._lives),
            tuple((name, ()) for name in self._config.zones),
            tuple((name, crossed[0], crossed[1]) for name, crossed in self._totals.items()),
        )
        if state != self.state:
            self.state = state

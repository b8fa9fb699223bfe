"""Tracks in, events out."""

from __future__ import annotations

from edgetrack.config import CameraConfig
from edgetrack.core.events import (
    EndReason,
    Event,
    LineCrossed,
    Parked,
    RuleState,
    SceneChanged,
    TrackEnded,
    TrackStarted,
    ZoneEntered,
    ZoneLeft,
)
from edgetrack.core.frames import Image
from edgetrack.core.tracks import Track, Tracking
from edgetrack.rules.counts import Tally
from edgetrack.rules.doubt import Doubt
from edgetrack.rules.geometry import Geometry
from edgetrack.rules.health import PictureHealth
from edgetrack.rules.label_filter import LabelFilter
from edgetrack.rules.lifecycle import Lifecycle
from edgetrack.rules.lines import Line
from edgetrack.rules.shapes import Shapes
from edgetrack.rules.sizing import TrackSizes
from edgetrack.rules.zones import Zone

_SCENE_QUIET_S = 10.0  # changes closer together than this are one disturbance
_SCENE_REMINDER_S = 600.0  # one that never ends is reported again this often
_OVERLOADED_S = 10.0  # health says so for this long after the last crowded frame


class Rules:
    """One camera's rules. `state` is the same object for as long as nothing in it changes."""

    def __init__(self, config: CameraConfig) -> None:
        self.state = RuleState()
        self._config = config
        self._shape: tuple[int, ...] = (3, 4)  # until the first picture
        self._lives: dict[int, Lifecycle] = {}
        self._absorbed: set[int] = set()  # ended here; the tracker lists them until their end has gone out
        self._shapes = Shapes()
        self._picture = PictureHealth(config)
        self._doubt = Doubt()
        self._labels = LabelFilter(config)
        self._totals = Tally()
        self._open: list[int] = []  # the tracks, and below the zones' occupants, by the events reported so far
        self._inside: list[tuple[str, int]] = []
        self._parked: tuple[tuple[str, int], ...] = ()
        self._parked_tracks: tuple[Track, ...] | None = ()  # those that it was judged by
        self._crowded_t = float("-inf")
        self._overloaded = False
        self._scene_frame = -1
        self._scene_t = self._scene_reported_t = float("-inf")
        self._lay_out()

    def measure(self, tracks: tuple[Track, ...], image: Image, t: float) -> tuple[Track, ...]:
        """The tracks with their `size_m`, where a calibration or a size reference gives one."""
        self._fit_to(image.shape)
        return self._sizes.measure(tracks, t)

    def update(
        self, tracking: Tracking, image: Image, frame: int, t: float, has_detector: bool = False
    ) -> tuple[Event, ...]:
        """The events that are ready. Those that have waited for a label keep the frame and time that they had."""
        events: list[Event] = []
        self._fit_to(image.shape)
        if self._lives:
            for track_id in sorted(self._lives.keys() - {track.id for track in tracking.tracks}):
                self._end(track_id, self._why_gone(track_id, tracking, frame), frame, t, events)
        if self._absorbed:
            self._absorbed &= {track.id for track in tracking.tracks}
        for track in tracking.tracks:
            if track.id not in self._absorbed:
                self._follow(track, frame, t, events)
        if tracking.parked != self._parked_tracks:
            self._park(tracking.parked, frame, t, events)
        if tracking.crowded:
            self._crowded_t = t
        was_overloaded, self._overloaded = self._overloaded, t - self._crowded_t < _OVERLOADED_S
        if self._picture.update(image, t, tracking.tracks) or self._overloaded != was_overloaded:
            self._refresh_state()
        is_spoilt = self.state.health != "ok" or self._picture.is_dim or frame == self._scene_frame
        self._doubt.update(tracking.tracks, is_spoilt, t)
        return self._report(self._labels.update(events, tracking.tracks, frame, t, has_detector))

    @property
    def is_doubtful(self) -> bool:
        """Whether counts may be wrong just now, through crowding, darkness or a spoilt picture."""
        return self._doubt.is_doubtful

    @property
    def waiting(self) -> tuple[Event, ...]:
        """The events that wait for a label, or behind one that does; the oldest is first."""
        return self._labels.waiting

    def end_all(self, reason: EndReason, frame: int, t: float) -> tuple[Event, ...]:
        events: list[Event] = []
        for track_id in list(self._lives):
            self._end(track_id, reason, frame, t, events)
        self._park((), frame, t, events)
        return self._report(self._labels.flush(events))

    def scene_changed(self, frame: int, t: float) -> tuple[Event, ...]:
        """Call before this frame's `update`: tracks that vanish in it then end as `scene_changed`."""
        is_news = t - self._scene_t >= _SCENE_QUIET_S or t - self._scene_reported_t >= _SCENE_REMINDER_S
        self._scene_frame, self._scene_t = frame, t
        if not is_news:
            return ()
        self._scene_reported_t = t
        return self._report(self._labels.add([SceneChanged(frame, t)]))

    def reconfigure(self, config: CameraConfig, frame: int, t: float) -> tuple[Event, ...]:
        """Tracks stay open, lines keep their totals by name, and a zone that is taken out is left by all."""
        events: list[Event] = []
        for zone in self._shapes.zones:
            if zone.name not in config.zones:
                for life in self._lives.values():
                    zone.end(life.track, life.trail, frame, t, events)
        reported = self._report(self._labels.flush(events))
        self._config = self._labels.config = config
        self._picture.reconfigure(config)
        self._lay_out()
        return reported

    @property
    def saved_view(self) -> bytes | None:
        """The view that the lines were drawn on, to be stored. The object stays the same until the view changes."""
        return self._picture.saved_view

    def restore_view(self, saved: bytes) -> None:
        self._picture.restore_view(saved)

    def forget_view(self) -> None:
        """Accept whatever the camera now sees, which ends `view_moved`."""
        self._picture.forget_view()

    def _fit_to(self, shape: tuple[int, ...]) -> None:
        if shape != self._shape:
            self._shape = shape
            self._lay_out()

    def _lay_out(self) -> None:
        geometry = Geometry(self._config, self._shape[1] / self._shape[0])
        config, (old_lines, old_zones) = self._config, self._shapes
        lines, zones = {line.name: line for line in old_lines}, {zone.name: zone for zone in old_zones}
        self._shapes = Shapes(
            [lines.get(name) or Line(name, line, geometry) for name, line in config.lines.items()],
            [zones.get(name) or Zone(name, zone, geometry) for name, zone in config.zones.items()],
        )
        for line in self._shapes.lines:
            line.configure(config.lines[line.name], geometry)
        for zone in self._shapes.zones:
            zone.configure(config.zones[zone.name], geometry)
        self._sizes, self._parked_tracks = TrackSizes(geometry.ruler), None
        for name in self._totals.lines.keys() - self._config.lines.keys():
            del self._totals.lines[name]
        self._refresh_state()

    def _follow(self, track: Track, frame: int, t: float, events: list[Event]) -> None:
        config = self._config
        centered = config.view == "overhead"
        life = self._lives.get(track.id)
        if life is None:
            life = self._lives[track.id] = Lifecycle(track, t, centered)
            events.append(TrackStarted(frame, t, track))
            for zone in self._shapes.zones if track.was_parked else ():
                zone.occupy(track, frame, t, events)
        elif track.revived:
            self._shapes.jump(life, frame, t, events)
        for earlier_t, box in track.lead_in:
            self._shapes.observe(life, earlier_t, box, True, frame, t, events)
        life.update(track, frame, t, centered, config.stopped_after_s, events)
        # A lost track's box is a guess. If it returns, the step from where it was last seen is judged like any other.
        if any(self._shapes) and track.state != "lost":
            if track.measured and config.calibration:
                life.trail.measured.append((t, track.measured))
            self._shapes.observe(life, t, track.box, track.state == "visible", frame, t, events)
        if life.still_s >= config.max_still_s:
            self._end(track.id, "absorbed", frame, t, events)
            self._absorbed.add(track.id)

    def _park(self, tracks: tuple[Track, ...], frame: int, t: float, events: list[Event]) -> None:
        inside = tuple((zone.name, track.id) for zone in self._shapes.zones for track in tracks if zone.holds(track))
        if inside != self._parked:
            events.append(Parked(frame, t, inside))
        self._parked, self._parked_tracks = inside, tracks

    def _why_gone(self, track_id: int, tracking: Tracking, frame: int) -> EndReason:
        if track_id in tracking.absorbed:
            return "absorbed"
        if frame == self._scene_frame:
            return "scene_changed"
        return "left" if self._lives[track_id].is_leaving else "lost"

    def _end(self, track_id: int, reason: EndReason, frame: int, t: float, events: list[Event]) -> None:
        life = self._lives.pop(track_id)
        self._shapes.end(life, reason, frame, t, events)
        events.append(life.end(reason, frame, t))

    def _report(self, events: list[Event]) -> tuple[Event, ...]:
        """Add up the events as they go out, so that `state` is never ahead of them."""
        if not events:
            return ()
        for event in events:
            if isinstance(event, TrackStarted):
                self._open.append(event.track.id)
            elif isinstance(event, TrackEnded):
                self._open.remove(event.track.id)
            elif isinstance(event, ZoneEntered):
                self._inside.append((event.zone, event.track.id))
            elif isinstance(event, ZoneLeft):
                self._inside.remove((event.zone, event.track.id))
            elif isinstance(event, LineCrossed):
                self._totals.hear(event)
        self._refresh_state()
        return tuple(events)

    def _refresh_state(self) -> None:
        health, inside = self._picture.health, [*self._parked, *self._inside]
        state = RuleState(
            tuple(self._open),
            tuple((name, tuple(id_ for zone, id_ in inside if zone == name)) for name in self._config.zones),
            self._totals.totals(self._config.lines),
            "overloaded" if health == "ok" and self._overloaded else health,
        )
        if state != self.state:
            self.state = state

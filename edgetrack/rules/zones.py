"""Zones. An object enters by spending a moment inside, and leaves only by getting well clear, so nothing flaps."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from edgetrack.config.rules import ZoneSettings
from edgetrack.core.boxes import Box
from edgetrack.core.events import EndReason, Event, LeftOut, ZoneDwell, ZoneEntered, ZoneLeft, ZoneOccupied
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Track
from edgetrack.rules.geometry import MAX_CUT_WAIT_S, NEAR_BORDER, Geometry, Refusal
from edgetrack.rules.trail import Sighting, Trail

_MIN_BAND = 0.015  # frame heights, outside the zone
_BAND_PER_THICKNESS = 0.25
_ENTER_S = 0.15
_LEAVE_S = 0.3
_MEASURE_EVERY_S = 0.25  # a cat may sit in the zone for an hour
_LONGEST_STEP_S = 0.5  # of a gap between sightings, no more than this counts as time inside
_UNITS = 1000.0  # per frame height: OpenCV's test is made for pixels


@dataclass(slots=True)
class _Visit:
    """One track at one zone, from when it first steps inside."""

    since: float
    inside_t: float  # when it was last inside, or within the band
    inside_s: float = 0.0
    measure_at_s: float = 0.0  # of `inside_s`
    entered: bool = False
    dwelt: bool = False
    refusal: Refusal | None = None  # why it has not entered, when it was last measured


class Zone:
    def __init__(self, name: str, settings: ZoneSettings, geometry: Geometry) -> None:
        self.name = name
        self._visits: dict[int, _Visit] = {}
        self.configure(settings, geometry)

    def configure(self, settings: ZoneSettings, geometry: Geometry) -> None:
        """Whoever is inside stays so, until a frame shows them outside the new outline."""
        self._settings, self._geometry, self._centered = settings, geometry, geometry.is_centered(settings)
        points = np.array(settings.points)
        points[points <= NEAR_BORDER], points[points >= 1 - NEAR_BORDER] = -0.001, 1.001
        self._outline = (points * (geometry.aspect * _UNITS, _UNITS)).astype(np.float32)

    def observe(
        self, track: Track, trail: Trail, sighting: Sighting, frame: int, t: float, events: list[Event]
    ) -> None:
        depth, visit = self._depth(sighting.box), self._visits.get(track.id)
        if visit is None:
            if depth < 0:
                return
            visit = self._visits[track.id] = _Visit(sighting.t, sighting.t)
        if depth < 0 and -depth > max(_MIN_BAND, _BAND_PER_THICKNESS * self._geometry.thickness(sighting.box)):
            if not visit.entered or sighting.t - visit.inside_t >= _LEAVE_S:
                self.end(track, trail, frame, t, events)
            return
        if depth >= 0:
            visit.inside_s += min(sighting.step_s, _LONGEST_STEP_S)
        visit.inside_t = max(visit.inside_t, sighting.t)  # a parked one's lead-in is from before its stay
        if not visit.entered and depth >= 0 and self._may_enter(visit, trail):
            visit.entered = True
            events.append(ZoneEntered(frame, t, track, self.name))
        dwell_s = self._settings.dwell_s
        if visit.entered and not visit.dwelt and dwell_s is not None and sighting.t - visit.since >= dwell_s:
            visit.dwelt = True
            events.append(ZoneDwell(frame, t, track, self.name, sighting.t - visit.since))

    def end(
        self, track: Track, trail: Trail, frame: int, t: float, events: list[Event], reason: EndReason | None = None
    ) -> None:
        visit = self._visits.pop(track.id, None)
        if visit is None or visit.inside_s < _ENTER_S:
            return
        if not visit.entered:
            refusal = visit.refusal or self._geometry.refusal(self._settings, trail)
            if refusal is None and visit.inside_s < self._settings.min_duration_s:
                refusal = Refusal("min_duration_s", round(visit.inside_s, 2))
            if refusal is not None:
                events.append(LeftOut(frame, t, track, *refusal, zone=self.name))
                return
            events.append(ZoneEntered(frame, t, track, self.name))  # it was gone before a whole box was seen
        events.append(ZoneLeft(frame, t, track, self.name, visit.inside_t - visit.since, reason))

    def holds(self, track: Track) -> bool:
        """Whether an object that stands at its earliest box is inside, and of a kind and size that count."""
        (trail := Trail()).add(0.0, track.earliest_box, True)
        is_taken = self._settings.takes(track.label) and not self._geometry.refusal(self._settings, trail)
        return is_taken and self._depth(track.earliest_box) >= 0

    def occupy(self, track: Track, frame: int, t: float, events: list[Event]) -> None:
        """The track was parked. Nobody knows for how long, so it raises no `zone_dwell`."""
        if self.holds(track):
            self._visits[track.id] = _Visit(t, t, _ENTER_S, entered=True, dwelt=True)
            events.append(ZoneOccupied(frame, t, track, self.name))

    def _depth(self, box: Box) -> float:
        x, y = self._geometry.place(box, self._centered)
        return cv2.pointPolygonTest(self._outline, (x * _UNITS, y * _UNITS), True) / _UNITS

    def on_grid(self, boxes: Array, cells: int) -> tuple[Array, Array, Array]:
        """The outline on a grid over the frame, and the columns and rows of the places of many boxes."""
        scale = np.array([cells / self._geometry.aspect, cells])
        places = np.array(self._geometry.place(Box(*boxes), self._centered)).T
        x, y = np.rint(places * scale).clip(0, cells).astype(np.int32).T
        return np.rint(self._outline * scale / _UNITS).astype(np.int32), x, y

    def _may_enter(self, visit: _Visit, trail: Trail) -> bool:
        if visit.inside_s < max(_ENTER_S, self._settings.min_duration_s, visit.measure_at_s):
            return False
        visit.measure_at_s = visit.inside_s + _MEASURE_EVERY_S
        if visit.inside_s < MAX_CUT_WAIT_S and self._geometry.needs_whole_box(self._settings, trail):
            return False
        visit.refusal = self._geometry.refusal(self._settings, trail)
        return visit.refusal is None

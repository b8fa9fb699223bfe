"""Line crossings. An object is on a side only once it is clear of a band around the line, and stays there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from edgetrack.config.rules import LineSettings
from edgetrack.core.boxes import Box
from edgetrack.core.events import Direction, Event, LeftOut, LineCrossed
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Track
from edgetrack.rules.geometry import MAX_CUT_WAIT_S, Geometry, Refusal, is_at_border
from edgetrack.rules.trail import Sighting, Trail, completed, is_cut

_MIN_BAND = 0.011  # frame heights, to each side
_BAND_PER_THICKNESS = 0.2
_SETTLE_S = 0.2
_ESTIMATED_WEIGHT = 0.5  # time with an estimated box counts for this much
_OVERHANG = 0.04  # frame heights


@dataclass(slots=True)
class _Crossing:
    """A crossing that waits for a whole box to be judged by, or for its track to be old enough."""

    t: float
    direction: Direction
    speed_kmh: float | None
    admitted: bool = False  # it has passed the limits on size and shape


@dataclass(slots=True)
class _Passage:
    """One track's standing with one line."""

    across: float  # signed distance, positive on the side that `in` leads to
    along: float  # 0 at the first point, 1 at the second
    entry: Box | None  # the track's first box if the border cut it, until its whole size is known or it has crossed
    side: int = 0  # the sign of `across` when it last settled; 0 until then
    through: bool = False  # whether it last changed sign between the line's ends
    beyond_s: float = 0.0  # how long it has been clear on the other side
    held: list[_Crossing] = field(default_factory=list)


class Line:
    def __init__(self, name: str, settings: LineSettings, geometry: Geometry) -> None:
        self.name = name
        self._passages: dict[int, _Passage] = {}
        self._settings, self._centered = settings, geometry.is_centered(settings)
        self.configure(settings, geometry)

    def configure(self, settings: LineSettings, geometry: Geometry) -> None:
        centered = geometry.is_centered(settings)
        if (settings.points, centered) != (self._settings.points, self._centered):
            self._passages.clear()  # a line that is dragged over an object has not been crossed
        self._settings, self._geometry, self._centered = settings, geometry, centered
        (x0, y0), (x1, y1) = settings.points
        dx, dy = (x1 - x0) * geometry.aspect, y1 - y0
        length = math.hypot(dx, dy)
        self._axis = x0 * geometry.aspect, y0, dx / length, dy / length, length
        # The border cuts boxes off, so nothing can pass beyond an end that is drawn to it.
        first, second = (_OVERHANG / length if is_at_border(x, y) else 0.0 for x, y in settings.points)
        self._reach = -first, 1 + second

    def observe(
        self, track: Track, trail: Trail, sighting: Sighting, frame: int, t: float, events: list[Event]
    ) -> None:
        box, whole = sighting.box, trail.whole
        across, along = self._locate(box if whole is None or whole is box else completed(box, whole))
        passage = self._passages.get(track.id)
        if passage is None:
            passage = self._passages[track.id] = _Passage(across, along, box if not whole and is_cut(box) else None)
        if (across > 0) != (passage.across > 0):
            passage.through = self._meets(passage.across, passage.along, across, along)
        passage.across, passage.along = across, along
        if passage.entry and whole:
            self._trace_back(passage, completed(passage.entry, whole))
        if across * passage.side > 0 or not self._is_clear(box, across, along):
            passage.beyond_s = 0.0
        else:
            step_s = min(sighting.step_s, _SETTLE_S / 2)  # one sighting is never enough, however late it comes
            passage.beyond_s += step_s if sighting.seen else step_s * _ESTIMATED_WEIGHT
            if not passage.side or passage.beyond_s >= 0.999 * _SETTLE_S:
                self._settle(passage, trail, t)
        if passage.held:
            self._report(passage, track, trail, frame, t, events, is_last=False)

    def end(self, track: Track, trail: Trail, frame: int, t: float, events: list[Event]) -> None:
        """A fast object can be gone before it has settled on the far side."""
        passage = self._passages.pop(track.id, None)
        if passage is not None:
            if passage.beyond_s:
                self._settle(passage, trail, t)
            self._report(passage, track, trail, frame, t, events, is_last=True)

    def distances(self, boxes: Array) -> tuple[Array, Array, Array]:
        """For rows of left, top, right and bottom edges: `across`, the band's width, and the box's longer side."""
        (x0, y0, ux, uy, _), (left, top, right, bottom) = self._axis, boxes
        x, y = self._geometry.place(Box(*boxes), self._centered)
        sides = (right - left) * self._geometry.aspect, bottom - top
        band = np.maximum(_MIN_BAND, _BAND_PER_THICKNESS * np.minimum(*sides))
        return np.asarray((y - y0) * ux - (x - x0) * uy), band, np.maximum(*sides)

    def _locate(self, box: Box) -> tuple[float, float]:
        """`across` and `along` of the box's anchor, which stops at the frame's border."""
        x0, y0, ux, uy, length = self._axis
        x, y = self._geometry.place(box, self._centered)
        if not (0.0 <= x <= self._geometry.aspect and 0.0 <= y <= 1.0):
            x, y = min(max(x, 0.0), self._geometry.aspect), min(max(y, 0.0), 1.0)
        x, y = x - x0, y - y0
        return y * ux - x * uy, (x * ux + y * uy) / length

    def _meets(self, was_across: float, was_along: float, across: float, along: float) -> bool:
        """Whether the step between two places on opposite sides passes between the line's ends."""
        meeting = was_along + (along - was_along) * was_across / (was_across - across)
        return self._reach[0] <= meeting <= self._reach[1]

    def _is_clear(self, box: Box, across: float, along: float) -> bool:
        """Outside the band, or beyond the middle of what room there is between the line and the frame's border."""
        if abs(across) < _MIN_BAND:
            return False
        if abs(across) >= _BAND_PER_THICKNESS * self._geometry.thickness(box):
            return True
        x0, y0, ux, uy, length = self._axis
        x, y = x0 + along * length * ux - 2 * across * uy, y0 + along * length * uy + 2 * across * ux
        return (abs(uy) > 0.7 and not 0 <= x <= self._geometry.aspect) or (abs(ux) > 0.7 and not 0 <= y <= 1)

    def _trace_back(self, passage: _Passage, entry: Box) -> None:
        """The first box of an object that comes in fast can lie beyond a line that its whole body had yet to cross."""
        across, along = self._locate(entry)
        passage.entry = None
        if across * passage.across < 0 and across * passage.side <= 0 and self._is_clear(entry, across, along):
            passage.side = 1 if across > 0 else -1
            passage.through = self._meets(across, along, passage.across, passage.along)

    def _settle(self, passage: _Passage, trail: Trail, t: float) -> None:
        if passage.side and passage.through:
            passage.held.append(_Crossing(t, "in" if passage.across > 0 else "out", self._geometry.speed_kmh(trail)))
            passage.entry = None
        passage.side, passage.beyond_s = 1 if passage.across > 0 else -1, 0.0

    def _report(
        self, passage: _Passage, track: Track, trail: Trail, frame: int, t: float, events: list[Event], is_last: bool
    ) -> None:
        settings, geometry = self._settings, self._geometry
        crossings, passage.held = passage.held, []
        for crossing in crossings:
            refusal = None
            if not crossing.admitted:
                if not is_last and t - crossing.t < MAX_CUT_WAIT_S and geometry.needs_whole_box(settings, trail):
                    passage.held.append(crossing)
                    continue
                refusal, crossing.admitted = geometry.refusal(settings, trail), True
            if refusal is None and track.age_s < settings.min_duration_s:
                if not is_last:
                    passage.held.append(crossing)
                    continue
                refusal = Refusal("min_duration_s", round(track.age_s, 2))
            if refusal is None:
                events.append(LineCrossed(frame, t, track, self.name, crossing.direction, crossing.speed_kmh))
            else:
                events.append(LeftOut(frame, t, track, *refusal, line=self.name, direction=crossing.direction))

"""Lines and zones together, as one track meets them, live or from the store."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from edgetrack.core.boxes import Box
from edgetrack.core.events import EndReason, Event
from edgetrack.rules.lifecycle import Lifecycle
from edgetrack.rules.lines import Line
from edgetrack.rules.trail import Sighting, Trail
from edgetrack.rules.zones import Zone

_EXIT_STEP_S = 0.1


class Shapes(NamedTuple):
    lines: Sequence[Line] = ()
    zones: Sequence[Zone] = ()

    def observe(
        self, life: Lifecycle, box_t: float, box: Box, seen: bool, frame: int, t: float, events: list[Event]
    ) -> None:
        sighting = life.trail.add(box_t, box, seen)
        for line in self.lines:
            line.observe(life.track, life.trail, sighting, frame, t, events)
        for zone in self.zones:
            zone.observe(life.track, life.trail, sighting, frame, t, events)

    def jump(self, life: Lifecycle, frame: int, t: float, events: list[Event]) -> None:
        """The track did not travel to its next box, so no line lies between that and its last."""
        for line in self.lines:
            line.end(life.track, life.trail, frame, t, events)
        life.trail = Trail()

    def end(self, life: Lifecycle, reason: EndReason, frame: int, t: float, events: list[Event]) -> None:
        # A tracker lets go of a fast object before all of it is out, and a line may lie in what is left of its way.
        exit_box = life.exit_box if reason == "left" else None
        for line in self.lines:
            if exit_box:
                line.observe(life.track, life.trail, Sighting(t, exit_box, False, _EXIT_STEP_S), frame, t, events)
            line.end(life.track, life.trail, frame, t, events)
        for zone in self.zones:
            zone.end(life.track, life.trail, frame, t, events, reason)

"""What every tracker offers."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from edgetrack.types import Scene, Tracking


class TrackerCosts(NamedTuple):
    """Measured on the arrays in use, for the budget report."""

    object_frames: int  # how often an object's appearance was checked
    refits: int  # how often it was fitted
    model_bytes: int  # the largest appearance model so far
    track_bytes: int  # the same, with motion, shape and counters


class Tracker(Protocol):
    """Built as `Tracker(config, ids)`; `ids` is the pipeline's counter, so that a new tracker repeats no id."""

    def update(self, scene: Scene) -> Tracking:
        """Follow the objects into this frame. Times only rise, and the frame's size never changes."""

    def drop(self, track_id: int) -> None:
        """Forget a track, whose object the background has taken in."""

    def costs(self) -> TrackerCosts: ...

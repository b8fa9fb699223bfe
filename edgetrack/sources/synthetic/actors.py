"""Things in a scene, and where each is at a given time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from edgetrack.sources.synthetic.looks import Look

Waypoint: TypeAlias = tuple[float, float, float]  # seconds, then x and y of the feet in fractions of the frame


class Stance(NamedTuple):
    x: float
    y: float
    travelled: float  # in frame heights since the first waypoint; 0 while at rest
    faces_left: bool


@dataclass(frozen=True)
class Actor:
    """Present from its first waypoint to its last, moving straight between them. Repeat a place to stand there."""

    look: Look
    path: Sequence[Waypoint]
    height: float = 0.3  # a fraction of the frame's; in a scene with a horizon, as seen at the bottom edge
    labelled: bool = True

    def __post_init__(self) -> None:
        if len(self.path) < 2 or any(start[0] >= end[0] for start, end in pairwise(self.path)):
            raise ValueError("a path needs two or more waypoints, in rising order of time")

    def stance(self, t: float, frame_aspect: float) -> Stance | None:
        if t < self.path[0][0]:
            return None
        travelled, faces_left = 0.0, False
        for (t0, x0, y0), (t1, x1, y1) in pairwise(self.path):
            length = math.hypot((x1 - x0) * frame_aspect, y1 - y0)
            if x1 != x0:
                faces_left = x1 < x0
            if t <= t1:
                done = (t - t0) / (t1 - t0)
                so_far = travelled + done * length if length else 0.0
                return Stance(x0 + done * (x1 - x0), y0 + done * (y1 - y0), so_far, faces_left)
            travelled += length
        return None


def prop(look: Look, x: float, y: float, height: float) -> Actor:
    """Scenery that is always there, has no label, and hides whatever passes behind it."""
    return Actor(look, [(0, x, y), (math.inf, x, y)], height, labelled=False)

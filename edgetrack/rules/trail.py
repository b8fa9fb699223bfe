"""A track's recent boxes: what lines and zones judge its place, size and speed by."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from edgetrack.types import Box

_MEMORY_S = 1.5
_MOST_SIGHTINGS = 64
_BORDER = 0.004


class Sighting(NamedTuple):
    t: float
    box: Box
    seen: bool  # false where the tracker only estimated the box
    step_s: float  # since the sighting before


def is_cut(box: Box) -> bool:
    """Whether the frame's border may hide part of the object."""
    return min(box.left, box.top, 1 - box.right, 1 - box.bottom) < _BORDER


class Trail:
    __slots__ = ("_sightings",)

    def __init__(self) -> None:
        self._sightings: deque[Sighting] = deque(maxlen=_MOST_SIGHTINGS)

    def add(self, t: float, box: Box, seen: bool) -> Sighting:
        sighting = Sighting(t, box, seen, t - self._sightings[-1].t if self._sightings else 0.0)
        self._sightings.append(sighting)
        return sighting

    def best(self) -> list[Sighting]:
        """The latest sightings that were seen and whole, or the nearest to that which there are."""
        since = self._sightings[-1].t - _MEMORY_S
        recent = [sighting for sighting in self._sightings if sighting.t >= since]
        whole = [sighting for sighting in recent if not is_cut(sighting.box)]
        seen = [sighting for sighting in whole if sighting.seen]
        return seen if len(seen) > 1 else whole or recent

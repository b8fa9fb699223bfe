"""A track's recent boxes: what lines and zones judge its place, size and speed by."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from edgetrack.core.boxes import Box

WINDOW_S = 1.5
_ENOUGH_S = 0.5
_MEASURED_S = 0.19  # two measured boxes this far apart do better than many filtered ones
_STALE_S = 3.0
_MAX_SIGHTINGS = 96
BORDER = 0.008  # of the frame: about two analysed pixels
_JUMP = 1.3  # a height that changes by this factor from one sighting to the next has jumped
_KNOWN_S = 0.3  # how long a height must have been steady to be believed over a jump
_DOUBT_S = 4.0  # a jump that lasts this long was real; smear lasts only until the next keyframe


class Sighting(NamedTuple):
    t: float
    box: Box
    seen: bool  # false where the tracker only estimated the box
    step_s: float  # since the sighting before


def is_cut(box: Box) -> bool:
    """Whether the frame's border may hide part of the object."""
    left, top, right, bottom = box
    return left < BORDER or top < BORDER or 1 - right < BORDER or 1 - bottom < BORDER


def is_cut_at_side(box: Box) -> bool:
    return min(box.left, 1 - box.right) < BORDER


def completed(box: Box, whole: Box) -> Box:
    """The box, continued beyond the border that cuts it to the size of `whole`."""
    (left, right), (top, bottom) = _span(box.left, box.right, whole.width), _span(box.top, box.bottom, whole.height)
    return Box(left, top, right, bottom)


def _span(low: float, high: float, size: float) -> tuple[float, float]:
    if (low < BORDER) == (1 - high < BORDER):
        return low, high
    return (min(low, high - size), high) if low < BORDER else (low, max(high, low + size))


def _latest(sightings: Sequence[Sighting]) -> list[Sighting]:
    now = sightings[-1].t if sightings else 0.0
    return [sighting for sighting in sightings if now - sighting.t <= WINDOW_S]


class Trail:
    __slots__ = ("_believed_t", "_doubted", "_sightings", "_steady_t", "measured", "whole")

    def __init__(self) -> None:
        self._sightings: deque[Sighting] = deque(maxlen=_MAX_SIGHTINGS)
        self.whole: Box | None = None  # the latest box that was seen, and that the border did not cut
        self.measured: deque[tuple[float, Box]] = deque(maxlen=_MAX_SIGHTINGS)  # the tracker's unfiltered boxes
        self._doubted: float | None = None  # the height just after a jump, while that jump is being undone
        self._steady_t = self._believed_t = 0.0  # since when the height has been steady, and until when

    def add(self, t: float, box: Box, seen: bool) -> Sighting:
        if self._sightings:
            last = self._sightings[-1]
            mended = self._mend(box, last.box, t)
            sighting = Sighting(t, mended, seen and mended is box, t - last.t)
        else:
            self._steady_t = self._believed_t = t
            sighting = Sighting(t, box, seen, 0.0)
        self._sightings.append(sighting)
        if sighting.seen and not is_cut(box):
            self.whole = box
        return sighting

    def best(self) -> list[Sighting]:
        """The latest sightings that were seen and whole, though a little old; failing that, estimated or cut ones."""
        now = self._sightings[-1].t
        whole = [sighting for sighting in self._sightings if now - sighting.t <= _STALE_S and not is_cut(sighting.box)]
        seen = _latest([sighting for sighting in whole if sighting.seen])
        if seen and seen[-1].t - seen[0].t >= _ENOUGH_S:
            return seen
        return _latest(whole or self._sightings)

    def for_speed(self) -> list[tuple[float, Box]]:
        """Whole boxes. Measured ones are preferred, since filtered ones lag behind an object that grows."""
        best = [each[:2] for each in self.best() if not is_cut(each.box)]
        measured = [(t, box) for t, box in self.measured if best and best[0][0] <= t and not is_cut(box)]
        return measured if measured and measured[-1][0] - measured[0][0] >= _MEASURED_S else best

    def _mend(self, box: Box, last: Box, t: float) -> Box:
        """Undo a jump of the top or the bottom edge alone.

        Smear from packet loss, a reflection, a merger or hidden legs would otherwise throw the feet over a line.
        """
        height, known = box.bottom - box.top, last.bottom - last.top
        if not known / _JUMP <= height <= known * _JUMP:
            top_moved, bottom_moved = abs(box.top - last.top), abs(box.bottom - last.bottom)
            was_known = self._believed_t - self._steady_t >= _KNOWN_S and min(last.top, 1 - last.bottom) > BORDER
            doubted = self._doubted = self._doubted or height
            # A box that has since changed size again has come nearer or left a group, and the old height is no guide.
            is_same = is_cut(box) or doubted / _JUMP <= height <= doubted * _JUMP
            if was_known and is_same and t - self._believed_t < _DOUBT_S:
                if top_moved < bottom_moved:
                    return box._replace(bottom=min(box.top + known, 1.0))
                return box._replace(top=max(box.bottom - known, 0.0))
            self._steady_t = t
        self._believed_t, self._doubted = t, None
        return box

"""When to call the detector, and on which part of the picture."""

from __future__ import annotations

import math
from collections.abc import Sequence

from edgetrack.core.boxes import Box
from edgetrack.core.tracks import Track
from edgetrack.tracking.geometry import extent, overlap, union

CALL_SLOT_S = 0.22  # the video is cut into slots of this length, with at most one call in each
_CONTEXT = 8.0  # a crop's side over its object's longer side
_MIN_SIDE = 0.4  # frame heights
_MARGIN = 0.15  # of an object's longer side, kept clear around it so that its detection is not cut
_MOVING = 0.2  # of its own size, in a second
_MAX_PAUSE_S = 30.0  # what rests is looked at again after a third of its age, and after this at the latest
_SURVEYS, _SURVEY_EVERY_S = 3, 2.0  # looks at the whole picture for parked vehicles, at the start and after traffic
_WHOLE = Box(0.0, 0.0, 1.0, 1.0)


class Scheduler:
    """Gives each call to whatever has gone unseen for longest. It has no clock."""

    def __init__(self) -> None:
        self._slot = self._surveyed_t = -math.inf
        self._surveys_due = _SURVEYS
        self._looked_t: dict[int, float] = {}

    def next_crop(self, tracks: Sequence[Track], doubts: Sequence[Box], t: float, aspect: float) -> Box | None:
        """The part of this frame to look at, if any. `aspect` is the picture's width over its height."""
        if t // CALL_SLOT_S == self._slot:
            return None
        if self._looked_t.keys() - {track.id for track in tracks}:
            self._surveys_due = _SURVEYS
        looked_t = self._looked_t = {track.id: self._looked_t.get(track.id, -math.inf) for track in tracks}
        due = [track for track in tracks if t - looked_t[track.id] >= _pause_s(track, aspect) < math.inf]
        wanted = [*(track.box for track in sorted(due, key=lambda track: looked_t[track.id])), *doubts]
        if self._surveys_due and t - self._surveyed_t >= _SURVEY_EVERY_S:
            crop = _WHOLE
        elif wanted:
            crop = _crop([_with_margin(box, aspect) for box in wanted], _size(wanted[0], aspect), aspect)
        else:
            return None
        if crop == _WHOLE and t - self._surveyed_t >= _SURVEY_EVERY_S:
            self._surveyed_t, self._surveys_due = t, max(self._surveys_due - 1, 0)
        for track in tracks:
            is_legible = _size(crop, aspect) <= max(1.5 * _CONTEXT * _size(track.box, aspect), 1.01 * _MIN_SIDE)
            if is_legible and overlap(crop, track.box) >= 0.99 * extent(track.box):
                looked_t[track.id] = t
        self._slot = t // CALL_SLOT_S
        return crop


def _pause_s(track: Track, aspect: float) -> float:
    if track.state == "lost":
        return math.inf
    is_moving = math.hypot(track.velocity[0] * aspect, track.velocity[1]) > _MOVING * _size(track.box, aspect)
    return 0.0 if is_moving else min(track.age_s / 3, _MAX_PAUSE_S)


def _size(box: Box, aspect: float) -> float:
    """The longer side, in frame heights."""
    return max(box.width * aspect, box.height)


def _with_margin(box: Box, aspect: float) -> Box:
    dy = _MARGIN * _size(box, aspect)
    return Box(
        max(box.left - dy / aspect, 0), max(box.top - dy, 0), min(box.right + dy / aspect, 1), min(box.bottom + dy, 1)
    )


def _crop(wanted: list[Box], size: float, aspect: float) -> Box:
    """A square for an object of this size, cut to the picture. It holds the first box, and what fits of the rest."""
    side, group = max(_CONTEXT * size, _MIN_SIDE), wanted[0]
    for box in wanted[1:]:
        if _size(joined := Box(*union(group, box)), aspect) <= side:
            group = joined
    (x, y), width, height = group.center, min(side / aspect, 1.0), min(side, 1.0)
    left, top = min(max(x - width / 2, 0.0), 1 - width), min(max(y - height / 2, 0.0), 1 - height)
    return Box(left, top, left + width, top + height)

"""Whether counts may be wrong just now, judged by what the rules see: the tracks and the picture."""

from __future__ import annotations

import math
from collections.abc import Sequence

from edgetrack.core.tracks import Track

_MIN_HIDDEN = 3  # two who pass each other are no crowd
_HIDDEN_SHARE = 0.6  # of those in view: a wide view always has a few groups
_MAX_COVER = 0.4  # of the frame, by all boxes together: the view is packed, or something near blocks it
_HOLD_S = 3.0  # what was hidden a moment ago is still on its way to a line


class Doubt:
    def __init__(self) -> None:
        self.is_doubtful = False
        self._until = -math.inf

    def update(self, tracks: Sequence[Track], is_spoilt: bool, t: float) -> None:
        if is_spoilt or (tracks and _is_crowded([track for track in tracks if track.state != "lost"])):
            self._until = t + _HOLD_S
        self.is_doubtful = t < self._until


def _is_crowded(tracks: Sequence[Track]) -> bool:
    hidden = sum([track.state == "occluded" for track in tracks])
    if hidden >= _MIN_HIDDEN and hidden >= _HIDDEN_SHARE * len(tracks):
        return True
    return sum([track.box.width * track.box.height for track in tracks]) > _MAX_COVER

"""Whether counts may be wrong just now, judged by what the rules see: the tracks and the picture's health."""

from __future__ import annotations

import math
from collections.abc import Sequence

from edgetrack.core.events import Health
from edgetrack.core.tracks import Track

_HOLD_S = 3.0  # what was hidden a moment ago is still on its way to the line
_HIDDEN = 3


class Doubt:
    def __init__(self) -> None:
        self.is_doubtful = False
        self._until = -math.inf

    def update(self, tracks: Sequence[Track], health: Health, t: float) -> None:
        if sum(track.state == "occluded" for track in tracks) >= _HIDDEN:
            self._until = t + _HOLD_S
        self.is_doubtful = health != "ok" or t < self._until

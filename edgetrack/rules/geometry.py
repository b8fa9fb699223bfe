"""What one camera's lines and zones share: the picture's shape, and how to measure in it."""

from __future__ import annotations

from typing import NamedTuple

from edgetrack.config import CameraConfig
from edgetrack.config.rules import FilterSettings
from edgetrack.core.boxes import Box, Point
from edgetrack.core.events import Limit
from edgetrack.rules.sizing import Ground, Ruler, failed_limit
from edgetrack.rules.trail import Trail, is_cut

MAX_CUT_WAIT_S = 1.5  # how long a limit waits for an object to come wholly into the picture
NEAR_BORDER = 0.02  # of the frame: what is drawn this near to the border is meant to reach it


def is_at_border(x: float, y: float) -> bool:
    return min(x, y, 1 - x, 1 - y) <= NEAR_BORDER


class Refusal(NamedTuple):
    """The limit that leaves a track out, and the track's value for it."""

    limit: Limit
    measured: float


class Geometry:
    """Lines and zones work in frame heights on both axes, so that a distance is the same in every direction."""

    def __init__(self, config: CameraConfig, aspect: float) -> None:
        self.aspect = aspect
        self._overhead = config.view == "overhead"
        self.ruler = Ruler(config, aspect)
        self._ground = Ground(config.calibration) if config.calibration else None

    def is_centered(self, settings: FilterSettings) -> bool:
        return settings.anchor == "center" if settings.anchor else self._overhead

    def place(self, box: Box, centered: bool) -> Point:
        left, top, right, bottom = box
        return (left + right) / 2 * self.aspect, (top + bottom) / 2 if centered else bottom

    def thickness(self, box: Box) -> float:
        """The box's shorter side. A thicker box trembles more."""
        left, top, right, bottom = box
        return min((right - left) * self.aspect, bottom - top)

    def needs_whole_box(self, settings: FilterSettings, trail: Trail) -> bool:
        """Whether a limit on size or shape has only boxes to go by that the frame's border cuts."""
        return self._has_limits(settings) and is_cut(trail.best()[-1].box)

    def refusal(self, settings: FilterSettings, trail: Trail) -> Refusal | None:
        if not self._has_limits(settings):
            return None
        size = self.ruler.typical([sighting.box for sighting in trail.best()])
        limit = failed_limit(settings, size)
        return Refusal(limit, round(size.aspect if "aspect" in limit else size.size_m, 2)) if limit else None

    def speed_kmh(self, trail: Trail) -> float | None:
        """None without a calibration, or while the border cuts the box: its middle then moves at half speed."""
        return self._ground.speed_kmh(trail.for_speed(), self._overhead) if self._ground else None

    def _has_limits(self, settings: FilterSettings) -> bool:
        return settings.limits_shape or (settings.limits_size and not self.ruler.is_guess)

"""A camera's lines, zones and sizes, and the detector that their labels need."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, field_validator, model_validator

from edgetrack.config.fields import BoxEdges, FrameCorners, GroundCorners, Name, Polygon, Segment, Settings
from edgetrack.core.tracks import Label

MAX_LINES = 32
MAX_ZONES = 32
MAX_SIZE_REFERENCES = 16
_DAY_S = 86_400


class FilterSettings(Settings):
    """Which objects a line or zone takes notice of, and which point of them."""

    anchor: Literal["foot", "center"] | None = Field(
        None, description="An object's place: the middle of its bottom edge, or its centre. By default set by `view`."
    )
    labels: list[Label] | None = Field(None, min_length=1, description="Leave out what is recognised as anything else.")
    strict_labels: bool = Field(False, description="With `labels`, also leave out what stays `unknown`; for alerts.")
    min_size_m: float | None = Field(None, ge=0, description="Least height in metres; needs a size reference.")
    max_size_m: float | None = Field(None, gt=0, description="Greatest height in metres; likewise.")
    min_aspect: float | None = Field(None, ge=0, description="Least width over height; a walker has about 0.4.")
    max_aspect: float | None = Field(None, gt=0, description="Greatest width over height; a car has 1 to 3.")
    min_duration_s: float = Field(
        0.0, ge=0, description="How long an object must have been tracked (a line) or inside (a zone) to be reported."
    )

    @property
    def limits_size(self) -> bool:
        return self.min_size_m is not None or self.max_size_m is not None

    @property
    def limits_shape(self) -> bool:
        return self.min_aspect is not None or self.max_aspect is not None

    def takes(self, label: Label) -> bool:
        return self.labels is None or label in self.labels or (label == "unknown" and not self.strict_labels)

    @model_validator(mode="after")
    def _check_limits(self) -> FilterSettings:
        if self.strict_labels and self.labels is None:
            raise ValueError('strict_labels needs labels, such as labels = ["person"]')
        for key in ("size_m", "aspect"):
            low, high = getattr(self, f"min_{key}"), getattr(self, f"max_{key}")
            if low is not None and high is not None and low > high:
                raise ValueError(f"min_{key} ({low:g}) is above max_{key} ({high:g}), so nothing would match")
        return self


class LineSettings(FilterSettings):
    """One `[cameras.NAME.lines.NAME]` table."""

    points: Segment = Field(
        description="The two ends. Looking from the first to the second, `in` is a crossing from left to right."
    )
    speed_limit_kmh: float | None = Field(
        None, gt=0, le=1000, description="Counts and reports give the share that was faster; needs a calibration."
    )


class ZoneSettings(FilterSettings):
    """One `[cameras.NAME.zones.NAME]` table."""

    points: Polygon = Field(description="The corners, in order around the zone.")
    dwell_s: float | None = Field(None, gt=0, description="Send `zone_dwell` once an object has stayed this long.")


class SizeReference(Settings):
    """Something of known height, standing on the ground."""

    box: BoxEdges = Field(description="Its left, top, right and bottom edges.")
    size_m: float = Field(1.75, ge=0.01, le=100, description="Its true height in metres; by default an adult's.")


class Calibration(Settings):
    """Four places on flat ground, in the picture and as measured."""

    points: FrameCorners = Field(description="Four points on the ground in the picture, in order around a shape.")
    ground_m: GroundCorners = Field(description="The same four as [x, y] in metres, from any origin.")


class RuleSettings(Settings):
    lines: dict[Name, LineSettings] = Field({}, max_length=MAX_LINES, description="Lines to count crossings of.")
    zones: dict[Name, ZoneSettings] = Field({}, max_length=MAX_ZONES, description="Areas to watch.")
    size_references: list[SizeReference] = Field(
        [],
        max_length=MAX_SIZE_REFERENCES,
        description="Things of known height, one near and one far, from which sizes in metres are worked out.",
    )
    calibration: Calibration | None = Field(None, description="Four points on the ground; crossings get `speed_kmh`.")
    counts_period_s: int = Field(
        900, ge=1, le=_DAY_S, description="The period of `counts` events, aligned to the UTC clock; it divides a day."
    )
    stopped_after_s: float = Field(3.0, gt=0, description="An object still for this long gets `track_stopped`.")
    max_still_s: float = Field(3600.0, gt=0, description="An object still for this long becomes background.")
    label_wait_s: float = Field(2.0, ge=0, le=10, description="How long a crossing or an entry may wait for its label.")

    @property
    def filters(self) -> dict[str, FilterSettings]:
        """Every line and zone, by its key in the camera's table."""
        lines: dict[str, FilterSettings] = {f"lines.{name}": line for name, line in self.lines.items()}
        return lines | {f"zones.{name}": zone for name, zone in self.zones.items()}

    @property
    def has_scale(self) -> bool:
        """Whether sizes in metres are measured, and not guessed."""
        return bool(self.size_references or self.calibration)

    @property
    def size_warning(self) -> str | None:
        """What to tell the user if a limit in metres has nothing to measure by."""
        keys = [key for key, rule in self.filters.items() if rule.limits_size]
        if self.has_scale or not keys:
            return None
        return (
            f"min_size_m and max_size_m leave nothing out in {', '.join(keys)} until the camera has a size reference: "
            "add size_references, or draw one on the web page"
        )

    @field_validator("counts_period_s")
    @classmethod
    def _check_period(cls, period_s: int) -> int:
        if _DAY_S % period_s:
            raise ValueError(f"{period_s} s does not divide a day, so periods would drift; try 60, 300, 900 or 3600")
        return period_s

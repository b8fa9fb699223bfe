"""How a camera finds and follows objects."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from edgetrack.config.base import Settings
from edgetrack.config.geometry import Polygon

TrackerName = Literal["kmeans", "kmeans-merge-split", "kmeans-straight-through", "mkcf", "filter-pool", "kcf-kalman"]
BackgroundName = Literal["mmm", "pbas", "lobster"]
USUAL_PIXELS = 110_000


class TrackingSettings(Settings):
    tracker: TrackerName = Field("kmeans", description="Which tracker follows the objects.")
    background: BackgroundName | None = Field(None, description="Which model finds motion; by default the tracker's.")
    view: Literal["side", "overhead"] = Field(
        "side", description="`overhead` for a camera that looks straight down; an object's place is then its centre."
    )
    ignore: list[Polygon] = Field([], max_length=64, description="Polygons where motion is not looked for.")
    analysis_pixels: int = Field(
        USUAL_PIXELS,
        ge=4_000,
        le=2_100_000,
        description="Frames are shrunk by the whole factor that brings them nearest to this many pixels.",
    )
    gate: Literal["mass", "published", "off"] = Field(
        "mass", description="How a change of colour is noticed; `off` fits each object's colours again every frame."
    )

"""How a camera finds and follows objects."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from edgetrack.config.fields import Polygon, Settings
from edgetrack.core.tracks import Label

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
        description="Frames are shrunk to about this many pixels, by a whole factor or by 1.5.",
    )
    gate: Literal["mass", "published", "off"] = Field(
        "mass", description="How a change of colour is noticed; `off` fits each object's colours again every frame."
    )


class DissertationSettings(TrackingSettings):
    appearance: Literal["kmeans", "mixture", "histogram"] = Field(
        "kmeans", description="What `kmeans-merge-split` tells objects apart by, after they split."
    )
    clusters: int | None = Field(
        None,
        ge=1,
        le=4,
        description="Colours per object. By default 4 in `kmeans-merge-split`, and as many as each object needs in "
        "`kmeans-straight-through`.",
    )

    @model_validator(mode="after")
    def _check_tracker(self) -> DissertationSettings:
        if self.appearance != "kmeans" and self.tracker != "kmeans-merge-split":
            raise ValueError(f"appearance is for the tracker kmeans-merge-split, not {self.tracker}")
        if self.clusters and self.tracker not in ("kmeans-merge-split", "kmeans-straight-through"):
            raise ValueError(f"clusters is for kmeans-merge-split and kmeans-straight-through, not {self.tracker}")
        return self


class RecognitionSettings(Settings):
    """The `[recognition]` table."""

    model: str | None = Field(
        None, min_length=1, description="A detector to help the reader: a YOLOX, Ultralytics or FastestDet ONNX file."
    )
    provider: str = Field("cpu", description="Which of onnxruntime's providers runs it, such as `cuda` or `tensorrt`.")
    classes: dict[str, Label] = Field({}, description="Labels for the model's own classes; `unknown` drops one.")

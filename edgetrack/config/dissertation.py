"""The choices that the K-means dissertation compares."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from edgetrack.config.tracking import TrackingSettings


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

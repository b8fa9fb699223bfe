"""How result files are written."""

from __future__ import annotations

from pydantic import Field

from edgetrack.config.base import Settings


class OutputSettings(Settings):
    mot_hindsight: bool = Field(
        False, description="Let `--mot` add a track's frames from before it was confirmed, and fill its gaps."
    )

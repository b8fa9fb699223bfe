"""What a camera reports about its tracks."""

from __future__ import annotations

from pydantic import Field

from edgetrack.config.base import Settings


class RuleSettings(Settings):
    max_still_s: float = Field(3600.0, gt=0, description="An object still for this long becomes background.")

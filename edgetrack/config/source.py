"""Where a camera's frames come from."""

from __future__ import annotations

from edgetrack.config.base import Settings


class SourceSettings(Settings):
    source: str | None = None

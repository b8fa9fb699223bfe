"""What is published, and to which broker."""

from __future__ import annotations

from edgetrack.config.base import Settings


class MqttSettings(Settings):
    url: str | None = None


class PublishSettings(Settings):
    """The keys of a camera that say what it publishes."""

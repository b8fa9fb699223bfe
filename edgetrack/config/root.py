"""The whole config, put together from its parts."""

from __future__ import annotations

from edgetrack.config.base import Settings
from edgetrack.config.publishing import MqttSettings, PublishSettings
from edgetrack.config.rules import RuleSettings
from edgetrack.config.source import SourceSettings
from edgetrack.config.tracking import TrackingSettings


class CameraConfig(PublishSettings, RuleSettings, TrackingSettings, SourceSettings):
    """One `[cameras.NAME]` table."""


class Config(Settings):
    device: str = "edgetrack"
    mqtt: MqttSettings = MqttSettings()
    cameras: dict[str, CameraConfig] = {}

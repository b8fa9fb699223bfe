"""Strict settings models: the only place with defaults."""

from edgetrack.config.root import CameraConfig, Config

__all__ = ["CameraConfig", "Config"]

"""The whole config, put together from its tables."""

from __future__ import annotations

import io
import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tzlocal
from pydantic import Field, field_validator, model_validator

from edgetrack.config.alerts import MAX_ALERTS, AlertSettings
from edgetrack.config.fields import Name, Settings
from edgetrack.config.publishing import MqttSettings, PublishSettings
from edgetrack.config.rules import RuleSettings
from edgetrack.config.source import SourceSettings
from edgetrack.config.storage import (
    MAX_OCCUPANCIES,
    HistorySettings,
    OccupancySettings,
    StorageSettings,
    check_occupancy_lines,
)
from edgetrack.config.tracking import DissertationSettings, RecognitionSettings
from edgetrack.config.web import WebSettings
from edgetrack.core.system import default_device


class OutputSettings(Settings):
    mot_hindsight: bool = Field(
        False, description="Let `--mot` add a track's frames from before it was confirmed, and fill its gaps."
    )


FORMAT_VERSION = 1
MAX_CAMERAS = 64


def zone_named(name: str) -> ZoneInfo:
    """The time zone with this IANA name. Raises ValueError."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"{name!r:.40} is not a time zone; `timedatectl list-timezones` has the names, such as Europe/Brussels"
        ) from None


def zone_keyed(key: str) -> ZoneInfo:
    """The zone with this IANA name or POSIX rule, such as CET-1CEST,M3.5.0,M10.5.0/3. Anything else is UTC, as in C."""
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(key)
    no_transitions = b"TZif2" + bytes(15) + struct.pack(">6l", 0, 0, 0, 0, 1, 1) + bytes(7)
    with suppress(ValueError):  # zoneinfo reads such a rule only as the footer of a zone file
        return ZoneInfo.from_file(io.BytesIO(2 * no_transitions + f"\n{key}\n".encode()), key=key)
    return ZoneInfo("UTC")


def _system_zone() -> ZoneInfo:
    """With a key that `zone_keyed` takes on any machine. A zone file without a name is known by its last line."""
    setting = os.environ.get("TZ", "").removeprefix(":")
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        if (key := tzlocal.get_localzone().key) != "localtime":
            return ZoneInfo(key)
    with suppress(OSError, LookupError, ValueError):
        setting = Path(setting or "/etc/localtime").read_bytes().splitlines()[-1].decode()
    return zone_keyed(setting or "UTC")


class CameraConfig(StorageSettings, PublishSettings, RuleSettings, DissertationSettings, SourceSettings):
    """One `[cameras.NAME]` table."""

    @property
    def clip_source(self) -> str | None:
        """`record.source`, where it is used."""
        return self.record.source if self.live and self.record.clips else None

    @model_validator(mode="after")
    def _check_privacy(self) -> CameraConfig:
        if self.privacy and self.record.source is not None:
            raise ValueError("record.source is copied as it is, so its clips would show the privacy areas; remove it")
        return self


class Config(Settings):
    """A whole config file."""

    version: int = Field(FORMAT_VERSION, description="The version of this format.")
    device: Name = Field(
        default_factory=default_device,
        description="This board's name in topics and ids. By default its host name and a hash of its identity.",
    )
    timezone: str | None = Field(
        None,
        description="For days, resets, reports and times in file names, as `Europe/Brussels`. By default the system's.",
    )
    units: Literal["metric", "imperial"] = Field(
        "metric", description="`imperial` shows mph and feet on the page and in reports. Keys and columns stay metric."
    )
    mqtt: MqttSettings = MqttSettings()
    output: OutputSettings = Field(default_factory=OutputSettings)
    web: WebSettings = Field(default_factory=WebSettings)
    recognition: RecognitionSettings = Field(default_factory=RecognitionSettings)
    history: HistorySettings = Field(default_factory=HistorySettings)
    occupancy: dict[Name, OccupancySettings] = Field({}, max_length=MAX_OCCUPANCIES)
    alerts: dict[Name, AlertSettings] = Field({}, max_length=MAX_ALERTS)
    cameras: dict[Name, CameraConfig] = Field({}, max_length=MAX_CAMERAS)

    @property
    def tzinfo(self) -> ZoneInfo:
        return _system_zone() if self.timezone is None else zone_keyed(self.timezone)

    @property
    def has_an_end(self) -> bool:
        """Whether it plays only recordings. One without any camera waits for the page to add one."""
        return bool(self.cameras) and not any(camera.live or camera.loop for camera in self.cameras.values())

    @field_validator("timezone")
    @classmethod
    def _exists(cls, name: str | None) -> str | None:
        if name is not None:
            zone_named(name)
        return name

    @field_validator("version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ValueError(f"this edgetrack reads version {FORMAT_VERSION} of the format, not {version}")
        return version

    @model_validator(mode="after")
    def _check_across_tables(self) -> Config:
        check_occupancy_lines(self.occupancy, self.cameras)
        for name, alert in self.alerts.items():
            if unknown := [camera for camera in alert.cameras or () if camera not in self.cameras]:
                raise ValueError(f"alerts.{name}.cameras has {unknown[0]!r}, but there is no such camera")
        for name, camera in self.cameras.items():
            for key, rule in camera.filters.items():
                if rule.labels is not None and camera.tracker != "kmeans" and self.recognition.model is None:
                    raise ValueError(
                        f"cameras.{name}.{key}.labels needs a model with the tracker {camera.tracker}: "
                        "run `edgetrack model`, and set recognition.model to the path that it prints"
                    )
        return self

"""What is kept in the state folder: the history, how many are inside, and what a camera records."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping

from pydantic import Field, field_validator

from edgetrack.config.fields import Settings, split_url
from edgetrack.config.publishing import EventType
from edgetrack.config.rules import RuleSettings

MAX_OCCUPANCIES = 32
_MAX_DAYS = 36_500


class HistorySettings(Settings):
    """The `[history]` table."""

    days: float = Field(400, gt=0, le=_MAX_DAYS, description="How long a row is kept, from when it was stored.")
    size_mb: float = Field(
        1000, ge=1, le=1e6, description="Disk space for the history; beyond it the oldest detail goes, then counts."
    )


class OccupancySettings(Settings):
    """One `[occupancy.NAME]` table."""

    lines: list[str] = Field(
        min_length=1, max_length=256, description="The ways in, each as `camera.line`, with `in` leading inside."
    )
    reset_at: str | None = Field(None, description="The local time at which it returns to 0 each day, such as `03:00`.")

    @field_validator("lines")
    @classmethod
    def _check_lines(cls, lines: list[str]) -> list[str]:
        for line in lines:
            if not re.fullmatch(r"[^.]+\.[^.]+", line):
                raise ValueError(f"{line!r} is not a camera's name and a line's, as in \"front.door\"")
            if lines.count(line) > 1:
                raise ValueError(f"{line!r} is listed twice")
        return lines

    @field_validator("reset_at", mode="before")
    @classmethod
    def _check_time(cls, given: object) -> object:
        if given is None:
            return None
        text = given.isoformat() if isinstance(given, datetime.time) else given  # TOML's own time, without quotes
        if not (isinstance(text, str) and (found := re.fullmatch(r"([01]?[0-9]|2[0-4]):([0-5][0-9])(:00)?", text))):
            raise ValueError('a time of day is hours and minutes on the 24-hour clock, such as "03:00"')
        if found[1] == "24" and found[2] != "00":
            raise ValueError('a day ends at "24:00"')
        return f"{int(found[1]) % 24:02}:{found[2]}"

    @property
    def reset_time(self) -> datetime.time | None:
        return None if self.reset_at is None else datetime.time.fromisoformat(self.reset_at)


def check_occupancy_lines(occupancy: Mapping[str, OccupancySettings], cameras: Mapping[str, RuleSettings]) -> None:
    """Raise ValueError if a count names a line that no camera has."""
    known = [f"{camera}.{line}" for camera, settings in cameras.items() for line in settings.lines]
    for name, settings in occupancy.items():
        for line in settings.lines:
            if line not in known:
                choice = f"the lines are {', '.join(known[:12])}" if known else "no camera has a line"
                raise ValueError(f"occupancy.{name}.lines has {line!r}, but {choice}")


class RecordSettings(Settings):
    """A camera's `record` table. Nothing is recorded unless it is asked for here."""

    pictures: bool = Field(False, description="Keep the best crop of each track.")
    slices: bool = Field(False, description="Keep each line's time slice, for the report.")
    clips: list[EventType] = Field([], description="Keep an MP4 clip around each event of these types.")
    source: str | None = Field(
        None,
        repr=False,
        description="A larger H.264 stream (`rtsp://`) of a live camera, to copy clips from, with the camera's login.",
    )
    days: float = Field(14, gt=0, le=_MAX_DAYS, description="How long pictures, slices and clips are kept.")
    size_mb: float = Field(2000, gt=0, le=1e8, description="Disk space for all three; beyond it the oldest go.")

    @field_validator("source")
    @classmethod
    def _check_source(cls, source: str | None) -> str | None:
        if source is not None and split_url(source).scheme not in ("rtsp", "rtsps"):
            raise ValueError("the stream to record starts with rtsp:// or rtsps://")
        return source

    @field_validator("clips")
    @classmethod
    def _check_clips(cls, kinds: list[EventType]) -> list[EventType]:
        for kind in kinds:
            if kind in ("counts", "camera_online", "camera_offline", "events_dropped"):
                raise ValueError(f"{kind} belongs to no frame, so it has no clip")
        return kinds


class StorageSettings(Settings):
    """The keys of a camera that say what it stores."""

    record: RecordSettings = Field(default_factory=lambda: RecordSettings.model_validate({}))

"""Who is told of what, and when."""

from __future__ import annotations

import re
from datetime import time

from pydantic import Field, SecretStr, field_validator, model_validator

from edgetrack.config.fields import Name, Settings
from edgetrack.config.publishing import EventType
from edgetrack.core.events import Direction
from edgetrack.core.tracks import Label

MAX_ALERTS = 16
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _time_of_day(text: str) -> time:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", text.strip()):
        raise ValueError('a time of day is hours and minutes on the 24-hour clock, such as "07:00"')
    hour, minute = map(int, text.split(":"))
    return time(hour % 24, minute)


def _span(hours: str) -> tuple[time, time]:
    if hours.count("-") != 1:
        raise ValueError('is a start and an end, such as "22:00-06:00"')
    start, end = map(_time_of_day, hours.split("-"))
    return start, end


def weekly(text: str) -> tuple[int, time]:
    """The weekday, from 0 for Monday, and the time of `mon 07:00`."""
    day, _, clock = text.strip().lower().partition(" ")
    if day not in _WEEKDAYS:
        raise ValueError(f'is one of {", ".join(_WEEKDAYS)} and a time, such as "mon 07:00"')
    return _WEEKDAYS.index(day), _time_of_day(clock)


class AlertSettings(Settings):
    """One `[alerts.NAME]` table."""

    url: SecretStr | None = Field(None, strict=False, description="Where to send, as one of Apprise's URLs.")
    url_file: str | None = Field(None, description="A file that holds the URL, which is a password.")
    events: list[EventType] | None = Field(
        None, description="The event types to send. By default `zone_entered`, or none if `report` is set."
    )
    cameras: list[Name] | None = Field(None, min_length=1, description="Only these cameras.")
    shapes: list[Name] | None = Field(None, min_length=1, description="Only events of these lines and zones.")
    labels: list[Label] | None = Field(None, min_length=1, description="Only objects with one of these labels.")
    direction: Direction | None = Field(None, description="Of crossings, only those in this direction.")
    hours: str | None = Field(None, description="Only at these local times, such as `22:00-06:00`.")
    interval_s: float = Field(60, ge=0, description="The least time between two alerts of one camera.")
    offline_s: float = Field(60, ge=0, description="Tell of a camera that stays offline this long; 0 for never.")
    report: str | None = Field(None, description="When to send the past week's report, such as `mon 07:00`.")

    @field_validator("hours")
    @classmethod
    def _check_hours(cls, hours: str | None) -> str | None:
        if hours is not None:
            _span(hours)
        return hours

    @field_validator("report")
    @classmethod
    def _check_report(cls, report: str | None) -> str | None:
        if report is not None:
            weekly(report)
        return report

    @model_validator(mode="after")
    def _check_url(self) -> AlertSettings:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("give either url or url_file")
        if self.url is not None and "://" not in self.url.get_secret_value():
            raise ValueError("url starts with its service and ://, such as ntfys://ntfy.sh/TOPIC")
        return self

    @property
    def wanted_events(self) -> list[EventType]:
        if self.events is not None:
            return self.events
        return [] if self.report else ["zone_entered"]

    def is_on_at(self, local: time) -> bool:
        """Hours that end where they start are the whole day."""
        if self.hours is None:
            return True
        start, end = _span(self.hours)
        return start <= local < end if start < end else local >= start or local < end

"""Local days and periods, whose lengths change with daylight saving, and times as people type them."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, time, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

DAY_S = 86_400
WEEK_S = 7 * DAY_S
PERIODS_S = {"5m": 300, "15m": 900, "1h": 3600, "1d": DAY_S, "1w": WEEK_S}


def day_start(unix: float, zone: tzinfo, days_later: int = 0) -> int:
    day = datetime.fromtimestamp(unix, zone).date() + timedelta(days_later)
    return int(datetime.combine(day, time(), zone).timestamp())


def week_before(unix: float, zone: tzinfo) -> float:
    """When the local clock showed the same time."""
    return (datetime.fromtimestamp(unix, zone) - timedelta(7)).timestamp()


def period_start(unix: float, every_s: int, zone: tzinfo) -> int:
    """The start of the week from Monday, the local day, or the part of the local hour, that holds a moment."""
    if every_s == WEEK_S:
        return day_start(unix, zone, -datetime.fromtimestamp(unix, zone).weekday())
    if every_s == DAY_S:
        return day_start(unix, zone)
    second = int(unix // 1)
    return second - (second + _offset_s(second, zone)) % every_s


def period_end(start: int, every_s: int, zone: tzinfo) -> int:
    if every_s >= DAY_S:
        return day_start(period_start(start, every_s, zone), zone, every_s // DAY_S)
    return start + every_s - (start + _offset_s(start, zone)) % every_s


def next_occurrence(of: time, after: float, zone: tzinfo) -> float:
    """When the local clock next shows a time. It comes once a day, also on a day that skips or repeats it."""
    today = datetime.fromtimestamp(after, zone).date()
    moments = (datetime.combine(today + timedelta(days), of, zone).timestamp() for days in range(3))
    return next(moment for moment in moments if moment > after)


def parse_time(text: str, zone: tzinfo) -> float:
    """Unix time from an ISO 8601 date or time, which is local unless it has an offset. Raises ValueError."""
    try:
        moment = datetime.fromisoformat(text.strip().upper().replace("Z", "+00:00"))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time such as 2026-03-01 or 2026-03-01T08:15") from None
    if not 1970 <= moment.year < 3000:
        raise ValueError(f"{text!r} is not between the years 1970 and 3000")
    if moment.tzinfo is not None:
        return moment.timestamp()
    first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if first.timestamp() < second.timestamp() and moment.time() != time():
        raise ValueError(f"{text!r} comes twice in {zone}; write {first.isoformat()} or {second.isoformat()}")
    return first.timestamp()


@lru_cache(maxsize=4)
def iana_name(zone: ZoneInfo) -> str | None:
    """A browser knows zones only by name. For a POSIX rule, this is a zone whose clocks have agreed for a year."""
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(zone.key).key
    now = int(datetime.now(zone).timestamp())
    hours = [(unix, _offset_s(unix, zone)) for unix in range(now - 330 * DAY_S, now + 36 * DAY_S, 3600)]
    for name in sorted(name for name in available_timezones() if "/" in name):
        other = ZoneInfo.no_cache(name)
        if all(_offset_s(unix, other) == offset_s for unix, offset_s in hours):
            return name
    return None


def _offset_s(unix: float, zone: tzinfo) -> int:
    return int((datetime.fromtimestamp(unix, zone).utcoffset() or timedelta()).total_seconds())

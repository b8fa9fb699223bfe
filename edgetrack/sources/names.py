"""When a recording began, by its path: its name holds the time, or goes on where its folders leave off."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple

_BETWEEN = r"(?:[-_ .,T]{0,3}|[ _]at[ _])"
_TIME = (
    r"(?P<hour>\d\d|\d(?=[-_.:]\d\d[-_.:]\d\d))[-_.:h]?(?P<minute>\d\d)"
    r"(?:[-_.:m]?(?P<second>\d\d)(?:\.?(?P<fraction>\d{1,3}|(?<=\.)\d{6})(?!\d))?)?(?!\d)"
    r"(?:\s?(?P<half>[AP]M)(?![A-Z]))?"
    r"(?:(?P<utc>Z|[-_ ]?UTC)(?![A-Z+])|(?P<offset>\+\d\d(?::?\d\d)?|-\d\d:\d\d|-(?:0\d|1[0-2])[03]0)(?!\d))?"
)
_YEAR_FIRST = r"(?P<year>199\d|20\d\d)[-_.]?(?P<a>\d\d)[-_.]?(?P<b>\d\d)"
_YEAR_LAST = r"(?P<a>\d\d|\d(?=[-_.]))[-_.]?(?P<b>\d\d|\d(?=[-_.]))[-_.]?(?P<year>20\d\d)"
_SHORT_YEAR = r"(?P<year>\d\d)[-_.]?(?P<a>\d\d)[-_.]?(?P<b>\d\d)(?=[-_ T]?(?:\d\d[-_.:]?){3})"
_UNIX_TIME = re.compile(r"(?<![0-9A-Za-z])(1[4-9]\d{8})\.?(\d{3})?(?![0-9A-Za-z])")
_DASH_CAMERA = re.compile(r"(FILE|EMER|EVENT?|NORM|PARK|MOVI?|REC|SOS)_?\d{6}[-_]\d{6}|\d{6}_\d{6}_\d{3}", re.I)
_START_AND_END = re.compile(r"(\d\d)(?:[-_.]?\d\d){2}[-_ ]+(\d\d)(?:[-_.]?\d\d){2}(?!\d)")  # no date and time
_FRIGATE = re.compile(r"/20\d\d-\d\d-\d\d/\d\d/[^/]+/\d\d\.\d\d\.mp4$")

GOPRO = re.compile(r"G(?:OPR|[HXP](\d\d))(\d{4})(?!\d)", re.I)  # the chapter, and the recording
CHANNEL = re.compile(r"(?:(?<![a-z])(?:ch|channel|cam|camera)[-_ ]?|^D(?=\d\d(?!\d)))0*(\d{1,3})(?!\d)", re.I)
SIDE = re.compile(r"(?<=[\d_*])[NEPM]?([FR])$")  # a dash camera's front or rear, or the end of a serial number
DATE = (  # in a path, where it may take up to three folders
    r"(?<!\d)(?:(20\d\d)[-_./Y]?(0[1-9]|1[0-2]|(?<=/)\d(?=/))[-_./M]?([0-3]\d|(?<=/)\d(?=/))(?=(?:\d\d){0,3}(?!\d))"
    r"|(\d\d?)[-_.](\d\d?)[-_.](20\d\d)(?!\d)|(?<=\d\d-\d\d/)(\d\d)-(\d\d)-(\d\d)(?=/))"
)
CLOCK = (  # or a date with a short year
    r"(?<![\d.])[0-2]\d[-_.:][0-5]\d[-_.:][0-5]\d(?!\d)|(?<!\d)[0-2]\d[0-5]\d-[0-2]\d[0-5]\d(?!\d)|(?<![^/])\d{6}(?=/)"
)
CLOCK_FOLDER = re.compile(r"D?[-_ T]?(?:\d\d[Hh]?|\d\d([-_.:])\d\d(?:\1\d\d)?|\d{6})")
_CLOCK_IN_NAME = (  # the surest first
    r"(?<!\d)\d\d(?:([-_.:])\d\d\1|h\d\dm)\d\d(?!\d)|^\d{6}(?!\d)",
    r"(?<![a-z\d])\d\d(?:[-_.:h]\d\d(?!\d)|m\d\ds(?:\d\d)?)|^\d\d$",
    r"(?<![a-z\d])\d{6}(?!\d)|^\d{4}$",
)


class Named(NamedTuple):
    """What a path says of the time. A date such as 01-03-2026 has two forms, and the repeated hour two times."""

    readings: dict[str, list[float]]  # Unix times for each form, and none for a form that does not fit
    span: tuple[int, int] | None = None  # of the time, in the name
    basis: str = "names"
    sure: bool = True  # or else it may be a counter, or the time of an export


def time_in_path(path: Path, root: Path, zone: tzinfo) -> Named:
    """`root` is the folder that was named. Those above it may give the date, but no more."""
    name, (date, fields) = path.stem, date_in_folders(path)
    is_frigate = bool(_FRIGATE.search(str(path.absolute())))

    def read(*clock: str) -> dict[str, list[float]]:
        named = _dated(f"{date} {'-'.join(clock[:3])}", timezone.utc if is_frigate else zone) if date else None
        return named.readings if named else {}

    if named := _dated(name, timezone.utc if name.startswith("PXL_") else zone):  # as Pixel phones name their files
        midnights = [time for times in read("00", "00").values() for time in times]
        on_that_day = {
            form: [time for time in times if any(0 <= time - midnight < 86400 for midnight in midnights)]
            for form, times in named.readings.items()
        }
        if any(on_that_day.values()):
            return named._replace(
                readings={form: times and named.readings[form] for form, times in on_that_day.items()}
            )
        hours = _START_AND_END.match(name)
        if not (date and hours and (int(hours[2]) - int(hours[1])) % 24 <= 2):
            return named
    if unix := _UNIX_TIME.search(name):
        return Named({"unix": [float(f"{unix[1]}.{unix[2] or 0}")]}, unix.span())
    clock = next((match for pattern in _CLOCK_IN_NAME if (match := re.search(pattern, name, re.I))), None)
    own = re.findall(r"(?<![sS])\d\d", clock[0]) if clock else []
    if clock and (len(own) == 3 or (fields and len(fields + own) <= 3) or not clock[0].isdigit()):
        readings = read(*(own if len(own) == 3 else fields + own))
        if len(fields) == 1 and len(own) == 2 and not is_frigate:  # in the folder 08, 08-15 may be 08:08:15 or 08:15
            again = read(*own).get("iso", []) if own[0] == fields[0] else []
            readings = {"minute first": readings.get("iso", []), "hour again": again}
        if any(readings.values()):
            basis = "folders and names" + ", in UTC as Frigate keeps them" * is_frigate
            return Named(readings, clock.span(), basis, sure=not (clock[0].isdigit() and clock.start()))
    is_own_date = re.search(DATE, f"{root.absolute().name}/{path.parent.relative_to(root)}/")
    return Named(read(*fields) if is_own_date else {}, None, "folders", sure=False)


def date_in_folders(path: Path) -> tuple[str, list[str]]:
    """The last date, and the hour, minute and second that follow it, as far as folders give them."""
    match = re.match(rf".*{DATE}(?P<rest>.*)", f"{path.absolute().parent}/")
    if match is None:
        return "", []
    clock = "/".join(filter(CLOCK_FOLDER.fullmatch, match["rest"].split("/")))
    return "-".join(field.zfill(2) for field in match.groups()[:-1] if field), re.findall(r"\d\d", clock)


def _dated(text: str, zone: tzinfo) -> Named | None:
    for date in (_YEAR_FIRST, _YEAR_LAST, _SHORT_YEAR):
        for match in re.finditer(rf"(?<!\d)(?=({date}{_BETWEEN}{_TIME}))", text, re.IGNORECASE):
            year, a, b = (int(match[field]) for field in ("year", "a", "b"))
            if date == _YEAR_LAST:
                days = {"dmy": (year, b, a), "mdy": (year, a, b)}
            elif date == _YEAR_FIRST or _DASH_CAMERA.match(text):
                days = {"iso": (year if date == _YEAR_FIRST else 2000 + year, a, b)}
            else:
                days = {"ymd": (2000 + year, a, b), "dmy": (2000 + b, a, year), "mdy": (2000 + b, year, a)}
            readings = {form: _times(day, match, zone) for form, day in days.items()}
            if any(readings.values()):
                return Named(readings, match.span(1))
    return None


def _times(day: tuple[int, int, int], match: re.Match[str], zone: tzinfo) -> list[float]:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    if match["utc"]:
        zone = timezone.utc
    elif (offset := match["offset"]) and ("T" in match.string[match.end("b") : match.start("hour")] or "+" in offset):
        digits = offset[1:].replace(":", "")
        if int(digits[:2]) <= 14:
            zone = timezone(int(offset[0] + "1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))
    time = hour, int(match["minute"]), int(match["second"] or 0), int((match["fraction"] or "").ljust(6, "0"))
    with suppress(ValueError):
        times = local_times(datetime(*day, *time), zone)
        return times[:1] if "DST" in match.string else times  # Reolink's mark of summer time
    return []


def local_times(moment: datetime, zone: tzinfo) -> list[float]:
    """Unix times: two where the clocks change, unless the moment has an offset."""
    return sorted({moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp() for fold in (0, 1)})

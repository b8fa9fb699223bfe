"""From all that the files of a recording say of their times to one start each, or to a refusal with its remedy."""

from __future__ import annotations

import logging
import math
import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import pairwise

from edgetrack.config.source import natural, shown_path
from edgetrack.core.errors import ConfigError
from edgetrack.sources.inventory import Video
from edgetrack.sources.names import CLOCK, DATE, GOPRO

log = logging.getLogger(__name__)

_NEIGHBOUR_S = 120.0  # of two readings of a name, the one that is this near to its header or another file is meant
_DATE_ORDERS = {"dmy", "mdy", "ymd"}


def dated(videos: list[Video], date_order: str | None) -> list[Video]:
    """A video keeps several starts only if nothing tells which is meant."""
    # A recorder names all its files alike, so a form that does not fit one is not that of the others.
    forms = [(form, bool(times)) for video in videos for form, times in video.named.readings.items()]
    unfit = {form for form, fits in forms if not fits}
    if forms.count(("hour again", True)) > 1 and "hour again" not in unfit:
        unfit.add("minute first")
    if date_order:
        unfit = unfit - {date_order} | _DATE_ORDERS - {date_order}
    videos = [_by_path(video, unfit) for video in videos]
    series = defaultdict(list)
    for video in videos:
        if video.starts and (video.basis == "folders" or video.basis.startswith("headers")):
            recording = gopro[2] if (gopro := GOPRO.match(video.path.stem)) else video.camera[0]
            series[recording, video.starts[0] if video.basis == "folders" else video.stamp].append(video)
    chapters = {video.path: video for group in series.values() for video in _one_after_another(group)}
    return _joined([chapters.get(video.path, video) for video in videos])


def _by_path(video: Video, unfit: set[str]) -> Video:
    """The path comes before the header, unless its number may be no time."""
    readings = video.named.readings
    fitting = [times for form, times in readings.items() if times and form not in unfit] or readings.values()
    starts = sorted({start for times in fitting for start in times})
    if not starts or (video.starts and not video.named.sure):
        return video
    near = [start for start in starts if any(abs(start - other) < _NEIGHBOUR_S for other in video.starts)]
    return video._replace(starts=near or starts, basis=video.named.basis)


def _one_after_another(chapters: list[Video]) -> Iterator[Video]:
    """Files that share one time, in a header or a folder, and whose names differ only in a number."""
    chapters.sort(key=lambda video: (_chapter(video), natural(video.path.stem)))
    first, offset_s = chapters[0], 0.0
    if GOPRO.match(first.path.stem) and _chapter(first) > 1:
        log.warning("%s: without its first chapter, its header's time may be too early", shown_path(first.path))
    yield first
    for before, video in pairwise(chapters):
        if _chapter(video) > _chapter(before):  # or else it is a copy, or from another camera
            offset_s += before.length_s
        if GOPRO.match(video.path.stem) and _chapter(video) > _chapter(before) + 1:
            offset_s = math.nan
        starts = [] if math.isnan(offset_s) else [start + offset_s for start in first.starts]
        yield video._replace(starts=starts, basis=first.basis)


def _chapter(video: Video) -> int:
    if gopro := GOPRO.match(video.path.stem):  # older models begin with GOPR0042, and go on with GP010042
        return int(gopro[1] or 0) + (gopro[0][1] in "OPop")
    return int(["0", *re.findall(r"(?<![(\d])\d+", video.path.stem)][-1])


def _joined(videos: list[Video]) -> list[Video]:
    """Of several starts, the one that joins another file is meant."""
    starts = {video.path: video.starts[0] for video in videos if len(video.starts) == 1}
    spans = sorted((video.starts[0], video.starts[0] + video.length_s) for video in videos if video.path in starts)
    readings = sorted((start, video) for video in videos if video.path not in starts for start in video.starts)
    # Close fits go first, since the repeated hour has two files for each place. Each sweep follows a chain of files.
    for limit_s in (1.0, 5.0, _NEIGHBOUR_S):
        for start, video in [*readings, *reversed(readings)]:
            fits = [other for other in video.starts if _misfit_s(other, video.length_s, spans) < limit_s]
            if video.path not in starts and fits == [start]:
                starts[video.path] = start
                insort(spans, (start, start + video.length_s))
    return [video._replace(starts=[starts[video.path]]) if video.path in starts else video for video in videos]


def _misfit_s(start: float, length_s: float, spans: list[tuple[float, float]]) -> float:
    """How far a file would be from the nearest other, or infinite if it would lie on top of one."""
    place = bisect_left(spans, (start, start))
    gaps = [max(first - start - length_s, start - last) for first, last in spans[max(0, place - 1) : place + 1]]
    nearest_s = min(gaps, default=math.inf)
    return abs(nearest_s) if nearest_s > -length_s / 2 else math.inf


def check_dates(videos: list[Video], zone: tzinfo) -> None:
    """`--start` puts all files end to end, so it is the remedy only for one file, or for files without times."""
    for video in videos:
        name, (first, last) = video.path.stem, video.named.span or (len(video.path.stem),) * 2
        if len(video.starts) > 1:
            if len(videos) == 1:
                remedy = "say which with --start"
            elif video.starts[-1] - video.starts[0] > 7200 and _DATE_ORDERS & set(video.named.readings):
                orders = (f"--set date_order={form}" for form, times in video.named.readings.items() if times)
                remedy = f"say how its date is written, with {' or '.join(orders)}"
            else:
                times = (f"{datetime.fromtimestamp(start, zone):%Y%m%dT%H%M%S%z}" for start in video.starts)
                names = (
                    f"{name[:first]}{'_' * (first == last)}{time}{name[last:]}{video.path.suffix}" for time in times
                )
                remedy = f"rename it to {' or '.join(names)}"
            raise ConfigError(f"{shown_path(video.path)}: its time can be {either(video.starts, zone)}; {remedy}")
        if not video.starts and video.stamp:
            raise ConfigError(
                f"{shown_path(video.path)}: its start is unknown, as a chapter before it is missing or damaged; "
                "move it and the chapters after it to another folder, and run that with --start"
            )
        if not video.starts and videos[1:] and re.search(f"{DATE}|{CLOCK}", str(video.path.relative_to(video.root))):
            raise ConfigError(
                f"{shown_path(video.path)}: its path gives only part of its date and time; lay the videos out as "
                f"2026-03-01/08-15-00{video.path.suffix}, or run those that follow one another with --start"
            )


def either(times: Sequence[float], zone: tzinfo) -> str:
    return " or ".join(datetime.fromtimestamp(moment, zone).isoformat(timespec="seconds") for moment in times)

"""Several video files as one camera's recording: which stretch of time each file covers."""

from __future__ import annotations

import logging
import math
import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from edgetrack.config.source import SourceSettings, shown_path
from edgetrack.core.errors import ConfigError
from edgetrack.sources.cameras import camera_of, check_one_camera
from edgetrack.sources.dating import check_dates, dated, either
from edgetrack.sources.inventory import Video, find_videos, measured
from edgetrack.sources.names import local_times

log = logging.getLogger(__name__)

_JOIN_S = 0.99  # names give whole seconds, so files that are less than one apart join
_MAX_LEAD_S = 30.0
_MAX_OVERLAP = 0.4  # of all the video
_TOGETHER_S = 2.0  # files that start this near each other are of two cameras, or parts that share one time


class Part(NamedTuple):
    """What is read of one file. The times are Unix times."""

    path: Path
    id: str  # from the content, so it survives a move
    origin: float  # of the file's first frame
    start: float  # later than `origin` if the file before covers that time
    end: float
    dated: bool  # if not, its times are made up
    fps: float


@dataclass(frozen=True)
class Plan:
    parts: tuple[Part, ...]  # in order of time, and never overlapping
    origin: float  # where `Frame.t` is 0, in every cut of the plan
    until: float = math.inf  # where it was cut

    @property
    def start(self) -> float:
        return self.parts[0].start if self.parts else self.origin

    @property
    def end(self) -> float:
        return self.parts[-1].end if self.parts else self.origin

    @property
    def length_s(self) -> float:
        """The seconds of video, without the gaps between files."""
        return self._lengths_before[-1]

    @property
    def frame_count(self) -> int:
        return round(sum((part.end - part.start) * part.fps for part in self.parts))

    def cut(self, start: float | None = None, end: float | None = None) -> Plan:
        """The frames captured from `start` and before `end`."""
        start, end = -math.inf if start is None else start, min(self.until, math.inf if end is None else end)
        parts = [part._replace(start=max(part.start, start), end=min(part.end, end)) for part in self.parts]
        return replace(self, parts=tuple(part for part in parts if part.start < part.end), until=end)

    def done_s(self, moment: float) -> float:
        """The seconds of video before a Unix time."""
        if not self.parts or moment <= self.start:
            return 0.0
        index = bisect_right(self.parts, moment, key=lambda part: part.start) - 1
        return self._lengths_before[index] + min(self.parts[index].end, moment) - self.parts[index].start

    def time_at(self, done_s: float) -> float:
        """The Unix time that has so many seconds of video before it."""
        if done_s >= self.length_s:
            return self.end
        index = max(0, bisect_right(self._lengths_before, done_s) - 1)
        return self.parts[index].start + done_s - self._lengths_before[index]

    @cached_property
    def _lengths_before(self) -> list[float]:
        return list(accumulate((part.end - part.start for part in self.parts), initial=0.0))


def plan_recording(config: SourceSettings, zone: tzinfo) -> Plan | None:
    """None unless the source is video files at their own times: `realtime` and `loop` play them as a camera."""
    return None if config.realtime or config.loop else plan_files(config, zone)


def plan_files(config: SourceSettings, zone: tzinfo | None) -> Plan | None:
    """None if the source is no video files.

    Without a `zone`, the files' times only put them in order.
    """
    paths = find_videos(config.paths)
    if not paths:
        return None
    is_played = zone is None or config.realtime or config.loop
    zone = zone or timezone.utc
    videos, start = measured(paths, config, zone), start_time(config, zone)
    videos = dated(videos, config.date_order)
    if not is_played and start is None:
        check_dates(videos, zone)
    if not (is_played or config.one_camera):
        check_one_camera([video.camera for video in videos])
    if all(video.starts for video in videos):
        videos.sort(key=lambda video: video.starts[0])
    if is_played or start is not None:
        parts = list(_following(videos, time.time() if start is None else start, dated=start is not None))
    else:
        parts = _at_their_times([video for video in videos if video.starts], config.one_camera)
        undated = [video for video in videos if not video.starts]
        for video in undated if parts else ():
            log.warning("%s: neither its path nor its header gives a time, so it is timed now", shown_path(video.path))
        parts += _following(undated, max([time.time(), *(part.end for part in parts)]), dated=False)
    plan = Plan(tuple(parts), parts[0].start)
    if not is_played:
        _log_findings(plan, videos, zone, has_start=start is not None)
    return plan


def start_time(config: SourceSettings, zone: tzinfo) -> float | None:
    """The Unix time of `start`."""
    if config.start_time is None:
        return None
    first, *second = times = local_times(config.start_time, zone)
    if second:
        raise ConfigError(f"--start {config.start}: the clocks change then; write {either(times, zone)}")
    return first


def _at_their_times(videos: list[Video], one_camera: bool) -> list[Part]:
    parts: list[Part] = []
    overlaps: list[tuple[Video, Video, float]] = []
    last, covered = None, -math.inf
    for video in sorted(videos, key=lambda video: (video.starts[0], -video.length_s)):
        origin = covered if abs(video.starts[0] - covered) < min(_JOIN_S, video.length_s) else video.starts[0]
        if last and origin < covered:
            overlaps.append((last, video, min(covered - origin, video.length_s)))
        if origin + video.length_s > covered + 1e-3:
            parts.append(_part(video, origin, dated=True)._replace(start=max(origin, covered)))
            last, covered = video, parts[-1].end
    doubts = (
        []
        if one_camera
        else [(a, b, s) for a, b, s in overlaps if a.id != b.id and a.path.with_suffix("") != b.path.with_suffix("")]
    )
    # Much overlap comes of two cameras that only a serial number tells apart, or of a counter read as seconds.
    is_much = len(videos) > 2 and sum(s for *_, s in doubts) > _MAX_OVERLAP * sum(video.length_s for video in videos)
    for one, other, overlap_s in doubts:
        if is_much or not _may_overlap(one, other, overlap_s):
            raise ConfigError(
                f"{shown_path(one.path)} and {shown_path(other.path)} cover the same time; if they are from two "
                "cameras, run each camera's files with its own --camera; if one follows the other, give --start; "
                "if they show the same, add --set one_camera=true"
            )
    for one, other, overlap_s in overlaps:
        if overlap_s > other.length_s / 2:
            log.warning("%s: %s covers most or all of its time", shown_path(other.path), shown_path(one.path))
    return parts


def _may_overlap(one: Video, other: Video, overlap_s: float) -> bool:
    """As one camera's exports do, or its clips, which begin with a lead."""
    if other.starts[0] < one.starts[0] + min(_TOGETHER_S, one.length_s / 2):
        return False
    if other.named.sure:
        return _place(one) == _place(other)
    return overlap_s < min(_MAX_LEAD_S, other.length_s / 2) and one.camera[0] == other.camera[0]


def _place(video: Video) -> str:
    """The camera's folders, with those that were named."""
    return camera_of(video.path.absolute(), Path("/"), None, hour_folders=True)[1].folders


def _following(videos: list[Video], start: float, dated: bool) -> Iterator[Part]:
    for video in videos:
        yield _part(video, start, dated)
        start += video.length_s


def _part(video: Video, origin: float, dated: bool) -> Part:
    return Part(video.path, video.id, origin, origin, origin + video.length_s, dated, video.frames / video.length_s)


def _log_findings(plan: Plan, videos: list[Video], zone: tzinfo, has_start: bool) -> None:
    patterns = list(dict.fromkeys(video.camera[0] for video in videos))
    camera = shown_path(videos[0].path) if len(videos) == 1 else ", ".join(patterns[:3]) + ", ..." * bool(patterns[3:])
    bases = dict.fromkeys(video.basis if video.starts else "the clock, as the files give none" for video in videos)
    log.info(
        "found %d video%s of one camera (%s), %s long, from %s to %s; the times are from %s",
        len(videos),
        "s" * (len(videos) > 1),
        camera,
        timedelta(seconds=round(plan.length_s)),
        either([plan.start], zone),
        either([plan.end], zone),
        "--start, with the files end to end" if has_start else " and from ".join(bases),
    )
    for video in () if has_start else videos:
        if video.basis.startswith("headers"):
            log.info("%s starts at %s, by its header", shown_path(video.path), either(video.starts, zone))

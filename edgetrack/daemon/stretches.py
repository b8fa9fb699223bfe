"""Plays a part of a recording through a pipeline of its own, and gives the results a finished stretch at a time.

A stretch is finished when its events have their labels, and its clips, pictures and slices are on the disk. So a run
that goes on after the last stored stretch has nothing to take back, and nothing to make up for.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Set
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.clock import Moment
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.events import Health, LineCrossed, TrackEnded, TrackStarted, ZoneDwell, ZoneEntered, ZoneLeft
from edgetrack.core.frames import Frame, recorded_at
from edgetrack.core.stream import Names
from edgetrack.core.tracks import Track
from edgetrack.daemon.mailbox import Captured, Failed, Timeline
from edgetrack.daemon.reader import Reader
from edgetrack.daemon.recognition import Recognizer
from edgetrack.daemon.watcher import Seen, Watcher
from edgetrack.sources.opener import open_source
from edgetrack.sources.plan import Plan
from edgetrack.storage.ages import Ages
from edgetrack.storage.media.store import MediaStore

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

RECENT_S = 1.5  # two pipelines report the same happening within this time of each other
_STRETCH_S = 1.0


class Task(NamedTuple):
    """Report the frames after `since` and up to `until`, on the clock of `Frame.t`. Earlier ones are the warm-up."""

    names: Names
    config: CameraConfig
    recognition: RecognitionSettings
    plan: Plan | None  # None for a folder of images, or the drawn scene
    origin: Moment  # of such a source
    since: float
    until: float
    view: bytes | None
    state_dir: Path | None
    ages: Ages
    wants_thumbnails: bool = False


class Stretch(NamedTuple):
    """What happened up to a frame. One without events may only say where watching begins."""

    frame: int
    t: float
    at: Moment
    tracks: tuple[Track, ...] = ()
    health: Health = "ok"
    view: bytes | None = None
    is_doubtful: bool = False
    seen: tuple[Seen, ...] = ()
    after_gap: bool = False  # the time since the stretch before was not watched
    is_opening: bool = False  # `seen` is what the warm-up saw of the tracks that are open


def play(
    task: Task,
    on_frame: Callable[[Frame, Step, dict[str, float]], None] | None = None,
    is_interrupted: Callable[[], bool] = lambda: False,
    forgotten: Set[str] = frozenset(),
) -> Generator[Stretch | None]:
    """Gives something for every frame. With `on_frame` it is alone on the machine, and decodes on a second core."""
    from edgetrack.pipeline import Pipeline  # importing it loads kernels

    with ExitStack() as stack:
        problems: list[str | None] = []
        media = None
        if task.state_dir is not None:
            media = MediaStore(task.state_dir, task.names.run, task.ages, forgotten, problems.append)
            stack.callback(media.close, sweep=False)
            media.configure({task.names.camera: task.config.record})
        recognizer = stack.enter_context(closing(Recognizer(task.recognition)))
        watcher = Watcher(task.names, task.config, Pipeline(task.config), recognizer, media)
        player = _Player(task, watcher, on_frame)
        frames = stack.enter_context(closing(_frames(task, ahead=on_frame is not None)))
        while not player.is_done:
            player.take(next(frames, None), is_interrupted())
            if (finished := player.finished()) and media:
                media.drain()
            if problem := next(filter(None, problems), None):
                raise EdgetrackError(f"{problem}; nothing after {player.released_t:.0f} s of the recording is stored")
            yield from finished
            yield None


def _frames(task: Task, ahead: bool) -> Generator[Frame]:
    source, timeline = open_source(task.config, plan=task.plan), Timeline()
    with ExitStack() as stack:
        frames: Iterator[Frame] = iter(source.read, None)
        if ahead:
            stack.callback((reader := Reader(task.names.camera, task.config, source)).stop, 1.0)
            frames = _delivered(reader)
        else:
            stack.callback(source.close)
        for frame in frames:
            if task.plan is None:
                frame = replace(frame, at=recorded_at(task.origin.wall + frame.t, task.origin.synced))
            yield timeline.place(Captured(frame, 0.0, source, 1 / source.fps))


def _delivered(reader: Reader) -> Iterator[Frame]:
    while (delivery := reader.mailbox.take(1.0)) is None or isinstance(delivery, Captured):
        if delivery is not None:
            yield delivery.frame
    if isinstance(delivery, Failed):
        raise EdgetrackError(delivery.reason)


class _Player:
    def __init__(
        self, task: Task, watcher: Watcher, on_frame: Callable[[Frame, Step, dict[str, float]], None] | None
    ) -> None:
        self.is_done = False
        self.released_t = max(task.since, 0.0)
        self._task, self._watcher, self._on_frame = task, watcher, on_frame
        self._last: Stretch | None = None  # the latest frame
        self._ends: deque[Stretch] = deque()  # of the stretches that are not finished yet
        self._end_t = -math.inf  # of the latest of them
        self._seen: list[Seen] = []
        self._is_open = self._is_cut = False
        watcher.since, watcher.until = task.since, task.until
        if task.view is not None:
            watcher.pipeline.rules.restore_view(task.view)

    def take(self, frame: Frame | None, is_interrupted: bool) -> None:
        """The next frame, or None at the recording's end. After the cut, frames only finish what has been begun."""
        watcher, last = self._watcher, self._last
        is_gap = last is not None and (frame is None or frame.after_gap)
        if is_gap:
            self._hear(watcher.finish("camera_offline" if frame else "shutdown"))
        if not self._is_cut and (frame is None or is_interrupted or frame.t > self._task.until):
            self._is_cut, watcher.until = True, last.t if last and self._is_open else -math.inf
            if last and self._is_open:
                self._hear(watcher.cut(last.tracks, last.frame, last.t))
                self._end_stretch(last)
        if frame is None or (self._is_cut and (is_gap or not self._ends)):
            self.is_done = True
            return
        if not self._is_cut and frame.t > self._task.since:
            self._begin(frame, last)
        step, seen = watcher.step(frame)
        self._hear(seen)
        rules = watcher.pipeline.rules
        self._last = Stretch(
            step.frame, frame.t, frame.at, step.tracks, step.state.health, rules.saved_view, rules.is_doubtful
        )
        if self._is_open and not self._is_cut:
            if self._on_frame:
                self._on_frame(frame, step, watcher.pipeline.stage_s)
            if frame.t - self._end_t >= _STRETCH_S:
                self._end_stretch(self._last)

    def finished(self) -> list[Stretch]:
        """Those that have become finished since the last call."""
        if not self._ends:
            return []
        clips = self._watcher.open_clips
        unsettled_t = next((seen.event.t for seen in self._seen if seen.clip in clips), math.inf) if clips else math.inf
        unsettled_t, done = min(unsettled_t, self._watcher.unsettled_since), []
        # One frame later, the tracks that a gap ends are known to belong to the stretch.
        while self._ends and (self.is_done or self._ends[0].t < min(unsettled_t, self._last.t if self._last else 0.0)):
            end = self._ends.popleft()
            own = [] if end.after_gap else [seen for seen in self._seen if seen.event.t <= end.t]
            self._seen = self._seen if end.after_gap else [seen for seen in self._seen if seen.event.t > end.t]
            done.append(end._replace(seen=tuple(_still_open(own, end) if end.is_opening else own)))
            self.released_t = end.t
        return done

    def _begin(self, frame: Frame, last: Stretch | None) -> None:
        """Before each frame that is reported."""
        if not self._is_open and last is not None:
            self._end_stretch(last._replace(is_opening=True))
        elif last is not None and frame.after_gap:
            self._end_stretch(last)
        if frame.after_gap:
            self._ends.append(Stretch(last.frame + 1 if last else 1, frame.t, frame.at, after_gap=True))
        self._is_open = True

    def _end_stretch(self, end: Stretch) -> None:
        self._ends.append(end)
        self._end_t = end.t

    def _hear(self, heard: list[Seen]) -> None:
        """A stretch may wait minutes for its clips, so a frame is kept only where it is wanted, and as a JPEG."""
        for seen in heard:
            frame, is_whole = seen.frame, seen.event.type in self._task.config.snapshots.events
            if frame and (is_whole or (self._task.wants_thumbnails and hasattr(seen.event, "track"))):
                jpeg = cv2.imencode(".jpg", frame.whole() if is_whole else frame.image, [cv2.IMWRITE_JPEG_QUALITY, 95])[
                    1
                ]
                self._seen.append(seen._replace(frame=Frame(jpeg, frame.t, frame.source_size)))
            else:
                self._seen.append(seen._replace(frame=None))


def unpacked(frame: Frame) -> Frame:
    """A frame of a stretch's event, with its picture."""
    return replace(frame, image=np.asarray(cv2.imdecode(frame.image, cv2.IMREAD_COLOR)))


def _still_open(warm_up: list[Seen], end: Stretch) -> Iterator[Seen]:
    """The starts of the tracks and stays that are open at the warm-up's end, and their latest crossings."""
    tracks = {track.id: track for track in end.tracks}
    ended = {seen.track_id for seen in warm_up if isinstance(seen.event, TrackEnded)}
    left = {(seen.track_id, seen.event.zone): seen.event.t for seen in warm_up if isinstance(seen.event, ZoneLeft)}
    for event, track_id, *_ in warm_up:
        is_inside = isinstance(event, ZoneEntered | ZoneDwell) and event.t > left.get((track_id, event.zone), -math.inf)
        is_recent = isinstance(event, LineCrossed) and end.t - event.t <= RECENT_S
        if (is_inside or is_recent or isinstance(event, TrackStarted)) and track_id not in ended:
            assert isinstance(event, TrackStarted | ZoneEntered | ZoneDwell | LineCrossed)
            track = tracks.get(event.track.id, event.track)._replace(age_s=event.track.age_s)
            yield Seen(replace(event, track=track), track_id)

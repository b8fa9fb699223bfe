"""All that is done with one camera's frame, live or recorded: the detector, the pipeline, paths and media."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from edgetrack.config import CameraConfig
from edgetrack.core.events import EndReason, Event, LeftOut, LineCrossed, Traced, TrackEnded, TrackEvent
from edgetrack.core.frames import Frame
from edgetrack.core.stream import Names
from edgetrack.core.tracks import Track
from edgetrack.daemon.allowance import Allowance
from edgetrack.daemon.recognition import Recognizer
from edgetrack.rules.paths import PathRecorder
from edgetrack.storage.media.clips import ClipCutter
from edgetrack.storage.media.pictures import PictureTaker
from edgetrack.storage.media.slices import SliceCutter, mark
from edgetrack.storage.media.store import MediaStore

if TYPE_CHECKING:
    from edgetrack.pipeline import Pipeline, Step

_MAX_FRAMES_KEPT = 4


class Seen(NamedTuple):
    """An event, with what the stream is to stamp it with."""

    event: Event
    track_id: str | None = None
    frame: Frame | None = None
    clip: str | None = None
    mark: tuple[float, float] | None = None


class Watcher:
    """For one thread. Media is recorded only for what happens after `since` and up to `until`."""

    def __init__(
        self, names: Names, config: CameraConfig, pipeline: Pipeline, recognizer: Recognizer, media: MediaStore | None
    ) -> None:
        self.names, self.config, self.pipeline = names, config, pipeline
        self.since, self.until = -math.inf, math.inf
        self._recognizer, self._media = recognizer, media
        self._paths, self._allowance = PathRecorder(), Allowance()
        self._frames: dict[int, Frame] = {}  # those of events that still wait for a label
        self._clips = media and ClipCutter(names, media)
        self._pictures = media and PictureTaker(names, media)
        self._slices = media and SliceCutter(names, media)

    @property
    def open_clips(self) -> list[str]:
        return self._clips.open_names if self._clips else []

    @property
    def unsettled_since(self) -> float:
        """The time of the oldest event or slice that is yet to come."""
        waiting = self.pipeline.rules.waiting
        return min(waiting[0].t if waiting else math.inf, self._slices.open_since if self._slices else math.inf)

    def step(self, frame: Frame) -> tuple[Step, list[Seen]]:
        config, camera, record = self.config, self.names.camera, self.config.record
        may_wait = not (config.live or config.realtime)
        detections = self._recognizer.detections(camera, may_wait and not config.loop)
        read_every_s = self._allowance.read_every_s if config.live else 0.0
        step = self.pipeline.step(frame.image, frame.t, detections, read_every_s=read_every_s)
        if config.live:  # a recording waits for the reader, so that every run gives the same result
            self._allowance.note(frame.t, self.pipeline.stage_s)
        self._recognizer.look(camera, frame, step.tracks, step.doubts, may_wait and not config.loop)
        self._paths.add(step.tracks, frame.t, step.mask.shape[1] / step.mask.shape[0], config.view == "overhead")
        events: list[Event] = _in_order(step)
        if self._clips and self._pictures and self._slices:
            if record.clips:
                self._clips.saw(frame, step.tracks, step.mask, may_wait)
            elif self._clips.is_running:
                self._clips.stop()
            if self.since < frame.t <= self.until:
                self._clips.follow(frame.t, step.tracks)
                self._pictures.saw(frame, step.tracks if record.pictures else (), step.mask, may_wait)
                events += self._slices.saw(config.lines if record.slices else {}, frame, may_wait)
                if record.pictures and not step.tracks:
                    self._slices.keep_view(frame)
        if frame.t > self.since:
            events += self._trace(
                [track for track in step.tracks if self._paths.is_due(track, frame.t)], step.frame, frame.t
            )
        seen = self.tell(events, frame)
        if (waiting := self.pipeline.rules.waiting) or self._frames:
            # An event's snapshot shows the frame in which it happened, however long it waited.
            frames = self._frames | {step.frame: frame} if len(self._frames) < _MAX_FRAMES_KEPT else self._frames
            self._frames = {event.frame: frames[event.frame] for event in waiting if event.frame in frames}
        return step, seen

    def finish(self, reason: EndReason) -> list[Seen]:
        """End every track, and all that is being recorded."""
        seen = self.tell(_in_order(self.pipeline.finish(reason))) + self.cut((), 0, 0.0)
        if self._clips:
            self._clips.stop()
        return seen

    def cut(self, tracks: Iterable[Track], frame: int, t: float) -> list[Seen]:
        """Save the pictures and slices as far as they have come, and give these tracks' paths so far."""
        if self._pictures:
            self._pictures.stop()
        return self.tell(self._trace(tracks, frame, t)) + self.end_slices()

    def end_slices(self) -> list[Seen]:
        return self.tell(self._slices.stop() if self._slices else ())

    def tell(self, events: Iterable[Event], frame: Frame | None = None) -> list[Seen]:
        """A track's path goes just ahead of its end."""
        seen = []
        for event in events:
            track_id = self.names.track(event.track.id) if isinstance(event, TrackEvent | LeftOut | Traced) else None
            if isinstance(event, TrackEnded):
                seen += [Seen(piece, track_id) for piece in self._paths.take(event.track, event.frame, event.t, True)]
            place = None
            if isinstance(event, LineCrossed) and event.line in self.config.lines:
                place = mark(self.config.lines[event.line].points, event.track)
            seen.append(Seen(event, track_id, self._frames.get(event.frame, frame), self._clip(event, track_id), place))
        return seen

    def _trace(self, tracks: Iterable[Track], frame: int, t: float) -> list[Traced]:
        return [piece for track in tracks for piece in self._paths.take(track, frame, t, False)]

    def _clip(self, event: Event, track_id: str | None) -> str | None:
        may_record = self.since < event.t <= self.until
        return self._clips.hear(event, track_id or "", self.config.record.clips, may_record) if self._clips else None


def _in_order(step: Step) -> list[Event]:
    return sorted([*step.events, *step.notices], key=lambda event: event.t)

"""The way of a frame, from picture to events. No I/O and no clock: the same frames and times give the same events."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.boxes import Box
from edgetrack.core.events import EndReason, Event, Notice, RuleState, TrackEnded
from edgetrack.core.frames import Image, Mask
from edgetrack.core.parameters import DEFAULTS, Parameters
from edgetrack.core.tracks import Decision, Detection, Label, Track, Tracker, TrackerCosts, Tracking
from edgetrack.motion.denoise import Denoiser
from edgetrack.motion.finder import MotionFinder
from edgetrack.motion.shrink import Shrinker
from edgetrack.rules.engine import Rules
from edgetrack.tracking.registry import background_class, background_name, make_tracker

if TYPE_CHECKING:
    from edgetrack.recognition.labels import Labeller


class Step(NamedTuple):
    """What one frame gave."""

    frame: int  # from 1
    t: float
    tracks: tuple[Track, ...]
    events: tuple[Event, ...]
    mask: Mask  # at the analysed size, and overwritten by the next step
    state: RuleState
    config: CameraConfig = CameraConfig()  # the settings in force, with the lines and zones
    notices: tuple[Notice, ...] = ()  # what is never published, such as what a limit left out
    doubts: tuple[Box, ...] = ()  # where the tracker would like a detector to look
    trace: tuple[Decision, ...] = ()


class Pipeline:
    """Tracks what moves before one fixed camera. Building one loads all of its kernels."""

    def __init__(
        self, config: CameraConfig | Mapping[str, Any] | None = None, *, parameters: Parameters = DEFAULTS
    ) -> None:
        self._parameters = parameters
        self._config = config = _camera_config(config)
        self.rules = Rules(config)
        self.stage_s: dict[str, float] = {}  # how long each stage of the latest step took
        self._ids = itertools.count(1)
        self._frame = 0
        self._t = -math.inf
        self._shrink = Shrinker(config.analysis_pixels)
        self._denoise = Denoiser()
        self._motion = self._new_motion()
        self._tracker = self._new_tracker()
        self._tracking = Tracking(())
        self._labeller: Labeller | None = None
        self._mask: Mask = np.zeros((1, 1), np.uint8)

    def step(
        self, image: Image, t: float, detections: Iterable[Detection] | None = None, *, read_every_s: float = 0.0
    ) -> Step:
        """Take a BGR, BGRA or grey picture of any size, its time in seconds, and what a detector has seen.

        `detections` is None without a detector, and empty when the detector has nothing new. The reader is
        called at most once in `read_every_s`, by which a slow board keeps up with its camera.
        """
        if not (math.isfinite(t) and t >= self._t):
            raise ValueError(f"t must be finite and must not fall, but {t} follows {self._t}")
        t = float(t)
        dated = None if detections is None else tuple([_checked(detection, t) for detection in detections])
        began = perf_counter()
        sharp = self._shrink(image)
        image = self._denoise(sharp, t)
        if resized := self._motion.is_other_size(image):
            self._motion, self._tracker, self._tracking = self._new_motion(), self._new_tracker(), Tracking(())
        motion, hold, shrunk = self._motion, self._tracking.hold, perf_counter()
        evidence = motion.compare(image, t, hold)
        compared = perf_counter()
        scene = motion.scene(image, evidence, t, hold, dated, read_every_s)
        labelled = perf_counter()
        tracking = self._tracker.update(scene)
        for rect in tracking.absorb:
            motion.absorb(image, rect)
        if scene.change == "view":
            self._labeller = None
        tracking = self._described(tracking, sharp, t, dated)
        self.stage_s.update(
            resize=shrunk - began,
            background=compared - shrunk,
            blobs=labelled - compared,
            reader=tracking.read_s,
            tracker=perf_counter() - labelled - tracking.read_s,
        )
        self._frame, self._t, self._tracking, self._mask = self._frame + 1, t, tracking, scene.mask
        tracked = perf_counter()
        events = self.rules.end_all("scene_changed", self._frame, t) if resized else ()
        if scene.change:
            events += self.rules.scene_changed(self._frame, t)
        events += self.rules.update(tracking, sharp, self._frame, t, detections is not None)
        self.stage_s["rules"] = perf_counter() - tracked
        if events:
            self._absorb_ended(sharp, events)
        return self._result(events)

    def finish(self, reason: EndReason = "shutdown") -> Step:
        """End every open track. Steps may follow; ids, frame numbers and totals then go on."""
        return self._result(self._end_tracks(reason))

    def reconfigure(self, config: CameraConfig) -> tuple[Event, ...]:
        """Take new settings. Totals stay; so do the background and the tracks, unless how they are found changes."""
        old, self._config = self._config, config
        events: tuple[Event, ...] = ()
        if (background_name(config), config.analysis_pixels) != (background_name(old), old.analysis_pixels):
            self._shrink = Shrinker(config.analysis_pixels)
            events = self._restart("stopped_by_user")
        elif _tracker_settings(config) != _tracker_settings(old):
            events = self._end_tracks("stopped_by_user")
        self._motion.set_ignored([*config.ignore, *config.privacy])
        return events + self.rules.reconfigure(config, self._frame, self._now)

    def reset_background(self) -> tuple[Event, ...]:
        """Learn the scene again from the next frame."""
        return self._restart("stopped_by_user")

    def saved_background(self) -> bytes | None:
        """A picture of the empty scene for the next run, or None while it is still being learned."""
        return self._motion.save(self._t)

    def restore_background(self, saved: bytes) -> None:
        """Call before the first step. One that is damaged, or does not match that step's picture, is discarded."""
        self._motion.restore(saved)

    def costs(self) -> TrackerCosts:
        return self._tracker.costs()

    @property
    def background_bytes_per_pixel(self) -> float:
        return self._motion.bytes_per_pixel

    @property
    def _now(self) -> float:
        return self._t if self._frame else 0.0

    def _result(self, events: tuple[Event, ...]) -> Step:
        notices = tuple([event for event in events if isinstance(event, Notice)]) if events else ()
        if notices:
            events = tuple([event for event in events if not isinstance(event, Notice)])
        now, state, config = self._tracking, self.rules.state, self._config
        return Step(
            self._frame, self._now, now.tracks, events, self._mask, state, config, notices, now.doubts, now.trace
        )

    def _described(
        self, tracking: Tracking, image: Image, t: float, detections: tuple[Detection, ...] | None
    ) -> Tracking:
        """With each track's size, and what a detector says of it."""
        tracks = self.rules.measure(tracking.tracks, image, t)
        if tracks is not tracking.tracks:
            tracking = tracking._replace(tracks=tracks)
        if self._labeller is None and detections is not None:
            from edgetrack.recognition.labels import Labeller  # without a detector, nothing of recognition loads

            self._labeller = Labeller(gives_labels=self._config.tracker != "kmeans")
        return self._labeller.update(tracking, detections or (), t) if self._labeller else tracking

    def _new_motion(self) -> MotionFinder:
        config = self._config
        background = background_class(background_name(config), self._parameters)
        return MotionFinder(background, [*config.ignore, *config.privacy], self._parameters)

    def _new_tracker(self) -> Tracker:
        return make_tracker(self._config, self._ids, self._parameters)

    def _end_tracks(self, reason: EndReason) -> tuple[Event, ...]:
        self._tracker, self._tracking, self._labeller = self._new_tracker(), Tracking(()), None
        return self.rules.end_all(reason, self._frame, self._now)

    def _restart(self, reason: EndReason) -> tuple[Event, ...]:
        self._motion = self._new_motion()
        return self._end_tracks(reason)

    def _absorb_ended(self, image: Image, events: tuple[Event, ...]) -> None:
        """An object that the rules found still for too long becomes background."""
        ended = {event.track.id for event in events if isinstance(event, TrackEnded)}
        tracks = self._tracking.tracks
        for track in tracks:
            if track.id in ended:
                self._tracker.drop(track.id)
                self._motion.absorb_box(image, track.box)
        self._tracking = self._tracking._replace(tracks=tuple([track for track in tracks if track.id not in ended]))


def _camera_config(config: object) -> CameraConfig:
    if isinstance(config, CameraConfig):
        return config
    if config is None or isinstance(config, Mapping):
        return CameraConfig(**(config or {}))
    raise TypeError(f"config must be a CameraConfig or a dict of a camera's keys, not {type(config).__name__}")


def _checked(detection: Detection, t: float) -> Detection:
    """With its time filled in. A detector of the user's own may give pixels, or its own class names."""
    box, label, score, seen_t = Box(*map(float, detection.box)), detection.label, detection.score, detection.t
    if not (-1 <= box.left <= box.right <= 2 and -1 <= box.top <= box.bottom <= 2):
        raise ValueError(f"a detection's box is left, top, right, bottom in fractions of the frame, not {tuple(box)}")
    if label not in get_args(Label):
        raise ValueError(f"a detection's label is one of {', '.join(get_args(Label))}, not {label!r}")
    if not 0 <= score <= 1:
        raise ValueError(f"a detection's score is from 0 to 1, not {score}")
    return Detection(box, label, float(score), t if seen_t is None else min(seen_t, t), detection.class_name)


def _tracker_settings(config: CameraConfig) -> tuple[object, ...]:
    return config.tracker, config.view, config.gate, config.appearance, config.clusters

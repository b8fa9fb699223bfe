"""The default tracker: one frame's steps, in order. Each is a kernel over the tables of targets and measurements."""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter
from typing import get_args

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.boxes import Box, Rect
from edgetrack.core.frames import Array
from edgetrack.core.parameters import DEFAULTS, Parameters
from edgetrack.core.tracks import Decision, Scene, Track, TrackerCosts, Tracking, TrackState, Verdict
from edgetrack.native.records import Table
from edgetrack.reader.boxes import CANVAS_Y
from edgetrack.reader.reader import Reader
from edgetrack.tracking import verdicts
from edgetrack.tracking.appearance import Appearance, Look
from edgetrack.tracking.association import MAX_PAIRS, Pair, associate
from edgetrack.tracking.births import MAX_TARGETS, MAX_TRACKS, start
from edgetrack.tracking.context import Context, first_context, fractions, take_scene
from edgetrack.tracking.detections import detected_boxes
from edgetrack.tracking.doubts import choose_windows
from edgetrack.tracking.existence import CONFIRM, weakness
from edgetrack.tracking.following import follow, step_forward, take_flow
from edgetrack.tracking.fragments import measure_blobs
from edgetrack.tracking.groups import Placer
from edgetrack.tracking.labels import NAMES, publish
from edgetrack.tracking.lamps import drop_single_lamps
from edgetrack.tracking.measurements import (
    DETECTOR,
    MAX_MEASUREMENTS,
    READER,
    Measurement,
    box_of,
    measure_boxes,
)
from edgetrack.tracking.target import Target, is_named

LEAST_PAUSE_S = 0.06  # between two calls of the reader
TRAIL_EVERY_S, MAX_TRAIL = 0.13, 40
STATES = get_args(TrackState)

Trail = list[tuple[float, Box]]
LeadIn = tuple[tuple[float, Box], ...]
_new = tuple.__new__  # a named tuple's own constructors run Python code, which adds up for each track in each frame


class KMeansTracker:
    def __init__(self, config: CameraConfig, ids: Iterator[int], parameters: Parameters = DEFAULTS) -> None:
        self._ids, self._parameters = ids, parameters
        self._appearance, self._placer = Appearance(config.gate), Placer()
        self._overhead = config.view == "overhead"
        self._reader = Reader(self._overhead)
        self._context, self._targets = Table(Context, 1), Table(Target, MAX_TARGETS + 1)
        self._blobs, self._boxes = Table(Measurement, MAX_MEASUREMENTS), Table(Measurement, MAX_MEASUREMENTS)
        self._pairs, self._reports = Table(Pair, MAX_PAIRS), Table(verdicts.Report, MAX_TARGETS)
        self._windows = np.zeros((MAX_TARGETS + 1, CANVAS_Y + 1), np.int64)
        self._trails: dict[int, Trail] = {}  # of the tentative targets, by serial
        self._trace: list[Decision] = []

    def update(self, scene: Scene) -> Tracking:
        if not self._context.count or scene.change == "view":
            self._context.count = self._targets.count = 0
            self._context.append(first_context(scene, self._parameters, self._overhead))
            self._trails, self._appearance.looks = {}, {}
        now, context, targets, blobs = self._context[0], self._context.room, self._targets, self._blobs
        take_scene(now, scene)
        if not (len(scene.blob_rows) or targets.count):
            return Tracking(())
        step_forward(context, targets.rows)
        blobs.count = measure_blobs(context, scene.blob_rows, targets.rows, scene.image, blobs.room)
        self._take(scene, blobs)
        self._placer.place(context, targets.rows, blobs.rows, scene.blob_rows, scene.image, scene.labels)
        take_flow(context, targets.rows, scene.labels, scene.flow)
        read_s = self._read(now, scene) if scene.t - now.read_t >= max(LEAST_PAUSE_S, scene.read_every_s) else 0.0
        if scene.detections:
            self._take_boxes(scene, DETECTOR, detected_boxes(scene.detections, scene.t, now.width, now.height))
        return self._judge(now, scene, read_s)

    def drop(self, track_id: int) -> None:
        self._targets.keep([target for target in self._targets if target.id != track_id])
        self._appearance.looks.pop(track_id, None)

    def costs(self) -> TrackerCosts:
        fitter, model_bytes = self._appearance.fitter, Look().model.nbytes
        track_bytes = model_bytes + 8 * len(Look.__slots__) + self._targets.row_bytes
        return TrackerCosts(
            fitter.checks + self._appearance.unchecked, fitter.refits, model_bytes, track_bytes, self._reader.pixels
        )

    def _read(self, now: Context, scene: Scene) -> float:
        """Returns how long the reader took. That is reported, and decides nothing here."""
        count = choose_windows(self._context.room, self._targets.rows, self._blobs.rows, self._windows)
        if not count:
            return 0.0
        now.read_t, began = scene.t, perf_counter()
        self._take_boxes(scene, READER, self._reader.read(scene, self._windows[:count], self._parameters.least_score))
        return perf_counter() - began

    def _take_boxes(self, scene: Scene, source: int, rows: Array) -> None:
        boxes = self._boxes
        boxes.count = measure_boxes(
            self._context.room, source, rows, self._windows, scene.labels, scene.blob_rows, boxes.room
        )
        drop_single_lamps(boxes.rows, self._blobs.rows)
        self._take(scene, boxes)

    def _take(self, scene: Scene, measurements: Table[Measurement]) -> None:
        context, targets, seen = self._context.room, self._targets, measurements.rows
        associate(context, targets.rows, seen, scene.image, scene.labels, self._pairs.room)
        follow(context, targets.rows, seen)
        targets.count = start(context, targets.room, targets.count, seen, scene.labels, scene.flow)

    def _judge(self, now: Context, scene: Scene, read_s: float) -> Tracking:
        targets, looks = self._targets, self._appearance.looks
        self._reports.count, self._trace = targets.count, []
        verdicts.judge(self._context.room, targets.rows, self._reports.room)
        kept, tracks, hold, absorbed = [], [], [], []
        trails, self._trails = self._trails, {}
        for target, report in zip(targets, self._reports, strict=True):
            box, ending = _new(Box, report.box[:]), report.ending
            if ending == verdicts.GOES_ON:
                kept.append(target)
                if report.is_held:
                    hold.append(_new(Rect, report.hold[:]))
                lead_in = () if target.id else self._try(now, target, box, trails.get(target.serial) or [])
                if target.id:
                    tracks.append(self._track_of(now, scene, target, box, report, lead_in))
            elif target.id:
                what: Verdict = "merged" if ending == verdicts.PART else "ended"
                self._trace.append(Decision(box, target.id, what, verdicts.REASONS[ending]))
                absorbed += [target.id] * (ending == verdicts.SCENERY)
                del looks[target.id]
        targets.keep(kept)
        doubts = () if scene.detections is None else tuple([a.box for a in tracks if a.state == "occluded"])
        crowded = len(looks) >= MAX_TRACKS
        return Tracking(tuple(tracks), tuple(hold), (), tuple(absorbed), doubts, crowded, tuple(self._trace), read_s)

    def _try(self, now: Context, target: Target, box: Box, trail: Trail) -> LeadIn:
        """Confirm a tentative target, and return where it has been; or else add to that."""
        is_seen, looks = target.seen_t == now.t, self._appearance.looks
        if is_seen and target.existence >= CONFIRM and len(looks) < MAX_TRACKS:
            target.id = next(self._ids)
            looks[target.id], why = Look(), "the reader names it" if is_named(now, target) else "it travels"
            self._trace.append(Decision(box, target.id, "born", why))
            return tuple(trail)
        self._trails[target.serial] = trail
        if is_seen and trail:
            self._trace.append(Decision(box, None, "withheld", weakness(now, target)))
        if is_seen and (not trail or now.t - trail[-1][0] >= TRAIL_EVERY_S):
            trail.append((now.t, box))
            del trail[1:-MAX_TRAIL]
        return ()

    def _track_of(
        self, now: Context, scene: Scene, track: Target, box: Box, report: verdicts.Report, lead_in: LeadIn
    ) -> Track:
        publish(votes := track.votes)
        colors = self._appearance.colors(scene, track, report.state == verdicts.VISIBLE, report.is_cut)
        motion = (track.vx / now.width, track.vy / now.height), now.t - track.born_t
        named, is_alone = (NAMES[votes.label], round(votes.score, 2)), track.alone_t == now.t
        measured = Box(*fractions(now, box_of(self._blobs[track.blob]))) if is_alone else None
        return Track(track.id, box, *motion, colors, STATES[report.state], lead_in, *named, measured=measured)

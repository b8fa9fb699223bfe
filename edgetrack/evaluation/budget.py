"""What a camera's pipeline costs on this machine, beside what it may cost."""

from __future__ import annotations

import subprocess
import sys
import time
from array import array
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.config.tracking import RecognitionSettings, TrackingSettings
from edgetrack.core.status import REFIT_SHARE, RSS_MB
from edgetrack.core.system import rss_mb
from edgetrack.daemon.recognition import Recognizer
from edgetrack.sources.opener import open_source

OBJECT_MODEL_BYTES = 52
DETECTOR_CALLS_PER_S = 5.0
BACKGROUND_BYTES_PER_PIXEL = 64  # what four modes of three 32-bit sums and a count take, as MMM was published

_ENDLESS_SOURCE_FRAMES = 300
_RSS_EVERY_FRAMES = 16


class Times(NamedTuple):
    mean_ms: float
    p50_ms: float
    p99_ms: float

    @classmethod
    def of(cls, seconds: array[float]) -> Times:
        ms = 1000 * np.asarray(seconds)
        return cls(float(ms.mean()), float(np.percentile(ms, 50)), float(np.percentile(ms, 99)))


class Budget(NamedTuple):
    key: str
    value: float
    limit: float
    is_floor: bool = False

    @property
    def holds(self) -> bool:
        return self.value >= self.limit if self.is_floor else self.value <= self.limit


@dataclass(frozen=True)
class Report:
    frames: int
    width: int
    height: int
    source_fps: float
    tracker: str
    stages: dict[str, Times]
    frame: Times
    cpu_ms_per_frame: float  # of all threads; resizing and the detector included, decoding left out
    rss_mb: float  # the most while tracking
    background_bytes_per_pixel: float
    object_model_bytes: int
    track_bytes: int
    refit_share: float
    detector: str | None  # its layout, size and provider; from here on, None without a model
    detector_calls: int | None
    detector_calls_per_s: float | None  # of video
    detector_ms_per_call: float | None  # CPU
    detector_wall_ms_per_call: float | None  # which includes the wait for an accelerator

    @property
    def fps_per_core(self) -> float:
        return 1000 / self.cpu_ms_per_frame


def measure(config: CameraConfig, recognition: RecognitionSettings) -> Report:
    """Track a whole recording, or the next few hundred frames of a camera, on this thread."""
    stage_s: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    frame_s, cpu_s, peak_mb, size = array("d"), 0.0, 0.0, (0, 0)
    with closing(open_source(config, full_size=True)) as source, closing(Recognizer(recognition)) as recognizer:
        _warm_the_cache(config)  # after the source, so that a wrong path fails at once
        from edgetrack.pipeline import Pipeline

        pipeline = Pipeline(config)
        is_endless = source.frame_count is None and (config.live or config.loop)
        detections, times = recognizer.detections("", wait=True), array("d")
        while not (is_endless and len(frame_s) >= _ENDLESS_SOURCE_FRAMES) and (frame := source.read()):
            cpu_before, before = time.process_time(), time.perf_counter()
            step = pipeline.step(frame.image, frame.t, detections)
            frame_s.append(time.perf_counter() - before)
            recognizer.look("", frame, step.tracks, step.doubts, wait=True)
            detections = recognizer.detections("", wait=True)  # its thread's time counts as CPU, not as the frame's
            times.append(frame.t)
            cpu_s += time.process_time() - cpu_before
            for stage, seconds in pipeline.stage_s.items():
                stage_s[stage].append(seconds)
            if len(frame_s) % _RSS_EVERY_FRAMES == 1:
                peak_mb = max(peak_mb, rss_mb())
            size = frame.source_size
        described = recognizer.description
    costs, detector = pipeline.costs(), recognizer.costs
    video_s = times[-1] - times[0] + 1 / source.fps
    return Report(
        frames=len(frame_s),
        width=size[0],
        height=size[1],
        source_fps=source.fps,
        tracker=config.tracker,
        stages={stage: Times.of(seconds) for stage, seconds in stage_s.items()},
        frame=Times.of(frame_s),
        cpu_ms_per_frame=1000 * cpu_s / len(frame_s),
        rss_mb=peak_mb,
        background_bytes_per_pixel=pipeline.background_bytes_per_pixel,
        object_model_bytes=costs.model_bytes,
        track_bytes=costs.track_bytes,
        refit_share=costs.refits / max(1, costs.object_frames),
        detector=described,
        detector_calls=detector.calls if described else None,
        detector_calls_per_s=detector.calls / video_s if described else None,
        detector_ms_per_call=1000 * detector.cpu_s / max(1, detector.calls) if described else None,
        detector_wall_ms_per_call=1000 * detector.wall_s / max(1, detector.calls) if described else None,
    )


def _warm_the_cache(config: CameraConfig) -> None:
    """In another process: the budget is for an installed daemon, and the compiler would stay in this one's memory."""
    code = "import sys, edgetrack; edgetrack.Pipeline(edgetrack.CameraConfig.model_validate_json(sys.argv[1]))"
    settings = config.model_dump_json(include=set(TrackingSettings.model_fields) - {"ignore"})
    subprocess.run([sys.executable, "-c", code, settings], capture_output=True, check=False)  # a failure recurs here


def budgets(report: Report, config: CameraConfig) -> list[Budget]:
    """The limits on models are those of the default tracker and background; the others make no such promise."""
    period_ms = 1000 / report.source_fps
    found = [
        Budget("frame_p99_ms", report.frame.p99_ms, period_ms),
        Budget("cpu_ms_per_frame", report.cpu_ms_per_frame, period_ms),
        Budget("fps_per_core", report.fps_per_core, report.source_fps, is_floor=True),
        Budget("rss_mb", report.rss_mb, RSS_MB),
    ]
    if report.detector_calls_per_s is not None:
        found.append(Budget("detector_calls_per_s", report.detector_calls_per_s, DETECTOR_CALLS_PER_S))
    if config.tracker == "kmeans":
        found.append(Budget("object_model_bytes", report.object_model_bytes, OBJECT_MODEL_BYTES))
        found.append(Budget("refit_share", report.refit_share, REFIT_SHARE))
        if config.background in (None, "mmm"):
            per_pixel = report.background_bytes_per_pixel
            found.append(Budget("background_bytes_per_pixel", per_pixel, BACKGROUND_BYTES_PER_PIXEL))
    return found

"""Counts and CPU time beside both peers, clip by clip, on one core. Decoding is left out.

The peers' tracks are counted by edgetrack's own rules. The detector's model is found as the tests find it.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack import Box, CameraConfig, Event, Pipeline, Track
from edgetrack.core.frames import Image
from edgetrack.core.tracks import Tracking
from edgetrack.evaluation.labels import read_result
from edgetrack.rules.engine import Rules
from profiling.counts import GROUPS, MIN_CROSSINGS
from profiling.speed import PEER, video
from tests.support.clips import CLIPS, Clip, scene_folders
from tests.support.counts import crossing_figures
from tests.support.recognition import MISSING, MODEL, real_detector, replay

PEERS = {"classic peer": [PEER], "neural peer": [PEER.with_name("neural_peer.py"), MODEL]}


class Run(NamedTuple):
    events: list[Event]
    cpu_s: float


def ours(clip: Clip, with_detector: bool) -> Run:
    pipeline, cpu_s = Pipeline(clip.camera_keys), 0.0

    def timed() -> Iterator[Image]:
        nonlocal cpu_s
        for image, _ in video(clip):
            began = time.process_time()
            yield image
            cpu_s += time.process_time() - began

    plain = (pipeline.step(image, index / clip.fps) for index, image in enumerate(timed()))
    events = [
        event for step in (replay(pipeline, timed(), clip.fps) if with_detector else plain) for event in step.events
    ]
    return Run([*events, *pipeline.finish().events], cpu_s)


def peer(clip: Clip, command: list[Path]) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        written = Path(scratch, "result.txt")
        cost = json.loads(subprocess.check_output([*command, clip.video, written, "--fps", str(clip.fps)]))
        result = read_result(written)
    rules, (width, height), events = Rules(CameraConfig(**clip.camera_keys)), clip.label_size, []
    blank = np.zeros((height, width, 3), np.uint8)
    for number in np.unique(result.id).tolist():
        own = result.where(result.id == number)
        boxes = (np.hstack([own.xywh[:, :2], own.xywh[:, :2] + own.xywh[:, 2:]]) / (clip.label_size * 2)).clip(0, 1)
        times = (own.frame - 1) / clip.fps
        for t, box in zip(times, boxes.tolist(), strict=True):
            events += rules.update(Tracking((Track(number, Box(*box), (0, 0), t - times[0], ()),)), blank, 0, t)
        events += rules.end_all("lost", 0, times[-1])
    return Run(sorted(events, key=lambda event: event.t), cost["cpu_ms_per_frame"] * cost["frames"] / 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m profiling.peers", description=__doc__)
    parser.add_argument("--peer-python", type=Path, required=True, help="a Python that has the peers' packages")
    python = parser.parse_args().peer_python
    if not MODEL.is_file():
        sys.exit(MISSING)
    cv2.setNumThreads(1)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the peers inherit it
    real_detector()
    table: dict[str, dict[Clip, Run]] = {}
    for clip in map(Clip, scene_folders(CLIPS)):
        runs = {"edgetrack": ours(clip, False), "with the detector": ours(clip, True)}
        for name, run in (runs | {name: peer(clip, [python, *words]) for name, words in PEERS.items()}).items():
            table.setdefault(name, {})[clip] = run
    print(
        "| | Count F |",
        " | ".join(GROUPS),
        "| CPU ms a frame | Times cheaper than the neural peer | On the worst clip |",
    )
    for name, runs in table.items():
        figures = {
            clip: crossing_figures(clip, run.events) for clip, run in runs.items() if "lines" in clip.camera_keys
        }
        scores = [(clip.group, each["count_F"]) for clip, each in figures.items() if each["real"] >= MIN_CROSSINGS]
        means = [fmean(score for group, score in scores if kind in (group, None)) for kind in (None, *GROUPS)]
        cpu_s, neural = sum(run.cpu_s for run in runs.values()), table["neural peer"]
        times = sum(run.cpu_s for run in neural.values()) / cpu_s
        least, worst = min((neural[clip].cpu_s / run.cpu_s, clip.folder.name) for clip, run in runs.items())
        costs = f"{1e3 * cpu_s / sum(map(len, runs)):.2f} | {times:.1f} | {least:.1f}, `{worst}`"
        print("|", " | ".join([name, *(f"{mean:.0f}" for mean in means), costs]), "|")


if __name__ == "__main__":
    main()

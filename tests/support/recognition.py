"""The real model for tests and profiling, and a replay of pictures through a pipeline with it."""

import os
import re
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from edgetrack import CameraConfig, Pipeline
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.recognition.detector import Detector
from edgetrack.recognition.download import MODEL_NAME, default_folder
from edgetrack.recognition.scheduler import Scheduler

VARIABLE = "DETECTOR_ONNX"
MODEL = Path(os.environ.get(VARIABLE) or default_folder() / MODEL_NAME)
MISSING = f"needs the model: run `edgetrack model`, or set {VARIABLE} to its path"


def copy_recipe(config, folder):
    """Copy a config of deploy/ so that it runs here: with this machine's model, or else without one."""
    text = config.read_text()
    if MODEL.is_file():
        text = re.sub(r"(?m)^model = .*", lambda _: f"model = '{MODEL}'", text)
    else:
        text = re.sub(r"(?m)^model = .*", "", text)
    (folder / config.name).write_text(text)
    return folder / config.name


@cache
def real_detector():
    return Detector(RecognitionSettings(model=str(MODEL)))


def replay(pipeline, images, fps, wholes=None, late_s=0.0, model=None):
    """Yield each Step, with the detector called as the daemon calls it on a recording.

    `wholes(index)` gives the picture at its full size, if `images` are shrunk. `late_s` holds each answer back, as a
    slow board would.
    """
    model, scheduler, asked_t, found = model or real_detector(), Scheduler(), None, []
    for index, image in enumerate(images):
        t, detections = index / fps, []
        if asked_t is not None and t - asked_t >= late_s:
            asked_t, detections = None, found
        step = pipeline.step(image, t, detections)
        aspect = image.shape[1] / image.shape[0]
        if asked_t is None and (crop := scheduler.next_crop(step.tracks, step.doubts, t, aspect)):
            asked_t, found = t, model.detect(wholes(index) if wholes else image, crop, t)
        yield step


def scene_labels(clip):
    """For each track on a labelled scene: its label in every frame, and whether it followed a true object.

    A track follows one if, in most of the frames where anything is scored near it, it overlaps a true box by half.
    """
    config, (width, height) = CameraConfig(**clip.camera_keys), clip.label_size
    truth = clip.labels() if clip.has_boxes else None
    labels, hits = defaultdict(list), defaultdict(Counter)
    for step in replay(Pipeline(config), clip.images(config), clip.fps, clip.wholes()):
        for track in step.tracks:
            labels[track.id].append(track.label)
            if truth is not None and track.state == "visible":
                box = np.array(track.box) * (width, height, width, height)
                if overlap := _best_overlap(box, truth.xywh[truth.frame == step.frame]):
                    hits[track.id][overlap >= 0.5] += 1
    return [(seen, truth is None or hits[number][True] > hits[number][False]) for number, seen in labels.items()]


def _best_overlap(box, xywh):
    shared = (np.minimum(box[2:], xywh[:, :2] + xywh[:, 2:]) - np.maximum(box[:2], xywh[:, :2])).clip(0).prod(axis=1)
    return (shared / ((box[2:] - box[:2]).prod() + xywh[:, 2:].prod(axis=1) - shared)).max(initial=0)

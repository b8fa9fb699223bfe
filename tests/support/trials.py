"""One clip through one pipeline, scored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrack.config.loading import Loader
from edgetrack.config.root import CameraConfig
from edgetrack.core.events import Event
from edgetrack.core.frames import Mask
from edgetrack.core.parameters import DEFAULTS, Parameters
from edgetrack.core.tracks import TrackerCosts
from edgetrack.evaluation.boxes import BoxTable
from edgetrack.evaluation.metrics import score
from edgetrack.pipeline import Pipeline
from tests.support.clips import Clip
from tests.support.counts import crossing_figures, visit_figures
from tests.support.recognition import replay

Figures = dict[str, float]


@dataclass(frozen=True)
class Trial:
    figures: Figures  # those of `edgetrack eval`; `tracks`; `count_F` and `mask_F` where they are labelled
    result: BoxTable
    costs: TrackerCosts
    masks: list[Mask]  # only if asked for


def camera_config(settings: Sequence[str]) -> CameraConfig:
    """From KEY=VALUE, as `edgetrack run --set` takes them."""
    overrides = tuple((key, value) for key, _, value in (setting.partition("=") for setting in settings))
    return Loader(source="synthetic", overrides=overrides, environ={}).load().cameras["camera"]


def run_trial(
    clip: Clip,
    config: CameraConfig,
    *,
    keep_masks: bool = False,
    with_model: bool = False,
    parameters: Parameters = DEFAULTS,
) -> Trial:
    cv2.setNumThreads(1)
    config = CameraConfig(**config.model_dump(exclude_unset=True) | clip.camera_keys)
    pipeline, mask_score = Pipeline(config, parameters=parameters), MaskScore() if clip.has_masks else None
    events: list[Event] = []
    (width, height), fps = clip.label_size, clip.fps
    rows, masks = [], []
    images = clip.images(config)
    if with_model:
        steps = replay(pipeline, images, fps, clip.wholes())
    else:
        steps = (pipeline.step(image, index / fps) for index, image in enumerate(images))
    for index, step in enumerate(steps):
        events += step.events
        for track in step.tracks:
            if track.state != "lost":
                left, top, right, bottom = track.box
                xywh = left * width, top * height, (right - left) * width, (bottom - top) * height
                rows.append((index + 1, track.id, *xywh, 1))
        if mask_score:
            mask_score.add(clip.true_mask(index), step.mask)
        if keep_masks:
            masks.append(step.mask.copy())
    result = BoxTable.from_rows(rows)
    figures = figures_of(clip, result, mask_score) if clip.has_boxes else {}
    figures["tracks"] = len(np.unique(result.id))
    costs = pipeline.costs()
    figures["read_share"] = costs.read_pixels / len(clip) / step.mask.size
    events += pipeline.finish().events
    if config.lines:
        figures |= crossing_figures(clip, events)
    if clip.has_visits:
        figures |= visit_figures(clip, events)
    return Trial(figures, result, costs, masks)


def headline(clip: Clip) -> str:
    """The figure that a scene is judged by. Boxes mean little where few of them are scored."""
    if not clip.has_boxes:
        return "count_F" if "lines" in clip.camera_keys else "tracks"
    return {"lounge": "mask_F", "windy-trees": "mask_F", "changing-light": "mask_F", "standing-man": "covered"}.get(
        clip.folder.name, "MOTA"
    )


def figures_of(clip: Clip, result: BoxTable, mask_score: MaskScore | None) -> Figures:
    figures: Figures = score(clip.labels(), result)._asdict()
    return {**figures, **mask_score.figures()} if mask_score else figures


class MaskScore:
    """Pixel by pixel over the whole clip, as CDnet scores masks."""

    def __init__(self) -> None:
        self._hits = self._false = self._objects = 0

    def add(self, truth: Mask, mask: Mask) -> None:
        mask = cv2.resize(mask, truth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        found = truth & mask
        self._hits += int(np.count_nonzero(found == 255))
        self._false += int(np.count_nonzero(mask)) - int(np.count_nonzero(found))
        self._objects += int(np.count_nonzero(truth == 255))

    def figures(self) -> Figures:
        return {
            "mask_F": 200 * self._hits / (self._hits + self._false + self._objects),
            "mask_recall": 100 * self._hits / self._objects,
            "mask_precision": 100 * self._hits / max(self._hits + self._false, 1),
        }

"""Reported line crossings against those of the labels, on a scene with true identities.

A true crossing is a label's foot point going from 6 px on one side to 6 px on the other. It matches one report, of the
same direction, within 1.5 s.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from edgetrack.config import CameraConfig
from edgetrack.core.events import LineCrossed
from edgetrack.pipeline import Pipeline
from tests.support.clips import Clip

_CLEAR_PX = 6
_WITHIN_S = 1.5
TARGET = 87


def _upright(xs: Iterable[float]) -> dict[str, list[list[float]]]:
    return {f"x{100 * x:02.0f}": [[x, 0], [x, 1]] for x in xs}


GROUPS = {
    "vertical at 0.3, 0.5, 0.7": _upright([0.3, 0.5, 0.7]),
    "other vertical": _upright([0.1, 0.15, 0.2, 0.25, 0.35, 0.4, 0.45, 0.55, 0.6, 0.65, 0.75, 0.8, 0.85, 0.9]),
    "horizontal": {f"y{100 * y:02.0f}": [[0, y], [1, y]] for y in (0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8)},
    "slanted": {
        "falling": [[0, 0], [1, 1]],
        "rising": [[0, 1], [1, 0]],
        "steep": [[0.3, 0], [0.7, 1]],
        "steep-back": [[0.8, 0], [0.4, 1]],
        "short": [[0.45, 0.35], [0.5, 0.55]],
        "short-back": [[0.8, 0.4], [0.7, 0.6]],
    },
}
LINES = {name: points for lines in GROUPS.values() for name, points in lines.items()}


class Crossing(NamedTuple):
    line: str
    direction: str
    frame: int
    id: int


class Tally(NamedTuple):
    matched: int
    missed: list[Crossing]
    false: list[Crossing]

    @property
    def recall(self) -> float:
        return 100 * self.matched / max(self.matched + len(self.missed), 1)

    @property
    def precision(self) -> float:
        return 100 * self.matched / max(self.matched + len(self.false), 1)


def true_crossings(clip: Clip) -> Iterator[Crossing]:
    labels, (width, height) = clip.labels(), clip.label_size
    for name, ((x0, y0), (x1, y1)) in LINES.items():
        dx, dy = (x1 - x0) * width, (y1 - y0) * height
        length = math.hypot(dx, dy)
        last_clear: dict[int, tuple[float, float]] = {}
        for frame, number, (left, top, w, h) in zip(
            labels.frame.tolist(), labels.id.tolist(), labels.xywh, strict=True
        ):
            x, y = left + w / 2 - x0 * width, top + h - y0 * height
            across, along = (y * dx - x * dy) / length, (x * dx + y * dy) / length**2
            if abs(across) < _CLEAR_PX:
                continue
            was_across, was_along = last_clear.get(number, (across, along))
            last_clear[number] = across, along
            if across * was_across < 0:
                meeting = was_along + (along - was_along) * was_across / (was_across - across)
                if 0 <= meeting <= 1:
                    yield Crossing(name, "in" if across > 0 else "out", frame, number)


def reported_crossings(clip: Clip) -> list[Crossing]:
    config = CameraConfig.model_validate({"lines": {name: {"points": points} for name, points in LINES.items()}})
    pipeline = Pipeline(config)
    events = [
        e for index, image in enumerate(clip.images(config)) for e in pipeline.step(image, index / clip.fps).events
    ]
    events += pipeline.finish().events
    return [Crossing(e.line, e.direction, e.frame, e.track.id) for e in events if isinstance(e, LineCrossed)]


def match(truth: list[Crossing], reports: list[Crossing], fps: float) -> Tally:
    """With windows of one length, giving each true crossing the earliest report that fits matches the most."""
    unmatched, missed = sorted(reports), []
    for true in sorted(truth):
        fits = (r for r in unmatched if r[:2] == true[:2] and abs(r.frame - true.frame) <= _WITHIN_S * fps)
        if report := next(fits, None):
            unmatched.remove(report)
        else:
            missed.append(true)
    return Tally(len(truth) - len(missed), missed, unmatched)


def tallies(clip: Clip) -> dict[str, Tally]:
    truth, reports = list(true_crossings(clip)), reported_crossings(clip)
    return {
        group: match([c for c in truth if c.line in lines], [c for c in reports if c.line in lines], clip.fps)
        for group, lines in GROUPS.items()
    }

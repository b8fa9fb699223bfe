"""Sizes and speeds in metres, wherever an object stands, and the limits that a line or zone puts on size and shape."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean, linear_regression, median
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.config.rules import Calibration, FilterSettings
from edgetrack.core.boxes import Box, Point
from edgetrack.core.events import Limit
from edgetrack.core.tracks import Track
from edgetrack.rules.trail import is_cut, is_cut_at_side

# With nothing to go by: a camera under the eaves, tilted until the horizon is just out of the picture.
_TYPICAL_MOUNT_M = 3.0
_TYPICAL_HORIZON = -0.1
_MIN_SPREAD = 0.08  # of the frame's height: references closer in depth say nothing about perspective
_MIN_SCALE = 0.004  # frame heights per metre, at the horizon and above
_MIN_SPAN_S = 0.15
_MAX_KMH = 400.0  # beyond this the tracker has jumped, or the object is not on the ground
_NUDGE = 1e-4
_PLAN = 2.4  # a vehicle's length over its width
_MAX_HALF_WIDTH_M, _MAX_GAIN = 5.0, 0.2  # beyond these, a box is not one vehicle's
_NEAR, _NEAR_SPAN_S = 0.65, 0.35
_SAMPLE_S, _SAMPLES = 0.2, 9  # a track's size is the median of this many measurements, this far apart


class Size(NamedTuple):
    size_m: float  # height; seen from overhead, the longer side
    aspect: float  # width over height, in pixels
    is_guess: bool  # `size_m` rests on no size reference or calibration
    may_be_wider: bool  # the frame's left or right border cuts the box


class Ground:
    def __init__(self, calibration: Calibration) -> None:
        picture, ground = np.array(calibration.points), np.array(calibration.ground_m)
        # OpenCV takes 32-bit floats, too coarse for map coordinates, so it gets them from their middle.
        matrix = cv2.getPerspectiveTransform(picture.astype(np.float32), (ground - ground.mean(0)).astype(np.float32))
        depth = matrix[2] @ (*picture.mean(0), 1)
        matrix[:2] += np.outer(ground.mean(0), matrix[2])
        self._matrix: list[float] = (matrix / depth).ravel().tolist()

    def locate(self, point: Point) -> Point | None:
        """In metres; None at the horizon and above."""
        a, b, c, d, e, f, g, h, i = self._matrix
        x, y = point
        w = g * x + h * y + i
        return ((a * x + b * y + c) / w, (d * x + e * y + f) / w) if w > 0.01 else None

    def metres_across(self, point: Point) -> float | None:
        """How many metres the frame's width spans at this point. Perspective does not foreshorten that direction."""
        here, beside = self.locate(point), self.locate((point[0] + _NUDGE, point[1]))
        return math.dist(here, beside) / _NUDGE if here and beside else None

    def speed_kmh(self, boxes: Sequence[tuple[float, Box]], overhead: bool) -> float | None:
        """The median velocity between places half the series apart, which a few bad boxes cannot move."""
        located = [
            (t, box, complex(*at)) for t, box in boxes if (at := self.locate(box.center if overhead else box.foot))
        ]
        # Far off, a pixel is metres of road, so the nearer part of the way is enough.
        *_, g, h, i = self._matrix
        nearness = [g * box.left + h * box.bottom + i for _, box, _ in located]  # inversely as the distance
        least = _NEAR * max(nearness, default=0)
        near = [each for each, w in zip(located, nearness, strict=True) if w >= least]
        located = near if near and near[-1][0] - near[0][0] >= _NEAR_SPAN_S else located
        pairs = zip(located, located[(len(located) + 1) // 2 :], strict=False)
        velocities = [(b - a) / (t1 - t0) for (t0, _, a), (t1, _, b) in pairs if t1 > t0]
        if not velocities or (span_s := located[-1][0] - located[0][0]) < _MIN_SPAN_S:
            return None
        velocity = complex(median([each.real for each in velocities]), median([each.imag for each in velocities]))
        if velocity and not overhead:
            first, last = (self._to_middle(located[n][1], velocity / abs(velocity)) for n in (0, -1))
            if first and last and abs(gain := (last - first) / span_s) < _MAX_GAIN * abs(velocity):
                velocity += gain
        return round(kmh, 1) if (kmh := 3.6 * abs(velocity)) <= _MAX_KMH else None

    def _to_middle(self, box: Box, heading: complex) -> complex:
        """From a box's foot to the middle of a footprint that its left, right and bottom edges would touch.

        The foot is level with the nearest corner, so it crosses the view more slowly than the object does.
        """
        if box.width <= 0:
            return 0
        corners = [(x, y) for y in (box.bottom, box.bottom - _NUDGE) for x in (box.left, box.right)]
        if len(spots := [complex(*spot) for point in (*corners, box.foot) if (spot := self.locate(point))]) < 5:
            return 0
        left, right, above_left, above_right, foot = spots
        inside, edges = (left + right + above_left + above_right) / 4, []
        for start, end in ((left, above_left), (right, above_right), (left, right)):
            along = (end - start) / abs(end - start)
            normal = along * (1j if ((inside - start) / along).imag > 0 else -1j)
            # normal · (middle - foot) = normal · (start - foot) + half the width × how far the plan reaches that way
            turned = normal / heading
            edges.append((normal, ((start - foot) / normal).real, _PLAN * abs(turned.real) + abs(turned.imag)))
        (n1, d1, r1), (n2, d2, r2), (n3, d3, r3) = edges
        w1, w2, w3 = (n3 / n2).imag, (n1 / n3).imag, (n2 / n1).imag  # Cramer's rule
        half_width_m = -(w1 * d1 + w2 * d2 + w3 * d3) / (w1 * r1 + w2 * r2 + w3 * r3 or math.inf)
        middle: complex = 1j * ((d1 + half_width_m * r1) * n3 - (d3 + half_width_m * r3) * n1) / w2
        return middle if 0 < half_width_m < _MAX_HALF_WIDTH_M else 0


class Ruler:
    """On flat ground a metre's height in the picture is linear in the row of its foot: scale = slope * y + base.

    `aspect` is the picture's width over its height. A ruler never changes, so any thread may use it.
    """

    def __init__(self, config: CameraConfig, aspect: float) -> None:
        self._aspect = aspect
        self._overhead = config.view == "overhead"
        calibration = config.calibration
        self._ground = Ground(calibration) if calibration and not config.size_references else None
        self.is_guess = not config.has_scale
        boxes = [(Box(*reference.box), reference.size_m) for reference in config.size_references]
        self._slope, self._base = self._fit(
            [box.bottom for box, _ in boxes], [self._extent(box) / size_m for box, size_m in boxes]
        )

    def measure(self, box: Box) -> Size:
        if self._ground:
            across_m = self._ground.metres_across(box.center if self._overhead else box.foot)
            scale = self._aspect / across_m if across_m else 0.0
        else:
            scale = self._slope * box.bottom + self._base
        size_m, aspect = self._extent(box) / max(scale, _MIN_SCALE), box.width * self._aspect / max(box.height, 1e-6)
        return Size(size_m, aspect, self.is_guess, is_cut_at_side(box))

    def typical(self, boxes: Sequence[Box]) -> Size:
        """The median over one object's boxes, so that a moment's shadow or merger does not count."""
        sizes = [self.measure(box) for box in boxes]
        size_m, aspect = median(size.size_m for size in sizes), median(size.aspect for size in sizes)
        return Size(size_m, aspect, self.is_guess, 2 * sum(size.may_be_wider for size in sizes) >= len(sizes))

    def _extent(self, box: Box) -> float:
        return max(box.height, box.width * self._aspect) if self._overhead else box.height

    def _fit(self, rows: list[float], scales: list[float]) -> tuple[float, float]:
        if self._overhead:
            return 0.0, fmean(scales) if scales else 1 / _TYPICAL_MOUNT_M
        if rows and max(rows) - min(rows) >= _MIN_SPREAD:
            slope, base = linear_regression(rows, scales)
            return (slope, base) if slope > 0 else (0.0, fmean(scales))
        slope = fmean(scales) / (fmean(rows) - _TYPICAL_HORIZON) if rows else 1 / _TYPICAL_MOUNT_M
        return slope, -slope * _TYPICAL_HORIZON


class TrackSizes:
    """Gives each track its `size_m`, from the boxes that showed the whole object."""

    def __init__(self, ruler: Ruler) -> None:
        self._ruler = ruler
        self._samples: dict[int, deque[tuple[float, float]]] = {}

    def measure(self, tracks: tuple[Track, ...], t: float) -> tuple[Track, ...]:
        if self._ruler.is_guess:
            return tracks
        self._samples = {track.id: self._samples.get(track.id) or deque(maxlen=_SAMPLES) for track in tracks}
        return tuple([self._measured(track, t) for track in tracks])

    def _measured(self, track: Track, t: float) -> Track:
        samples = self._samples[track.id]
        is_due = not samples or (track.state == "visible" and t - samples[-1][0] >= _SAMPLE_S)
        if is_due and not is_cut(track.box):
            samples.append((t, self._ruler.measure(track.box).size_m))
        return track._replace(size_m=round(median(size_m for _, size_m in samples), 2)) if samples else track


def failed_limit(settings: FilterSettings, size: Size) -> Limit | None:
    """The first key that rules this size out, if any does.

    A guessed size rules nothing out. A box that is cut at the side may be of any width, so the nose of a lorry never
    passes for a walker, and is never too narrow for a vehicle.
    """
    if not size.is_guess:
        if settings.min_size_m is not None and size.size_m < settings.min_size_m:
            return "min_size_m"
        if settings.max_size_m is not None and size.size_m > settings.max_size_m:
            return "max_size_m"
    widest = math.inf if size.may_be_wider else size.aspect
    if settings.min_aspect is not None and widest < settings.min_aspect:
        return "min_aspect"
    if settings.max_aspect is not None and widest > settings.max_aspect:
        return "max_aspect"
    return None

"""The default tracker: one frame's steps, in order."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.trackers.protocol import TrackerCosts
from edgetrack.types import Box, Rect, Scene, Track, Tracking
from edgetrack.vision.colors import ColorFitter, ColorModel


class _Object:
    def __init__(self, rect: Rect, t: float) -> None:
        self.id = 0
        self.rect = self.first = rect
        self.born = self.seen = t
        self.velocity = (0.0, 0.0)
        self.model = ColorModel()


class KMeansTracker:
    def __init__(self, config: CameraConfig, ids: Iterator[int]) -> None:
        self._ids = ids
        self._fitter = ColorFitter(config.gate)
        self._objects: list[_Object] = []

    def update(self, scene: Scene) -> Tracking:
        height, width = scene.mask.shape
        t = scene.t
        free = [blob for blob in scene.blobs if blob.area > 0.001 * width * height][:64]
        for one in self._objects:
            dt = t - one.seen
            here = np.array(one.rect) + np.array(one.velocity * 2) * dt
            blob = min(free, key=lambda b: float(abs(here - b.rect).mean()), default=None)
            if blob and abs(here - blob.rect).mean() < 0.6 * max(one.rect.width, one.rect.height):
                free.remove(blob)
                moved = (np.array(blob.rect) - one.rect).reshape(2, 2).mean(axis=0) / max(dt, 1e-3)
                one.velocity = (0.7 * one.velocity[0] + 0.3 * moved[0], 0.7 * one.velocity[1] + 0.3 * moved[1])
                one.rect, one.seen = blob.rect, t
                self._fitter.update(one.model, scene.image, scene.labels, blob.label, blob.rect)
                if not one.id and t - one.born > 0.25 and math.dist(one.rect, one.first) > 0.4 * one.rect.height:
                    one.id = next(self._ids)
        self._objects = [one for one in self._objects if t - one.seen < (1.5 if one.id else 0.1)]
        self._objects += [_Object(blob.rect, t) for blob in free]
        tracks = tuple(
            Track(
                one.id,
                Box(one.rect.x0 / width, one.rect.y0 / height, one.rect.x1 / width, one.rect.y1 / height),
                (float(one.velocity[0] / width), float(one.velocity[1] / height)),
                t - one.born,
                one.model.colors,
                "visible" if one.seen == t else "lost",
            )
            for one in self._objects
            if one.id
        )
        return Tracking(tracks, tuple(one.rect for one in self._objects if one.id))

    def drop(self, track_id: int) -> None:
        self._objects = [one for one in self._objects if one.id != track_id]

    def costs(self) -> TrackerCosts:
        size = ColorModel().nbytes
        return TrackerCosts(self._fitter.checks, self._fitter.refits, size, size + 8 * 13)

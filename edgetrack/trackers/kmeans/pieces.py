"""The things that a frame's blobs are cut into, and the geometry of their boxes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from edgetrack.types import Array, Blob, Rect
from edgetrack.vision.silhouette import MOST_PARTS, find_parts

Edges: TypeAlias = tuple[float, float, float, float]  # left, top, right, bottom in pixels

THIN = 0.11
DIP = 0.12


class Piece(NamedTuple):
    """What may be one object: a blob, a part of one, or several fragments."""

    x0: int
    y0: int
    x1: int
    y1: int
    area: int
    edge: float
    abreast: bool = False  # cut from beside another, so never a fragment of it

    @property
    def rect(self) -> Rect:
        return Rect(self.x0, self.y0, self.x1, self.y1)

    def joined(self, other: Piece) -> Piece:
        area = self.area + other.area
        return Piece(
            min(self.x0, other.x0),
            min(self.y0, other.y0),
            max(self.x1, other.x1),
            max(self.y1, other.y1),
            area,
            (self.edge * self.area + other.edge * other.area) / area,
            self.abreast or other.abreast,
        )


def overlap(a: Sequence[float], b: Sequence[float]) -> float:
    """The area that two boxes share."""
    width = (a[2] if a[2] < b[2] else b[2]) - (a[0] if a[0] > b[0] else b[0])
    if width <= 0:
        return 0.0
    height = (a[3] if a[3] < b[3] else b[3]) - (a[1] if a[1] > b[1] else b[1])
    return width * height if height > 0 else 0.0


def extent(box: Sequence[float]) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def iou(a: Sequence[float], b: Sequence[float]) -> float:
    shared = overlap(a, b)
    return shared / (extent(a) + extent(b) - shared)


class Cutter:
    """Cuts blobs into pieces, for one frame size."""

    def __init__(self, width: int) -> None:
        self._wanted = np.zeros(256, np.uint8)
        self._profile = np.zeros((3, width), np.int32)
        self._parts = np.zeros((MOST_PARTS, 5), np.int32)
        self._nothing = np.zeros((0, 4))

    def cut(self, labels: Array, blob: Blob, taken: Sequence[Edges] = ()) -> list[Piece]:
        """The pieces of a blob, tallest first, leaving out what lies in the `taken` boxes."""
        self._wanted[blob.label] = 1
        boxes = np.array(taken) if taken else self._nothing
        count = find_parts(labels, self._wanted, *blob.rect, boxes, THIN, DIP, self._profile, self._parts)
        self._wanted[blob.label] = 0
        return [
            Piece(x0, y0, x1, y1, area, blob.edge, count > 1) for x0, y0, x1, y1, area in self._parts[:count].tolist()
        ]

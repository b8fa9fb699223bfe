"""Places in a picture: a `Box` in fractions of the frame, and a `Rect` in analysed pixels."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]
Edges: TypeAlias = tuple[float, float, float, float]  # left, top, right and bottom in analysed pixels


class Box(NamedTuple):
    """Edges as fractions of the frame, from the top left."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def center(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def foot(self) -> Point:
        return (self.left + self.right) / 2, self.bottom

    def iou(self, other: Box) -> float:
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        if width <= 0 or height <= 0:
            return 0.0
        return width * height / (self.width * self.height + other.width * other.height - width * height)


class Rect(NamedTuple):
    """Edges in whole pixels of the analysed picture; `x1` and `y1` are exclusive."""

    x0: int
    y0: int
    x1: int
    y1: int

    @property
    def width(self) -> int:
        return self.x1 - self.x0

    @property
    def height(self) -> int:
        return self.y1 - self.y0

    def grown(self, margin: int, shape: tuple[int, ...]) -> Rect:
        """Larger on each side, as far as a picture of this shape reaches."""
        x0, y0, x1, y1 = self
        return Rect(max(x0 - margin, 0), max(y0 - margin, 0), min(x1 + margin, shape[1]), min(y1 + margin, shape[0]))

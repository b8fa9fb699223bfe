"""The values that pass between stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

# OpenCV's stubs return arrays of no fixed element type, so these aliases document more than they enforce.
Array: TypeAlias = "NDArray[Any]"
Image: TypeAlias = "NDArray[Any]"  # uint8, height × width × 3, blue first, C-contiguous
Mask: TypeAlias = "NDArray[Any]"  # uint8, height × width, 255 for foreground and 0 elsewhere
Point: TypeAlias = tuple[float, float]
Change: TypeAlias = Literal["light", "view"]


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


class Color(NamedTuple):
    """One of an object's main colours, and its share of the object's pixels."""

    rgb: tuple[int, int, int]
    share: float


class Blob(NamedTuple):
    """A connected region of the mask. Its pixels are those where `Scene.labels == label`."""

    label: int
    rect: Rect
    area: int
    edge: float = 2.0  # log2 of its outline's contrast over the background's there: about 0 unless it is an object
    unrest: float = 0.0  # 0 where the background is still, up to 1 where it never is


@dataclass(frozen=True, slots=True)
class Frame:
    """What a source delivers. `image` may be smaller than `source_size`; no later read overwrites it."""

    image: Image
    t: float  # seconds since the camera's first frame; it never falls
    source_size: tuple[int, int]  # width, height
    convert_whole: Callable[[], Image] | None = None  # set if `image` was shrunk

    def whole(self) -> Image:
        """The picture at `source_size`. It may take milliseconds, and any thread may ask."""
        return self.image if self.convert_whole is None else self.convert_whole()


@dataclass(frozen=True, slots=True)
class Scene:
    """What a tracker is shown of one frame, at the analysed size. The arrays are reused for the next frame."""

    image: Image
    mask: Mask
    labels: Array  # uint8, height × width: a blob's label on its pixels, 0 elsewhere
    blobs: tuple[Blob, ...]
    t: float
    change: Change | None = None  # the whole picture has just changed, in this way
    unsettled: bool = False  # it has, or is full of foreground as if it had


# visible: seen on its own. occluded: in a group or behind something, with its box estimated.
# lost: not found, and kept open for a short while in case it returns; its box is where it was last believed to be.
TrackState: TypeAlias = Literal["visible", "occluded", "lost"]


class Track(NamedTuple):
    """One object at one frame."""

    id: int  # counts from 1 within a pipeline, and is never used again
    box: Box
    velocity: Point  # fractions of the frame per second
    age_s: float
    colors: tuple[Color, ...]
    state: TrackState = "visible"
    # Only on the first frame that reports the track: (t, box) from before it was confirmed, oldest first.
    lead_in: tuple[tuple[float, Box], ...] = ()


class Tracking(NamedTuple):
    """A tracker's answer for one frame. A track that is no longer listed has ended."""

    tracks: tuple[Track, ...]
    hold: tuple[Rect, ...] = ()  # where the background must not learn from the next frame
    absorb: tuple[Rect, ...] = ()  # where it should take this frame as the truth at once
    absorbed: tuple[int, ...] = ()  # tracks that ended because they proved to be background

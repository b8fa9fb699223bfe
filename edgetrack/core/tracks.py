"""What a tracker is shown, what it answers, and the methods that every tracker has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from edgetrack.core.boxes import Box, Point, Rect
from edgetrack.core.frames import Array, Image, Mask

Change: TypeAlias = Literal["light", "view"]
Verdict: TypeAlias = Literal["born", "withheld", "merged", "ended"]
Label: TypeAlias = Literal["person", "two_wheeler", "car", "heavy", "animal", "unknown"]
KINDS: tuple[Label, ...] = ("person", "two_wheeler", "car", "heavy", "animal")  # in the reader's order
_UNUSED: Any = None  # for what only the default tracker reads; an empty array would make every command load NumPy


class Color(NamedTuple):
    """One of an object's main colours, and its share of the object's pixels."""

    rgb: tuple[int, int, int]
    share: float


class Blob(NamedTuple):
    """A connected region of the mask. Its pixels are those where `Scene.labels == label`."""

    label: int
    rect: Rect
    area: int
    contrast: float = 2.0  # log2 of its outline's over the background's there: about 0 unless it is an object
    variance: float = 0.0  # 0 where the background is still, up to 1 where it never is


class Detection(NamedTuple):
    """What a detector saw. One that is handed to a later frame than it was made on carries that frame's `t`."""

    box: Box
    label: Label
    score: float  # 0 to 1
    t: float | None = None
    class_name: str | None = None  # the detector's own word, such as `bus`


class Movement(NamedTuple):
    """How the foreground in a box moves."""

    stirring: float = 0.0  # the share of it that has just changed
    travelling: float = 0.0  # the share that has kept moving one way
    vx: float = 0.0  # pixels a second
    vy: float = 0.0


class Scene(NamedTuple):
    """What a tracker is shown of one frame, at the analysed size. The arrays are reused for the next frame."""

    image: Image
    mask: Mask
    labels: Array  # uint8, height × width: a blob's label on its pixels, 0 elsewhere
    blob_rows: Any  # the blobs as kernels take them: an array of `motion.blob_row.BlobRow`
    t: float
    change: Change | None = None  # the whole picture has just changed, in this way
    unsettled: bool = False  # it has, or is full of foreground as if it had
    detections: tuple[Detection, ...] | None = None  # None without a detector
    flow: Array = _UNUSED  # the field that `motion.flow` reads
    flow_step_s: float = 1.0
    before: Array = _UNUSED  # the picture of about a tenth of a second ago, in grey
    background: Callable[[Rect], Image] = _UNUSED
    read_every_s: float = 0.0  # the reader may be called no more often

    @property
    def blobs(self) -> list[Blob]:
        rows = self.blob_rows.tolist()
        return [Blob(row[0], Rect(*row[1:5]), *row[5:8]) for row in rows if row[5]]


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
    label: Label = "unknown"
    label_score: float = 0.0
    size_m: float | None = None  # its height, where a calibration or a size reference gives one
    revived: bool = False  # found again in this frame by its looks alone, so it need not have come from its last box
    class_name: str | None = None  # a detector's own word for it, such as `bus`
    was_parked: bool = False  # only on its first frame: it stood at its earliest box, and has not arrived there
    measured: Box | None = None  # its blob's unfiltered box, while it has one to itself; speeds are read from these

    @property
    def earliest_box(self) -> Box:
        """The first of its lead-in, or else its own."""
        return self.lead_in[0][1] if self.lead_in else self.box


class Decision(NamedTuple):
    """One line of a tracker's trace. `id` is None for what is not yet a track."""

    box: Box
    id: int | None
    what: Verdict
    why: str


class Tracking(NamedTuple):
    """A tracker's answer for one frame. A track that is no longer listed has ended."""

    tracks: tuple[Track, ...]
    hold: tuple[Rect, ...] = ()  # where the background must not learn from the next frame
    absorb: tuple[Rect, ...] = ()  # where it should take this frame as the truth at once
    absorbed: tuple[int, ...] = ()  # tracks that ended because they proved to be background
    doubts: tuple[Box, ...] = ()  # where a detector's look would help, the most pressing first
    crowded: bool = False  # there are more objects than the tracker can follow
    trace: tuple[Decision, ...] = ()
    read_s: float = 0.0  # how long the reader took, if it was called
    parked: tuple[Track, ...] = ()  # vehicles that only a detector sees; they occupy zones, and raise no event


class TrackerCosts(NamedTuple):
    """Measured on the arrays in use, for the budget report."""

    object_frames: int  # how often an object's appearance was checked
    refits: int  # how often it was fitted
    model_bytes: int  # the largest appearance model so far
    track_bytes: int  # the same, with motion, shape and counters
    read_pixels: int = 0  # that the reader has been given


class Tracker(Protocol):
    """Built as `Tracker(config, ids)`; `ids` is the pipeline's counter, so that a new tracker repeats no id."""

    def update(self, scene: Scene) -> Tracking:
        """Follow the objects into this frame. Times only rise, and the frame's size never changes."""

    def drop(self, track_id: int) -> None:
        """Forget a track, whose object the background has taken in."""

    def costs(self) -> TrackerCosts: ...

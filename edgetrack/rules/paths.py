"""Each track's timed boxes, thinned and packed for the history.

A piece is a header and rows of (time, left, top, right, bottom, state). Only those rows are kept that a straight
line between their neighbours would miss (Douglas and Peucker's way, in time), so standing still costs nothing.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from edgetrack.core.boxes import Box, Point
from edgetrack.core.events import Traced
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Track, TrackState

Pieces: TypeAlias = Sequence[tuple[float, bytes]]  # those of one track in order, each with its start

PIECE_S = 20.0  # an open track is stored this often
_TOLERANCE = 0.02  # of the box's size on that axis
_MIN_TOLERANCE = 0.002  # of the frame
_UNITS = np.array([100, 1000, 1000, 1000, 1000, 1])  # to a second, to the frame, and to a state
_STATES: tuple[TrackState, ...] = ("visible", "occluded", "lost", "visible")
OCCLUDED, LOST, REVIVED = 1, 2, 3
_HEADER = struct.Struct("<4e?")  # seconds between frames, the picture's aspect, the last velocity, and `overhead`


class Path(NamedTuple):
    """`rows` has times from the track's start. The rest is as in its last piece."""

    rows: Array
    step_s: float
    aspect: float
    velocity: Point
    overhead: bool

    @property
    def places(self) -> list[Point]:
        boxes = (Box(*row[1:5]) for row in self.rows.tolist())
        return [(round(x, 3), round(y, 3)) for x, y in (box.center if self.overhead else box.foot for box in boxes)]

    def box_at(self, age_s: float) -> Box:
        return Box(*(float(np.interp(age_s, self.rows[:, 0], self.rows[:, edge])) for edge in range(1, 5)))


class PathRecorder:
    """Sees every frame's tracks, and gives each one's path in pieces."""

    def __init__(self) -> None:
        self._rows: dict[int, list[tuple[float, ...]]] = {}
        self._view = 1.0, False

    def add(self, tracks: Iterable[Track], t: float, aspect: float, overhead: bool) -> None:
        self._view = aspect, overhead
        for track in tracks:
            rows = self._rows.get(track.id)
            if rows is None:
                rows = self._rows[track.id] = [(then, *box, 0) for then, box in track.lead_in if then < t]
            rows.append((t, *track.box, REVIVED if track.revived else _STATES.index(track.state)))

    def is_due(self, track: Track, t: float) -> bool:
        return t - self._rows[track.id][0][0] >= PIECE_S

    def take(self, track: Track, frame: int, t: float, is_last: bool) -> list[Traced]:
        """What has not been taken yet, if anything."""
        if not (rows := self._rows.pop(track.id, None)):
            return []
        if not is_last:
            self._rows[track.id] = rows[-1:]
        return [Traced(frame, t, track, t - rows[0][0], pack(np.array(rows), track.velocity, *self._view))]


def pack(
    rows: Array, velocity: Point = (0.0, 0.0), aspect: float = 1.0, overhead: bool = False, thin: bool = True
) -> bytes:
    step_s = min((rows[-1, 0] - rows[0, 0]) / max(len(rows) - 1, 1), 600.0)
    kept = (rows[_corners(rows)] if thin else rows) - (rows[0, 0], 0, 0, 0, 0, 0)
    steps = np.diff(np.rint(kept * _UNITS).astype(np.int64), axis=0, prepend=0)
    # With the sign in the lowest bit and like bytes together, most of what is left to compress is zeros.
    planes = ((steps << 1) ^ (steps >> 63)).astype("<u4")[..., None].view(np.uint8).T
    header = _HEADER.pack(step_s, aspect, *np.clip(velocity, -100, 100), overhead)
    return header + zlib.compress(planes.tobytes(), 9)


def unpack(pieces: Pieces) -> Path:
    return unpack_all([pieces])[0]


def unpack_all(tracks: Sequence[Pieces]) -> list[Path]:
    """All are decoded at once, since NumPy's calls would take longer than their work."""
    pieces = [piece for track in tracks for piece in track]
    planes = [np.frombuffer(zlib.decompress(data[_HEADER.size :]), np.uint8).reshape(24, -1) for _, data in pieces]
    sizes = [plane.shape[1] for plane in planes]
    folded = np.concatenate(planes, axis=1).reshape(4, 6, -1).T.copy().view("<u4")[..., 0].astype(np.int64)
    steps, starts = (folded >> 1) ^ -(folded & 1), np.cumsum([0, *sizes])
    sums = np.cumsum(steps, axis=0)
    decoded = (sums - np.repeat((sums - steps)[starts[:-1]], sizes, axis=0)) / _UNITS
    decoded[:, 0] += np.repeat([since for since, _ in pieces], sizes)
    found, parts = [], (decoded[start:end] for start, end in pairwise(starts.tolist()))
    for track in tracks:
        rows, step_s = next(parts), 0.01
        for later in islice(parts, len(track) - 1):  # where pieces overlap, the earlier one holds
            rows = np.concatenate([rows, later[later[:, 0] > rows[-1, 0] + 0.005]])
        for _, data in track:
            own_step_s, aspect, vx, vy, overhead = _HEADER.unpack_from(data)
            step_s = max(own_step_s, 0.01) if own_step_s else step_s
        found.append(Path(rows, step_s, aspect, (vx, vy), overhead))
    return found


def _corners(rows: Array) -> list[int]:
    """The rows to keep. Among them are both sides of each loss and return, since no rule looks in between."""
    times, boxes, states = rows[:, 0], rows[:, 1:5], rows[:, 5]
    tolerance = np.tile(np.maximum(_TOLERANCE * (boxes[:, 2:] - boxes[:, :2]), _MIN_TOLERANCE), 2)
    changes = np.flatnonzero(np.diff(np.where(states >= LOST, states, 0)))
    kept = sorted({0, len(rows) - 1, *changes.tolist(), *(changes + 1).tolist()})
    spans = list(pairwise(kept))
    while spans:
        first, last = spans.pop()
        if last - first > 1 and times[last] > times[first]:
            share = (times[first + 1 : last, None] - times[first]) / (times[last] - times[first])
            straight = boxes[first] + share * (boxes[last] - boxes[first])
            errors = (np.abs(boxes[first + 1 : last] - straight) / tolerance[first + 1 : last]).max(axis=1)
            if errors.max() > 1:
                kept.append(worst := first + 1 + int(errors.argmax()))
                spans += [(first, worst), (worst, last)]
    return sorted(kept)

"""Each track's timed boxes, thinned and packed for the history, and played back through the rules.

A piece is a header and rows of (time, left, top, right, bottom, state). Only those rows are kept that a straight
line between their neighbours would miss (Douglas and Peucker's way, in time), so standing still costs nothing.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgetrack.core.boxes import Box, Point
from edgetrack.core.events import Traced
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Label, Track, TrackState

PIECE_S = 20.0  # an open track is stored this often
_TOLERANCE = 0.02  # of the box's size on that axis
_MIN_TOLERANCE = 0.002  # of the frame
_UNITS = np.array([100, 1000, 1000, 1000, 1000, 1])  # to a second, to the frame, and to a state
_STATES: tuple[TrackState, ...] = ("visible", "occluded", "lost", "visible")
_LOST, _REVIVED = 2, 3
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

    def sightings(self, label: Label) -> Iterator[tuple[float, Track]]:
        """The track in each frame again, as `Rules.replay` takes it."""
        times, states = self.rows[:, 0], self.rows[:, 5].astype(int)
        frames = np.linspace(times[0], times[-1], round((times[-1] - times[0]) / self.step_s) + 1)
        boxes = np.column_stack([np.interp(frames, times, self.rows[:, edge]) for edge in range(1, 5)])
        rows, last = np.searchsorted(times, frames + self.step_s / 2, "right") - 1, -1
        for t, box, row in zip(frames.tolist(), boxes.tolist(), rows.tolist(), strict=True):
            revived, last = bool(row != last and states[row] == _REVIVED), row
            yield t, Track(0, Box(*box), self.velocity, t, (), _STATES[states[row]], label=label, revived=revived)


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
            rows.append((t, *track.box, _REVIVED if track.revived else _STATES.index(track.state)))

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


def unpack(pieces: Sequence[tuple[float, bytes]]) -> Path:
    """From a track's pieces in order, each with its start. Where they overlap, the earlier one holds."""
    rows, step_s = np.empty((0, 6)), 0.01
    for since, piece in pieces:
        own_step_s, aspect, vx, vy, overhead = _HEADER.unpack_from(piece)
        planes = np.frombuffer(zlib.decompress(piece[_HEADER.size :]), np.uint8).reshape(4, 6, -1)
        folded = np.ascontiguousarray(planes.T).view("<u4")[..., 0].astype(np.int64)
        new = np.cumsum((folded >> 1) ^ -(folded & 1), axis=0) / _UNITS + (since, 0, 0, 0, 0, 0)
        rows = np.concatenate([rows, new[new[:, 0] > rows[-1, 0] + 0.005] if len(rows) else new])
        step_s = max(own_step_s, 0.01) if own_step_s else step_s
    return Path(rows, step_s, aspect, (vx, vy), overhead)


def _corners(rows: Array) -> list[int]:
    """The rows to keep. Among them are both sides of each loss and return, since no rule looks in between."""
    times, boxes, states = rows[:, 0], rows[:, 1:5], rows[:, 5]
    tolerance = np.tile(np.maximum(_TOLERANCE * (boxes[:, 2:] - boxes[:, :2]), _MIN_TOLERANCE), 2)
    changes = np.flatnonzero(np.diff(np.where(states >= _LOST, states, 0)))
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

"""The live lines and zones over stored paths.

Showing them every frame would take a millisecond a track. So the frames are laid out again for many tracks at once,
and the rules get all of those in which something changes for them, and a few a second of the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.boxes import Box
from edgetrack.core.events import Event
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Label, Track
from edgetrack.rules.geometry import Geometry
from edgetrack.rules.label_filter import LabelFilter
from edgetrack.rules.lifecycle import Lifecycle
from edgetrack.rules.lines import Line
from edgetrack.rules.paths import LOST, OCCLUDED, REVIVED, Path
from edgetrack.rules.shapes import Shapes
from edgetrack.rules.trail import BORDER, WINDOW_S
from edgetrack.rules.zones import Zone

_STEP_S = 0.101  # of a fast camera's frames, one this often is enough
_CALM_STEP_S = 0.45  # a zone takes a longer gap for time in which the object was not seen
_SETTLING_S = 0.21  # after a change, until the rules have made up their mind
_HEIGHT_STEP = 0.12  # as a logarithm; boxes that are shown must not differ so much that it looks like a jump
_GRID = 256
_MAX_FRAMES = 50_000  # at once, which bounds the memory


def replay(config: CameraConfig, tracks: Sequence[tuple[Path, Label]]) -> Iterator[list[Event]]:
    """The crossings, entries, exits and notices of each track in turn, timed as its path is."""
    first, frames = 0, 0.0
    for index, (path, _) in enumerate(tracks, 1):
        frames += (path.rows[-1, 0] - path.rows[0, 0]) / path.step_s
        if index == len(tracks) or frames > _MAX_FRAMES or tracks[index][0].aspect != path.aspect:
            yield from _replay(config, tracks[first:index])
            first, frames = index, 0.0


def _replay(config: CameraConfig, tracks: Sequence[tuple[Path, Label]]) -> Iterator[list[Event]]:
    frames, geometry = _Frames([path for path, _ in tracks]), Geometry(config, tracks[0][0].aspect)
    lines = [Line(name, settings, geometry) for name, settings in config.lines.items()]
    zones = [Zone(name, settings, geometry) for name, settings in config.zones.items()]
    near_lines, near_zones = [frames.meet_line(line) for line in lines], [frames.meet_zone(zone) for zone in zones]
    labels, shown = LabelFilter(config), frames.shown(with_speeds=config.calibration is not None)
    needs_age = any(line.min_duration_s for line in config.lines.values())
    near = np.array([*near_lines, *near_zones]).T.tolist()
    for (path, label), rows, is_near in zip(tracks, shown, near, strict=True):
        events: list[Event] = []
        if any(is_near):
            shapes = Shapes([*compress(lines, is_near)], [*compress(zones, is_near[len(lines) :])])
            _play(shapes, rows.tolist(), path, label, needs_age, events)
        yield labels.flush(events)


def _play(
    shapes: Shapes, rows: list[list[float]], path: Path, label: Label, needs_age: bool, events: list[Event]
) -> None:
    """Every event has the track's last box."""
    last = Track(0, Box(*rows[-1][1:5]), path.velocity, 0.0, (), label=label)
    life = Lifecycle(last, 0.0, False)
    for t, left, top, right, bottom, state in rows:
        if needs_age:
            life.track = last._replace(age_s=t)
        if state == REVIVED:
            shapes.jump(life, 0, t, events)
        shapes.observe(life, t, Box(left, top, right, bottom), state != OCCLUDED, 0, t, events)
    shapes.end(life, "left" if life.is_leaving else "lost", 0, t, events)


class _Frames:
    """Those in which the tracks were not lost, one track after the other."""

    def __init__(self, paths: Sequence[Path]) -> None:
        rows, sizes = np.concatenate([path.rows for path in paths]), np.array([len(path.rows) for path in paths])
        ends = np.cumsum(sizes)
        starts_s, lengths_s = rows[ends - sizes, 0], rows[ends - 1, 0] - rows[ends - sizes, 0]
        steps_s = np.array([path.step_s for path in paths])
        steps = np.rint(lengths_s / steps_s / np.maximum(_STEP_S // steps_s, 1)).astype(int)
        owners = np.repeat(np.arange(len(paths)), steps + 1)
        numbers = np.arange(len(owners)) - (np.cumsum(steps + 1) - steps - 1)[owners]
        times = starts_s[owners] + numbers * (lengths_s / np.maximum(steps, 1))[owners]
        # On one clock, with a pause between the tracks, a single call interpolates them all.
        shifts_s = np.cumsum(lengths_s + 1000) - lengths_s - starts_s
        knots, clock = rows[:, 0] + np.repeat(shifts_s, sizes), times + shifts_s[owners]
        latest = np.searchsorted(knots, clock + steps_s[owners] / 2, "right") - 1
        returns = np.cumsum(rows[:, 5] == REVIVED)[latest]
        states = np.where(np.diff(returns, prepend=0), REVIVED, rows[latest, 5] % REVIVED)
        boxes = [np.interp(clock, knots, rows[:, edge]) for edge in range(1, 5)]
        found = states != LOST
        self._rows = np.column_stack([times, *boxes, states])[found]
        self._owners, self._clock, self._count = owners[found], clock[found], len(paths)
        self._boxes = self._rows[:, 1:5].T
        self._is_cut = np.minimum(self._boxes[:2], 1 - self._boxes[2:]).min(axis=0) < BORDER
        self._changed = np.zeros(len(self._rows), bool)  # for a line or a zone, since the frame before
        self._crossed, self._is_first = self._changed.copy(), _differs(self._owners)

    def meet_line(self, line: Line) -> Array:
        """Which tracks come near it."""
        across, band, reach = line.distances(self._boxes)
        side = np.sign(across) * (np.abs(across) >= band)
        self._changed |= (is_new := _differs(side) & ~self._is_first)
        self._crossed |= is_new & (side != 0)
        self._changed |= self._is_cut & (np.abs(across) < reach)  # the rules continue such a box beyond the border
        return self._any(across < reach) & self._any(across > -reach)

    def meet_zone(self, zone: Zone) -> Array:
        outline, x, y = zone.on_grid(self._boxes, _GRID)
        grid = cv2.fillPoly(np.zeros((_GRID + 1, _GRID + 1), np.uint8), [outline], (1,))
        self._changed |= _differs(grid[y, x])
        return self._any(cv2.dilate(grid, np.ones((_GRID // 16,) * 2, np.uint8))[y, x] > 0)

    def shown(self, with_speeds: bool) -> Iterator[Array]:
        """For each track, the rows of time, box and state that the rules need."""
        clock, heights = self._clock, np.log(np.maximum(self._boxes[3] - self._boxes[1], 1e-3))
        is_leap = np.abs(np.diff(heights, prepend=0)) > _HEIGHT_STEP
        sudden = self._changed | is_leap | self._is_first | _differs(self._is_cut)
        sudden |= (self._rows[:, 5] == REVIVED) | (np.diff(clock, prepend=0) > _CALM_STEP_S)
        is_settling = clock - np.maximum.accumulate(np.where(self._changed, clock, 0)) < _SETTLING_S
        is_due = _differs(clock // _CALM_STEP_S) | _differs(heights // _HEIGHT_STEP)
        if with_speeds:  # they are read from the frames before a crossing
            is_due |= (
                np.minimum.accumulate(np.where(self._crossed, clock, np.inf)[::-1])[::-1] - clock
                < WINDOW_S - _SETTLING_S
            )
        kept = sudden | np.roll(sudden, -1) | is_settling | is_due
        rows, ends = self._rows[kept], np.searchsorted(self._owners[kept], np.arange(self._count), "right").tolist()
        return (rows[start:end] for start, end in zip([0, *ends], ends, strict=False))

    def _any(self, frames: Array) -> Array:
        tracks: Array = np.bincount(self._owners[frames], minlength=self._count) > 0
        return tracks


def _differs(values: Array) -> Array:
    """From the value before."""
    return np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]])

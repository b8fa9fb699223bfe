"""Turning movements: each track from the first line that it crossed to the last."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from edgetrack.core.localtime import DAY_S
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import IN_RANGE, OpenCamera, Selection, open_cameras
from edgetrack.storage.history.windows import windows

REACH_S = 3600.0  # beyond the day in hand, a track's other crossings are looked for this far

Movement = tuple[str, str | None, str]  # the first line, the last unless there was only one crossing, and the label


class MovementRow(NamedTuple):
    """A track belongs to the period of its first crossing."""

    period_start: int
    period_s: int
    observed_s: float  # of the line that was watched least
    device: str
    camera: str
    first: str
    last: str | None
    label: str
    tracks: int | None  # None if it is not known


def movement_rows(selection: Selection) -> Iterator[MovementRow]:
    """For each period in turn, a row for each movement that was made at any time in the range."""
    with open_cameras(selection) as cameras:
        made: defaultdict[OpenCamera, set[Movement]] = defaultdict(set)
        for window in windows(cameras, selection._replace(line=None), "line"):
            for camera in cameras:
                made[camera] |= {movement for _, movement in movements(camera, selection, *window.span)}
        ordered = {camera: sorted(made[camera], key=lambda key: (key[0], key[1] or "~", key[2])) for camera in cameras}
        for window in windows(cameras, selection._replace(line=None), "line"):
            counts = {
                camera: Counter((window.period_at(at), key) for at, key in movements(camera, selection, *window.span))
                for camera in cameras
            }
            unlinked = f"SELECT at FROM crossings WHERE {IN_RANGE} AND visit = 0"
            unknown = {(c, window.period_at(at)) for c in cameras for (at,) in c.select(unlinked, *window.span)}
            for index, start, length_s in window.periods():
                for camera in cameras:
                    for key in ordered[camera]:
                        seen_s = min(window.watched(index, camera.subject(line))[0] for line in key[:2] if line)
                        count = counts[camera][index, key]
                        is_known = (seen_s or count) and (camera, index) not in unknown
                        figure = count if is_known else None
                        yield MovementRow(start, length_s, seen_s, camera.device, camera.name, *key, figure)


def joins_lines(camera: OpenCamera, selection: Selection) -> bool:
    """Whether any track crossed two lines, which SQLite finds much sooner than the movements themselves."""
    query = f"SELECT 1 FROM crossings WHERE {IN_RANGE} AND visit > 0 GROUP BY visit HAVING min(shape) < max(shape)"
    days = windows([camera], selection._replace(line=None, every_s=DAY_S), "line")
    return any(day.subjects[1:] and camera.select(query, *day.span).fetchone() for day in days)


def movements(camera: OpenCamera, selection: Selection, start: float, end: float) -> Iterator[tuple[float, Movement]]:
    """Those that began in the range, with their times. The selection's line may be either end."""
    query = f"SELECT at, shape, label, visit FROM crossings WHERE {IN_RANGE} AND visit IS NOT 0 ORDER BY at, n"
    tracks: dict[int, tuple[float, int, int | None, int]] = {}
    for number, (at, shape, label, visit) in enumerate(camera.select(query, start - REACH_S, end + REACH_S)):
        first = tracks.get(visit)
        tracks[visit or -number] = (*first[:2], shape, label) if first else (at, shape, None, label)
    for at, entered, left, label in tracks.values():
        lines = camera.shapes[entered].name, None if left is None else camera.shapes[left].name
        if start <= at < end and selection.line in (None, *lines) and selection.label in (None, LABELS[label]):
            yield at, (*lines, LABELS[label])

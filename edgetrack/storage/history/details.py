"""A row for each crossing, and one for each stored point of a path."""

from __future__ import annotations

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from edgetrack.core.events import Direction
from edgetrack.core.localtime import DAY_S
from edgetrack.rules.counts import DIRECTIONS
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import IN_RANGE, OpenCamera, Selection, bounds, open_cameras, stretches

_QUERY = (
    "SELECT c.at, shape, outward, c.label, speed, track, json_extract(story, '$.class') "
    f"FROM (SELECT * FROM crossings WHERE {IN_RANGE}) c LEFT JOIN visits v ON v.id = visit ORDER BY 1, n"
)
_EDGE_S = 1.0  # a crossing can be stored a moment outside the watched time that covers it


class CrossingRow(NamedTuple):
    time: float
    camera: str
    track: str | None  # None, as is the class, once its visit has gone
    line: str
    direction: Direction
    label: str
    class_name: str | None
    speed_kmh: float | None
    headway_s: float | None  # since the last of any label over that line that way; None after a gap in watching


class PointRow(NamedTuple):
    time: float
    camera: str
    track: str
    label: str
    x: float
    y: float
    x_m: float | None
    y_m: float | None


def crossing_rows(selection: Selection) -> Iterator[CrossingRow]:
    """In order of time."""
    with open_cameras(selection) as cameras:
        rows = heapq.merge(*(_crossings(camera, selection) for camera in cameras), key=itemgetter(0))
        yield from (row for row in rows if selection.line in (None, row.line) and selection.label in (None, row.label))


def _crossings(camera: OpenCamera, selection: Selection) -> Iterator[CrossingRow]:
    latest: dict[tuple[int, int], float] = {}
    low, high = bounds(selection)
    for first, last in stretches([camera], selection._replace(start=None, end=None)):
        for day in range(int(max(first, low - DAY_S) // DAY_S), int(min(last, high) // DAY_S) + 1):
            start, end = day * DAY_S, min((day + 1) * DAY_S, high)
            watched = camera.coverage("line", start - DAY_S, end + _EDGE_S)
            for at, shape, outward, label, speed, track, class_name in camera.select(_QUERY, start, end).fetchall():
                line, before, latest[shape, outward] = camera.shapes[shape], latest.get((shape, outward)), at
                spans = watched[line.name].observed if line.name in watched else []
                index = bisect_right(spans, at + _EDGE_S, key=itemgetter(0)) - 1
                headway_s = round(at - before, 2) if before and index >= 0 and before >= spans[index][0] else None
                what = DIRECTIONS[outward ^ line.swapped], LABELS[label], class_name, speed and speed / 10
                if at >= low:
                    yield CrossingRow(at, camera.name, track, line.name, *what, headway_s)


def point_rows(selection: Selection) -> Iterator[PointRow]:
    """Track by track. A point is the object's place, where it was not lost."""
    from edgetrack.rules.paths import LOST  # the other tables need neither NumPy nor OpenCV
    from edgetrack.rules.sizing import Ground
    from edgetrack.storage.history.recount import cuts, stored_tracks

    low, high = bounds(selection)
    with open_cameras(selection) as cameras:
        for camera in cameras:
            calibration, done = camera.settings.calibration, set[int]()
            ground = Ground(calibration) if calibration else None
            for start, end in (cut for span in stretches([camera], selection) for cut in cuts(camera, *span)):
                tracks = stored_tracks(camera, start, end)
                for track in (t for t in tracks if t.visit not in done and selection.label in (None, t.label)):
                    for (age_s, *_, state), place in zip(track.path.rows.tolist(), track.path.places, strict=True):
                        if state != LOST and low <= track.at + age_s < high:
                            x_m, y_m = spot if (spot := ground and ground.locate(place)) else (None, None)
                            metres = x_m and round(x_m, 2), y_m and round(y_m, 2)
                            yield PointRow(track.at + age_s, camera.name, track.id, track.label, *place, *metres)
                done = {track.visit for track in tracks}

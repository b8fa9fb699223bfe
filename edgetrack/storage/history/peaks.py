"""A line's peak hour: its busiest four quarters in a row, of those that were wholly watched."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from edgetrack.rules.counts import DIRECTIONS
from edgetrack.storage.database import QUARTER_S
from edgetrack.storage.history.selection import IN_RANGE, OpenCamera, Selection, bounds
from edgetrack.storage.history.windows import windows

WHOLE = 0.99  # a period that was watched for this share of its time counts as whole


class Peak(NamedTuple):
    start: int
    crossings: int
    factor: float  # the hour's crossings over four times those of its busiest quarter


def peak_hours(camera: OpenCamera, selection: Selection, line: str) -> dict[str, Peak]:
    """For `in`, `out` and `both`, where there is one. Of equal hours, it is the first."""
    selection, subject = selection._replace(line=line, every_s=QUARTER_S), camera.subject(line)
    counts: dict[str, Counter[int]] = {way: Counter() for way in (*DIRECTIONS, "both")}
    query = f"SELECT shape, quarter, outward, count(*) FROM crossings WHERE {IN_RANGE} {camera.only(selection)}"
    for shape, quarter, outward, count in camera.select(f"{query} GROUP BY batch, 1, 2, 3", *bounds(selection)):
        for way in (DIRECTIONS[outward ^ camera.shapes[shape].swapped], "both"):
            counts[way][quarter] += count
    whole = {
        start // QUARTER_S
        for window in windows([camera], selection, "line")
        for index, start, _ in window.periods()
        if window.watched(index, subject)[0] >= WHOLE * QUARTER_S
    }
    hours = [range(first, first + 4) for first in sorted(whole) if whole.issuperset(range(first, first + 4))]
    peaks = {}
    for way, quarters in counts.items():
        hour = max(hours, key=lambda hour: sum(map(quarters.__getitem__, hour)), default=range(0))
        if crossings := sum(each := [quarters[quarter] for quarter in hour]):
            peaks[way] = Peak(hour[0] * QUARTER_S, crossings, round(crossings / (4 * max(each)), 2))
    return peaks

"""Each line's time slices, with the counted crossings marked and numbered, so that a reader can check the count."""

from __future__ import annotations

import base64
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import tzinfo
from itertools import accumulate, islice

from edgetrack.outputs.report.markup import Html, clock, join, label_word, moment, tag
from edgetrack.storage.history.selection import OpenCamera, Selection, StoredCrossing, StoredSlice, bounds
from edgetrack.storage.media.slices import COLUMNS_PER_S, HEIGHT, SLICE_S

MAX_SLICES = 120  # of one line: two hours, which make a few megabytes
_ROW_S = SLICE_S / 2
_MARGIN = 26  # above a row, for two tiers of numbers
_LABEL_WIDTH = 40.0
_NEAR_S = 3.0  # a crossing can be reported this long after the last frame of its slice

Numbered = list[tuple[int, StoredCrossing]]


def evidence(camera: OpenCamera, line: str, selection: Selection) -> Iterator[Html]:
    """Nothing, unless the line has slices on the disk."""
    start, end = bounds(selection)
    kept = (
        piece
        for piece in camera.slices(start - SLICE_S, end)
        if piece.line == line and piece.at + piece.duration_s > start and piece.path.is_file()
    )
    slices = list(islice(kept, MAX_SLICES))
    if not slices:
        return
    yield tag(
        "p",
        "These are the line's own pixels, frame after frame: time runs to the right, and the line from top to bottom. "
        "Whatever crossed the line leaves its shape, and each counted crossing is numbered. "
        "A shape without a number was not counted.",
        " Only the first two hours are shown; choose a shorter range to see the rest." if next(kept, None) else "",
        class_="note",
    )
    marked = _marks(camera, line, slices, start, end)
    for index, piece in enumerate(slices):
        yield _slice(piece, piece.path.stem, marked[index], selection.zone)
    if listed := [mark for index in sorted(marked) for mark in marked[index]]:
        yield tag("ol", *(tag("li", _caption(crossing, selection.zone)) for _, crossing in listed), class_="key")


def _caption(crossing: StoredCrossing, zone: tzinfo) -> str:
    parts = [f"{clock(crossing.at, zone, seconds=True)} {crossing.direction}"]
    parts += [] if crossing.label == "unknown" else [label_word(crossing.label)]
    return ", ".join(parts + ([] if crossing.speed_kmh is None else [f"{crossing.speed_kmh:.1f} km/h"]))


def _marks(camera: OpenCamera, line: str, slices: list[StoredSlice], start: float, end: float) -> dict[int, Numbered]:
    """The crossings on each slice, numbered from left to right."""
    starts = [piece.at for piece in slices]
    marked: defaultdict[int, Numbered] = defaultdict(list)
    placed = []
    for crossing in camera.crossings(max(start, starts[0]), min(end, starts[-1] + SLICE_S + _NEAR_S)):
        index = max(bisect_right(starts, _passed_at(crossing)) - 1, 0)
        if _passed_at(crossing) > starts[index] + slices[index].duration_s + _NEAR_S:
            index = bisect_right(starts, crossing.at) - 1
        if crossing.line == line and crossing.at < starts[index] + slices[index].duration_s + 2 * _NEAR_S:
            placed.append((index, _passed_at(crossing), crossing))
    for number, (index, _, crossing) in enumerate(sorted(placed, key=lambda entry: entry[:2]), 1):
        marked[index].append((number, crossing))
    return marked


def _slice(piece: StoredSlice, name: str, marks: Numbered, zone: tzinfo) -> Html:
    """One picture, shown in rows that fit the page's width."""
    try:
        jpeg = base64.b64encode(piece.path.read_bytes()).decode()
    except OSError:
        return Html()  # it has just aged out
    columns, width = round(piece.duration_s * COLUMNS_PER_S), round(_ROW_S * COLUMNS_PER_S)
    places = [min(max((_passed_at(crossing) - piece.at) * COLUMNS_PER_S, 0.0), columns - 1.0) for _, crossing in marks]
    rows = []
    for left in range(0, columns, width):
        if left:
            drawn = [tag("use", href=f"#{name}", x=-left)]
        else:
            drawn = [tag("image", id=name, href=f"data:image/jpeg;base64,{jpeg}", width=columns, height=HEIGHT)]
        in_row = [(*mark, x - left) for mark, x in zip(marks, places, strict=True) if left <= x < left + width]
        tiers = [_spread([x for *_, x in in_row[first::2]], width) for first in (0, 1)]
        drawn += [_mark(*mark, tiers[index % 2][index // 2]) for index, mark in enumerate(in_row)]
        start = piece.at + left / COLUMNS_PER_S
        end = piece.at + min(left + width, columns) / COLUMNS_PER_S
        caption = f"{moment(start + 0.5, zone, seconds=True)} to {clock(end + 0.5, zone, seconds=True)}"
        view = f"0 {-_MARGIN} {width} {HEIGHT + _MARGIN}"
        drawing = tag("svg", *drawn, viewBox=view, role="img", aria_label=caption)
        rows.append(tag("figure", drawing, tag("figcaption", caption), class_="slice"))
    return join(rows)


def _spread(places: list[float], width: int) -> list[float]:
    """Rising places for labels, each moved only as far as it takes to clear its neighbours and the row's ends."""
    step = min(_LABEL_WIDTH, width / max(len(places), 1))
    pushed = list(accumulate(places, lambda last, x: max(x, last + step), initial=-step / 2))[1:]
    return [min(x, width - (len(places) - index - 0.5) * step) for index, x in enumerate(pushed)]


def _mark(number: int, crossing: StoredCrossing, x: float, label_x: float) -> Html:
    y = HEIGHT * (crossing.mark[0] if crossing.mark else 0.5)
    top = -3 - 12 * (number % 2)
    return tag(
        "g",
        tag("line", x1=label_x, x2=x, y1=top + 2, y2=max(y - 3, top + 2.0)),
        tag("circle", cx=x, cy=y, r=3),
        tag("text", f"{number} {crossing.direction}", x=label_x, y=top),
        class_=f"mark {crossing.direction}",
    )


def _passed_at(crossing: StoredCrossing) -> float:
    return crossing.at - (crossing.mark[1] if crossing.mark else 0.0)

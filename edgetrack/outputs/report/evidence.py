"""Each line's time slices, with the counted crossings marked and numbered, so that a reader can check the count."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from datetime import tzinfo

from edgetrack.outputs.report.markup import UNITS, Html, clock, join, label_word, moment, tag
from edgetrack.storage.history.selection import (
    IN_RANGE,
    UNWATCHED,
    OpenCamera,
    Selection,
    StoredCrossing,
    StoredSlice,
    bounds,
    shared,
)
from edgetrack.storage.media.slices import COLUMNS_PER_S, HEIGHT, SLICE_S

MAX_SLICES = 20  # of one line, which print on five pages
_ROW_S = SLICE_S / 2
_NUMBER_WIDTH, _NUMBER_HEIGHT = 18, 9

Numbered = list[tuple[int, StoredCrossing]]


def evidence(camera: OpenCamera, line: str, selection: Selection) -> Iterator[Html]:
    """Nothing, unless the line has slices on the disk."""
    start, end = bounds(selection)
    again = camera.coverage("line", start, end).get(line, UNWATCHED).recounted  # of the line as it is now
    tracked = (
        "SELECT 1 FROM visits WHERE at >= :start - 60 AND at < :end AND at + duration >= :start AND +camera = :camera"
    )
    crossed = f"SELECT 1 FROM crossings WHERE {IN_RANGE}"
    kept = [
        piece
        for piece in camera.slices(start - SLICE_S, end)
        if piece.line == line and (until := piece.at + piece.duration_s) > start and piece.path.is_file()
        if not shared([(piece.at, until)], again)
        and camera.select(f"{tracked} UNION ALL {crossed}", piece.at, until).fetchone()
    ]
    if not kept:
        return
    slices = kept if len(kept) <= MAX_SLICES else [kept[n * len(kept) // MAX_SLICES] for n in range(MAX_SLICES)]
    yield tag(
        "p",
        "These are the line's own pixels, frame after frame: time runs to the right, and the line from top to bottom. "
        "Whatever crossed the line leaves its shape, and each counted crossing is numbered. "
        "A shape without a number was not counted.",
        f" Shown are {len(slices)} of the {len(kept):,} minutes in which something moved, evenly spread."
        if len(kept) > MAX_SLICES
        else "",
        class_="note",
    )
    listed: list[StoredCrossing] = []
    for piece in slices:
        own = [crossing for crossing in camera.crossings_on(piece) if start <= crossing.at < end]
        yield _slice(piece, piece.path.stem, list(enumerate(own, len(listed) + 1)), selection.zone)
        listed += own
    if listed:
        yield tag("ol", *(tag("li", _caption(crossing, selection)) for crossing in listed), class_="key")


def _caption(crossing: StoredCrossing, selection: Selection) -> str:
    parts = [f"{clock(crossing.at, selection.zone, seconds=True)} {crossing.direction}"]
    parts += [] if crossing.label == "unknown" else [label_word(crossing.label)]
    return ", ".join(parts + ([] if crossing.speed_kmh is None else [UNITS[selection.units].text(crossing.speed_kmh)]))


def _slice(piece: StoredSlice, name: str, marks: Numbered, zone: tzinfo) -> Html:
    """One picture, shown in rows that fit the page's width."""
    try:
        jpeg = base64.b64encode(piece.path.read_bytes()).decode()
    except OSError:
        return Html()  # it has just aged out
    columns, width = round(piece.duration_s * COLUMNS_PER_S), round(_ROW_S * COLUMNS_PER_S)
    places = [min(max((crossing.passed_at - piece.at) * COLUMNS_PER_S, 0.0), columns - 1.0) for _, crossing in marks]
    rows = []
    for left in range(0, columns, width):
        if left:
            drawn = [tag("use", href=f"#{name}", x=-left)]
        else:
            drawn = [tag("image", id=name, href=f"data:image/jpeg;base64,{jpeg}", width=columns, height=HEIGHT)]
        in_row = [(*mark, x - left) for mark, x in zip(marks, places, strict=True) if left <= x < left + width]
        drawn += _marks(in_row, width)
        start = piece.at + left / COLUMNS_PER_S
        end = piece.at + min(left + width, columns) / COLUMNS_PER_S
        caption = f"{moment(start + 0.5, zone, seconds=True)} to {clock(end + 0.5, zone, seconds=True)}"
        view = f"0 0 {width} {HEIGHT}"
        drawing = tag("svg", *drawn, viewBox=view, role="img", aria_label=caption)
        rows.append(tag("figure", drawing, tag("figcaption", caption), class_="slice"))
    return join(rows)


def _marks(marks: list[tuple[int, StoredCrossing, float]], width: int) -> Iterator[Html]:
    """Each number stands by its dot, or as near as the earlier ones leave room."""
    taken: list[tuple[float, float]] = []
    for number, crossing, x in marks:
        y, left = HEIGHT * (crossing.mark[0] if crossing.mark else 0.5), min(x + 4, width - _NUMBER_WIDTH)
        rows = sorted(range(_NUMBER_HEIGHT, HEIGHT, _NUMBER_HEIGHT), key=lambda row: abs(row - y - 3))
        row = min(rows, key=lambda row: sum(row == other and left - at < _NUMBER_WIDTH for at, other in taken))
        taken.append((left, row))
        dot = tag("circle", cx=x, cy=y, r=2.5)
        yield tag("g", dot, tag("text", number, x=left, y=row), class_=f"mark {crossing.direction}")

"""One camera's movements added up, for the page and for the report's section on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from edgetrack.core.localtime import DAY_S
from edgetrack.outputs.report.diagram import Turn, diagram
from edgetrack.outputs.report.markup import Html, day, label_word, moment, row, table, tag
from edgetrack.rules.paths import unpack
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.movements import joins_lines, movements
from edgetrack.storage.history.overview import Span
from edgetrack.storage.history.selection import OpenCamera, Selection
from edgetrack.storage.history.windows import windows
from edgetrack.storage.media.slices import latest_view

_MAX_ROWS, _MAX_COLUMNS = 200, 16


class Turns:
    def __init__(self) -> None:
        self.by_label: Counter[tuple[Turn, str]] = Counter()
        self.by_period: Counter[tuple[Turn, int]] = Counter()

    def add(self, camera: OpenCamera, selection: Selection) -> None:
        for window in windows([camera], selection._replace(line=None), "line"):
            found = Counter([(key, window.period_at(at)) for at, key in movements(camera, selection, *window.span)])
            for ((first, last, label), index), count in found.items():
                self.by_label[(first, last), label] += count
                self.by_period[(first, last), window.edges[index]] += count

    @property
    def totals(self) -> dict[Turn, int]:
        """By first line, each with the tracks that crossed only that one last."""
        turns = sorted({turn for turn, _ in self.by_label}, key=lambda turn: (turn[0], turn[1] is None, turn[1]))
        return {turn: sum(self.by_label[turn, label] for label in LABELS) for turn in turns}

    @property
    def labels(self) -> list[str]:
        return [label for label in (*LABELS[1:], LABELS[0]) if any(key[1] == label for key in self.by_label)]

    def drawn(self, camera: OpenCamera, jpeg: bytes | None = None) -> Html:
        query = "SELECT 0, points FROM visits CROSS JOIN paths ON visit = id WHERE +camera = ? ORDER BY id DESC LIMIT 1"
        pieces = camera.db.execute(query, (camera.number,)).fetchall()
        return diagram(camera.settings.lines, self.totals, unpack(pieces).aspect if pieces else 4 / 3, jpeg)


def turn_name(turn: Turn) -> str:
    return f"{turn[0]} only" if turn[1] is None else f"{turn[0]} → {turn[1]}"


def site(camera: OpenCamera, selection: Selection, span: Span) -> Iterator[Html]:
    """The lines on the camera's view, with the movements between them. It has a picture only if those are allowed."""
    turns = Turns()
    jpeg = latest_view(camera.state_dir, camera.name) if camera.settings.record.pictures else None
    if (span[1] - span[0]) / selection.every_s > _MAX_ROWS:
        selection = selection._replace(every_s=max(selection.every_s, DAY_S))
    if has_turns := joins_lines(camera, selection):
        turns.add(camera, selection)
    totals = turns.totals
    if not (has_turns or jpeg):
        return
    yield tag(
        "h2", "Movements " if has_turns else "The site ", tag("small", f"camera {camera.name} on {camera.device}")
    )
    if camera.settings.lines or jpeg:
        yield tag("figure", turns.drawn(camera, jpeg), class_="site")
    if not has_turns:
        return
    rows = [
        row(turn_name(turn), *(f"{turns.by_label[turn, label]:,}" for label in turns.labels), f"{total:,}")
        for turn, total in totals.items()
    ]
    sums = (sum(turns.by_label[turn, label] for turn in totals) for label in turns.labels)
    rows.append(row("All", *(f"{count:,}" for count in (*sums, sum(totals.values())))))
    headings = ["Movement", *(label_word(label).capitalize() for label in turns.labels), "Total"]
    yield table("From the first line that each object crossed to the last", headings, rows, "numbers totals")
    starts, when = sorted({start for _, start in turns.by_period}), day if selection.every_s >= DAY_S else moment
    if len(starts) > 1 and len(totals) <= _MAX_COLUMNS:
        rows = [row(when(at, selection.zone), *(f"{turns.by_period[turn, at]:,}" for turn in totals)) for at in starts]
        yield table("Movements in each period that had any", ["From", *map(turn_name, totals)], rows)

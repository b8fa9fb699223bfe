"""HTML in which all text is escaped, and numbers and times as the page writes them."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from edgetrack.storage.history.checks import Accuracy

_SHORT_ROWS = 16  # such a table is printed on one page
LABEL_WORDS = {"two_wheeler": "two-wheeler", "heavy": "lorry or bus", "unknown": "unclassified"}


class Units(NamedTuple):
    name: str
    kmh: float  # one of them

    def of(self, kmh: float) -> float:
        return round(kmh / self.kmh, 1)

    def text(self, kmh: float) -> str:
        return f"{self.of(kmh):g} {self.name}"


UNITS = {"metric": Units("km/h", 1.0), "imperial": Units("mph", 1.609344)}


class Html(str):
    """Markup. Any other text that is put in a tag is escaped."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(str(part)) for part in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """`text_anchor` stands for `text-anchor`, and `class_` for `class`."""
    shown = ""
    for key, value in attributes.items():
        text = f"{value:.5g}" if isinstance(value, float) else html.escape(str(value))
        shown += f' {key.rstrip("_").replace("_", "-")}="{text}"'
    return Html(f"<{name}{shown}>{join(children)}</{name}>")


def row(*cells: object) -> Html:
    """The first cell heads the row."""
    return tag(
        "tr", tag("th", cells[0], scope="row"), *(tag("td", "–" if cell is None else cell) for cell in cells[1:])
    )


def table(caption: str, headings: Sequence[str], rows: Iterable[Html], kind: str = "numbers") -> Html:
    body = list(rows)
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    layout = "wide short" if len(body) <= _SHORT_ROWS else "wide"
    return tag("div", tag("table", tag("caption", caption), head, tag("tbody", *body), class_=kind), class_=layout)


def tiles(figures: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures), class_="tiles")


def label_word(label: str) -> str:
    return LABEL_WORDS.get(label, label)


def share(part: float, whole: float) -> str:
    """Only nothing is 0%, and only everything is 100%."""
    percent = 100 * part / whole if whole else 0.0
    return "<0.1%" if 0 < percent < 0.1 else ">99.9%" if 99.9 < percent < 99.999 else f"{round(percent, 1):g}%"


def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{round(seconds, 1 if seconds < 10 else 0):g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest_s} s" if rest_s else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if minutes else f"{hours:,} h"


def day(unix: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(unix, zone)
    return f"{local:%a} {local.day} {local:%b %Y}"


def clock(unix: float, zone: tzinfo, seconds: bool = False) -> str:
    """In the hour that daylight saving repeats, the zone's abbreviation tells the two apart."""
    local = datetime.fromtimestamp(unix, zone)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%H:%M" + (":%S" if seconds else "") + (" %Z" if repeated else ""))


def moment(unix: float, zone: tzinfo, seconds: bool = False) -> str:
    return f"{day(unix, zone)}, {clock(unix, zone, seconds)}"


def accuracy_text(checked: Accuracy, zone: tzinfo) -> str:
    interval = f"{math.floor(100 * checked.low + 1e-9)}% to {math.ceil(100 * checked.high - 1e-9)}%"
    minutes = f"{checked.minutes} sampled minute{'s' * (checked.minutes != 1)} up to {day(checked.at, zone)}"
    return (
        f"{share(checked.counted - checked.wrong, checked.counted + checked.missed)} right (95% interval: {interval}), "
        f"by a check of {minutes}: {checked.counted:,} counted, {checked.wrong} of them wrongly, "
        f"{checked.missed} missed, and {checked.misnamed} named wrongly."
    )

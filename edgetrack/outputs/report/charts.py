"""The page's charts, as inline SVG and a shaded table."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo

from edgetrack.outputs.report.markup import Html, Units, clock, table, tag
from edgetrack.outputs.report.summary import Period
from edgetrack.rules.counts import DIRECTIONS
from edgetrack.storage.history.overview import Span
from edgetrack.storage.history.peaks import WHOLE

_WIDTH, _HEIGHT = 720, 200
_LEFT, _RIGHT, _TOP, _BASE = 62, 700, 30, 176
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

HATCH = Html(
    '<svg width="0" height="0" class="defs" aria-hidden="true"><pattern id="hatch" width="6" height="6" '
    'patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><path d="M3 0v6" stroke="#b9bec6"/></pattern></svg>'
)


def count_chart(periods: Sequence[Period], unwatched: list[Span], by_day: bool, zone: tzinfo, caption: str) -> Html:
    """A bar for each direction. Hatching lies where nothing was watched, and a strip below shows the doubt."""
    top = _axis_top(max(period.count(direction=way) for period in periods for way in DIRECTIONS))
    step, starts = (_RIGHT - _LEFT) / len(periods), [period.start for period in periods]
    width = min(0.4 * step, 40.0) if step > 3 else step / 2

    def x_at(unix: float) -> float:
        index = max(bisect_right(starts, unix) - 1, 0)
        length_s = starts[index + 1] - starts[index] if index + 1 < len(starts) else _last_length_s(periods, by_day)
        return _LEFT + step * (index + min(max((unix - starts[index]) / length_s, 0.0), 1.0))

    marks = list(_grid(top))
    for left, right in ((x_at(start), x_at(end)) for start, end in unwatched):
        if right - left > 0.2:
            marks.append(tag("rect", x=left, y=_TOP, width=right - left, height=_BASE - _TOP, fill="url(#hatch)"))
    for index, period in enumerate(periods):
        for place, way in enumerate(DIRECTIONS, -1):
            if height := period.count(direction=way) / top * (_BASE - _TOP):
                x = _LEFT + (index + 0.5) * step + place * width
                marks.append(tag("rect", x=x, y=_BASE - height, width=width, height=height, class_=way))
        if period.doubtful_s:
            across = max(step * period.doubtful_s / period.observed_s, 0.5)
            x = _LEFT + (index + 0.5) * step - across / 2
            marks.append(tag("rect", x=x, y=_BASE + 1, width=across, height=4, class_="doubt"))
    for index, text in _time_ticks(periods, by_day, zone):
        marks.append(_text(text, _LEFT + (index + 0.5) * step, _BASE + 18))
    keys = [("in", "in"), ("out", "out"), ("unwatched", "not watched")]
    keys += [("doubt", "doubtful share of the period")] * any(period.doubtful_s for period in periods)
    legend = tag("p", *(tag("span", tag("i", class_=kind), name) for kind, name in keys), class_="legend")
    return _figure(caption, marks, legend)


def _last_length_s(periods: Sequence[Period], by_day: bool) -> float:
    """A day or a week that the range cuts short still takes a whole bar."""
    return periods[-1].start - periods[-2].start if by_day and periods[1:] else periods[-1].length_s


def speed_chart(speeds: Counter[int], p85_kmh: float, limit_kmh: float | None, units: Units) -> Html:
    """A histogram. The limit is an edge, and each bar takes its upper one, so the red bars are those over it."""
    p85, limit, fastest = p85_kmh / units.kmh, (limit_kmh or 0) / units.kmh, max(speeds) / 10 / units.kmh
    size = 5 if max(p85, limit) > 15 else 1
    below = math.ceil(round(limit / size, 6))  # the bars up to the limit
    first = limit - below * size
    reach = min(max(fastest, 1.2 * limit), 2.5 * max(p85, limit, 2))
    bins = [0] * max(math.ceil((reach - first) / size), 2)
    for speed, times in speeds.items():
        beyond = round((speed / 10 - (limit_kmh or 0)) / units.kmh / size, 6)
        bins[min(max(below + math.ceil(beyond) - 1, 0), len(bins) - 1)] += times
    top, step = _axis_top(max(bins)), (_RIGHT - _LEFT) / len(bins)
    marks = list(_grid(top))
    for index, times in enumerate(bins):
        height, kind = times / top * (_BASE - _TOP), "over" if limit and index >= below else "in"
        marks.append(
            tag("rect", x=_LEFT + index * step + 1, y=_BASE - height, width=step - 2, height=height, class_=kind)
        )
    for edge in range(0, len(bins) + 1, math.ceil(len(bins) / 20)):
        is_open = edge == len(bins) and fastest > first + edge * size
        marks.append(
            _text(f"{max(round(first + edge * size, 1), 0):g}{'+' * is_open}", _LEFT + edge * step, _BASE + 16)
        )
    lines = [(p85, f"85th percentile {p85:.1f}", "p85")]
    lines += [(limit, f"limit {round(limit, 1):g}", "limit")] if limit else []
    for level, (mark, name, kind) in enumerate(lines):
        x, y = _LEFT + (mark - first) / size * step, 10 + 15 * level
        marks.append(tag("line", x1=x, x2=x, y1=y - 8, y2=_BASE, class_=kind))
        # Each name turns away from the other line, unless that would take it off the chart.
        leftward = x > _RIGHT - 120 or (x > 120 and any(other > mark for other, _, _ in lines))
        marks.append(_text(name, x - 4 if leftward else x + 4, y, "end" if leftward else "start"))
    return _figure(f"Crossings by speed, in {units.name}", marks)


def week_table(week: Mapping[tuple[int, int], Period], direction: str, name: str) -> Html:
    """An hour that was watched for less than an hour in all is not scaled up, since that would invent traffic."""
    rates = {key: hour.count(direction=direction) / max(hour.observed_s / 3600, 1) for key, hour in week.items()}
    most = max(rates.values(), default=0) or 1

    def cell(key: tuple[int, int]) -> Html:
        if key not in rates:
            return tag("td", "–", title="not watched")
        rate, partly = rates[key], week[key].observed_s < WHOLE * 3600
        text = (f"{rate:.1g}" if 0 < rate < 1 else f"{rate:.0f}") + "*" * partly
        return tag("td", text, style=f"background:rgba(31,111,178,{0.06 + 0.5 * rate / most:.2f})")

    rows = (
        tag("tr", tag("th", word, scope="row"), *(cell((weekday, hour)) for hour in range(24)))
        for weekday, word in enumerate(_WEEKDAYS)
        if any(key[0] == weekday for key in week)
    )
    headings = ["", *(f"{hour:02}" for hour in range(24))]
    note = "– not watched. * watched for less than an hour in all, so the figure is only what was seen."
    caption = f"{name}: the mean of a watched hour, by weekday and hour"
    return tag("figure", table(caption, headings, rows, "week"), tag("p", note, class_="note"))


def _figure(caption: str, marks: list[Html], *more: Html) -> Html:
    drawing = tag("svg", *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=caption, class_="chart")
    return tag("figure", tag("figcaption", caption), drawing, *more)


def _axis_top(most: int) -> int:
    """The least round number that holds the tallest bar, and divides into four whole steps."""
    steps = (round(lead * 10.0**power) for power in range(12) for lead in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
    return 4 * next(step for step in steps if 4 * step >= most)


def _grid(top: int) -> Iterator[Html]:
    for step in range(5):
        y = _BASE - step * (_BASE - _TOP) / 4
        yield tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y, class_="grid")
        yield _text(f"{top * step // 4:,}", _LEFT - 5, y + 4, "end")


def _time_ticks(periods: Sequence[Period], by_day: bool, zone: tzinfo) -> list[tuple[int, str]]:
    starts = [datetime.fromtimestamp(period.start, zone) for period in periods]
    midnights = [
        (i, f"{start:%a} {start.day} {start:%b}") for i, start in enumerate(starts) if start.hour == start.minute == 0
    ]
    if len(periods) > 150 and by_day:
        ticks = [(i, f"{start:%b %Y}") for i, start in enumerate(starts) if start.day == 1]
    elif by_day:
        ticks = [(i, f"{start.day} {start:%b}") for i, start in enumerate(starts)]
    elif periods[-1].start - periods[0].start > 50 * 3600:
        ticks = midnights
    else:
        ticks = [(i, clock(period.start, zone)) for i, period in enumerate(periods)]
    return ticks[:: math.ceil(len(ticks) / 12) or 1]


def _text(text: str, x: float, y: float, anchor: str = "middle") -> Html:
    return tag("text", text, x=x, y=y, text_anchor=anchor)

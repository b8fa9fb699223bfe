"""The report as one HTML page, which needs no script and no other file."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from edgetrack.outputs.report import charts
from edgetrack.outputs.report.coverage import left_out, watched_share, watching
from edgetrack.outputs.report.evidence import evidence
from edgetrack.outputs.report.markup import Html, day, duration, label_word, moment, row, share, table, tag, tiles
from edgetrack.outputs.report.summary import Period, Summary, summarize_lines, summarize_zones
from edgetrack.rules.counts import over_limit, percentile_kmh, percentiles_kmh
from edgetrack.storage.history.overview import Span
from edgetrack.storage.history.selection import OpenCamera, Selection, Subject, open_cameras, stretches

_START = (
    '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="generator" content="edgetrack">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
_MAX_ROWS = 31
_METHOD = (
    "A fixed camera followed each moving object, and counted it when it crossed a line drawn on the picture. "
    "The counts are automatic, and objects that hide each other can be counted as one. "
    "Time that was not watched is never counted as zero, and no total is scaled up for it. "
)
_SPEED_METHOD = (
    "Speeds are estimated from four measured points on the ground, and are no more exact than those measurements. "
    "The 85th percentile is the speed that 85% of the measured crossings did not exceed."
)


class _Appendix(Html):
    """A part of a section that is printed at the end."""


def html_page(selection: Selection) -> Iterator[str]:
    lines, zones = summarize_lines(selection), summarize_zones(selection)
    with open_cameras(selection) as cameras:
        covered = stretches(cameras, selection)
        title = "Count report" + (f": {', '.join(dict.fromkeys(c.name for c in cameras))}" if cameras else "")
        style = files(__package__).joinpath("page.css").read_text()
        yield f"{_START}{tag('title', title)}<style>\n{style}</style></head><body>{charts.HATCH}\n{tag('h1', title)}"
        if not covered:
            yield tag("p", "Nothing is stored for this time.")
        else:
            span = covered[0][0], covered[-1][1]
            yield from _body(cameras, lines, zones, span, selection)
        yield tag("footer", f"Made by edgetrack on {moment(time.time(), selection.zone)}.") + "</body></html>\n"


def _body(
    cameras: list[OpenCamera],
    lines: dict[Subject, Summary],
    zones: dict[Subject, Summary],
    span: Span,
    selection: Selection,
) -> Iterator[str]:
    zone, exact = selection.zone, span[1] - span[0] < 3600
    since, until = (moment(round(end), zone, seconds=exact) for end in span)
    yield tag("p", f"From {since} to {until}. Times are local to {zone}.", class_="lead")
    if any(camera.has_undated(*span) for camera in cameras):
        yield tag("p", "Some recordings had no date. They are shown at the time when they were read.", class_="warning")
    appendix = []
    for kind, summaries, describe in (("Line", lines, _line), ("Zone", zones, _zone)):
        for subject, summary in summaries.items():
            parts = list(describe(summary, span, selection))
            if isinstance(parts[-1], _Appendix):
                appendix.append(tag("section", _heading(f"Appendix: {kind.lower()}", subject, "appendix"), parts.pop()))
            yield "\n" + tag("section", _heading(kind, subject), *parts)
    yield "\n" + tag("section", tag("h2", "How much was watched"), *watching(cameras, span, selection))
    yield "\n" + tag("section", tag("h2", "What was left out"), left_out(cameras, selection))
    has_speeds = any(summary.speeds for summary in lines.values())
    yield "\n" + tag("section", tag("h2", "Method"), tag("p", _METHOD, _SPEED_METHOD if has_speeds else ""))
    yield from appendix
    for camera in cameras:
        for subject in (subject for subject in lines if subject[:2] == (camera.device, camera.name)):
            for index, part in enumerate(evidence(camera, subject.name, selection)):
                yield "\n" + (_heading("Evidence: line", subject, "appendix") if index == 0 else "") + part


def _heading(kind: str, subject: Subject, style: str = "subject") -> Html:
    source = tag("small", f"camera {subject.camera} on {subject.device}")
    return tag("h2", f"{kind} “{subject.name}” ", source, class_=style)


def _watched_tile(total: Period, span: Span) -> tuple[str, str]:
    return f"watched ({watched_share(total.observed_s, span)})", duration(total.observed_s)


def _line(summary: Summary, span: Span, selection: Selection) -> Iterator[Html]:
    total, limit, speeds = summary.total, selection.speed_limit_kmh, summary.speeds_of()
    if not total.watched:
        yield tag("p", "The line was not watched in this time.")
        return
    figures = [("crossings", f"{total.count():,}"), _watched_tile(total, span)]
    if summary.busiest is not None and len(summary.week) > 1:
        name = "hour" if selection.every_s >= 3600 else "period"
        when = moment(summary.busiest.start, selection.zone)
        figures.append((f"in the busiest {name}: {when}", f"{summary.busiest.count():,}"))
    if (p85_kmh := percentile_kmh(speeds, 85)) is not None:
        figures.append(("85th percentile speed", f"{p85_kmh:.1f} km/h"))
        if limit is not None:
            figures.append(
                (f"over {limit:g} km/h ({total.over:,} of {total.measured:,})", share(total.over, total.measured))
            )
    yield tiles(figures)
    labels = sorted({label for _, label in total.counts}, key=lambda label: -total.count(label=label))
    labels = [] if labels == ["unknown"] else labels
    yield _totals_table(summary, labels, limit)
    unit = _unit(summary, selection)
    yield charts.count_chart(summary.periods, summary.by_day, selection.zone, f"Crossings by {unit}")
    if p85_kmh is not None:
        yield charts.speed_chart(speeds, p85_kmh, limit)
    yield charts.week_table(summary.week)

    def cells(period: Period) -> list[object]:
        counts = [period.count(direction="in"), period.count(direction="out"), period.count()]
        shown: list[object] = [f"{count:,}" for count in counts + [period.count(label=label) for label in labels]]
        shown += [period.p85_kmh] if speeds else []
        return shown + ([f"{period.over:,}"] if speeds and limit is not None else [])

    headings = ["In", "Out", "Total", *(label_word(label).capitalize() for label in labels)]
    headings += (["85th, km/h"] + ([] if limit is None else [f"Over {limit:g}"])) if speeds else []
    yield from _period_tables("Crossings", headings, cells, summary, selection)


def _totals_table(summary: Summary, labels: list[str], limit_kmh: float | None) -> Html:
    def line(name: str, direction: str | None = None, label: str | None = None) -> Html:
        ways = (summary.total.count(direction=way, label=label) for way in ("in", "out"))
        cells: list[object] = [
            f"{n:,}" if direction in (None, way) else "" for way, n in zip(("in", "out"), ways, strict=True)
        ]
        count = summary.total.count(direction=direction, label=label)
        cells += [f"{count:,}", share(count, summary.total.count()) if summary.total.count() else None]
        if summary.speeds:
            speeds = summary.speeds_of(direction=direction, label=label)
            cells += percentiles_kmh(speeds, 50, 85)
            if limit_kmh is not None:
                over = over_limit(speeds, limit_kmh) or 0
                cells.append(share(over, speeds.total()) if speeds else None)
        return row(name, *cells)

    headings = ["", "In", "Out", "Total", "Share"]
    rows = [line(label_word(label).capitalize(), label=label) for label in labels]
    if summary.speeds:
        headings += ["Median, km/h", "85th, km/h"] + ([] if limit_kmh is None else [f"Over {limit_kmh:g} km/h"])
        rows += [line(f"All going {direction}", direction) for direction in ("in", "out")]
    return table("Totals by kind and direction", headings, [*rows, line("All")], "numbers totals")


def _zone(summary: Summary, span: Span, selection: Selection) -> Iterator[Html]:
    def cells(period: Period) -> list[object]:
        stays = [duration(period.stayed_s / period.visits), duration(period.longest_s)] if period.visits else ["–"] * 2
        return [f"{period.visits:,}", *stays, period.peak]

    if not summary.total.watched:
        yield tag("p", "The zone was not watched in this time.")
        return
    headings = ["Visits", "Mean stay", "Longest stay", "Most at once"]
    figures = [(name.lower(), str(value)) for name, value in zip(headings, cells(summary.total), strict=True)]
    yield tiles([*figures, _watched_tile(summary.total, span)])
    yield from _period_tables("Visits that ended,", headings, cells, summary, selection)


def _unit(summary: Summary, selection: Selection) -> str:
    return "day" if summary.by_day else "hour" if selection.every_s == 3600 else f"{selection.every_s // 60} minutes"


def _period_tables(
    title: str, headings: list[str], cells: Callable[[Period], Sequence[object]], summary: Summary, selection: Selection
) -> Iterator[Html]:
    """A table that would run over pages goes to the appendix, and the days take its place."""

    def periods_table(periods: list[Period], unit: str) -> Html:
        when = day if unit == "day" else moment
        rows = []
        for watched, grouped in groupby(periods, key=lambda period: period.watched):
            run = list(grouped)
            if watched:
                rows += [row(when(p.start, selection.zone), duration(p.observed_s), *cells(p)) for p in run]
            else:
                text = "not watched" + (f" for {duration(sum(p.length_s for p in run))}" if len(run) > 1 else "")
                gap = tag("td", text, colspan=len(headings) + 1, class_="gap")
                rows.append(tag("tr", tag("th", when(run[0].start, selection.zone), scope="row"), gap))
        return table(f"{title} by {unit}", ["From", "Watched", *headings], rows)

    whole = periods_table(summary.periods, _unit(summary, selection))
    is_long = sum(period.watched for period in summary.periods) > _MAX_ROWS
    if is_long and not summary.by_day:
        yield periods_table(summary.days, "day")
    yield _Appendix(whole) if is_long else whole

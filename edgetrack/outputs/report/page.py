"""The report as one HTML page, which needs no script and no other file."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

from edgetrack.core.localtime import DAY_S, WEEK_S, day_start, week_before
from edgetrack.outputs.report import charts
from edgetrack.outputs.report.coverage import left_out, watched_share, watching
from edgetrack.outputs.report.evidence import evidence
from edgetrack.outputs.report.markup import (
    UNITS,
    Html,
    Units,
    accuracy_text,
    day,
    duration,
    label_word,
    moment,
    row,
    share,
    table,
    tag,
    tiles,
)
from edgetrack.outputs.report.question import prepared
from edgetrack.outputs.report.summary import Period, Summary, summarize_lines, summarize_zones
from edgetrack.outputs.report.turns import site
from edgetrack.rules.counts import DIRECTIONS, over_limit, percentile_kmh, percentiles_kmh
from edgetrack.storage.history.checks import accuracies
from edgetrack.storage.history.overview import Span, watched_spans
from edgetrack.storage.history.peaks import peak_hours
from edgetrack.storage.history.selection import (
    MIN_OBSERVED_S,
    UNWATCHED,
    Coverage,
    OpenCamera,
    Selection,
    Subject,
    bounds,
    gaps,
    stretches,
    total_s,
)

_START = (
    '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="generator" content="edgetrack">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
_MAX_ROWS = 31
_UNSTORED_S = 90.0
_METHOD = (
    "A fixed camera followed each moving object, and counted it when it crossed a line drawn on the picture. "
    "The counts are automatic, and objects that hide each other can be counted as one. "
    "Time that was not watched is never counted as zero, and no total is scaled up for it. "
    "A peak hour is four quarters in a row that were wholly watched; its factor is its count over four times that of "
    "its busiest quarter. "
)
_SPEED_METHOD = (
    "Speeds are estimated from four measured points on the ground, and are no more exact than those measurements. "
    "The 85th percentile is the speed that 85% of the measured crossings did not exceed."
)


class _Facts(NamedTuple):
    """Of one line or zone."""

    camera: OpenCamera
    name: str
    summary: Summary
    coverage: Coverage
    span: Span


class _Appendix(Html):
    """A part of a section that is printed at the end."""


def html_page(selection: Selection) -> Iterator[str]:
    with prepared(selection, earlier_s=WEEK_S + DAY_S) as ready:
        cameras = ready.opened or []
        ready = _until_now(cameras, ready)
        covered = [span for span in stretches(cameras, ready) if span[0] < span[1]]
        title = "Count report" + (f": {', '.join(dict.fromkeys(c.name for c in cameras))}" if cameras else "")
        style = files(__package__).joinpath("page.css").read_text()
        yield f"{_START}{tag('title', title)}<style>\n{style}</style></head><body>{charts.HATCH}\n{tag('h1', title)}"
        yield from _body(cameras, covered, ready) if covered else [tag("p", "Nothing is stored for this time.")]
        yield tag("footer", f"Made by edgetrack on {moment(time.time(), ready.zone)}.") + "</body></html>\n"


def _until_now(cameras: list[OpenCamera], selection: Selection) -> Selection:
    """Neither the future nor the last minute, which an idle camera has yet to store, is a gap in watching."""
    now = time.time()
    if selection.end is None or selection.end < now - _UNSTORED_S:
        return selection
    spans = (span for c in cameras for span in watched_spans(c.db, c.number, now - _UNSTORED_S, selection.end))
    return selection._replace(end=min(selection.end, max((span[1] + MIN_OBSERVED_S for span in spans), default=now)))


def _body(cameras: list[OpenCamera], covered: list[Span], selection: Selection) -> Iterator[str]:
    lines, span = summarize_lines(selection), (covered[0][0], covered[-1][1])
    zones = {} if selection.line or selection.label else summarize_zones(selection)
    zone, exact = selection.zone, span[1] - span[0] < 3600
    since, until = (moment(round(end), zone, seconds=exact) for end in span)
    only = f" Only what was labelled {label_word(selection.label)} is counted." if selection.label else ""
    yield tag("p", f"From {since} to {until}. Times are local to {zone}.{only}", class_="lead")
    if any(camera.has_undated(*span) for camera in cameras):
        yield tag("p", "Some recordings had no date. They are shown at the time when they were read.", class_="warning")
    appendix, by_names = [], {(camera.device, camera.name): camera for camera in cameras}
    for kind, summaries, describe in (("Line", lines, _line), ("Zone", zones, _zone)):
        for subject, summary in summaries.items():
            camera = by_names[subject[:2]]
            coverage = camera.coverage(kind.lower(), *span).get(subject.name, UNWATCHED)
            parts = list(describe(_Facts(camera, subject.name, summary, coverage, span), selection))
            if isinstance(parts[-1], _Appendix):
                appendix.append(tag("section", _heading(f"Appendix: {kind.lower()}", subject, "appendix"), parts.pop()))
            yield "\n" + tag("section", _heading(kind, subject), *parts)
    yield from ("\n" + tag("section", *site(camera, selection, span)) for camera in cameras)
    yield "\n" + tag("section", tag("h2", "How much was watched"), *watching(cameras, span, selection))
    yield "\n" + tag("section", tag("h2", "What was left out"), left_out(cameras, selection))
    has_speeds = any(summary.speeds for summary in lines.values())
    yield "\n" + tag("section", tag("h2", "Method"), tag("p", _METHOD, _SPEED_METHOD if has_speeds else ""))
    yield from appendix
    for subject in lines:
        for index, part in enumerate(evidence(by_names[subject[:2]], subject.name, selection)):
            yield "\n" + (_heading("Evidence: line", subject, "appendix") if index == 0 else "") + part


def _heading(kind: str, subject: Subject, style: str = "subject") -> Html:
    source = tag("small", f"camera {subject.camera} on {subject.device}")
    return tag("h2", f"{kind} “{subject.name}” ", source, class_=style)


def _watched_tile(total: Period, span: Span) -> tuple[str, str]:
    return f"watched ({watched_share(total.observed_s, span)})", duration(total.observed_s)


def _trust(facts: _Facts, selection: Selection) -> Iterator[Html]:
    """What a reader should know before believing the figures."""
    total = facts.summary.total
    if total.doubtful_s >= 1:
        doubtful = f"{duration(total.doubtful_s)} ({share(total.doubtful_s, total.observed_s)} of the watched time)"
        yield tag("p", tag("b", "Doubtful: "), f"{doubtful} was crowded, dark or spoilt, so counts may be wrong.")
    if recounted := facts.coverage.recounted:
        when = f"between {moment(recounted[0][0], selection.zone)} and {moment(recounted[-1][1], selection.zone)}"
        yield tag("p", tag("b", "Recounted: "), f"{duration(total_s(recounted))} {when}, from the stored paths.")


def _line(facts: _Facts, selection: Selection) -> Iterator[Html]:
    camera, summary, units = facts.camera, facts.summary, UNITS[selection.units]
    total, limit, speeds = summary.total, summary.limit_kmh, summary.speeds_of()
    if not total.watched:
        yield tag("p", "The line was not watched in this time.")
        return
    labels = sorted({label for _, label in total.counts}, key=lambda label: -total.count(label=label))
    is_door = facts.name in camera.doors
    names = {"in": "Visitors (in)" if is_door else "In", "out": "Out"}
    figures = [(names[way].lower(), f"{total.count(direction=way):,}") for way in DIRECTIONS]
    figures.append(_watched_tile(total, facts.span))
    if (p85_kmh := percentile_kmh(speeds, 85)) is not None:
        figures.append(("85th percentile speed", units.text(p85_kmh)))
        if limit is not None:
            over = f"over {units.text(limit)} ({total.over:,} of {total.measured:,})"
            figures.append((over, share(total.over, total.measured)))
    yield tiles(figures)
    if checked := accuracies(camera).get(facts.name):
        yield tag("p", tag("b", "Measured accuracy: "), accuracy_text(checked, selection.zone))
    yield from _trust(facts, selection)
    labels = [] if labels == ["unknown"] else labels
    yield _totals_table(summary, labels, units)
    unwatched, caption = gaps(facts.coverage.observed, *facts.span), f"Crossings by {_unit(summary, selection)}"
    yield charts.count_chart(summary.periods, unwatched, summary.by_day, selection.zone, caption)
    if peaks := peak_hours(camera, selection, facts.name):
        rows = (
            row(names.get(way, "Both ways"), moment(start, selection.zone), f"{count:,}", f"{factor:.2f}")
            for way, (start, count, factor) in peaks.items()
        )
        yield table("The peak hour", ("", "From", "Crossings", "Peak hour factor"), rows)
    if p85_kmh is not None:
        yield charts.speed_chart(speeds, p85_kmh, limit, units)
    yield from (charts.week_table(summary.week, way, names[way]) for way in DIRECTIONS if len(summary.week) > 1)
    yield from _beside_last_week(facts, selection)

    def cells(period: Period) -> list[object]:
        counts = [period.count(direction=way) for way in DIRECTIONS] + [period.count(label=label) for label in labels]
        shown: list[object] = [f"{count:,}" for count in counts]
        shown += [period.p85_kmh and units.of(period.p85_kmh)] if speeds else []
        return shown + ([f"{period.over:,}"] if speeds and limit is not None else [])

    headings = [*names.values(), *(f"{label_word(label).capitalize()}, both ways" for label in labels)]
    headings += ([f"85th, {units.name}"] + ([] if limit is None else [f"Over {units.of(limit):g}"])) if speeds else []
    yield from _period_tables("Crossings", headings, cells, summary, selection)


def _beside_last_week(facts: _Facts, selection: Selection) -> Iterator[Html]:
    """The range's last days, each beside the same hours a week earlier."""
    zone, end = selection.zone, min(bounds(selection)[1], facts.span[1] + 2 * MIN_OBSERVED_S)
    start = max(bounds(selection)[0], day_start(facts.span[0], zone), day_start(end - 1, zone, -6))
    daily = selection._replace(opened=[facts.camera], line=facts.name, every_s=DAY_S)
    this, last = (
        summarize_lines(daily._replace(start=since, end=until))[facts.camera.subject(facts.name)].days
        if facts.name in facts.camera.coverage("line", since, until)
        else []
        for since, until in ((start, end), (week_before(start, zone), week_before(end, zone)))
    )

    def cells(period: Period) -> list[object]:
        counts = [f"{period.count(direction=way):,}" if period.watched else None for way in DIRECTIONS]
        return [*counts, duration(period.observed_s)]

    if rows := [row(day(a.start, zone), *cells(a), *cells(b)) for a, b in zip(this, last, strict=False)]:
        headings = ("Day", "In", "Out", "Watched", "In, a week before", "Out, a week before", "Watched then")
        yield table("Beside the week before", headings, rows)


def _totals_table(summary: Summary, labels: list[str], units: Units) -> Html:
    def line(name: str, direction: str | None = None, label: str | None = None) -> Html:
        ways = (summary.total.count(direction=way, label=label) for way in DIRECTIONS)
        cells: list[object] = [
            f"{n:,}" if direction in (None, way) else "" for way, n in zip(DIRECTIONS, ways, strict=True)
        ]
        count = summary.total.count(direction=direction, label=label)
        cells += [f"{count:,}", share(count, summary.total.count()) if summary.total.count() else None]
        if summary.speeds:
            speeds = summary.speeds_of(direction=direction, label=label)
            cells += (kmh and units.of(kmh) for kmh in percentiles_kmh(speeds, 50, 85))
            if (over := over_limit(speeds, summary.limit_kmh)) is not None:
                cells.append(share(over, speeds.total()) if speeds else None)
        return row(name, *cells)

    headings = ["", "In", "Out", "Both ways", "Share"]
    rows = [line(label_word(label).capitalize(), label=label) for label in labels]
    if summary.speeds:
        headings += [f"Median, {units.name}", f"85th, {units.name}"]
        headings += [f"Over {units.text(summary.limit_kmh)}"] if summary.limit_kmh else []
        rows += [line(f"All going {direction}", direction) for direction in DIRECTIONS]
    return table("Totals by kind and direction", headings, [*rows, line("All")], "numbers totals")


def _zone(facts: _Facts, selection: Selection) -> Iterator[Html]:
    def cells(period: Period) -> list[object]:
        stays = [duration(period.stayed_s / period.visits), duration(period.longest_s)] if period.visits else ["–"] * 2
        return [f"{period.visits:,}", *stays, period.peak]

    if not (total := facts.summary.total).watched:
        yield tag("p", "The zone was not watched in this time.")
        return
    headings = ["Visits", "Mean stay", "Longest stay", "Most at once"]
    figures = [(name.lower(), str(value)) for name, value in zip(headings, cells(total), strict=True)]
    yield tiles([*figures, _watched_tile(total, facts.span)])
    yield from _trust(facts, selection)
    yield from _period_tables("Visits that ended,", headings, cells, facts.summary, selection)


def _unit(summary: Summary, selection: Selection) -> str:
    if selection.every_s == WEEK_S:
        return "week"
    return "day" if summary.by_day else "hour" if selection.every_s == 3600 else f"{selection.every_s // 60} minutes"


def _period_tables(
    title: str, headings: list[str], cells: Callable[[Period], Sequence[object]], summary: Summary, selection: Selection
) -> Iterator[Html]:
    """A table that would run over pages goes to the appendix, and the days take its place."""

    def periods_table(periods: list[Period], unit: str) -> Html:
        when = day if unit in ("day", "week") else moment
        rows, is_doubted = [], summary.total.doubtful_s >= 1
        for watched, grouped in groupby(periods, key=lambda period: period.watched):
            run = list(grouped)
            if watched:
                for p in run:
                    times = map(duration, (p.observed_s, p.doubtful_s)[: 1 + is_doubted])
                    rows.append(row(when(p.start, selection.zone), *times, *cells(p)))
            else:
                text = "not watched" + (f" for {duration(sum(p.length_s for p in run))}" if len(run) > 1 else "")
                gap = tag("td", text, colspan=len(headings) + 1 + is_doubted, class_="gap")
                rows.append(tag("tr", tag("th", when(run[0].start, selection.zone), scope="row"), gap))
        return table(f"{title} by {unit}", ["From", "Watched", *["Doubtful"] * is_doubted, *headings], rows)

    whole = periods_table(summary.periods, _unit(summary, selection))
    is_long = sum(period.watched for period in summary.periods) > _MAX_ROWS
    if is_long and not summary.by_day:
        yield periods_table(summary.days, "day")
    yield _Appendix(whole) if is_long else whole

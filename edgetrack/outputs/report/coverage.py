"""What the figures do not hold: time that was not watched, and what a limit left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from edgetrack.outputs.report.markup import Html, duration, moment, row, share, table, tag
from edgetrack.storage.history.overview import Span, merged, notes, watched_spans
from edgetrack.storage.history.selection import OpenCamera, Selection, Subject, bounds, gaps, total_s

_MAX_LISTED = 20
_MIN_GAP_S = 1.0
_LIMITS = {
    "min_size_m": "smaller than the least size",
    "max_size_m": "larger than the greatest size",
    "min_aspect": "narrower than the least width for its height",
    "max_aspect": "wider than the greatest width for its height",
    "min_duration_s": "seen for less than the least time",
    "labels": "of a kind that is not counted here",
}
# The notes' own words can name addresses and files, which a page for outsiders should not.
_HAPPENINGS = {
    "camera_offline": "the camera stopped sending",
    "history_lost": "some of the record was lost",
    "disable": "tracking was switched off",
    "enable": "tracking was switched on",
    "reset_background": "the background was learnt again",
    "accept_view": "a changed view was accepted",
}


def watched_share(watched_s: float, span: Span) -> str:
    length_s = span[1] - span[0]
    return share(length_s if watched_s > max(length_s - _MIN_GAP_S, length_s / 2) else watched_s, length_s)


def watching(cameras: list[OpenCamera], span: Span, selection: Selection) -> Iterator[Html]:
    zone, totals, found_gaps = selection.zone, [], []
    for camera in cameras:
        name, spans = camera.name, merged(found[:2] for found in watched_spans(camera.db, camera.number, *span))
        watched_s, missed = total_s(spans), gaps(spans, *span, _MIN_GAP_S)
        totals.append(
            row(f"{name} on {camera.device}", duration(watched_s), watched_share(watched_s, span), len(missed))
        )
        for start, end in sorted(missed, key=lambda gap: gap[0] - gap[1])[:_MAX_LISTED]:
            found = notes(camera.state_dir, name, start - 1, end + 1, _MAX_LISTED)
            said = dict.fromkeys(_HAPPENINGS[note.kind] for note in reversed(found) if note.kind in _HAPPENINGS)
            found_gaps.append((start, end, name, "; ".join(said)))
    yield table("Each camera", ("Camera", "Watched", "Share of the time", "Gaps"), totals)
    if found_gaps:
        longest = sorted(sorted(found_gaps, key=lambda gap: gap[0] - gap[1])[:_MAX_LISTED])
        rows = (row(moment(round(start), zone), duration(end - start), *rest) for start, end, *rest in longest)
        yield table("The longest gaps", ("From", "Length", "Camera", "What is known"), rows, "words")


def left_out(cameras: list[OpenCamera], selection: Selection) -> Html:
    times: Counter[tuple[Subject, str]] = Counter()
    for camera in cameras:
        for subject, reason, count in camera.left_out(*bounds(selection)):
            times[subject, reason] += count
    if not times:
        return tag("p", "No limit on size, shape, time or kind left anything out.")
    rows = (
        row(subject.name, subject.camera, f"{_LIMITS.get(reason, 'limit')} ({reason})", f"{count:,}")
        for (subject, reason), count in sorted(times.items())
    )
    caption = "Crossings and entries that a limit kept out of the figures above"
    return table(caption, ("Line or zone", "Camera", "Why", "Times"), rows, "words")

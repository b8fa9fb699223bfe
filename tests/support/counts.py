"""What a user was told, against a scene's labelled crossings and visits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from edgetrack.core.events import Event, LineCrossed, TrackEnded
from tests.support.clips import Clip

WITHIN_S = 1.0
PLAIN_HEIGHT = 0.06  # of the frame: a smaller visitor may be missed
MAY_BE_PEOPLE = ("person", "two_wheeler", "other")


def crossing_figures(clip: Clip, events: Sequence[Event]) -> dict[str, float]:
    """A crossing is right if a labelled one of its direction is within a second. Each is matched once, in order."""
    told, (first, last) = [event for event in events if isinstance(event, LineCrossed)], clip.scored()
    real, true_labels, told_labels = 0, Counter(), Counter()
    for kind in ("crossings", "unsure"):
        for t, direction, label in clip.crossings(kind):
            match = next((e for e in told if e.direction == direction and abs(e.t - t) <= WITHIN_S + 1e-6), None)
            counts = kind == "crossings" and first <= t <= last
            real += counts
            if match:
                told.remove(match)
                # Close crossings may be matched crosswise, so labels are compared as totals.
                true_labels[direction, label] += counts
                told_labels[direction, match.track.label] += counts
    right, false = true_labels.total(), sum(first <= event.t <= last for event in told)
    return {
        "real": real,
        "right": right,
        "false": false,
        "labelled": sum(count for (_, label), count in true_labels.items() if label),
        "right_label": (true_labels & told_labels).total(),
        "count_F": 200 * right / (real + right + false) if real + false else 100.0,
    }


def visit_figures(clip: Clip, events: Sequence[Event]) -> dict[str, float]:
    """Idle tracks lived mostly while nothing was in view, and false people while nobody was."""
    began = {event.track.id: event.t for event in events if event.type == "track_started"}
    tracks = [(began[e.track.id], e.t, e.track.label) for e in events if isinstance(e, TrackEnded)]
    visits, named = clip.visits(), [track for track in tracks if track[2] == "person"]

    def is_mostly_in(track: tuple, spans: list) -> bool:
        times = [track[0] + (track[1] - track[0]) * step / 50 for step in range(51)]
        return sum(any(a - WITHIN_S <= t <= b + 2 * WITHIN_S for a, b, *_ in spans) for t in times) > 25

    def is_met(visit: tuple, some: list) -> bool:
        return any(start <= visit[1] and end >= visit[0] for start, end, _ in some)

    plain = [visit for visit in visits if visit[3] >= PLAIN_HEIGHT]
    people, anyone = [v for v in plain if v[2] == "person"], [v for v in visits if v[2] in MAY_BE_PEOPLE]
    return {
        "missed_visits": sum(not is_met(visit, tracks) for visit in plain),
        "idle_tracks": sum(not is_mostly_in(track, visits) for track in tracks),
        "extra_tracks": max(len(tracks) - len(visits), 0),
        "person_visits": len(people),
        "people_named": sum(is_met(visit, named) for visit in people),
        "false_people": sum(not is_mostly_in(track, anyone) for track in named),
    }

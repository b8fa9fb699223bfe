"""Right values. Each takes a replay and yields what is wrong with it. Actors count from 1, in the scene's order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from edgetrack.core.events import TrackEnded, TrackEvent
from tests.field_cases.case import Check
from tests.field_cases.replay import TOUCH_IOU, Moment, Replay, iou

_PATIENCE_S = 1.0  # how long a box may be late, off its object, or on nothing
_CLEAR_VIEW = 0.75
_FIT_IOU = 0.4


def no_false_tracks(replay: Replay) -> Iterator[str]:
    for track_id, owner in replay.owners.items():
        if owner is None:
            yield f"{replay.span(track_id)} follows nothing"
        elif stray := _too_long((moment.t, _is_astray(moment, track_id)) for moment in replay.moments):
            yield f"track {track_id} is on nothing {stray}"


def followed(actor: int, *, excused: tuple[float, float] = (0, 0), fit: float = _FIT_IOU) -> Check:
    """The actor gets one track, which is never off it for long while it is in clear view, but for `excused` times."""

    def check(replay: Replay) -> Iterator[str]:
        own = replay.tracks_of(actor)
        if len(own) != 1:
            yield f"actor {actor} has {len(own)} tracks, not 1: {', '.join(map(replay.span, own))}"
        elif gap := _too_long(
            (moment.t, _is_missed(moment, actor, own, fit) and not excused[0] <= moment.t < excused[1])
            for moment in replay.moments
        ):
            yield f"track {own[0]} is off actor {actor} {gap}"

    return check


def one_track_each(replay: Replay) -> Iterator[str]:
    """Every actor is followed, and nothing else is."""
    for actor in replay.actors:
        yield from followed(actor)(replay)
    yield from no_false_tracks(replay)


def tracked_within(actor: int, start_s: float, end_s: float) -> Check:
    def check(replay: Replay) -> Iterator[str]:
        own = replay.tracks_of(actor)
        if not any(_is_on(moment, actor, own, _FIT_IOU) for moment in replay.moments if start_s < moment.t <= end_s):
            yield f"actor {actor} is not tracked between {start_s:g} and {end_s:g} s"

    return check


def no_track_before(actor: int, t: float) -> Check:
    def check(replay: Replay) -> Iterator[str]:
        own = replay.tracks_of(actor)
        if early := [m.t for m in replay.moments if m.t < t and any(track.id in own for track in m.tracks)]:
            yield f"actor {actor} has a track at {early[0]:.1f} s, before it moves at {t:g} s"

    return check


def event_count(kind: str, least: int, most: int) -> Check:
    def check(replay: Replay) -> Iterator[str]:
        times = [round(event.t, 1) for event in replay.events if event.type == kind]
        if not least <= len(times) <= most:
            wanted = least if least == most else f"{least} to {most}"
            yield f"{len(times)} {kind} events, not {wanted}: at {times[:12]} s"

    return check


def story(actor: int, *kinds: str) -> Check:
    """Of the actor's events of these kinds, there are just these, in this order."""

    def check(replay: Replay) -> Iterator[str]:
        told = [event for event in _events_of(replay, actor) if event.type in kinds]
        if tuple(event.type for event in told) != kinds:
            yield f"actor {actor} has {[f'{event.type} at {event.t:.1f}' for event in told[:12]]}, not {list(kinds)}"

    return check


def ends_as(actor: int, reason: str) -> Check:
    def check(replay: Replay) -> Iterator[str]:
        reasons = [event.reason for event in _events_of(replay, actor) if isinstance(event, TrackEnded)]
        if reasons != [reason]:
            yield f"actor {actor} ends as {reasons}, not as {reason}"

    return check


def labelled(actor: int, label: str) -> Check:
    """Its track ends with this label."""

    def check(replay: Replay) -> Iterator[str]:
        labels = [event.track.label for event in _events_of(replay, actor) if isinstance(event, TrackEnded)]
        if labels != [label]:
            yield f"actor {actor} ends as {labels}, not as {label}"

    return check


def counted_within(share: float) -> Check:
    """Actors without a track, second tracks and false tracks are together at most this share of the actors."""

    def check(replay: Replay) -> Iterator[str]:
        counts = {actor: len(replay.tracks_of(actor)) for actor in replay.actors}
        wrong = {actor: count for actor, count in counts.items() if count != 1}
        false = replay.tracks_of(None)
        if sum(abs(count - 1) for count in wrong.values()) + len(false) > share * len(counts):
            yield f"of {len(counts)} actors, these have other than 1 track: {wrong}; {len(false)} tracks follow nothing"

    return check


def _events_of(replay: Replay, actor: int) -> list[TrackEvent]:
    own = replay.tracks_of(actor)
    return [event for event in replay.events if isinstance(event, TrackEvent) and event.track.id in own]


def _is_on(moment: Moment, actor: int, own: list[int], fit: float) -> bool:
    boxes = [track.box for track in moment.tracks if track.id in own]
    return any(iou(box, label.box) >= fit for box in boxes for label in moment.labels if label.id == actor)


def _is_missed(moment: Moment, actor: int, own: list[int], fit: float) -> bool:
    in_view = any(label.id == actor and label.visible >= _CLEAR_VIEW for label in moment.labels)
    return in_view and not _is_on(moment, actor, own, fit)


def _is_astray(moment: Moment, track_id: int) -> bool:
    boxes = [track.box for track in moment.tracks if track.id == track_id]
    return any(all(iou(box, label.box) < TOUCH_IOU for label in moment.labels) for box in boxes)


def _too_long(wrong_at: Iterable[tuple[float, bool]]) -> str | None:
    for wrong, stretch in groupby(wrong_at, key=lambda moment: moment[1]):
        times = [t for t, _ in stretch]
        if wrong and times[-1] - times[0] > _PATIENCE_S:
            return f"from {times[0]:.1f} to {times[-1]:.1f} s"
    return None

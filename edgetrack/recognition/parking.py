"""Vehicles that stand in the background, where only a detector can see them. They have not arrived."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from edgetrack.core.tracks import Detection, Track
from edgetrack.tracking.geometry import extent, iou, overlap

_VEHICLES = ("car", "heavy", "two_wheeler")
_LEAST_SCORE = 0.4
_SAME_IOU = 0.6
_PROVEN_S = 1.5  # it is parked once it has been seen in one place for so long
_GONE_S = 8.0  # it is gone if the detector has not seen it again so long after traffic; the scheduler looks thrice
_DRIVES_OFF = 0.6  # of a new track's first box, inside the parked vehicle's
_LEAST_PIECE = 0.2  # of the vehicle's box, that the track's must have
_MAX_SPOTS = 100


@dataclass(slots=True)
class _Spot:
    track: Track  # with an id below 0, which no real track has
    found_t: float
    is_proven: bool = False
    touched_t: float | None = None  # when a track last lay on it, unless it has been seen since


class Parking:
    def __init__(self) -> None:
        self._spots: list[_Spot] = []
        self._ids = itertools.count(-1, -1)
        self._known: set[int] = set()

    @property
    def parked(self) -> tuple[Track, ...]:
        return tuple([spot.track for spot in self._spots if spot.is_proven])

    def update(self, tracks: tuple[Track, ...], untracked: Sequence[Detection], t: float) -> tuple[Track, ...]:
        """The tracks. One that starts as a parked vehicle drives off takes its place, and says so."""
        for seen in untracked:
            if seen.label in _VEHICLES and seen.score > _LEAST_SCORE:
                self._note(seen, t)
        tracks = tuple([track if track.id in self._known else self._begun(track, t) for track in tracks])
        self._known = {track.id for track in tracks}
        for spot in self._spots:
            if any(overlap(track.box, spot.track.box) for track in tracks):
                spot.touched_t = t
        self._spots = [spot for spot in self._spots if not _is_gone(spot, t)]
        return tracks

    def _note(self, seen: Detection, t: float) -> None:
        for spot in self._spots:
            if iou(spot.track.box, seen.box) > _SAME_IOU:
                spot.is_proven, spot.touched_t = t - spot.found_t >= _PROVEN_S, None
                return
        if len(self._spots) < _MAX_SPOTS:
            track = Track(next(self._ids), seen.box, (0, 0), 0, (), label=seen.label, class_name=seen.class_name)
            self._spots.append(_Spot(track, t))

    def _begun(self, track: Track, t: float) -> Track:
        first = track.earliest_box
        for spot in self._spots if track.label in (*_VEHICLES, "unknown") else ():
            box = spot.track.box
            is_its = overlap(first, box) > _DRIVES_OFF * extent(first) and extent(track.box) > _LEAST_PIECE * extent(
                box
            )
            if spot.is_proven and is_its:
                self._spots.remove(spot)
                began_t = track.lead_in[0][0] if track.lead_in else t
                return track._replace(lead_in=((began_t - 0.1, box), *track.lead_in), was_parked=True)
        return track


def _is_gone(spot: _Spot, t: float) -> bool:
    since = spot.touched_t if spot.is_proven else spot.found_t
    return since is not None and t - since > _GONE_S

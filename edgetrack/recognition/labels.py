"""What a detector's answers say of the tracks: each one's class, and which vehicles are parked.

The papers' trackers have no reader and take no detections themselves, so they get their labels here too.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from edgetrack.core.parameters import DEFAULTS
from edgetrack.core.tracks import KINDS, Detection, Track, Tracking
from edgetrack.recognition.parking import Parking
from edgetrack.tracking.detections import MAX_AGE_S, chances_of, whole_objects
from edgetrack.tracking.geometry import iou
from edgetrack.tracking.labels import DETECTOR_VOTES, FAMILIES, NAMES, Votes, publish, vote

_MIN_IOU = 0.3
_FAMILY = dict(zip(KINDS, FAMILIES, strict=True))


@dataclass(slots=True)
class _Said:
    votes: Votes = field(default_factory=Votes)
    classes: Counter[tuple[str, int]] = field(default_factory=Counter)  # by name and family


class Labeller:
    def __init__(self, gives_labels: bool) -> None:
        self._gives_labels = gives_labels
        self._history: deque[tuple[float, tuple[Track, ...]]] = deque()
        self._said: dict[int, _Said] = {}
        self._parking = Parking()

    def update(self, tracking: Tracking, detections: Sequence[Detection], t: float) -> Tracking:
        """A detection speaks of the track that was there in its own frame."""
        tracks, said, untracked = tracking.tracks, self._said, []
        self._history.append((t, tracks))
        while t - self._history[0][0] > MAX_AGE_S:
            self._history.popleft()
        # One that is revived may be another object.
        said = self._said = {a.id: said[a.id] if a.id in said and not a.revived else _Said() for a in tracks}
        for seen in whole_objects(detections, t):
            _, then = min(self._history, key=lambda entry: abs((t if seen.t is None else seen.t) - entry[0]))
            fit, number = max([(iou(seen.box, a.box), a.id) for a in then if a.state != "lost"], default=(0, 0))
            if fit < _MIN_IOU:
                untracked.append(seen)
            elif number in said:
                if self._gives_labels:
                    vote(said[number].votes, chances_of(seen), DETECTOR_VOTES * seen.score**2, DEFAULTS.label_share)
                    publish(said[number].votes)
                if seen.class_name:
                    said[number].classes[seen.class_name, _FAMILY[seen.label]] += round(100 * fit * seen.score)
        tracks = self._parking.update(tuple(map(self._described, tracks)), untracked, t)
        return tracking._replace(tracks=tracks, parked=self._parking.parked)

    def _described(self, track: Track) -> Track:
        said = self._said[track.id]
        if self._gives_labels:
            track = track._replace(label=NAMES[said.votes.label], label_score=round(said.votes.score, 2))
        for (name, family), _ in said.classes.most_common():
            if family == _FAMILY.get(track.label, family):  # a person who passed a car is no `car`
                return track._replace(class_name=name)
        return track

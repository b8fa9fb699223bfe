"""Labels for the tracks of the papers' trackers, which have no reader and take no detections themselves."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from edgetrack.core.parameters import DEFAULTS
from edgetrack.core.tracks import Detection, Track
from edgetrack.reader.boxes import CHANCES, SCORE, WINDOW
from edgetrack.tracking.detections import AGE, MAX_AGE_S, detected_boxes
from edgetrack.tracking.geometry import iou
from edgetrack.tracking.labels import DETECTOR_VOTES, NAMES, Votes, publish, vote

_MIN_IOU = 0.3
_SIDE = 1000  # boxes are compared in a picture of so many pixels each way


class Labeller:
    def __init__(self) -> None:
        self._history: deque[tuple[float, tuple[Track, ...]]] = deque()
        self._votes: dict[int, Votes] = {}

    def update(self, tracks: tuple[Track, ...], detections: Sequence[Detection], t: float) -> tuple[Track, ...]:
        """This frame's tracks with their labels. A detection votes for the track that was there in its own frame."""
        self._history.append((t, tracks))
        while t - self._history[0][0] > MAX_AGE_S:
            self._history.popleft()
        # One that is revived may be another object.
        self._votes = {a.id: self._votes[a.id] if a.id in self._votes and not a.revived else Votes() for a in tracks}
        for row in detected_boxes(detections, t, _SIDE, _SIDE).tolist() if detections else ():
            _, then = min(self._history, key=lambda entry: abs(t - row[AGE] - entry[0]))
            box = tuple(edge / _SIDE for edge in row[:SCORE])
            fits = [(iou(box, a.box), a.id) for a in then if a.state != "lost" and a.id in self._votes]
            fit, number = max(fits, default=(0, 0))
            if fit >= _MIN_IOU:
                vote(self._votes[number], row[CHANCES:WINDOW], DETECTOR_VOTES * row[SCORE] ** 2, DEFAULTS.label_share)
                publish(self._votes[number])
        pairs = zip(tracks, self._votes.values(), strict=True)
        return tuple(
            [track._replace(label=NAMES[votes.label], label_score=round(votes.score, 2)) for track, votes in pairs]
        )

"""A detector's answers, in the form of the reader's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edgetrack.core.boxes import Box
from edgetrack.core.frames import Array
from edgetrack.core.tracks import KINDS, Detection
from edgetrack.reader.boxes import CHANCES, COLUMNS, SCORE, WINDOW
from edgetrack.tracking.geometry import extent, overlap, union

AGE = WINDOW  # this column holds how late the answer is, since it comes from no window of the reader's
MAX_AGE_S = 3.0
CHANCE_SCORE = 0.5  # what a detector gives to things that are not there
RIDING, DRIVING = 0.3, 0.9  # of a person's box, in a two-wheeler's or in a vehicle's


def detected_boxes(detections: Sequence[Detection], t: float, width: float, height: float) -> Array:
    whole = _with_riders([seen for seen in detections if seen.score > CHANCE_SCORE and seen.label != "unknown"])
    rows = np.zeros((len(whole), COLUMNS))
    for row, (box, label, score, seen_t, _) in zip(rows, whole, strict=True):
        row[:SCORE] = np.clip(box, 0, 1) * (width, height, width, height)
        row[SCORE], row[AGE] = (score - CHANCE_SCORE) / (1 - CHANCE_SCORE), 0 if seen_t is None else t - seen_t
        row[CHANCES:WINDOW] = [label == kind for kind in KINDS]
    sides = np.minimum(rows[:, 2] - rows[:, 0], rows[:, 3] - rows[:, 1])
    usable: Array = rows[(rows[:, AGE] <= MAX_AGE_S) & (sides >= 2)]
    return usable


def _with_riders(detections: list[Detection]) -> list[Detection]:
    """A detector gives a rider or a driver a box of their own. Here they are part of their vehicle."""
    others = [seen for seen in detections if seen.label != "person"]
    people = []
    for person in (seen for seen in detections if seen.label == "person"):
        for index, other in enumerate(others):
            least = {"two_wheeler": RIDING, "car": DRIVING, "heavy": DRIVING}.get(other.label, 1.0)
            if overlap(person.box, other.box) > least * extent(person.box):
                others[index] = other._replace(box=Box(*union(person.box, other.box)))
                break
        else:
            people.append(person)
    return people + others

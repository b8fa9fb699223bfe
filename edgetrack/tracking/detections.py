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
LEAST_SCORE = 0.25
RIDING, DRIVING = 0.3, 0.9  # of a person's box, in a two-wheeler's or in a vehicle's


def detected_boxes(detections: Sequence[Detection], t: float, width: float, height: float) -> Array:
    whole = whole_objects(detections, t)
    rows = np.zeros((len(whole), COLUMNS))
    for row, seen in zip(rows, whole, strict=True):
        row[:SCORE] = np.clip(seen.box, 0, 1) * (width, height, width, height)
        row[SCORE], row[CHANCES:WINDOW], row[AGE] = seen.score, chances_of(seen), 0 if seen.t is None else t - seen.t
    usable: Array = rows[np.minimum(rows[:, 2] - rows[:, 0], rows[:, 3] - rows[:, 1]) >= 2]
    return usable


def chances_of(seen: Detection) -> list[float]:
    """Of each label. COCO's `truck` is as often a van or a pickup, which are cars here."""
    if seen.class_name == "truck" and seen.label == "heavy":
        return [{"car": 0.4, "heavy": 0.6}.get(kind, 0.0) for kind in KINDS]
    return [float(seen.label == kind) for kind in KINDS]


def whole_objects(detections: Sequence[Detection], t: float) -> list[Detection]:
    """Of those that are sure and fresh enough. A rider or a driver, who has a box too, becomes part of the vehicle."""
    fresh = [seen for seen in detections if seen.score > LEAST_SCORE and (seen.t is None or t - seen.t <= MAX_AGE_S)]
    others = [seen for seen in fresh if seen.label not in ("person", "unknown")]
    people = []
    for person in (seen for seen in fresh if seen.label == "person"):
        for index, other in enumerate(others):
            least = {"two_wheeler": RIDING, "car": DRIVING, "heavy": DRIVING}.get(other.label, 1.0)
            is_driver = extent(person.box) < 0.15 * extent(other.box)  # or else they pass before it
            if overlap(person.box, other.box) > least * extent(person.box) and (is_driver or least == RIDING):
                others[index] = other._replace(box=Box(*union(person.box, other.box)))
                break
        else:
            people.append(person)
    return people + others

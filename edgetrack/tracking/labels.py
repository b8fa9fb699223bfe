"""An object's label, from the votes of the boxes that fell on it. Doubt gives none."""

from __future__ import annotations

from ctypes import c_double
from typing import Annotated, Any

from edgetrack.core.tracks import KINDS, Label
from edgetrack.native import helper
from edgetrack.native.records import record
from edgetrack.reader.boxes import LABELS

NAMES: tuple[Label, ...] = ("unknown", *KINDS)  # by `Votes.label`
PERSON, CAR, HEAVY = (KINDS.index(kind) for kind in ("person", "car", "heavy"))
ON_LEGS, ON_FOUR_WHEELS = -1, 1
FAMILIES = (ON_LEGS, 0, ON_FOUR_WHEELS, ON_FOUR_WHEELS, ON_LEGS)  # by `KINDS`; a rider may be taken for either
DETECTOR_VOTES = 6.0  # at a score of 1: a detector has seen real things, and is asked less often
KEEP = 0.95  # of the votes, for each full new one
DOUBT = 0.3  # votes for no label, so that a few poor looks give none
SHARE_TO_KEEP = 0.75  # of the share that a new label needs


@record
class Votes:
    counts: Annotated[Any, c_double * LABELS]
    label: int  # an index into `NAMES`
    score: float
    family: int  # on legs or on four wheels, from the first label that was published


@helper
def other_family(votes: Votes, chances: Any) -> float:
    """The chance that a box is of a kind that the object cannot become."""
    chance = 0.0
    for kind in range(LABELS):
        chance += chances[kind] * (FAMILIES[kind] * votes.family < 0)
    return chance


@helper
def vote(votes: Votes, chances: Any, weight: float, needed_share: float) -> None:
    counts, best, total = votes.counts, 0, DOUBT
    for kind in range(LABELS):
        counts[kind] = counts[kind] * KEEP**weight + weight * chances[kind]
        best, total = kind if counts[kind] > counts[best] else best, total + counts[kind]
    # Whether a vehicle is a car or a lorry may be in doubt, when that it is one of them is not.
    share = (counts[CAR] + counts[HEAVY] if FAMILIES[best] == ON_FOUR_WHEELS else counts[best]) / total
    is_clear = share > needed_share * (SHARE_TO_KEEP if best + 1 == votes.label else 1.0)
    is_allowed = is_clear and FAMILIES[best] * votes.family >= 0
    votes.label, votes.score = (best + 1, counts[best] / total) if is_allowed else (0, 0.0)


@helper
def family_of(votes: Votes) -> int:
    return FAMILIES[votes.label - 1] if votes.label else 0


@helper
def publish(votes: Votes) -> None:
    """From now on, a person cannot become a car, nor a car a person."""
    votes.family = votes.family or family_of(votes)

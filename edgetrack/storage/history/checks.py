"""A user's check of one line's counts on a sample of minutes, and the accuracy that it shows.

What the user marks is kept here, and changes no crossing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from edgetrack.storage.database import pack, unpack
from edgetrack.storage.history.selection import OpenCamera

_Z = 1.96  # for 95%


@dataclass
class Sample:
    """A minute's time slice. Its crossings are known by their places on it, from the left."""

    at: float
    duration_s: float
    picture: str  # its name in the state folder
    counted: int | None = None  # None until it has been marked
    wrong: list[int] = field(default_factory=list)
    misnamed: list[int] = field(default_factory=list)
    missed: list[list[float]] = field(default_factory=list)  # seconds into the slice, and how far along the line


@dataclass
class Check:
    points: list[list[float]]  # the line's, since another place has another accuracy
    wanted: int  # samples
    left_s: float  # of watching, until the sample is complete
    seen: int = 0  # minutes with traffic so far
    samples: list[Sample] = field(default_factory=list)
    done: bool = False
    id: int | None = None


class Accuracy(NamedTuple):
    """`share` is the right counts over the right, the wrong and the missed ones."""

    share: float
    low: float
    high: float
    minutes: int
    counted: int
    missed: int
    wrong: int
    misnamed: int
    at: float


def _checks_of(camera: OpenCamera) -> dict[str, list[Check]]:
    """By line, oldest first."""
    found: dict[str, list[Check]] = {}
    for number, shape, value in camera.db.execute("SELECT id, shape, value FROM checks ORDER BY id"):
        if shape in camera.shapes:
            fields = unpack(value)
            check = Check(**fields | {"id": number, "samples": [Sample(**sample) for sample in fields["samples"]]})
            found.setdefault(camera.shapes[shape].name, []).append(check)
    return found


def unfinished(camera: OpenCamera) -> dict[str, Check]:
    return {line: checks[-1] for line, checks in _checks_of(camera).items() if not checks[-1].done}


def save(camera: OpenCamera, line: str, check: Check, stamp: float) -> None:
    row = check.id, pack(asdict(check)), camera.shape_for("line", line), stamp
    camera.db.execute("INSERT OR REPLACE INTO checks VALUES (?,?,?,?)", row)


def accuracies(camera: OpenCamera) -> dict[str, Accuracy]:
    """From each line's latest finished check, unless the line has been moved since."""
    found = {}
    for line, checks in _checks_of(camera).items():
        drawn = camera.settings.lines.get(line)
        for check in (check for check in checks if check.done and (not drawn or is_at(check, drawn.points))):
            if measured := accuracy(check.samples):
                found[line] = measured
    return found


def is_at(check: Check, points: Sequence[Sequence[float]]) -> bool:
    return sorted(check.points) == sorted(map(list, points))


def accuracy(samples: Sequence[Sample]) -> Accuracy | None:
    """With Wilson's interval. Mistakes come in bunches, so a sample whose minutes differ counts for less."""
    minutes = [((s.counted or 0) - len(s.wrong), (s.counted or 0) + len(s.missed)) for s in samples]
    if not (cases := sum(size for _, size in minutes)):
        return None
    share, count = sum(right for right, _ in minutes) / cases, len(minutes)
    variance = sum((right - share * size) ** 2 for right, size in minutes) / cases**2 * count / max(count - 1, 1)
    variance *= (1 + 1.21 / (spare := max(count - 1, 1)) + 1.44 / spare**2) ** 2  # Student's t over z, nearly
    n = min(cases, share * (1 - share) / variance) if variance > 1e-12 else cases
    middle, reach = share + _Z**2 / (2 * n), _Z * math.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2))
    low, high = (min(max((middle + sign * reach) / (1 + _Z**2 / n), 0.0), 1.0) for sign in (-1, 1))
    missed, wrong, misnamed = (sum(len(getattr(s, kind)) for s in samples) for kind in ("missed", "wrong", "misnamed"))
    return Accuracy(share, low, high, count, cases - missed, missed, wrong, misnamed, max(s.at for s in samples))

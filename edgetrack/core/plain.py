"""Events and tracks as the plain values that JSON holds, rounded as they are published."""

from __future__ import annotations

import math
from dataclasses import is_dataclass
from datetime import datetime, timezone
from typing import Any, TypeAlias

from edgetrack.core.tracks import Track

Json: TypeAlias = dict[str, Any]

_DIGITS = {"doubtful_s": 1, "observed_s": 1, "speed_kmh": 1, "mean_speed_kmh": 1, "p85_speed_kmh": 1}


def plain_fields(value: object) -> Json:
    """A dataclass's fields, without those that are None."""
    return {key: _plain(key, field) for key, field in vars(value).items() if field is not None}


def plain_track(track: Track) -> Json:
    plain = {
        "id": track.id,
        "box": [rounded(edge, 4) for edge in track.box],
        "velocity": [rounded(speed) for speed in track.velocity],
        "age_s": rounded(track.age_s),
        "colors": [{"rgb": [int(c) for c in rgb], "share": rounded(share, 2)} for rgb, share in track.colors],
        "label": track.label,
        "label_score": rounded(track.label_score, 2),
    }
    if track.class_name is not None:
        plain["class"] = track.class_name
    return plain if track.size_m is None else plain | {"size_m": rounded(track.size_m, 2)}


def iso_time(wall: float) -> str:
    return datetime.fromtimestamp(round(wall, 3), timezone.utc).isoformat(timespec="milliseconds")[:-6] + "Z"


def rounded(value: float, digits: int = 3) -> float:
    """Also makes NumPy's scalars plain. JSON has no NaN or infinity: one would make the whole event unreadable."""
    return round(float(value), digits) + 0.0 if math.isfinite(value) else 0.0


def _plain(key: str, value: Any) -> Any:
    if key == "period_start":
        return iso_time(value)
    if isinstance(value, Track):
        return plain_track(value)
    if isinstance(value, tuple):
        return [_plain(key, item) for item in value]
    if is_dataclass(value):
        return plain_fields(value)
    return value if isinstance(value, str | int | dict) else rounded(value, _DIGITS.get(key, 3))

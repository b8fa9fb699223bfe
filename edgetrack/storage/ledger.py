"""What one camera's events add up to, and so what its next run must know: totals, and what is open."""

from __future__ import annotations

import math
import time
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TypeAlias

from edgetrack.config.rules import RuleSettings
from edgetrack.core import events
from edgetrack.core.boxes import Box
from edgetrack.core.clock import Moment
from edgetrack.core.events import Counts, EndReason, Event, Health, Redrawn, RuleState, ShapeKind
from edgetrack.core.plain import Json, plain_track
from edgetrack.core.stream import Stamped
from edgetrack.core.tracks import Color, Track
from edgetrack.rules.counts import PeriodCounter, Tally, TotalRow

OpenKey: TypeAlias = tuple[str, str | None]  # a track's published id, and a zone if it is a stay there
_Points: TypeAlias = Sequence[Sequence[float]]

_KINDS: tuple[ShapeKind, ...] = ("line", "zone")
_MAX_GONE = 256


@dataclass
class Opened:
    track: Track  # as its latest event showed it
    since: float


class Open(dict[OpenKey, Opened]):
    """The tracks and stays that have begun and not ended."""

    def hear(self, event: Event, track_id: str) -> None:
        if not isinstance(event, events.TrackEvent):
            return
        if known := self.get((track_id, None)):
            known.track = event.track
        key = track_id, getattr(event, "zone", None)
        if isinstance(event, events.TrackStarted | events.ZoneEntered):
            self[key] = Opened(event.track, event.t if key[1] else event.t - event.track.age_s)
        elif isinstance(event, events.TrackEnded | events.ZoneLeft):
            self.pop(key, None)

    def endings(self, reason: EndReason, frame: int, t: float, last_t: float) -> Iterator[tuple[Event, str]]:
        """One for each stay and then each track, with the track's id. They lasted until `last_t`."""
        for (track_id, zone), opened in sorted(self.items(), key=lambda item: item[0][1] is None):
            duration_s = max(0.0, last_t - opened.since)
            if zone:
                yield events.ZoneLeft(frame, t, opened.track, zone, duration_s, reason), track_id
            else:
                yield events.TrackEnded(frame, t, opened.track, reason, duration_s, ()), track_id

    def dump(self, muted: Container[OpenKey] = ()) -> list[Json]:
        return [
            {
                "track": plain_track(item.track) | {"id": key[0]},
                "zone": key[1],
                "since": item.since,
                "muted": key in muted,
            }
            for key, item in self.items()
        ]

    @classmethod
    def load(cls, saved: list[Json]) -> Open:
        return cls(
            ((item["track"]["id"], item["zone"]), Opened(_track(item["track"]), item["since"])) for item in saved
        )


class Ledger:
    """Hears the stream, and is read and changed under its lock."""

    def __init__(self) -> None:
        self.enabled = True
        self.totals = Tally()  # a deleted line's stay, in case it comes back
        self.totals_since: float | None = None
        self.period = PeriodCounter(RuleSettings.model_validate({}))
        self.open = Open()
        self.muted: set[OpenKey] = set()  # their starts were not published, so their ends must not be
        self.is_doubtful = False  # whether the time that is being watched is
        self.revision = 0  # rises whenever `state` may have changed
        self._drawn: dict[ShapeKind, dict[str, _Points]] = {kind: {} for kind in _KINDS}
        self._gone: dict[str, _Points] = {}  # by kind and name
        self._parked: tuple[tuple[str, int], ...] = ()
        self._t = 0.0  # of the latest event
        self._at: Moment | None = None

    def hear(self, stamped: Stamped) -> None:
        event = stamped.event
        self.period.add(event)
        if isinstance(event, events.TrackEvent | events.Watched):
            self._t, self._at = event.t, stamped.at
        if isinstance(event, events.Parked):
            self._parked = event.inside
        if isinstance(event, events.TrackEvent | Redrawn | events.Parked):
            self.revision += 1
            self.totals.hear(event)
            self.open.hear(event, stamped.track_id or "")

    def state(self, health: Health) -> RuleState:
        def inside(zone: str | None) -> tuple[int, ...]:
            parked = (number for name, number in self._parked if name == zone)
            return (*parked, *(opened.track.id for key, opened in self.open.items() if key[1] == zone))

        zones = tuple((zone, inside(zone)) for zone in self._drawn["zone"])
        return RuleState(inside(None), zones, self.totals.totals(self._drawn["line"]), health)

    def reset_totals(self) -> None:
        self.totals, self.totals_since, self.revision = Tally(), time.time(), self.revision + 1

    def take_back(self, change: Iterable[TotalRow]) -> None:
        self.totals.add_totals(change)
        self.revision += 1

    def redraw(self, config: RuleSettings, frame: int, t: float) -> list[Redrawn]:
        """Say which shapes of a new config are old ones under another name, or new ones under an old name.

        A shape is itself while its name stays in the config, however it is moved. It is also itself if it comes with
        the points of one that goes, or comes back with the name and the points that it had.
        """
        if config.lines and not self.totals.lines:
            self.totals_since = time.time()
        notices = []
        for kind in _KINDS:
            shapes = config.lines if kind == "line" else config.zones
            before, now = self._drawn[kind], {name: shape.points for name, shape in shapes.items()}
            going = {name: points for name, points in before.items() if name not in now}
            for name, points in now.items():
                old, was = name, before.get(name) or self._gone.pop(f"{kind} {name}", None)
                if name not in before:
                    if twin := next((other for other in going if _corners(going[other]) == _corners(points)), None):
                        old, was = twin, going.pop(twin)
                    elif was is not None and _corners(was) != _corners(points):
                        notices.append(Redrawn(frame, t, kind, name, None))
                        continue
                swapped = kind == "line" and was is not None and _is_turned_round(was, points)
                if swapped or old != name:
                    notices.append(Redrawn(frame, t, kind, old, name, swapped))
            self._drawn[kind] = {**now}
            self._gone |= {f"{kind} {name}": points for name, points in going.items()}
        for key in list(self._gone)[:-_MAX_GONE]:
            del self._gone[key]
            self.totals.lines.pop(key.removeprefix("line "), None)
        self.revision += 1
        return notices

    def dump(self) -> Json:
        period = self.period.so_far(0, 0.0)
        return {
            "enabled": self.enabled,
            "totals": self.totals.totals(),
            "totals_since": self.totals_since,
            "lines": self._drawn["line"],
            "zones": self._drawn["zone"],
            "gone": self._gone,
            "period": period and asdict(period),
            "t": self._t,
            "at": self._at,
            "open": self.open.dump(self.muted),
        }

    def restore(self, saved: Json) -> list[tuple[Event, str | None, Moment | None]]:
        """Add what an earlier run dumped. Returns what its crash left to be sent, with its track's id and its time."""
        self.enabled &= saved["enabled"]
        self.totals.add_totals(saved["totals"])
        self.totals_since, self.revision = saved.get("totals_since"), self.revision + 1
        if not any(self._drawn.values()):
            self._drawn = {kind: saved.get(f"{kind}s", {}) for kind in _KINDS}
            self._gone = saved.get("gone", {})
        self.muted |= {(item["track"]["id"], item["zone"]) for item in saved["open"] if item["muted"]}
        self.open |= (unfinished := Open.load(saved["open"]))
        left: list[tuple[Event, str | None]] = list(unfinished.endings("crash", 0, 0.0, saved["t"]))
        if period := saved.get("period"):
            lines = tuple(events.LineCount(**row) for row in period["counts"])
            zones = tuple(events.ZoneCount(**row) for row in period["zones"])
            left.append((Counts(**period | {"frame": 0, "t": 0.0, "counts": lines, "zones": zones}), None))
        return [(*item, Moment(*saved["at"]) if saved.get("at") else None) for item in left]


def _corners(points: _Points) -> frozenset[tuple[float, ...]]:
    return frozenset(map(tuple, points))


def _is_turned_round(old: _Points, new: _Points) -> bool:
    return max(math.dist(old[0], new[1]), math.dist(old[1], new[0])) < math.dist(*old) / 4


def _track(saved: Json) -> Track:
    colors = tuple(Color(tuple(color["rgb"]), color["share"]) for color in saved["colors"])
    labels = {key: saved[key] for key in ("label", "label_score", "size_m") if key in saved}
    number = int(saved["id"].rpartition("-t")[2])
    return Track(
        number,
        Box(*saved["box"]),
        tuple(saved["velocity"]),
        saved["age_s"],
        colors,
        class_name=saved.get("class"),
        **labels,
    )

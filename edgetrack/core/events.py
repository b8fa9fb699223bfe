"""What a pipeline reports. An event gets its id and its time of day when it enters the stream."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from edgetrack.core.boxes import Point
from edgetrack.core.commands import Command, Sender
from edgetrack.core.plain import Json, plain_fields
from edgetrack.core.tracks import Label, Track

EndReason: TypeAlias = Literal[
    "left", "lost", "absorbed", "scene_changed", "camera_offline", "stopped_by_user", "shutdown", "crash"
]
Direction: TypeAlias = Literal["in", "out"]
ShapeKind: TypeAlias = Literal["line", "zone"]
LossReason: TypeAlias = Literal["outbox_full", "outbox_damaged"]
Health: TypeAlias = Literal["ok", "frozen", "obscured", "too_dark", "view_moved", "overloaded"]
Limit: TypeAlias = Literal["min_size_m", "max_size_m", "min_aspect", "max_aspect", "min_duration_s", "labels"]


@dataclass(frozen=True)
class Event:
    """Something that happened at `t` seconds, in the camera's frame number `frame` (from 1)."""

    type: ClassVar[str]
    frame: int
    t: float

    def to_dict(self) -> Json:
        """The event as `json.dumps` takes it, with the field names of its MQTT payload."""
        return {"frame": self.frame, "t": self.t, "type": self.type, **plain_fields(self)}


@dataclass(frozen=True)
class TrackEvent(Event):
    track: Track


@dataclass(frozen=True)
class TrackStarted(TrackEvent):
    type = "track_started"


@dataclass(frozen=True)
class TrackEnded(TrackEvent):
    type = "track_ended"
    reason: EndReason
    duration_s: float
    path: tuple[Point, ...]


@dataclass(frozen=True)
class TrackOccluded(TrackEvent):
    type = "track_occluded"


@dataclass(frozen=True)
class TrackReappeared(TrackEvent):
    type = "track_reappeared"


@dataclass(frozen=True)
class TrackStopped(TrackEvent):
    type = "track_stopped"


@dataclass(frozen=True)
class TrackMoved(TrackEvent):
    type = "track_moved"


@dataclass(frozen=True)
class LineCrossed(TrackEvent):
    type = "line_crossed"
    line: str
    direction: Direction
    speed_kmh: float | None = None


@dataclass(frozen=True)
class ZoneEntered(TrackEvent):
    type = "zone_entered"
    zone: str


@dataclass(frozen=True)
class ZoneLeft(TrackEvent):
    type = "zone_left"
    zone: str
    duration_s: float
    reason: EndReason | None = None  # set if its track's end caused it


@dataclass(frozen=True)
class ZoneDwell(TrackEvent):
    type = "zone_dwell"
    zone: str
    duration_s: float


@dataclass(frozen=True)
class LineCount:
    line: str
    direction: Direction
    count: int
    mean_speed_kmh: float | None = None
    p85_speed_kmh: float | None = None
    labels: dict[Label, int] | None = None  # the same crossings, by label


@dataclass(frozen=True)
class ZoneCount:
    """A visit belongs to the period in which it ends. `peak` is the most that were inside at once."""

    zone: str
    visits: int
    peak: int
    mean_stay_s: float | None = None
    max_stay_s: float | None = None


@dataclass(frozen=True)
class Counts(Event):
    """Crossings and visits in one clock-aligned period, of which the camera saw `observed_s` seconds."""

    type = "counts"
    period_start: float  # Unix time
    period_s: float
    observed_s: float
    counts: tuple[LineCount, ...]
    zones: tuple[ZoneCount, ...] = ()
    doubtful_s: float = 0.0  # the part of `observed_s` in which counts may be wrong


@dataclass(frozen=True)
class SceneChanged(Event):
    type = "scene_changed"


@dataclass(frozen=True)
class CameraOnline(Event):
    type = "camera_online"


@dataclass(frozen=True)
class CameraOffline(Event):
    type = "camera_offline"
    reason: str


@dataclass(frozen=True)
class EventsDropped(Event):
    """The outbox lost the events from `first_seq` to `last_seq` of `dropped_run`. After damage, none is known."""

    type = "events_dropped"
    reason: LossReason
    dropped_run: str | None = None
    first_seq: int | None = None
    last_seq: int | None = None
    count: int | None = None

    def to_dict(self) -> Json:
        return super().to_dict() | {
            key: getattr(self, key) for key in ("dropped_run", "first_seq", "last_seq", "count")
        }


@dataclass(frozen=True)
class Notice(Event):
    """Something that the history and the page hear of, and that is never published."""


@dataclass(frozen=True)
class LeftOut(Notice):
    """A track crossed a line or entered a zone, and the limit named in `reason` kept that from being reported."""

    type = "left_out"
    track: Track
    reason: Limit
    measured: float | None = None  # the track's value for that limit
    line: str | None = None
    direction: Direction | None = None
    zone: str | None = None


@dataclass(frozen=True)
class ZoneOccupied(ZoneEntered, Notice):
    """A vehicle that was parked in the zone has begun to move. It has a stay there, but has not arrived."""

    type = "zone_occupied"


@dataclass(frozen=True)
class Parked(Notice):
    """From now on, these vehicles stand in these zones without a track."""

    type = "parked"
    inside: tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Watched(Notice):
    """The camera has watched for the last `duration_s`. These add up to the `observed_s` of `Counts`."""

    type = "watched"
    duration_s: float
    lines: tuple[str, ...] = ()  # those in force meanwhile
    zones: tuple[str, ...] = ()
    is_doubtful: bool = False


@dataclass(frozen=True)
class Traced(Notice):
    """A piece of a track's timed path, as `rules.paths` packs it. It begins `earlier_s` before `t`."""

    type = "traced"
    track: Track
    earlier_s: float
    points: bytes


@dataclass(frozen=True)
class Sliced(Notice):
    """A line's time slice that began at `t` is being saved."""

    type = "sliced"
    name: str
    line: str
    duration_s: float


@dataclass(frozen=True)
class Interrupted(Notice):
    """A recording stops before its end. The endings that follow are not stored, since the next run goes on."""

    type = "interrupted"


@dataclass(frozen=True)
class Commanded(Notice):
    """The camera has obeyed a command."""

    type = "commanded"
    command: Command
    sender: Sender


@dataclass(frozen=True)
class InsideCorrected(Notice):
    """Somebody has said how many are inside."""

    type = "inside_corrected"
    name: str
    inside: int
    sender: Sender


@dataclass(frozen=True)
class Redrawn(Notice):
    """The line or zone `old` is now `new`. None retires it, since an unrelated one has taken its name."""

    type = "redrawn"
    kind: ShapeKind
    old: str
    new: str | None
    swapped: bool = False  # the line's ends have changed places, so what was counted as `in` is now `out`


@dataclass(frozen=True)
class RuleState:
    """What the events so far add up to."""

    open_tracks: tuple[int, ...] = ()
    zones: tuple[tuple[str, tuple[int, ...]], ...] = ()  # each zone, with the tracks inside it
    totals: tuple[tuple[str, int, int], ...] = ()  # each line, with its crossings in and out
    health: Health = "ok"

"""The shape of every JSON payload. The schemas are made from these, and the tests hold the encoders to them."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, with_config
from typing_extensions import NotRequired, TypedDict  # pydantic takes typing's own only from Python 3.12

from edgetrack.core.events import Direction, EndReason, Health, LossReason
from edgetrack.core.tracks import Label, TrackState

VERSION: Literal[1] = 1

Time = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$", description="UTC.")]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Count = Annotated[int, Field(ge=0)]
Seconds = Annotated[float, Field(ge=0)]


class Color(TypedDict):
    """One of an object's main colours, and its share of the object."""

    rgb: Annotated[list[Annotated[int, Field(ge=0, le=255)]], Field(min_length=3, max_length=3)]
    share: Annotated[float, Field(ge=0, le=1)]


_Classed = TypedDict("_Classed", {"class": Annotated[str, Field(description="A detector's own word.")]}, total=False)


class Track(_Classed):
    """An object. Places are fractions of the frame, from the top left."""

    id: str
    box: Annotated[list[float], Field(min_length=4, max_length=4, description="Left, top, right, bottom.")]
    velocity: Annotated[Pair, Field(description="Fractions of the frame per second.")]
    age_s: Seconds
    colors: list[Color]
    label: NotRequired[Label]
    label_score: NotRequired[Annotated[float, Field(ge=0, le=1)]]
    size_m: NotRequired[Annotated[float, Field(description="Its height, given a calibration or a size reference.")]]


class LiveTrack(Track):
    """An object, and whether it is seen now."""

    state: TrackState


class Stamp(TypedDict):
    v: Literal[1]
    run: Annotated[str, Field(description="New at each start of the daemon.")]
    time: Time
    device: str
    camera: str


class FrameStamp(Stamp):
    frame: Count
    t: Annotated[float, Field(description="Seconds since the camera's first frame.")]


class Envelope(FrameStamp):
    id: Annotated[str, Field(description="Opaque and unique. Drop repeats by it.")]
    seq: Annotated[int, Field(ge=1, description="Counts a camera's published events within a run, without gaps.")]
    time_synced: NotRequired[Annotated[Literal[False], Field(description="Present if `time` may be wrong.")]]
    clip: NotRequired[Annotated[str, Field(description="The clip that shows it, as a path in the state folder.")]]


class TrackEvent(Envelope):
    """A track began or changed."""

    type: Literal["track_started", "track_occluded", "track_reappeared", "track_stopped", "track_moved"]
    track: Track


class TrackEnded(Envelope):
    """A track is over."""

    type: Literal["track_ended"]
    track: Track
    reason: EndReason
    duration_s: Seconds
    path: list[Pair]


class LineCrossed(Envelope):
    """An object crossed a line."""

    type: Literal["line_crossed"]
    track: Track
    line: str
    direction: Direction
    speed_kmh: NotRequired[float]


class ZoneEntered(Envelope):
    """An object entered a zone."""

    type: Literal["zone_entered"]
    track: Track
    zone: str


class ZoneStay(Envelope):
    """An object left a zone, or has stayed in it for the zone's `dwell_s`."""

    type: Literal["zone_left", "zone_dwell"]
    track: Track
    zone: str
    duration_s: Seconds
    reason: NotRequired[Annotated[EndReason, Field(description="Present if the end of its track ended the stay.")]]


class LineCount(TypedDict):
    """The crossings of one line in one direction."""

    line: str
    direction: Direction
    count: Count
    mean_speed_kmh: NotRequired[float]
    p85_speed_kmh: NotRequired[float]
    labels: NotRequired[Annotated[dict[Label, Count], Field(description="The same crossings, by label.")]]


class ZoneCount(TypedDict):
    """The visits to one zone that ended in the period, and the most objects that were inside at once."""

    zone: str
    visits: Count
    peak: Count
    mean_stay_s: NotRequired[Seconds]
    max_stay_s: NotRequired[Seconds]


class Counts(Envelope):
    """Crossings and visits in a clock-aligned period, of which the camera saw `observed_s` seconds."""

    type: Literal["counts"]
    period_start: Time
    period_s: Seconds
    observed_s: Seconds
    doubtful_s: NotRequired[Annotated[Seconds, Field(description="The part of it in which counts may be wrong.")]]
    counts: list[LineCount]
    zones: NotRequired[list[ZoneCount]]


class CameraEvent(Envelope):
    """The whole picture changed, or frames began to come."""

    type: Literal["scene_changed", "camera_online"]


class CameraOffline(Envelope):
    """Frames no longer come."""

    type: Literal["camera_offline"]
    reason: str


class EventsDropped(Envelope):
    """This camera's events from `first_seq` to `last_seq` of `dropped_run` were lost. Null where it is not known."""

    type: Literal["events_dropped"]
    reason: LossReason
    dropped_run: str | None
    first_seq: int | None
    last_seq: int | None
    count: int | None


AnyEvent = (
    TrackEvent
    | TrackEnded
    | LineCrossed
    | ZoneEntered
    | ZoneStay
    | Counts
    | CameraEvent
    | CameraOffline
    | EventsDropped
)


class Tracks(FrameStamp):
    """Every open track of a camera."""

    tracks: list[LiveTrack]


LineTotals = TypedDict("LineTotals", {"in": Count, "out": Count})


class State(Stamp):
    """What a camera's events up to `seq` add up to."""

    seq: Count
    enabled: bool
    armed: NotRequired[Annotated[bool, Field(description="Whether its alerts are sent.")]]
    health: Health
    tracks: Annotated[list[str], Field(description="The ids of the open tracks.")]
    zones: Annotated[dict[str, Count], Field(description="How many objects are in each zone.")]
    lines: dict[str, LineTotals]
    problems: NotRequired[Annotated[dict[str, str], Field(description="What is wrong, by part of the daemon.")]]
    totals_since: NotRequired[Time]
    today: NotRequired[Annotated[dict[str, LineTotals], Field(description="Crossings since local midnight.")]]


class Occupancy(TypedDict):
    """How many are inside: in less out, over the lines of one `[occupancy.NAME]`."""

    v: Literal[1]
    run: str
    time: Time
    device: str
    name: str
    inside: Count


class Stats(Stamp):
    """How a camera's processing is doing."""

    fps: float
    frames: Count
    dropped_frames: Count
    stage_ms: Annotated[dict[str, float], Field(description="Mean time per frame of each stage.")]
    rss_mb: float
    outbox_depth: Annotated[Count, Field(description="The device's events that wait for the broker.")]


class Info(TypedDict):
    """What runs on a device."""

    v: Literal[1]
    run: str
    device: str
    version: str
    config_hash: str
    board: Annotated[str, Field(description="A hash of the board's identity.")]
    cameras: list[str]
    occupancy: NotRequired[list[str]]


@with_config(ConfigDict(extra="forbid", json_schema_extra={"minProperties": 1}))
class SetMessage(TypedDict, total=False):
    """What `<camera>/set` takes."""

    enabled: bool
    armed: bool
    reset: Literal["counts", "background", "view"]

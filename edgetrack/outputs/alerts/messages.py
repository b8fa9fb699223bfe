"""What an alert says."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple
from urllib.parse import urlencode

from edgetrack.config import Config
from edgetrack.core import events
from edgetrack.core.stream import Stamped
from edgetrack.outputs.report.markup import UNITS

_NOUNS = {"unknown": "something", "two_wheeler": "a two-wheeler", "heavy": "a heavy vehicle", "animal": "an animal"}
_DEEDS = {
    "track_started": "appeared",
    "track_ended": "is gone",
    "track_occluded": "is hidden",
    "track_reappeared": "is seen again",
    "track_stopped": "stopped",
    "track_moved": "moved on",
    "line_crossed": "crossed {0.line}, going {0.direction}",
    "zone_entered": "entered {0.zone}",
    "zone_left": "left {0.zone} after {0.duration_s:.0f} s",
    "zone_dwell": "has been in {0.zone} for {0.duration_s:.0f} s",
}


class Attachment(NamedTuple):
    name: str
    content: bytes


class Message(NamedTuple):
    title: str
    text: str
    link: str | None = None
    attachment: Attachment | None = None


def link(config: Config, **view: object) -> str | None:
    return config.web.url and f"{config.web.url.rstrip('/')}/#{urlencode(view)}"


def about_event(stamped: Stamped, config: Config) -> Message:
    event, view = stamped.event, {"camera": stamped.camera}
    if isinstance(event, events.TrackEvent):
        label = event.track.label
        what = f"{_NOUNS.get(label, f'a {label}')} {_DEEDS[event.type].format(event)}"
        view = {"visit": stamped.track_id or "", "t": f"{stamped.at.wall:.1f}"}
    else:
        what = event.type.replace("_", " ")
    if isinstance(event, events.LineCrossed) and (kmh := event.speed_kmh) is not None:
        unit, kmh_per_unit = UNITS[config.units]
        what += f" at {kmh / kmh_per_unit:.0f} {unit}"
    text = f"At {_local(stamped.at.wall, config)}, {what} ({config.device})."
    return Message(f"{stamped.camera}: {what}", text, link(config, **view))


def about_outage(camera: str, since: float, reason: str | None, config: Config) -> Message:
    """Without a `reason`, it is over."""
    if reason is None:
        title, text = "is back", f"It was offline from {_local(since, config)}, and is watching again"
    else:
        title, text = "is offline", f"It has been offline since {_local(since, config)}: {reason}"
    return Message(f"{camera}: the camera {title}", f"{text} ({config.device}).", link(config, camera=camera))


def about_test(config: Config) -> Message:
    return Message("A test from edgetrack", f"Alerts from {config.device} reach you here.", link(config, view="live"))


def _local(unix: float, config: Config) -> str:
    return f"{datetime.fromtimestamp(unix, config.tzinfo):%H:%M:%S on %a %d %b}"

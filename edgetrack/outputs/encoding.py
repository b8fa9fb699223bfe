"""Turns a device's events, tracks and state into payloads."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from edgetrack.core.clock import Moment
from edgetrack.core.events import RuleState
from edgetrack.core.plain import Json, iso_time, plain_track, rounded
from edgetrack.core.stream import Stamped
from edgetrack.core.tracks import Track
from edgetrack.outputs import payloads

_encoder = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def to_bytes(payload: object) -> bytes:
    return _encoder.encode(payload).encode()


def restamp(payload: bytes, then: Moment, better: Moment) -> bytes:
    """An event that was stamped `then`, with the time that has since proved right."""
    if better == then:
        return payload
    event = json.loads(payload)
    event["time"] = iso_time(better.wall)
    if "period_start" in event:
        start = datetime.fromisoformat(event["period_start"].replace("Z", "+00:00")).timestamp()
        event["period_start"] = iso_time(start + better.wall - then.wall)
    if better.synced:
        event.pop("time_synced", None)
    return to_bytes(event)


@dataclass(frozen=True)
class Encoder:
    device: str
    camera: str
    run: str

    def stamp(self, wall: float) -> payloads.Stamp:
        return {
            "v": payloads.VERSION,
            "run": self.run,
            "time": iso_time(wall),
            "device": self.device,
            "camera": self.camera,
        }

    def event(self, stamped: Stamped, seq: int) -> Json:
        payload: Json = {**self.stamp(stamped.at.wall), "id": stamped.id, "seq": seq, **stamped.event.to_dict()}
        if stamped.track_id is not None:
            payload["track"]["id"] = stamped.track_id
        if stamped.clip is not None:
            payload["clip"] = stamped.clip
        if not stamped.at.synced:
            payload["time_synced"] = False
        return payload

    def tracks(self, tracks: Mapping[str, Track], wall: float, frame: int, t: float) -> Json:
        live = [plain_track(track) | {"id": name, "state": track.state} for name, track in tracks.items()]
        return {**self.stamp(wall), "frame": frame, "t": rounded(t), "tracks": live}

    def state(self, rules: RuleState, track_ids: list[str], wall: float, seq: int, enabled: bool) -> Json:
        return {
            **self.stamp(wall),
            "seq": seq,
            "enabled": enabled,
            "health": rules.health,
            "tracks": track_ids,
            "zones": {zone: len(inside) for zone, inside in rules.zones},
            "lines": line_totals({line: (inwards, outwards) for line, inwards, outwards in rules.totals}),
        }


def line_totals(totals: Mapping[str, tuple[int, int]]) -> dict[str, payloads.LineTotals]:
    return {line: {"in": inwards, "out": outwards} for line, (inwards, outwards) in totals.items()}

"""`/metrics`, in Prometheus's text format."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import get_args

from edgetrack import __version__
from edgetrack.core.events import Health
from edgetrack.core.status import CameraStatus
from edgetrack.core.system import rss_mb
from edgetrack.core.tracks import Label
from edgetrack.rules.counts import DIRECTIONS
from edgetrack.web.host import Host
from edgetrack.web.monitor import Monitor, Monitors

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# A name that ends in _total is a counter, and any other a gauge.
MEANINGS = {
    "edgetrack_info": "Always 1, with the version and the device's name.",
    "edgetrack_broker_connected": "1 while the broker is connected; absent without a broker.",
    "edgetrack_outbox_events": "Events that the broker has not yet acknowledged.",
    "edgetrack_dropped_events_total": "Events lost because the outbox was full or damaged.",
    "edgetrack_camera_online": "1 while the camera delivers frames.",
    "edgetrack_camera_enabled": "0 while the camera is switched off by a command.",
    "edgetrack_camera_health": "1 for the picture's present health.",
    "edgetrack_frames_total": "Frames processed.",
    "edgetrack_dropped_frames_total": "Frames skipped because processing was behind.",
    "edgetrack_stage_seconds": "Recent mean time per frame in each stage.",
    "edgetrack_tracks": "Open tracks.",
    "edgetrack_line_crossings_total": "Crossings of each line in each direction.",
    "edgetrack_line_crossings_today": "Crossings of each line in each direction since local midnight.",
    "edgetrack_labelled_crossings_total": "Crossings of each line in each direction, by label, since the start.",
    "edgetrack_labelled_tracks_total": "Tracks that have ended, by label, since the start.",
    "edgetrack_zone_occupancy": "Objects in each zone.",
    "edgetrack_inside": "How many are inside, for each occupancy table.",
    "process_resident_memory_bytes": "Resident memory.",
    "process_cpu_seconds_total": "CPU time of all threads.",
}

_Sample = tuple[str, dict[str, str], float]


def exposition(host: Host, monitors: Monitors) -> bytes:
    samples = list(_samples(host, monitors))
    lines = []
    for family, meaning in MEANINGS.items():
        kind = "counter" if family.endswith("_total") else "gauge"
        lines += [f"# HELP {family} {meaning}", f"# TYPE {family} {kind}"]
        lines += [f"{name}{_labels(labels)} {value:.15g}" for name, labels, value in samples if name == family]
    return ("\n".join(lines) + "\n").encode()


def _samples(host: Host, monitors: Monitors) -> Iterator[_Sample]:
    config, broker = host.config, host.broker
    yield "edgetrack_info", {"version": __version__, "device": config.device}, 1
    if broker.address is not None:
        yield "edgetrack_broker_connected", {}, broker.connected
        yield "edgetrack_outbox_events", {}, broker.outbox_depth
        yield "edgetrack_dropped_events_total", {}, broker.dropped
    for camera in config.cameras:
        for name, labels, value in [*_camera_samples(host.status(camera)), *_label_samples(monitors[camera])]:
            yield name, {"camera": camera, **labels}, value
        for line, both_ways in host.today(camera).items():
            for direction, count in zip(DIRECTIONS, both_ways, strict=True):
                yield "edgetrack_line_crossings_today", {"camera": camera, "line": line, "direction": direction}, count
    for name, count in host.inside().items():
        yield "edgetrack_inside", {"occupancy": name}, count
    yield "process_resident_memory_bytes", {}, round(rss_mb() * 2**20)
    yield "process_cpu_seconds_total", {}, time.process_time()


def _camera_samples(status: CameraStatus) -> Iterator[_Sample]:
    yield "edgetrack_camera_online", {}, status.online
    yield "edgetrack_camera_enabled", {}, status.enabled
    for health in get_args(Health):
        yield "edgetrack_camera_health", {"health": health}, health == status.rules.health
    yield "edgetrack_frames_total", {}, status.frames
    yield "edgetrack_dropped_frames_total", {}, status.dropped_frames
    for stage, milliseconds in status.stage_ms.items():
        yield "edgetrack_stage_seconds", {"stage": stage}, milliseconds / 1000
    yield "edgetrack_tracks", {}, len(status.rules.open_tracks)
    for line, inward, outward in status.rules.totals:
        yield "edgetrack_line_crossings_total", {"line": line, "direction": "in"}, inward
        yield "edgetrack_line_crossings_total", {"line": line, "direction": "out"}, outward
    for zone, tracks in status.rules.zones:
        yield "edgetrack_zone_occupancy", {"zone": zone}, len(tracks)


def _label_samples(monitor: Monitor) -> Iterator[_Sample]:
    for label in get_args(Label):
        yield "edgetrack_labelled_tracks_total", {"label": label}, monitor.tracks[label]
    for line, both in monitor.tally.lines.copy().items():
        for direction, crossings in zip(DIRECTIONS, both, strict=True):
            for label, count in crossings.labels.copy().items():
                yield (
                    "edgetrack_labelled_crossings_total",
                    {"line": line, "direction": direction, "label": label},
                    count,
                )


def _labels(labels: dict[str, str]) -> str:
    """Names need no escaping: the config allows only letters, digits, `_` and `-`."""
    return "{" + ",".join(f'{key}="{value}"' for key, value in labels.items()) + "}" if labels else ""

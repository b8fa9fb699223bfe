"""What a camera keeps and sends, and for how long, in words for whoever it films."""

from __future__ import annotations

from collections.abc import Sequence

from edgetrack.config import Config

_WHEN = {
    "track_started": "appears",
    "track_ended": "leaves the view",
    "line_crossed": "crosses a line",
    "zone_entered": "enters a zone",
    "zone_left": "leaves a zone",
    "zone_dwell": "stays in a zone",
}


def what_it_keeps(config: Config, name: str) -> list[str]:
    camera = config.cameras[name]
    record, snapshots = camera.record, camera.snapshots
    sentences = [
        "Counts, and for each thing that moves its time, kind, colours and path, "
        f"for up to {_days(config.history.days)}. These hold no picture."
    ]
    kept = ["a picture of each thing that moves"] * record.pictures
    kept += [f"a video clip, without sound, when something {_when(record.clips)}"] * bool(record.clips)
    kept += ["a strip that shows whoever crosses each line"] * record.slices
    if kept:
        limit = f"{_days(record.days)} or until they fill {record.size_mb:,g} MB"
        sentences.append(f"On the board, for up to {limit}: {'; '.join(kept)}.")
    if snapshots.events and snapshots.folder:
        limit = f"until they fill {snapshots.folder_mb:,g} MB"
        sentences.append(f"A snapshot in a folder when something {_when(snapshots.events)}, {limit}.")
    elif not kept:
        sentences.append("No pictures of visits, and no clips.")
    if camera.lines:
        sentences.append("Only while you check a line's counts: strips that show whoever crosses it.")
    if camera.live:
        sentences.append("One picture of the scene, renewed hourly, for restarts. It can show someone who keeps still.")
    if config.mqtt.url:
        sentences.append(f"Events{' and snapshots' * snapshots.to_broker} go to the broker, which may keep them.")
    if any(name in (alert.cameras or [name]) and alert.wanted_events for alert in config.alerts.values()):
        sentences.append("Alerts leave the board with a picture, which their service may keep.")
    if camera.privacy:
        sentences.append("Privacy areas are black in everything from the moment that they were drawn.")
    if camera.ignore:
        sentences.append("An ignored area hides nothing: it is in every picture. A privacy area is blacked out.")
    return sentences


def _days(days: float) -> str:
    return f"{days:,g} day{'s' * (days != 1)}"


def _when(events: Sequence[str]) -> str:
    return " or ".join(dict.fromkeys(_WHEN.get(event, "else changes") for event in events))

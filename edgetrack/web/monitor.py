"""What the page keeps in memory of each running camera: a frame, the latest events, and counters for `/metrics`."""

from __future__ import annotations

from collections import Counter, deque
from typing import NamedTuple

import cv2

from edgetrack.core.boxes import Box
from edgetrack.core.clock import Moment, corrected
from edgetrack.core.events import LeftOut, LineCrossed, TrackEnded, TrackEvent, Watched
from edgetrack.core.frames import Image
from edgetrack.core.stream import Stamped
from edgetrack.rules.counts import Tally
from edgetrack.web.frames import FrameFeed

EVENTS_KEPT = 30
SNAPSHOT_WIDTH, SNAPSHOT_HEIGHT = 128, 96
_MARGIN = 1.3
_WATCHED_KEPT = 120  # about one comes each second, and the history stores an idle camera's once a minute
# The rest say how the tracking is going, and would crowd these out.
_SHOWN = {
    "track_started", "track_stopped", "line_crossed", "zone_entered", "zone_left", "zone_dwell", "left_out",
    "scene_changed", "camera_online", "camera_offline", "commanded",
}  # fmt: skip
_DETAILS = ("line", "direction", "speed_kmh", "zone", "duration_s", "reason", "measured", "command", "sender")


class _Entry(NamedTuple):
    stamped: Stamped
    snapshot: Image | None  # not yet encoded: that is slow, and most are never looked at


class Monitor:
    """Written by the camera's thread, which never waits, and read by the server's, which copy before they iterate."""

    def __init__(self) -> None:
        self.feed = FrameFeed()
        self.tracks: Counter[str] = Counter()  # by label
        self.tally = Tally()  # since the start
        self._entries: deque[_Entry] = deque(maxlen=EVENTS_KEPT)
        self._watched: deque[tuple[Moment, float]] = deque(maxlen=_WATCHED_KEPT)

    def hear(self, stamped: Stamped) -> None:
        event, frame = stamped.event, stamped.frame
        if isinstance(event, Watched):
            self._watched.append((stamped.at, event.duration_s))
        elif isinstance(event, TrackEnded):
            self.tracks[event.track.label] += 1
        elif isinstance(event, LineCrossed):
            self.tally.hear(event)
        if event.type in _SHOWN:
            snapshot = None
            if frame is not None and isinstance(event, TrackEvent | LeftOut):
                snapshot = _crop(frame.image, event.track.box)
            self._entries.append(_Entry(stamped._replace(frame=None), snapshot))

    def events(self, now: Moment) -> list[dict[str, object]]:
        """Newest first."""
        return [_describe(entry, now) for entry in reversed(self._entries.copy())]

    def snapshot(self, event_id: str) -> Image | None:
        return next((entry.snapshot for entry in self._entries.copy() if entry.stamped.id == event_id), None)

    def lately_watched(self, now: Moment) -> list[tuple[float, float]]:
        """Spans of time that the history may not have stored yet."""
        ends = ((corrected(at, now).wall, duration_s) for at, duration_s in self._watched.copy())
        return [(end - duration_s, end) for end, duration_s in ends]


class Monitors(dict[str, Monitor]):
    """By camera. Any thread may be the first to ask for one."""

    def __missing__(self, camera: str) -> Monitor:
        return self.setdefault(camera, Monitor())


def _describe(entry: _Entry, now: Moment) -> dict[str, object]:
    event = entry.stamped.event
    described: dict[str, object] = {
        "id": entry.stamped.id,
        "time": corrected(entry.stamped.at, now).wall,
        "type": event.type,
        "has_snapshot": entry.snapshot is not None,
        **{key: getattr(event, key) for key in _DETAILS if hasattr(event, key)},
    }
    if isinstance(event, TrackEvent | LeftOut):
        described |= {"track": event.track.id, "label": event.track.label, "colors": event.track.colors}
    return described


def _crop(image: Image, box: Box) -> Image:
    """The object with a margin, undistorted, from inside the picture even if the box is not."""
    height, width = image.shape[:2]
    scale = max(box.width * width * _MARGIN / SNAPSHOT_WIDTH, box.height * height * _MARGIN / SNAPSHOT_HEIGHT, 0.5)
    scale = min(scale, width / SNAPSHOT_WIDTH, height / SNAPSHOT_HEIGHT)
    crop_width, crop_height = max(int(SNAPSHOT_WIDTH * scale), 1), max(int(SNAPSHOT_HEIGHT * scale), 1)
    x, y = box.center
    left = min(max(int(x * width - crop_width / 2), 0), width - crop_width)
    top = min(max(int(y * height - crop_height / 2), 0), height - crop_height)
    return cv2.resize(image[top : top + crop_height, left : left + crop_width], (SNAPSHOT_WIDTH, SNAPSHOT_HEIGHT))

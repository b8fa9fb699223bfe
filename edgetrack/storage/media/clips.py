"""Decides where a camera's clips begin and end. Runs on the camera's thread, and leaves the disk to another."""

from __future__ import annotations

import logging
import math
from array import array
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import dropwhile

from edgetrack.core.clock import Clock, Moment, corrected
from edgetrack.core.events import (
    Event,
    LeftOut,
    Traced,
    TrackEnded,
    TrackEvent,
    TrackMoved,
    TrackStopped,
    ZoneDwell,
    ZoneEntered,
    ZoneLeft,
)
from edgetrack.core.frames import Frame, Mask, Packet
from edgetrack.core.stream import Names
from edgetrack.core.tracks import Track
from edgetrack.storage.media.clip_file import ClipFile
from edgetrack.storage.media.library import clip_name
from edgetrack.storage.media.packets import PacketBuffer, PacketFeed
from edgetrack.storage.media.store import MediaStore

log = logging.getLogger(__name__)

BEFORE_S = AFTER_S = 4.0
MAX_CLIP_S = 300.0  # an event after this starts the next clip, so a power cut costs no more
_LATE_S = 2.0  # how long after its frame an event may come, as when it waits for a label
_MAX_FOLDER_SHARE = 0.5
_BOX_INTERVAL_S = 0.19
_FOLLOW_S = _WRITE_S = 0.5
_VEHICLES = ("two_wheeler", "car", "heavy")


@dataclass
class _OpenClip:
    name: str
    file: ClipFile
    start_t: float
    end_t: float
    size: int = 0
    write_t: float = -math.inf  # when the disk is next woken for it
    tail: list[Packet] = field(default_factory=list)  # packets past the end, for an event that extends the clip
    boxes: defaultdict[int, array[float]] = field(default_factory=lambda: defaultdict(lambda: array("d")))
    boxes_t: float = -math.inf
    tracks: set[str] = field(default_factory=set)  # those whose events name it; "" for an event without a track


class ClipCutter:
    """Only the latest clip takes new events. One that is full still runs to the end of its last event's tail."""

    def __init__(self, names: Names, store: MediaStore) -> None:
        self._wait = False  # for the encoder and the disk, as a recording may and a camera may not
        self._names, self._store, self._clock = names, store, Clock()
        self._feed = PacketFeed(store.encoder)
        self._buffer = PacketBuffer()
        self._boxes: deque[tuple[float, tuple[Track, ...]]] = deque()
        self._clips: list[_OpenClip] = []
        self._latest: tuple[Moment, float] | None = None  # when the latest frame was captured, and its t
        self._count = 0
        self._stays: set[tuple[int, str]] = set()  # the tracks that are in a zone, each with its name
        self._stopped: set[int] = set()
        self._followed_t = -math.inf

    @property
    def is_running(self) -> bool:
        return self._latest is not None

    @property
    def open_names(self) -> list[str]:
        return [clip.name for clip in self._clips]

    def saw(self, frame: Frame, tracks: tuple[Track, ...], mask: Mask, wait: bool) -> None:
        self._latest, self._wait = (frame.at, frame.t), wait
        horizon_t = frame.t - BEFORE_S - _LATE_S
        packets = self._feed.take(frame, bool(tracks or self._clips or mask.any()), wait)
        for packet in packets:
            self._buffer.add(packet, horizon_t)
        if tracks and (not self._boxes or frame.t - self._boxes[-1][0] >= _BOX_INTERVAL_S):
            self._boxes.append((frame.t, tracks))
        while self._boxes and self._boxes[0][0] < horizon_t - BEFORE_S:
            self._boxes.popleft()
        for clip in list(self._clips):
            clip.tail += packets
            is_past = self._is_past(clip, horizon_t)
            if (is_past or frame.t >= clip.write_t) and (not self._advance(clip) or is_past):
                self._close(clip)
        if self._feed.may_copy and self._buffer.is_overgrown:
            self._feed.may_copy = False
            log.warning("camera %s sends key frames too seldom to copy, so its clips are encoded", self._names.camera)

    def hear(self, event: Event, track_id: str, kinds: Collection[str], may_record: bool) -> str | None:
        """Record around an event of these kinds. Returns the name of the clip that shows the event, if one does."""
        if isinstance(event, ZoneEntered | ZoneDwell) and event.type in kinds:
            self._stays.add((event.track.id, event.zone))
        elif isinstance(event, ZoneLeft):
            self._stays.discard((event.track.id, event.zone))
        elif isinstance(event, TrackStopped):
            self._stopped.add(event.track.id)
        elif isinstance(event, TrackMoved | TrackEnded):
            self._stopped.discard(event.track.id)
        if not may_record or track_id in self._store.forgotten:
            return None
        if event.type in kinds:
            return self.mark(event.t, track_id)
        if isinstance(event, Traced):  # a long stay has no other events, and its later clips must reach its visit
            return next((clip.name for clip in reversed(self._clips) if track_id in clip.tracks), None)
        return self.showing(event.t, track_id) if isinstance(event, TrackEvent | LeftOut) else None

    def follow(self, t: float, tracks: Iterable[Track]) -> None:
        """Keep recording those whose entry began a clip, while they are in the zone. A parked vehicle waits."""
        if not self._stays or t - self._followed_t < _FOLLOW_S:
            return
        self._followed_t, inside = t, {number for number, _ in self._stays}
        for track in (track for track in tracks if track.id in inside):
            is_parked = track.id in self._stopped and track.label in _VEHICLES
            if not is_parked and (track_id := self._names.track(track.id)) not in self._store.forgotten:
                self.mark(t, track_id)

    def mark(self, t: float, track_id: str = "") -> str | None:
        """Record around this time. Returns the clip's name, or None if it cannot be recorded."""
        if self._latest is None:
            return None
        clip = self._clips[-1] if self._clips else None
        if clip is None or self._is_past(clip, t - BEFORE_S) or self._is_full(clip, t):
            self._clips.append(clip := self._open(t))
        clip.end_t = max(clip.end_t, t + AFTER_S)
        clip.tracks.add(track_id)
        if not self._advance(clip):
            self._close(clip)
        return clip.name if clip.size or clip.name in self.open_names else None

    def showing(self, t: float, track_id: str) -> str | None:
        """The name of the latest clip, if it is open and has this time."""
        for clip in self._clips[-1:]:
            if clip.start_t <= t <= clip.end_t:
                clip.tracks.add(track_id)
                return clip.name
        return None

    def stop(self) -> None:
        """The camera has stopped: end the clips here, and keep nothing for the next."""
        if self._clips and self._wait:
            self._store.encoder.drain()
        packets = self._feed.encoded()
        for clip in list(self._clips):
            clip.tail += packets
            self._advance(clip)
            self._close(clip)
        self._buffer.clear()
        self._boxes.clear()
        self._stays.clear()
        self._feed.restart()
        self._latest = None

    def _is_past(self, clip: _OpenClip, t: float) -> bool:
        """Whether a clip that has to show `t` would begin after this one's end."""
        key_t = self._buffer.key_before(t)
        return (t if key_t is None else min(key_t, t)) > clip.end_t

    def _is_full(self, clip: _OpenClip, t: float) -> bool:
        max_bytes = _MAX_FOLDER_SHARE * self._store.folder(self._names.camera).max_bytes
        return t - clip.start_t > MAX_CLIP_S or clip.size > max_bytes or clip.file.is_gone

    def _open(self, t: float) -> _OpenClip:
        self._count += 1
        name = clip_name(self._names, self._count)
        file = ClipFile(self._store, self._names.camera, name, None if self._wait else self._wall_offset_s())
        clip = _OpenClip(name, file, t, t)
        if (key_t := self._buffer.key_before(t - BEFORE_S)) is not None:
            clip.start_t, clip.tail = min(key_t, t), self._buffer.from_key(key_t)
        return clip

    def _advance(self, clip: _OpenClip) -> bool:
        """Hand the disk what has come to lie inside the clip. Returns False if the disk is too far behind."""
        for t, tracks in self._boxes:
            if clip.boxes_t < t <= clip.end_t:
                clip.boxes_t = t
                for track in tracks:
                    if track.state != "lost":
                        clip.boxes[track.id].extend((t, *track.box))
        count = next((n for n, packet in enumerate(clip.tail) if packet.t > clip.end_t), len(clip.tail))
        packets, clip.tail = clip.tail[:count], clip.tail[count:]
        if not clip.size:
            packets = list(dropwhile(lambda packet: not packet.key, packets))
        size = sum(len(packet.data) for packet in packets)
        if packets and not self._store.write(partial(clip.file.write, packets), size, self._wait):
            return False
        clip.size, clip.write_t = clip.size + size, (packets[-1].t + _WRITE_S if packets else clip.write_t)
        return True

    def _close(self, clip: _OpenClip) -> None:
        self._clips = [other for other in self._clips if other is not clip]
        if clip.size:
            boxes = {self._names.track(number): rows for number, rows in clip.boxes.items()}
            self._store.write(partial(clip.file.finish, self._wall_offset_s(), boxes, clip.tracks), 0)

    def _wall_offset_s(self) -> float:
        assert self._latest is not None
        at, latest_t = self._latest
        return corrected(at, self._clock.now()).wall - latest_t

"""The `labels` of lines and zones, and the short wait of an event whose track has no label yet."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from edgetrack.config.rules import FilterSettings, RuleSettings
from edgetrack.core.events import Event, LeftOut, LineCrossed, TrackEnded, TrackEvent, ZoneDwell, ZoneEntered, ZoneLeft
from edgetrack.core.tracks import Track


class LabelFilter:
    """A queue that all of a camera's events pass through, so that one which waits is not overtaken."""

    def __init__(self, config: RuleSettings) -> None:
        self.config = config
        self._queue: deque[tuple[Event, float]] = deque()  # each with the time until which it may wait
        self._tracks: dict[int, Track] = {}  # the latest of each, until its end has gone out
        self._refused: dict[tuple[int, str], list[ZoneEntered | ZoneDwell]] = {}  # visits under way, by track and zone

    @property
    def waiting(self) -> tuple[Event, ...]:
        return tuple([event for event, _ in self._queue])

    def update(
        self, events: list[Event], tracks: Sequence[Track], frame: int, t: float, has_detector: bool
    ) -> list[Event]:
        """Take in one frame's events and tracks, and return the events that need wait no longer."""
        if not (events or self._queue or self._refused):
            return events
        self._tracks.update({track.id: track for track in tracks})
        self._queue.extend((event, self._deadline(event, has_detector)) for event in events)
        ready = self._release(t, {track.id for track in tracks})
        return ready if self._queue else ready + self._admit_recognised(frame, t)

    def add(self, events: list[Event]) -> list[Event]:
        """Take in events that need no label. They go out at once, unless others are waiting."""
        if not self._queue:
            return events
        self._queue.extend((event, -math.inf) for event in events)
        return []

    def flush(self, events: list[Event]) -> list[Event]:
        """Everything that waits and then these events, judged by the labels known so far."""
        self._queue.extend((event, -math.inf) for event in events)
        return self._release(math.inf, set())

    def _rule(self, event: LineCrossed | ZoneEntered | ZoneLeft) -> FilterSettings:
        return self.config.lines[event.line] if isinstance(event, LineCrossed) else self.config.zones[event.zone]

    def _deadline(self, event: Event, has_detector: bool) -> float:
        is_last_chance = isinstance(event, ZoneLeft) and self._rule(event).strict_labels
        if is_last_chance:
            return event.t + self.config.label_wait_s
        if not isinstance(event, LineCrossed | ZoneEntered):
            return -math.inf
        if self._rule(event).labels is not None:
            return event.t + self.config.label_wait_s
        # Counts by label gain from a wait too, but only a young track's label is likely to come.
        return event.t - event.track.age_s + self.config.label_wait_s if has_detector else -math.inf

    def _release(self, t: float, open_tracks: set[int]) -> list[Event]:
        ready: list[Event] = []
        while self._queue:
            event, deadline = self._queue[0]
            if isinstance(event, TrackEvent):
                event = replace(event, track=self._labelled(event.track))
                if t < deadline and event.track.label == "unknown" and event.track.id in open_tracks:
                    break
            self._queue.popleft()
            if isinstance(event, ZoneLeft):
                ready += self._admit(event.track, event.zone, event.frame, event.t)
            if (judged := self._judge(event)) is not None:
                ready.append(judged)
        return ready

    def _labelled(self, track: Track) -> Track:
        latest = self._tracks.get(track.id, track)
        if latest.label == "unknown" or track.label != "unknown":
            return track
        return track._replace(label=latest.label, label_score=latest.label_score, class_name=latest.class_name)

    def _judge(self, event: Event) -> Event | None:
        """The event, or the notice that it was left out. A refused visit gets its notice when it is over."""
        if isinstance(event, TrackEnded):
            self._tracks.pop(event.track.id, None)
        elif isinstance(event, LineCrossed) and not self._rule(event).takes(event.track.label):
            return LeftOut(event.frame, event.t, event.track, "labels", line=event.line, direction=event.direction)
        elif isinstance(event, ZoneEntered) and not self._rule(event).takes(event.track.label):
            self._refused[event.track.id, event.zone] = [event]
            return None
        elif isinstance(event, ZoneDwell) and (event.track.id, event.zone) in self._refused:
            self._refused[event.track.id, event.zone].append(event)
            return None
        elif isinstance(event, ZoneLeft) and (event.track.id, event.zone) in self._refused:
            del self._refused[event.track.id, event.zone]
            return LeftOut(event.frame, event.t, event.track, "labels", zone=event.zone)
        return event

    def _admit_recognised(self, frame: int, t: float) -> list[Event]:
        """Someone who is recognised only after coming nearer still enters the zone, from now."""
        visits = list(self._refused)
        return [event for number, zone in visits for event in self._admit(self._tracks[number], zone, frame, t)]

    def _admit(self, track: Track, zone: str, frame: int, t: float) -> list[Event]:
        """The events of a refused visit, if the track's label now lets it in."""
        labels = self.config.zones[zone].labels
        if labels is not None and track.label not in labels:
            return []
        return [replace(event, frame=frame, t=t, track=track) for event in self._refused.pop((track.id, zone), [])]

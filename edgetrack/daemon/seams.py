"""Joins the stretches of one pipeline to those of the next, after a worker's part or an interruption.

The next pipeline has warmed up on the same frames, so its tracks take over the ids of those that they overlap.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from edgetrack.core import events
from edgetrack.core.plain import Json
from edgetrack.core.stream import Names
from edgetrack.daemon.stretches import RECENT_S, Stretch
from edgetrack.daemon.watcher import Seen
from edgetrack.storage.ledger import Open, OpenKey
from edgetrack.storage.media.library import Library, picture_name

_MIN_IOU = 0.3


class Seams:
    """`saved` is what `dump` gave at the last stretch of an interrupted run."""

    def __init__(self, library: Library | None, saved: Json | None = None) -> None:
        self.open = Open.load(saved["open"]) if saved else Open()
        self._told: dict[str, list[float | str]] = saved["told"] if saved else {}  # see `_is_repeat`
        self.is_redrawn = False  # since the last opening, so what its warm-up saw was on other lines than the last's
        self._library = library
        self._ids: dict[str, str] = {}  # the published ids of the present pipeline's tracks that go on earlier ones
        self._unclaimed: set[OpenKey] = set()  # open at the seam, and not yet seen by the present pipeline
        self._earlier_s: dict[OpenKey, float] = {}  # how much of a track or a stay the present pipeline has missed
        self._seam_t = -math.inf

    def dump(self) -> Json:
        return {"open": self.open.dump(), "told": self._told}

    def starts(self, frame: int, t: float) -> Iterator[Seen]:
        """An interrupted run has published an ending for what was open, so that begins again."""
        for (track_id, zone), opened in self.open.items():
            track = opened.track._replace(age_s=t - self.open[track_id, None].since)
            yield Seen(
                events.ZoneEntered(frame, t, track, zone) if zone else events.TrackStarted(frame, t, track), track_id
            )

    def end(self, keys: Iterable[OpenKey], reason: events.EndReason, frame: int, t: float) -> list[Seen]:
        ending = Open({key: self.open.pop(key) for key in list(keys) if key in self.open})
        return [Seen(*ended) for ended in ending.endings(reason, frame, t, t)]

    def join(self, stretch: Stretch, names: Names) -> list[Seen]:
        """The stretch's events as they are to be published."""
        if stretch.is_opening:
            self._ids, self._earlier_s, self._unclaimed, self._seam_t = {}, {}, set(self.open), stretch.t
        joined = [each for seen in stretch.seen for each in self._take(seen, stretch)]
        self.is_redrawn &= not stretch.is_opening
        if self._unclaimed and (stretch.t - self._seam_t >= RECENT_S or stretch.after_gap):
            joined += self.end(self._unclaimed, "lost", stretch.frame, stretch.t)
            self._unclaimed = set()
        for track in stretch.tracks:
            if opened := self.open.get((self._ids.get(own := names.track(track.id), own), None)):
                opened.track = track
        self._told = {key: told for key, told in self._told.items() if (key.partition(" ")[0], None) in self.open}
        if self._library is not None and self._ids:
            self._rename_media(self._library, names.camera, {seen.clip for seen in joined if seen.clip})
        return joined

    def _take(self, seen: Seen, stretch: Stretch) -> Iterator[Seen]:
        event = seen.event
        if seen.track_id is None:
            yield seen
            return
        if isinstance(event, events.TrackStarted) and self._unclaimed:
            tracks = [
                (opened.track.box, key[0]) for key, opened in self.open.items() if key in self._unclaimed and not key[1]
            ]
            boxes = (event.track.box, event.track.earliest_box)
            overlap, earlier = max(((max(map(box.iou, boxes)), name) for box, name in tracks), default=(0.0, ""))
            if overlap >= _MIN_IOU:
                self._ids[seen.track_id] = earlier
        track_id = self._ids.get(seen.track_id, seen.track_id)
        key = track_id, getattr(event, "zone", None)
        if isinstance(event, events.TrackStarted | events.ZoneEntered) and key in self.open:
            since = event.t if key[1] else event.t - event.track.age_s
            self._earlier_s[key] = max(0.0, since - self.open[key].since)
            self._unclaimed.discard(key)
            return
        if self._is_repeat(event, track_id, stretch.is_opening):
            return
        if isinstance(event, events.TrackEnded):
            yield from self.end(
                (key for key in self.open if key[0] == track_id and key[1]), event.reason, event.frame, event.t
            )
        if isinstance(event, events.TrackEvent):
            age_s = event.track.age_s + self._earlier_s.get((track_id, None), 0.0)
            if stretch.is_opening:  # it is news only now
                event, age_s = replace(event, frame=stretch.frame, t=stretch.t), age_s + stretch.t - event.t
            event = replace(event, track=event.track._replace(age_s=age_s))
        if isinstance(event, events.TrackEnded | events.ZoneLeft | events.ZoneDwell):
            if key not in self.open:
                return
            event = replace(event, duration_s=event.duration_s + self._earlier_s.get(key, 0.0))
        if isinstance(event, events.ZoneLeft):
            self._earlier_s.pop(key, None)
        self.open.hear(event, track_id)
        yield seen._replace(event=event, track_id=track_id)

    def _is_repeat(self, event: events.Event, track_id: str, is_opening: bool) -> bool:
        """Whether the pipeline before has told of this crossing, or of this stay's dwelling."""
        if isinstance(event, events.LineCrossed):
            key = f"{track_id} line {event.line}"
            direction, t = self._told.get(key, ("", -math.inf))
            self._told[key] = [event.direction, event.t]
            is_at_seam = float(t) <= self._seam_t and event.t - self._seam_t <= RECENT_S
            is_outdated = is_opening and (self.is_redrawn or float(t) > event.t)
            return is_outdated or (is_at_seam and direction == event.direction)
        if isinstance(event, events.ZoneDwell) and (stay := self.open.get((track_id, event.zone))):
            key = f"{track_id} zone {event.zone}"
            before, self._told[key] = self._told.get(key), [stay.since]
            return before == [stay.since]
        return False

    def _rename_media(self, library: Library, camera: str, clips: set[str]) -> None:
        """Of a track's two pictures, the larger file is kept."""
        for name in clips:
            library.rename_tracks(name, lambda track_id: self._ids.get(track_id, track_id))
        for own, published in self._ids.items():
            if new := library.picture(camera, own):
                old = library.picture(camera, published)
                if old and old.stat().st_size > new.stat().st_size:
                    library.delete(picture_name(camera, own))
                else:
                    new.replace(new.with_stem(published))

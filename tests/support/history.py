"""Fills a state folder's history through the real writer, from events that a test dictates."""

from __future__ import annotations

import itertools
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from edgetrack.config import Config
from edgetrack.config.storage import HistorySettings
from edgetrack.core import events
from edgetrack.core.boxes import Box
from edgetrack.core.clock import Clock, Moment, shifted
from edgetrack.core.frames import recorded_at
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream
from edgetrack.core.tracks import Color, Track
from edgetrack.rules import paths
from edgetrack.storage.history.counts import line_rows
from edgetrack.storage.history.selection import Selection
from edgetrack.storage.store import Store

UTC = ZoneInfo("UTC")
GREY = (Color((120, 120, 120), 1.0),)


def unix(text):
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


class SetClock(Clock):
    """A clock that stands still until the test moves it."""

    def __init__(self, wall, synced=True, boot="boot"):
        super().__init__()
        self.moment = Moment(wall, 100.0, boot, synced)

    def now(self):
        return self.moment

    def advance(self, seconds):
        self.moment = shifted(self.moment, seconds)

    def set(self, wall):
        self.moment = self.moment._replace(wall=wall, synced=True)


class Diary:
    """One camera's events. Times are Unix times, as in a dated recording, or Moments. Leaving the block stores all."""

    def __init__(
        self,
        folder,
        camera="front",
        device="pi",
        lines=("door",),
        zones=(),
        clock=None,
        zone=None,
        settings=None,
        occupancy=(),
        **limits,
    ):
        if settings is not None:
            lines, zones = settings.lines, settings.zones
        self.camera, self.lines, self.zones = camera, tuple(lines), tuple(zones)
        self.stream, self.problems, problems = EventStream(), [], Problems()
        problems.on_change = lambda: self.problems.append(problems.current.get("history"))
        drawn = {"cameras": {camera: settings}, "occupancy": dict(occupancy)} if settings else {}
        config = Config(timezone=zone, history=HistorySettings(**limits), **drawn).model_copy(update={"device": device})
        self.store = Store(folder, config, self.stream, clock or Clock(), problems, lossless=True)
        self.names = self.stream.new_names(camera)
        self._numbers = itertools.count(1)

    def __enter__(self):
        self.store.open()
        return self

    def __exit__(self, *_):
        self.store.close()

    def send(self, at, kind, *fields, clip=None, **named):
        moment, event = at if isinstance(at, Moment) else recorded_at(at, dated=True), kind(1, 0.0, *fields, **named)
        track_id = self.names.track(event.track.id) if hasattr(event, "track") else None
        if kind is events.TrackEnded and event.path:
            rows = [(n, x - 0.05, y - 0.3, x + 0.05, y, 0) for n, (x, y) in enumerate(event.path)]
            piece = events.Traced(1, 0.0, event.track, 0.0, paths.pack(np.array(rows)))
            self.stream.send(self.camera, piece, moment, track_id=track_id)
        self.stream.send(self.camera, event, moment, clip=clip, track_id=track_id)
        if self.store.history.is_crowded(self.camera) and self.store.is_working:
            self.store.flush()

    def watch(self, until, seconds):
        self.send(until, events.Watched, seconds, self.lines, self.zones)

    def track(self, label="unknown", colors=GREY):
        return Track(next(self._numbers), Box(0.4, 0.4, 0.5, 0.7), (0.1, 0.0), 0.0, colors, label=label)

    def cross(self, at, direction="in", line=None, speed=None, label="unknown", colors=GREY, clip=None):
        """A whole track that crosses a line. Returns its published id."""
        track = self.track(label, colors)
        self.send(at, events.TrackStarted, track)
        self.send(at, events.LineCrossed, track, line or self.lines[0], direction, speed, clip=clip)
        self.send(at, events.TrackEnded, track, "left", 2.0, ((0.1, 0.5), (0.5, 0.52), (0.9, 0.5)))
        return self.names.track(track.id)


def counted(folder, every_s=3600, zone=UTC, **selected):
    """Each watched period's start, watched time and crossings, for a history with one line."""
    rows = line_rows(Selection((folder,), zone, every_s=every_s, **selected))
    periods = itertools.groupby((row for row in rows if row.crossings is not None), key=lambda row: row[:3])
    return [(head[0], round(head[2], 2), sum(row.crossings for row in same)) for head, same in periods]

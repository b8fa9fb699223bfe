"""One camera's topics: its events, filtered and numbered, and its status, state, tracks and stats.

The camera's thread calls these methods, so none of them waits for the network or the disk. Those that
others call too are called under the stream's lock.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

from edgetrack.config.publishing import PublishSettings
from edgetrack.core.events import CameraOffline, CameraOnline, Counts, EventsDropped, Notice, RuleState
from edgetrack.core.frames import RECORDED
from edgetrack.core.plain import iso_time
from edgetrack.core.status import CameraStats, Problems
from edgetrack.core.stream import Names, Stamped
from edgetrack.core.tracks import Track
from edgetrack.outputs import payloads
from edgetrack.outputs.encoding import Encoder, line_totals, to_bytes
from edgetrack.outputs.snapshots import Snapshots
from edgetrack.outputs.transport import Transport
from edgetrack.storage.entries import Entry
from edgetrack.storage.ledger import Ledger
from edgetrack.storage.store import Store

_FIRST_STATS_S = 5.0
_STARTED_BY = {"track_ended": "track_started", "zone_left": "zone_entered"}


@dataclass(frozen=True)
class Outlets:
    """What a device's channels share."""

    store: Store
    transport: Transport
    snapshots: Snapshots
    problems: Problems


class Channel:
    def __init__(self, encoder: Encoder, settings: PublishSettings, ledger: Ledger, outlets: Outlets) -> None:
        self.position = 0, 0.0  # the frame and `t` of the latest event
        self.armed = True  # whether its alerts are sent
        self._camera = encoder.camera
        self._encoder = encoder
        self._settings = settings
        self._ledger = ledger
        self._outlets = outlets
        self._seq = 0
        self._rules: RuleState | None = None
        self._track_ids: list[str] = []
        self._rules_seq = 0  # the last event that `_rules` reflects
        self._shown_enabled = ledger.enabled
        self._today: Mapping[str, tuple[int, int]] | None = None
        self._last_of_type: dict[str, float] = {}
        self._tracks_t = -math.inf
        self._tracks_shown = False
        self._stats_at = time.monotonic() + min(_FIRST_STATS_S, settings.publish.stats_interval_s)

    def hear(self, stamped: Stamped) -> None:
        event = stamped.event
        if isinstance(event, Notice):
            return
        self.position = event.frame, event.t
        if self._passes_filter(stamped):
            self._publish(stamped)
        if isinstance(event, CameraOnline | CameraOffline):
            self.show_status(online=isinstance(event, CameraOnline))

    def arm(self, armed: bool) -> None:
        with self._outlets.store.lock:
            self.armed = armed
            self.send_state(at_once=True)

    def show_status(self, online: bool) -> None:
        self._outlets.transport.retain(f"{self._camera}/status", b"online" if online else b"offline")

    def show_state(self, rules: RuleState) -> None:
        """Publish what the events so far add up to, if anything has changed."""
        switched = self._ledger.enabled != self._shown_enabled
        if rules is not self._rules or self._seq != self._rules_seq or switched:
            self._rules, self._rules_seq, self._shown_enabled = rules, self._seq, self._ledger.enabled
            self._track_ids = [track_id for track_id, zone in self._ledger.open if zone is None]
            self.send_state(at_once=switched)  # whoever pressed the switch is waiting, however slow `state` is

    def send_state(self, at_once: bool) -> None:
        publish, topic = self._settings.publish, f"{self._camera}/state"
        if "state" not in publish.topics:
            self._outlets.transport.retain(topic, b"")  # an earlier one must not pass for current
        elif self._rules is not None:
            state = self._encoder.state(self._rules, self._track_ids, time.time(), self._rules_seq, self._shown_enabled)
            state["armed"] = self.armed
            if (since := self._ledger.totals_since) is not None:
                state["totals_since"] = iso_time(since)
            if problems := self._outlets.problems.current:
                state["problems"] = problems
            if self._today is not None:
                state["today"] = line_totals(self._today)
            self._outlets.transport.retain(topic, to_bytes(state), 0.0 if at_once else publish.state_interval_s)

    def show_today(self, totals: Mapping[str, tuple[int, int]]) -> None:
        if totals != self._today:
            self._today = dict(totals)
            self.send_state(at_once=False)

    def show_tracks(self, tracks: tuple[Track, ...], names: Names | None, wall: float, frame: int, t: float) -> None:
        """The empty list goes out once and at once: it may be the last step, and an idle camera should be silent."""
        publish = self._settings.publish
        is_due = t - self._tracks_t >= publish.tracks_interval_s if tracks else self._tracks_shown
        if is_due and self._outlets.transport.live and "tracks" in publish.topics:
            self._tracks_t, self._tracks_shown = t, bool(tracks)
            payload = self._encoder.tracks(
                {names.track(each.id): each for each in tracks} if names else {}, wall, frame, t
            )
            self._outlets.transport.send_live(f"{self._camera}/tracks", to_bytes(payload))

    def stats_due(self) -> bool:
        return time.monotonic() >= self._stats_at

    def show_stats(self, stats: CameraStats) -> None:
        self._stats_at = time.monotonic() + self._settings.publish.stats_interval_s
        if "stats" not in self._settings.publish.topics:
            return
        payload: payloads.Stats = {
            **self._encoder.stamp(time.time()),
            "fps": round(stats.fps, 2),
            "frames": stats.frames,
            "dropped_frames": stats.dropped_frames,
            "stage_ms": {stage: round(ms, 3) for stage, ms in stats.stage_ms.items()},
            "rss_mb": round(stats.rss_mb, 1),
            "outbox_depth": self._outlets.store.outbox.depth,
        }
        self._outlets.transport.send_live(f"{self._camera}/stats", to_bytes(payload))

    def reconfigure(self, settings: PublishSettings) -> None:
        self._settings = settings
        self._stats_at = min(self._stats_at, time.monotonic() + settings.publish.stats_interval_s)
        self.send_state(at_once=True)

    def _passes_filter(self, stamped: Stamped) -> bool:
        """An ending goes the way of its start, so that slowing leaves pairs whole."""
        event, publish, muted = stamped.event, self._settings.publish, self._ledger.muted
        key = stamped.track_id or "", getattr(event, "zone", None)
        start_was_muted = event.type in _STARTED_BY and key in muted
        if start_was_muted:
            muted.remove(key)
        if event.type not in publish.events:
            return isinstance(event, EventsDropped)
        if _STARTED_BY.get(event.type) in publish.events:
            return not start_was_muted
        interval_s = publish.event_interval_s.get(event.type)
        if interval_s and event.t - self._last_of_type.get(event.type, -math.inf) < interval_s:
            if event.type in _STARTED_BY.values():
                muted.add(key)
            return False
        self._last_of_type[event.type] = event.t
        return True

    def _publish(self, stamped: Stamped) -> None:
        outlets, snapshots = self._outlets, self._settings.snapshots
        self._seq += 1
        if snapshots.to_broker and outlets.transport.live and (jpeg := outlets.snapshots.picture(stamped)):
            outlets.transport.attach(self._camera, self._seq, jpeg)
        payload = to_bytes(self._encoder.event(stamped, self._seq))
        entry = Entry(0, self._camera, stamped.event.type, self._encoder.run, self._seq, payload, stamped.at)
        # Were these delivered before the commit that closes their period or track, a crash would publish them twice.
        is_closing = isinstance(stamped.event, Counts) or getattr(stamped.event, "reason", None) == "crash"
        outlets.store.outbox.add(entry, hold=is_closing and stamped.at.boot != RECORDED and outlets.store.is_working)
        outlets.transport.wake()

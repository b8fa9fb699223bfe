"""What is sent over one connection, in which order, and what becomes of it."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from edgetrack.core.clock import Clock, corrected
from edgetrack.outputs.encoding import restamp
from edgetrack.outputs.mqtt.connection import Ack, Connection, LinkError
from edgetrack.outputs.mqtt.pending import Live, Retained, RetainedMessage
from edgetrack.outputs.mqtt.suspects import SOON_S, Sent, Suspects
from edgetrack.storage.entries import Entry
from edgetrack.storage.outbox import Outbox

REPLAY_BURST, REPLAY_PER_S = 500, 150
_FIRST_RETRY_S = 2.0
_LAST_RETRY_S = 600.0
_RETAINED_SLOTS = 2  # so that a long replay does not keep the state from being fresh
_SYNC_WAIT_S = 45.0
_OLD_EVENT_S = 60.0
_HANGS_UP = "it hangs up each time; the topic may be denied, or the message too large"


class Pace:
    """Holds a replay to what a subscriber can take: mosquitto queues 1,000 messages for one, and drops the rest."""

    def __init__(self) -> None:
        self._allowed, self._at, self._added = float(REPLAY_BURST), time.monotonic(), 0

    def wait_s(self, outbox: Outbox) -> float:
        """Each new event of a live camera pays for itself, or a busy device would never catch up."""
        now, added = time.monotonic(), 0 if outbox.lossless else outbox.added
        self._allowed = min(REPLAY_BURST, self._allowed + (now - self._at) * REPLAY_PER_S + added - self._added)
        self._at, self._added = now, added
        return max(0.0, (1 - self._allowed) / REPLAY_PER_S)

    def spend(self) -> None:
        self._allowed -= 1


@dataclass(frozen=True)
class Session:
    """What outlives a connection."""

    prefix: str
    run: str
    outbox: Outbox
    clock: Clock
    retained: Retained
    live: Live
    suspects: Suspects
    pace: Pace
    warn: Callable[[str, str], object]  # with the problem, and what follows from it


class _Flight(NamedTuple):
    item: Entry | RetainedMessage
    sent: Sent


class Delivery:
    """Walks through the outbox in order. A refused event stays behind, until a later walk from the start."""

    def __init__(self, connection: Connection, session: Session, patience_s: float, first: bool) -> None:
        self._connection = connection
        self._session = session
        self._patience_s = patience_s
        self._began = self._answered_at = time.monotonic()
        self._answered_any = False
        self._just_refused: _Flight | None = None
        self._greeted = False
        self._sync_deadline = self._began + _SYNC_WAIT_S if first else 0.0
        self._flights: dict[int, _Flight] = {}
        self._unconfirmed: deque[Sent] = deque()  # live messages, which no broker acknowledges
        self._accepted: dict[str, int] = {}  # each live topic's largest message that this connection has survived
        self._cursor = -math.inf
        self._batch: deque[Entry] = deque()
        self._denied_topics: set[str] = set()
        self._retry_s, self._retry_at = _FIRST_RETRY_S, math.inf
        session.retained.resend()

    @property
    def settled(self) -> bool:
        return not self._flights and not self._session.retained.due()

    @property
    def idle_s(self) -> float:
        """How long nothing needs doing, unless the broker or a camera says something."""
        if self._batch and self._room(_RETAINED_SLOTS):
            return 0.05  # the next event waits for its turn, its picture or the clock
        wait_s = self._session.retained.next_due_at() - time.monotonic()
        return min(1.0, wait_s) if wait_s > 0 else 1.0 if self._flights or self._connection.backed_up else 0.01

    def send(self, events: bool = True) -> None:
        due = self._session.retained.due()  # first, so that no state is sent ahead of the event that caused it
        if not self._greeted:
            self._greeted = self._send_retained(due)
        elif not events or self._send_events():
            self._send_retained(due)
        if self._greeted and events:
            self._send_events()
        if not self._connection.backed_up and not (self._flights and self._careful()):
            for topic, payload in self._session.live.take().items():
                self._send_live(topic, payload)

    def take_acks(self) -> bool:
        """Returns whether an event was delivered."""
        now, delivered = time.monotonic(), self._session.outbox.delivered
        acks, self._connection.acks = self._connection.acks, []
        for ack in acks:
            if (flight := self._flights.pop(ack.mid, None)) is not None:
                self._answered_at, self._answered_any = now, True
                self._confirm_live(before=flight.sent.at)
                self._landed(flight, ack)
        self._confirm_live(before=now - SOON_S)
        oldest = next(iter(self._flights.values()), None)
        if oldest is not None and now - max(oldest.sent.at, self._answered_at) > self._patience_s:
            raise LinkError("it has stopped answering")
        return self._session.outbox.delivered > delivered

    def hung_up(self) -> str | None:
        """Returns the topic of a live message that may have caused the hang-up."""
        suspects = self._session.suspects
        unproven = [sent for sent in self._unconfirmed if sent.size > self._accepted.get(sent.topic, 0)]
        live = max(unproven, key=lambda sent: sent.size) if unproven and not self._just_refused else None
        flights = [self._just_refused] if self._just_refused else self._flights.values()  # some refuse, then hang up
        if topic := suspects.hung_up([flight.sent for flight in flights], self._answered_any and live is None):
            self._refused(topic, _HANGS_UP)
        if live is None or not self._answered_any:
            return None
        if suspects.hung_up_after_live(live):
            self._refused(live.topic, _HANGS_UP)
        return live.topic

    def _careful(self) -> bool:
        return self._session.suspects.careful(time.monotonic() - self._began)

    def _room(self, spare: int = 0) -> bool:
        window = 1 if self._careful() else self._connection.window
        return len(self._flights) < max(1, window - spare) and not self._connection.backed_up

    def _send_retained(self, due: list[RetainedMessage]) -> bool:
        for message in due:
            if not self._room():
                return False
            self._session.retained.mark_sent(message)
            self._launch(message, message.topic, message.payload)
        return True

    def _send_events(self) -> bool:
        """Returns False while the next event waits for its picture."""
        while self._room(_RETAINED_SLOTS) and (entry := self._next_event()) is not None:
            if self._better_time_is_coming(entry) or self._session.pace.wait_s(self._session.outbox):
                break
            if not self._send_picture(entry):
                return False
            self._batch.popleft()
            self._session.pace.spend()
            payload = restamp(entry.payload, entry.moment, corrected(entry.moment, self._session.clock.now()))
            self._launch(entry, self._session.prefix + entry.topic, payload)
        return True

    def _next_event(self) -> Entry | None:
        if time.monotonic() >= self._retry_at and not self._batch and not self._events_in_flight():
            self._cursor, self._retry_at = -math.inf, math.inf
            self._retry_s = min(_LAST_RETRY_S, self._retry_s * 2)
            self._denied_topics.clear()
        while True:
            while self._batch and self._batch[0].topic in self._denied_topics:
                self._batch.popleft()
            if self._batch:
                return self._batch[0]
            waiting = self._session.outbox.depth
            self._batch.extend(self._session.outbox.read(self._cursor))
            if not self._batch:
                self._plan_retry(waiting)
                return None
            self._cursor = self._batch[-1].number

    def _events_in_flight(self) -> int:
        return sum(isinstance(flight.item, Entry) for flight in self._flights.values())

    def _plan_retry(self, waiting: int) -> None:
        """At the end of a walk. What still waits and is not under way was refused, or could not be read."""
        if waiting > self._events_in_flight():
            self._retry_at = min(self._retry_at, time.monotonic() + self._retry_s)
        elif not waiting:
            self._retry_s, self._retry_at = _FIRST_RETRY_S, math.inf
            self._denied_topics.clear()

    def _better_time_is_coming(self, entry: Entry) -> bool:
        """When a board first gets its network, the broker is reached a few seconds before the time server."""
        if time.monotonic() >= self._sync_deadline or not self._session.clock.sync_expected():
            return False
        now = self._session.clock.now()
        return entry.moment.boot == now.boot and now.uptime - entry.moment.uptime > _OLD_EVENT_S

    def _send_picture(self, entry: Entry) -> bool:
        picture = self._session.live.picture(entry.camera, entry.seq) if entry.run == self._session.run else None
        if picture is None:
            return True
        if not picture.done():
            return False
        self._session.live.detach(entry.camera, entry.seq)
        if picture.exception() is None:
            self._send_live(f"{self._session.prefix}{entry.camera}/snapshot", picture.result())
        return True

    def _send_live(self, topic: str, payload: bytes) -> None:
        if self._may_send(topic, payload):
            self._connection.publish(topic, payload, qos=0)
            self._unconfirmed.append(Sent(topic, len(payload), time.monotonic()))

    def _confirm_live(self, before: float) -> None:
        while self._unconfirmed and self._unconfirmed[0].at < before:
            sent = self._unconfirmed.popleft()
            self._accepted[sent.topic] = max(sent.size, self._accepted.get(sent.topic, 0))
            self._session.suspects.accepted_live(sent)

    def _launch(self, item: Entry | RetainedMessage, topic: str, payload: bytes) -> None:
        if self._may_send(topic, payload):
            mid = self._connection.publish(topic, payload, qos=1, retain=isinstance(item, RetainedMessage))
            self._flights[mid] = _Flight(item, Sent(topic, len(payload), time.monotonic()))

    def _may_send(self, topic: str, payload: bytes) -> bool:
        if not (fits := self._connection.fits(topic, payload)):
            self._refused(topic, f"the message is larger than its limit of {self._connection.largest_packet} bytes")
        return fits and not self._session.suspects.blocked(topic, len(payload))

    def _landed(self, flight: _Flight, ack: Ack) -> None:
        self._just_refused = None if ack.refusal is None else flight
        if ack.refusal is not None:
            self._refused(flight.sent.topic, ack.refusal.lower())
        if isinstance(flight.item, Entry):
            if ack.refusal is None:
                self._session.outbox.acknowledge(flight.item.number)
            elif ack.topic_refused:
                self._denied_topics.add(flight.item.topic)
        elif ack.refusal is not None:
            self._session.retained.mark_refused(flight.item)
        elif flight.item.on_ack is not None:
            flight.item.on_ack()

    def _refused(self, topic: str, cause: str) -> None:
        kept = "; its events are kept and tried again" if topic.split("/")[-2] == "events" else ""
        self._session.warn(f"it refuses {topic}: {cause}", kept)

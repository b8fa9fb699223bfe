"""The transport to a broker: one thread that connects, delivers, and connects again for ever."""

from __future__ import annotations

import logging
import random
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from edgetrack.config import Config
from edgetrack.core.clock import Clock, pause
from edgetrack.core.commands import Command
from edgetrack.core.errors import ConfigError
from edgetrack.core.logs import ThrottledLog
from edgetrack.outputs.mqtt.connection import Connection, LinkError, Will, connect
from edgetrack.outputs.mqtt.delivery import Delivery, Pace, Session
from edgetrack.outputs.mqtt.endpoint import Endpoint
from edgetrack.outputs.mqtt.pending import Live, Retained
from edgetrack.outputs.mqtt.presence import Presence, topic_prefix
from edgetrack.outputs.mqtt.suspects import Suspects
from edgetrack.storage.store import Store

log = logging.getLogger(__name__)

_STEADY_S = 5.0  # a connection that ends sooner has not ended the outage
_GOODBYE_S = 1.0
_RELOAD_FILES_S = 60.0


def retry_delay_s(outage_s: float) -> float:
    """Short while an outage is young; spread out, so that a fleet does not return all at once."""
    return min(30.0, max(0.3, outage_s / 4)) * random.uniform(0.7, 1.0)


class Link:
    def __init__(
        self,
        config: Config,
        store: Store,
        clock: Clock,
        run: str,
        board_id: str,
        on_command: Callable[[str, Command], object] | None,
        on_inside: Callable[[str, int], None] | None = None,
    ) -> None:
        self.live = False
        self.problem: str | None = None
        self._settings = config.mqtt
        self._endpoint, self._loaded_at = Endpoint.load(config.mqtt), time.monotonic()
        self._client_id = f"edgetrack-{config.device}"
        self._session = Session(
            topic_prefix(config.device), run, store.outbox, clock, Retained(), Live(), Suspects(), Pace(), self._warn
        )
        self._session.retained.set(f"{self._session.prefix}status", b"online")
        self._presence = Presence(config, self._session.retained, run, board_id, on_command, on_inside)
        self._warnings = ThrottledLog(log)
        self._ever_connected = False
        self._v5_key = f"mqtt5/{self._endpoint.address}"
        self._store, self._spoke_v5 = store, False
        self._say_connected = True
        self._stopping = threading.Event()
        self._alarm, self._bell = socket.socketpair()
        self._alarm.setblocking(False)
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._spoke_v5 = bool((self._store.saved or {}).get(self._v5_key))
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        # A thread that is still connecting cannot be interrupted, and has nothing to say.
        self._thread.join(_GOODBYE_S + 0.2 if self.live else 0.1)

    def reconfigure(self, config: Config) -> None:
        self._presence.reconfigure(config)
        self.wake()

    def wake(self) -> None:
        with suppress(OSError):  # a full socket will wake the thread anyway
            self._bell.send(b"!")

    def retain(self, topic: str, payload: bytes, interval_s: float = 0.0) -> None:
        self._session.retained.set(self._session.prefix + topic, payload, interval_s)
        self.wake()

    def send_live(self, topic: str, payload: bytes) -> None:
        if self.live:
            self._session.live.set(self._session.prefix + topic, payload)
            self.wake()

    def attach(self, camera: str, seq: int, jpeg: Future[bytes]) -> None:
        self._session.live.attach(camera, seq, jpeg)
        jpeg.add_done_callback(lambda _: self.wake())

    def _run(self) -> None:
        outage_began = time.monotonic()
        while not self._stopping.is_set():
            connected_at = None
            try:
                connection = self._connect()
                connected_at = time.monotonic()
                self._serve(connection)
            except (LinkError, ConfigError) as error:
                self._say_connected |= self._warn(str(error), "; events wait, and it is tried again")
            except Exception as error:  # nobody is there to restart a thread
                if self._warn(f"the link failed with {type(error).__name__}", "; it is tried again"):
                    log.debug("the link's failure", exc_info=True)
            if connected_at is not None and time.monotonic() - connected_at > _STEADY_S:
                outage_began = time.monotonic()
            pause(retry_delay_s(time.monotonic() - outage_began), unless=self._stopping)
        self._alarm.close()
        self._bell.close()

    def _connect(self) -> Connection:
        if time.monotonic() - self._loaded_at > _RELOAD_FILES_S:  # a password or certificate may have been renewed
            self._endpoint, self._loaded_at = Endpoint.load(self._settings), time.monotonic()
        will = Will(f"{self._session.prefix}status", b"offline")
        connection = connect(self._endpoint, self._client_id, will, self._spoke_v5)
        if connection.is_v5 != self._spoke_v5 and self._endpoint.try_v5:
            self._spoke_v5 = connection.is_v5
            self._store.put(self._v5_key, connection.is_v5)
        return connection

    def _serve(self, connection: Connection) -> None:
        self._session.live.clear()
        delivery = Delivery(connection, self._session, self._endpoint.keepalive_s, first=not self._ever_connected)
        self.live = self._ever_connected = True
        self.problem = None
        self._presence.connected()
        if self._say_connected:
            log.info("broker %s: connected by MQTT %s", self._endpoint.address, "5" if connection.is_v5 else "3.1.1")
            self._say_connected = False
        try:
            subscribed: list[str] = []
            while not self._stopping.is_set():
                if wanted := [topic for topic in self._presence.subscriptions if topic not in subscribed]:
                    connection.subscribe(wanted)
                    subscribed += wanted
                delivery.send()
                self._listen(connection, delivery, delivery.idle_s)
            self._say_goodbye(connection, delivery)
        except LinkError as error:
            if (topic := delivery.hung_up()) is not None:
                raise LinkError(f"{error}, just after a message on {topic} that it may refuse") from None
            raise
        finally:
            self.live = False
            connection.abort()

    def _listen(self, connection: Connection, delivery: Delivery, timeout_s: float) -> None:
        try:
            connection.turn(timeout_s, self._alarm)
        finally:  # what came before a hang-up still counts
            with suppress(BlockingIOError):
                self._alarm.recv(65536)
            while connection.messages:
                self._presence.hear(connection.messages.pop(0))
            while connection.denied_subscriptions:
                self._warn(f"it refuses a subscription to {connection.denied_subscriptions.pop()}")
            if delivery.take_acks() and not self._session.outbox.depth:
                self.problem = None

    def _say_goodbye(self, connection: Connection, delivery: Delivery) -> None:
        """Unless `offline` is acknowledged, the connection is just dropped, so that the will says it."""
        self._session.retained.hurry()
        self._session.retained.forget(f"{self._session.prefix}status")  # so that it comes after all the rest
        self.retain("status", b"offline")
        deadline = time.monotonic() + _GOODBYE_S
        while time.monotonic() < deadline:
            delivery.send(events=False)
            if delivery.settled:
                connection.close()
                return
            self._listen(connection, delivery, 0.05)

    def _warn(self, problem: str, outlook: str = "") -> bool:
        self.problem = problem
        return self._warnings.say(f"broker {self._endpoint.address}: {problem}{outlook}")

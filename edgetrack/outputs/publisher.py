"""The device's topics. Events go from the stream through each camera's channel and the outbox to the broker."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import TextIO

from edgetrack.config import Config
from edgetrack.config.publishing import PublishSettings
from edgetrack.core.clock import Clock
from edgetrack.core.commands import Command
from edgetrack.core.events import EventsDropped
from edgetrack.core.plain import Json, iso_time
from edgetrack.core.status import BrokerStatus, Problems
from edgetrack.core.stream import EventStream
from edgetrack.outputs import payloads
from edgetrack.outputs.channel import Channel, Outlets
from edgetrack.outputs.encoding import Encoder, to_bytes
from edgetrack.outputs.snapshots import Snapshots
from edgetrack.outputs.transport import JsonLines, Transport
from edgetrack.storage.cameras import CameraStates
from edgetrack.storage.entries import Loss
from edgetrack.storage.store import Store

_HURRIED_S = 1.2
_INSIDE_INTERVAL_S = 0.2


class Publisher:
    """Sends a device's events to its broker, or else to `out`, which stands in for it. Any thread may call.

    `on_command` and `on_inside` are called on the network's thread.
    """

    def __init__(
        self,
        config: Config,
        stream: EventStream,
        store: Store,
        states: CameraStates,
        problems: Problems,
        clock: Clock,
        *,
        board_id: str = "",
        on_command: Callable[[str, Command], object] | None = None,
        on_inside: Callable[[str, int], None] | None = None,
        out: TextIO | None = None,
    ) -> None:
        self._config, self._stream, self._states, self._clock = config, stream, states, clock
        self._outbox, self._lock = store.outbox, stream.lock
        self._started = False
        self._transport: Transport = JsonLines(store.outbox, out or sys.stdout)
        if config.mqtt.url is not None:
            from edgetrack.outputs.mqtt.link import Link  # paho and OpenSSL cost memory that other runs can keep

            self._transport = Link(config, store, clock, stream.run, board_id, on_command, on_inside)
        self._snapshots = Snapshots(config.cameras, store.outbox.lossless, stream.run, store.folder)
        self._outlets = Outlets(store, self._transport, self._snapshots, problems)
        self._channels: dict[str, Channel] = {}
        store.outbox.on_ready, store.outbox.on_loss = self._transport.wake, self._report_loss
        problems.on_change = self._send_states
        store.keep("disarmed", lambda: [name for name, channel in self._channels.items() if not channel.armed])
        store.on_restore(self._restore)
        stream.listen(self._snapshots.hear)
        stream.listen(lambda stamped: self.channel(stamped.camera).hear(stamped))

    def start(self) -> None:
        with self._lock:
            for name in self._config.cameras:
                self.channel(name)
            for name in self._states.ledgers.keys() - self._config.cameras.keys():
                self._forget(name)
        self._started = True
        self._outbox.report_losses()
        self._transport.start()

    def channel(self, camera: str) -> Channel:
        """A camera keeps its channel for the whole run, so that its `seq` goes on even if it is removed and added."""
        with self._lock:
            if camera not in self._channels:
                encoder, settings = (
                    Encoder(self._config.device, camera, self._stream.run),
                    self._config.cameras.get(camera),
                )
                channel = Channel(encoder, settings or PublishSettings(), self._states.ledger(camera), self._outlets)
                self._channels[camera] = channel
                channel.show_status(online=False)
            return self._channels[camera]

    def show_inside(self, name: str, inside: int | None) -> None:
        """Publish an occupancy. None clears the topic of one that has been taken out of the config."""
        topic = f"occupancy/{name}/state"
        if inside is None:
            self._transport.retain(topic, b"")
            return
        payload: payloads.Occupancy = {
            "v": payloads.VERSION,
            "run": self._stream.run,
            "time": iso_time(time.time()),
            "device": self._config.device,
            "name": name,
            "inside": inside,
        }
        self._transport.retain(topic, to_bytes(payload), _INSIDE_INTERVAL_S)

    def reconfigure(self, config: Config) -> None:
        with self._lock:
            old, self._config = self._config, config
            self._snapshots.cameras = config.cameras
            for name in old.cameras.keys() - config.cameras.keys():
                self._forget(name)
            for name, camera in config.cameras.items():
                self.channel(name).reconfigure(camera)
            self._transport.reconfigure(self._config)

    @property
    def broker(self) -> BrokerStatus:
        outbox, transport = self._outbox, self._transport
        return BrokerStatus(
            self._config.mqtt.address, transport.live, transport.problem, outbox.depth, outbox.delivered, outbox.dropped
        )

    @property
    def output_closed(self) -> bool:
        """Whether stdout can no longer be written, as after `| head`."""
        return isinstance(self._transport, JsonLines) and self._transport.problem is not None

    def close(self, patience_s: float = 10.0, hurry: Callable[[], bool] | None = None) -> int:
        """Deliver what waits, and return how many events were not delivered. A state folder keeps them.

        Gives up after `patience_s` without progress, or soon after `hurry` first returns true.
        """
        self._snapshots.close()
        if self._started:
            self._drain(patience_s, hurry or (lambda: False))
            for name in self._config.cameras:
                self.channel(name).show_status(online=False)
            self._send_states()
            self._transport.stop()
        return self._outbox.depth

    def _drain(self, patience_s: float, hurry: Callable[[], bool]) -> None:
        # Whoever reads a file's events from a pipe, a pager perhaps, may take as long as they like.
        endless = self._outbox.lossless and isinstance(self._transport, JsonLines)
        delivered, progress_at = self._outbox.delivered, time.monotonic()
        hurried_at = None
        while self._outbox.depth and not self.output_closed:
            now = time.monotonic()
            if self._outbox.delivered != delivered or endless:
                delivered, progress_at = self._outbox.delivered, now
            if hurried_at is None and hurry():
                hurried_at = now
            if now - progress_at > patience_s or (hurried_at is not None and now - hurried_at > _HURRIED_S):
                return
            time.sleep(0.01)

    def _restore(self, saved: Json) -> None:
        for camera in saved.get("disarmed", ()):
            self.channel(camera).arm(False)

    def _send_states(self) -> None:
        with self._lock:
            for name in self._config.cameras:
                self.channel(name).send_state(at_once=True)

    def _forget(self, camera: str) -> None:
        """Leave nothing on show of a camera that is no longer configured. Its totals and its switch stay."""
        for topic in ("status", "state"):
            self._transport.retain(f"{camera}/{topic}", b"")

    def _report_loss(self, loss: Loss) -> None:
        known = (loss.run, loss.first_seq, loss.last_seq, loss.last_seq - loss.first_seq + 1) if loss.run else ()
        for camera in [loss.camera] if loss.camera else list(self._config.cameras):
            frame, t = self.channel(camera).position
            self._stream.send(camera, EventsDropped(frame, t, loss.reason, *known), self._clock.now())
            if camera not in self._config.cameras:
                self._forget(camera)

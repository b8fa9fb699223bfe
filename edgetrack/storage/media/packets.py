"""A camera's last seconds as H.264 packets: its own where a browser can play them, and else newly encoded ones."""

from __future__ import annotations

import math
from collections import deque
from functools import partial

from edgetrack.core.frames import Coding, Frame, Packet
from edgetrack.core.worker import Worker
from edgetrack.storage.media.mp4 import H264Encoder

MAX_BUFFER_BYTES = 12_000_000
_MAX_KEY_INTERVAL_S = 30.0
_PACKETS_GONE_FRAMES = 8  # pictures that are decoded out of order hold their packets back for fewer
_ENCODED_FPS = 10.0
_STILL_FPS = 2.0  # while nothing moves
_ENCODED_KEY_INTERVAL_S = 1.0


class PacketBuffer:
    """Whole groups of pictures, each from its key packet, within MAX_BUFFER_BYTES."""

    def __init__(self) -> None:
        self._groups: deque[list[Packet]] = deque()
        self._bytes = 0

    def add(self, packet: Packet, keep_from_t: float) -> None:
        groups = self._groups
        if packet.key:
            groups.append([])
        if not groups:
            return
        groups[-1].append(packet)
        self._bytes += len(packet.data)
        while len(groups) > 1 and (groups[1][0].t <= keep_from_t or self._bytes > MAX_BUFFER_BYTES):
            self._bytes -= sum(len(old.data) for old in groups.popleft())

    @property
    def is_overgrown(self) -> bool:
        """Whether the latest group is too long to go on with, while it can still be kept as the next clip's lead."""
        group = self._groups[-1] if self._groups else ()
        is_large = len(self._groups) == 1 and self._bytes > 0.8 * MAX_BUFFER_BYTES
        return is_large or bool(group and group[-1].t - group[0].t > _MAX_KEY_INTERVAL_S)

    def key_before(self, t: float) -> float | None:
        """The time of the latest key packet up to `t`, or else of the first that there is."""
        keys = [group[0].t for group in self._groups]
        return max((key for key in keys if key <= t), default=keys[0] if keys else None)

    def from_key(self, key_t: float) -> list[Packet]:
        return [packet for group in self._groups if group[0].t >= key_t for packet in group]

    def clear(self) -> None:
        self._groups.clear()
        self._bytes = 0


class PacketFeed:
    """Turns a camera's frames into packets that can all be decoded. Encoded ones come a frame or two late."""

    def __init__(self, worker: Worker) -> None:
        self.may_copy = True
        self._worker = worker
        self._encoder: H264Encoder | None = None  # the worker's own
        self._encoded: deque[Packet] = deque()
        self._last: Packet | None = None
        self._patience = 0  # for how many more frames the source's own packets are waited for
        self._due_t = self._key_t = self._encoded_t = -math.inf

    def take(self, frame: Frame, moving: bool, wait: bool) -> list[Packet]:
        """Until the source's first key packet, and whenever it has none to give, the pictures are encoded."""
        if self.may_copy and frame.packets and (self._patience or any(packet.key for packet in frame.packets)):
            self._patience, self._encoded, self._key_t = _PACKETS_GONE_FRAMES, deque(), -math.inf
            return self._unbroken(frame.packets)
        if self.may_copy and (self._patience or frame.packets_apart):
            self._patience -= not frame.packets_apart
            return []
        if frame.t >= self._due_t and (moving or frame.t - self._encoded_t >= 1 / _STILL_FPS):
            key = frame.t - self._key_t >= _ENCODED_KEY_INTERVAL_S
            if self._worker.submit(partial(self._encode, frame, key, self._encoded), 1, wait):
                self._encoded_t, self._key_t = frame.t, frame.t if key else self._key_t
                self._due_t = max(self._due_t + 1 / _ENCODED_FPS, frame.t + 0.5 / _ENCODED_FPS)
        return self.encoded()

    def encoded(self) -> list[Packet]:
        """What the encoder has finished since it was last asked."""
        return self._unbroken(tuple(self._encoded.popleft() for _ in range(len(self._encoded))))

    def restart(self) -> None:
        """Forget all frames so far, also those that are still being encoded."""
        self._encoded, self._last, self._patience = deque(), None, 0
        self._due_t = self._key_t = self._encoded_t = -math.inf

    def _unbroken(self, packets: tuple[Packet, ...]) -> list[Packet]:
        """Leaves out those between a lost packet and the next key."""
        kept = []
        for packet in packets:
            last = self._last
            if packet.key or (last is not None and last.coding is packet.coding and last.number + 1 == packet.number):
                self._last = packet
                kept.append(packet)
        return kept

    def _encode(self, frame: Frame, key: bool, results: deque[Packet]) -> None:
        if self._encoder is None or self._encoder.source_size != frame.source_size:
            self._encoder = H264Encoder(frame.source_size)
        results.extend(self._encoder.encode(frame, key))


def same_format(one: Coding, other: Coding) -> bool:
    """Whether packets of both can go into one file."""
    return one is other or vars(one) == vars(other)

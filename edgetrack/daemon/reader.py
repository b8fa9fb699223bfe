"""A camera's reader thread: opens the source, reads it, and opens it again for as long as it takes."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import tzinfo

from edgetrack.config import CameraConfig
from edgetrack.core.clock import Clock, pause
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frames import Frame, Packet
from edgetrack.daemon.mailbox import Captured, Ended, Failed, Mailbox
from edgetrack.sources.clock import CaptureClock
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import Source

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0
_STEADY_S = 30.0  # a camera that lasted this long is tried again quickly
_CLIP_STALL_S = 3.0
_MAX_CLIP_PACKETS = 300


def attempts(stopped: threading.Event) -> Iterator[None]:
    """One at once, and then more and more slowly."""
    delay_s = _FIRST_RETRY_S
    while not stopped.is_set():
        began = time.monotonic()
        yield
        if time.monotonic() - began > _STEADY_S:
            delay_s = _FIRST_RETRY_S
        pause(delay_s, unless=stopped)
        delay_s = min(2 * delay_s, _LONGEST_RETRY_S)


class Reader:
    """Starts at once, with `opened` if the source is open already."""

    def __init__(
        self, name: str, config: CameraConfig, opened: Source | None = None, *, zone: tzinfo | None = None
    ) -> None:
        self.mailbox = Mailbox()
        self.is_open = False
        self.frame_count: int | None = None
        self._config = config
        self._opened = opened
        self._zone = zone
        self._may_retry = config.live
        self._turned_at = time.monotonic()
        self._stopped = threading.Event()
        self.clips = ClipReader(name, config, self._stopped) if config.clip_source else None
        # A daemon thread: nothing can wake one that waits inside a driver, and it must not hold up the exit.
        self._thread = threading.Thread(target=self._run, name=f"read {name}", daemon=True)
        self._thread.start()

    @property
    def hung_s(self) -> float:
        """For how long it has given neither a frame nor a failure."""
        # Opening a file on a web server may take a whole download, and each of its steps has a timeout.
        is_downloading = not self.is_open and self._config.shown_source.startswith("http")
        return 0.0 if is_downloading else time.monotonic() - self._turned_at

    def stop(self, wait_s: float) -> None:
        self._stopped.set()
        self.mailbox.close()
        self._thread.join(wait_s)

    def _run(self) -> None:
        for _ in attempts(self._stopped):
            self._turned_at = time.monotonic()
            try:
                self._read_to_the_end()
            except Exception as error:
                self.mailbox.put(Failed(_describe(error), final=not self._may_retry))
            else:
                self.mailbox.put(Ended())
                return
            if not self._may_retry:
                return

    def _read_to_the_end(self) -> None:
        source, self._opened = self._opened or open_source(self._config, zone=self._zone), None
        with closing(source):
            self._turned_at, self.is_open, self.frame_count = time.monotonic(), True, source.frame_count
            try:
                self._hand_over(source)
            finally:
                self.is_open = False  # closing a dead camera may take seconds more

    def _hand_over(self, source: Source) -> None:
        config, opening, began = self._config, object(), None
        clock, capture_clock = Clock(), CaptureClock()
        while not self._stopped.is_set() and (frame := source.read()) is not None:
            if config.realtime and not source.live:
                began = began or time.monotonic() - frame.t
                pause(began + frame.t - time.monotonic(), unless=self._stopped)
            if source.live or config.realtime or config.loop:
                frame = replace(frame, at=capture_clock.date(frame.t, clock.now()))
            if self.clips is not None:
                frame = self.clips.join(frame)
            captured = Captured(frame, time.monotonic(), opening, 1 / source.fps)
            self.mailbox.put(captured, may_drop=source.live or config.realtime)
            self._turned_at = time.monotonic()
            self._may_retry = source.live  # a file on a web server would be counted again


class ClipReader:
    """Reads `record.source`. While that fails, frames keep their own packets, so clips go on at the smaller size."""

    def __init__(self, name: str, config: CameraConfig, stopped: threading.Event) -> None:
        self.problem: str | None = None
        self._packets: deque[Packet] = deque(maxlen=_MAX_CLIP_PACKETS)  # timed by the board's uptime
        self._heard_at = time.monotonic() + config.silence_s  # it is waited for, so that the first clip is large too
        threading.Thread(target=self._run, args=(config, stopped), name=f"read {name}'s clips", daemon=True).start()

    def join(self, frame: Frame) -> Frame:
        """The two streams have separate stamps, so they are lined up by when they were captured."""
        packets = [self._packets.popleft() for _ in range(len(self._packets))]
        if time.monotonic() - self._heard_at > _CLIP_STALL_S:
            return frame
        moved = tuple(packet._replace(t=packet.t - frame.at.uptime + frame.t) for packet in packets)
        return replace(frame, packets=moved, packets_apart=True)

    def _run(self, config: CameraConfig, stopped: threading.Event) -> None:
        from edgetrack.sources.clip_stream import clip_packets  # OpenSSL costs memory that other cameras can keep

        for _ in attempts(stopped):
            clock, capture_clock = Clock(), CaptureClock()
            try:
                for packet in clip_packets(config):
                    self._packets.append(packet._replace(t=capture_clock.date(packet.t, clock.now()).uptime))
                    self._heard_at, self.problem = time.monotonic(), None
                    if stopped.is_set():
                        return
            except Exception as error:
                self._heard_at, self.problem = -math.inf, _describe(error)


def _describe(error: Exception) -> str:
    """Only our own messages are known to hold no password."""
    if isinstance(error, EdgetrackError):
        return str(error)
    return getattr(error, "strerror", None) or f"unexpected {type(error).__name__} while reading"

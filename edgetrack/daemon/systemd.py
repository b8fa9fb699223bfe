"""The service manager's notify protocol: one datagram per message. Outside systemd it does nothing."""

from __future__ import annotations

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_EXTEND_EVERY_S = 10.0


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.settimeout(1)
        sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


@contextmanager
def extended_start() -> Iterator[None]:
    """Keep asking for more time: with a cold cache, a small board compiles for minutes."""
    done = threading.Event()

    def extend() -> None:
        while True:
            notify(f"STATUS=Starting\nWATCHDOG=1\nEXTEND_TIMEOUT_USEC={6 * _EXTEND_EVERY_S * 1e6:.0f}")
            if done.wait(_EXTEND_EVERY_S):
                return

    thread = threading.Thread(target=extend, name="extend start", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Watchdog:
    """Fed four times per period, but only if every processing loop has turned since the last time."""

    def __init__(self, all_turned_since: Callable[[float], bool]) -> None:
        period = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval_s = int(period) / 4e6 if period.isdigit() and is_ours else 0.0
        self._all_turned_since = all_turned_since
        self._fed_at = float("-inf")

    def tend(self) -> None:
        now = time.monotonic()
        if self._interval_s and now - self._fed_at >= self._interval_s and self._all_turned_since(self._fed_at):
            notify("WATCHDOG=1")
            self._fed_at = now

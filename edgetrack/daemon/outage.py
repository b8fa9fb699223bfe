"""What the log says about a camera's troubles: the news at once, and a few lines an hour however long they last."""

from __future__ import annotations

import logging

log = logging.getLogger(__name__)

_BURST_LINES = 12
_SECONDS_PER_LINE = 900.0
_REMINDER_S = 3600.0


class OutageLog:
    """Times are monotonic, and are given rather than read so that a week can be tested."""

    def __init__(self, camera: str) -> None:
        self._camera = camera
        self._allowance = float(_BURST_LINES)
        self._counted_at: float | None = None
        self._left_out = 0
        self._last_said = ""
        self._said_at = 0.0

    def offline(self, reason: str, now: float) -> None:
        self._say(logging.WARNING, f"is offline, and is being tried again: {reason}", now)

    def online(self, size: tuple[int, int], now: float) -> None:
        self._say(logging.INFO, f"is online, {size[0]}x{size[1]}", now)

    def crashed(self, error: Exception, now: float) -> None:
        self._say(logging.ERROR, "hit a bug in edgetrack, and learns its scene again", now, error)

    def _say(self, level: int, text: str, now: float, error: Exception | None = None) -> None:
        if text == self._last_said and now - self._said_at < _REMINDER_S:
            return
        if self._counted_at is not None:
            self._allowance = min(_BURST_LINES, self._allowance + (now - self._counted_at) / _SECONDS_PER_LINE)
        self._counted_at = now
        if self._allowance < 1:
            self._left_out += 1
            return
        note = f" ({self._left_out} earlier lines left out)" if self._left_out else ""
        log.log(level, "camera %s %s%s", self._camera, text, note, exc_info=error)
        self._allowance -= 1
        self._left_out, self._last_said, self._said_at = 0, text, now

"""The messages that wait to be sent, and the one thread that sends them. Each alert's go in order."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from edgetrack.config.alerts import AlertSettings
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.logs import ThrottledLog
from edgetrack.outputs.alerts.messages import Message
from edgetrack.outputs.alerts.sending import require_apprise, send
from edgetrack.outputs.alerts.urls import url_of

log = logging.getLogger(__name__)

RETRY_S = 900.0  # an alert that is older is no longer news
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 120.0
_MAX_WAITING = 20  # for each alert; each may hold a picture
_TURN_S = 0.1


class AlertStatus(NamedTuple):
    sent_at: float | None  # Unix time of the latest message that the service took, in this run
    waiting: int
    problem: str | None  # until a message gets through


class _Letter(NamedTuple):
    write: Callable[[], Message]
    expires: float


@dataclass
class _Route:
    settings: AlertSettings
    letters: deque[_Letter] = field(default_factory=lambda: deque(maxlen=_MAX_WAITING))
    sent_at: float | None = None
    problem: str | None = None
    due: float = 0.0
    pause_s: float = _FIRST_PAUSE_S


class Courier:
    """Any thread may call. One message is sent at a time, so there is at most one Apprise in memory."""

    def __init__(self, on_problem: Callable[[str | None], None]) -> None:
        self._on_problem = on_problem
        self._routes: Mapping[str, _Route] = {}  # replaced, never changed
        self._sending = threading.Lock()
        self._log = ThrottledLog(log)
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, name="alerts", daemon=True)

    def configure(self, alerts: Mapping[str, AlertSettings]) -> None:
        """What waits stays, and is tried at once: the change may have mended its address."""
        routes = {name: self._routes.get(name) or _Route(settings) for name, settings in alerts.items()}
        for name, route in routes.items():
            if route.settings != alerts[name]:
                route.settings, route.due, route.problem = alerts[name], 0.0, None
            try:
                require_apprise()
                url_of(route.settings)
            except ConfigError as error:
                route.problem = str(error)
        self._routes = routes
        self._show_problems()
        if routes and self._thread.ident is None:
            self._thread.start()

    def post(self, name: str, write: Callable[[], Message], retry_s: float | None = None) -> None:
        """`write` is called on the courier's thread. Of too many, the oldest go."""
        if route := self._routes.get(name):
            if len(route.letters) == _MAX_WAITING:
                self._log.say(f"alert {name}: over {_MAX_WAITING} messages wait, so the oldest are dropped")
            route.letters.append(_Letter(write, time.monotonic() + (retry_s or RETRY_S)))

    def send_now(self, settings: AlertSettings, message: Message) -> None:
        """On the caller's thread. Raises EdgetrackError."""
        with self._sending:
            send(url_of(settings), message)
        for route in self._routes.values():
            if route.settings == settings:
                route.sent_at, route.problem, route.due, route.pause_s = time.time(), None, 0.0, _FIRST_PAUSE_S
        self._show_problems()

    def status(self) -> dict[str, AlertStatus]:
        return {name: AlertStatus(it.sent_at, len(it.letters), it.problem) for name, it in self._routes.items()}

    def close(self, timeout_s: float) -> None:
        self._is_closed = True
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        if unsent := sum(status.waiting for status in self.status().values()):
            log.warning("%d alerts were not sent", unsent)

    def _run(self) -> None:
        while True:
            ready = [route for route in self._routes.values() if route.letters and time.monotonic() >= route.due]
            for route in ready:
                self._try(route, route.letters[0])
                self._show_problems()
            if not ready and self._is_closed:
                return
            time.sleep(0 if ready else _TURN_S)

    def _try(self, route: _Route, letter: _Letter) -> None:
        try:
            self.send_now(route.settings, letter.write())
        except Exception as error:  # nobody is there to restart a thread
            cause = str(error) if isinstance(error, EdgetrackError) else f"unexpected {type(error).__name__}"
            route.due, route.pause_s = time.monotonic() + route.pause_s, min(2 * route.pause_s, _LONGEST_PAUSE_S)
            done = [each for each in list(route.letters) if each.expires < route.due or isinstance(error, ConfigError)]
            route.problem = f"{cause}; {'a message was given up' if letter in done else 'it is tried again'}"
        else:
            done = [letter]
        for each in done:
            with suppress(ValueError):  # newer ones have pushed it out
                route.letters.remove(each)

    def _show_problems(self) -> None:
        problems = [f"alert {name}: {route.problem}" for name, route in self._routes.items() if route.problem]
        for problem in problems:
            self._log.say(problem)
        self._on_problem(". ".join(problems) or None)

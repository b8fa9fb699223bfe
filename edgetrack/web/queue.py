"""Questions to the history take turns, so that they can starve neither the cameras nor the rest of the page."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from werkzeug import Request
from werkzeug.exceptions import ServiceUnavailable

_LOOK_S = 0.1
# A camera's thread gives up the interpreter dozens of times a frame, and beside a recount waits this long each time.
_SWITCH_S = 0.0005


def abandonment(request: Request) -> Callable[[], bool]:
    """Says whether the caller has hung up."""
    is_gone: Callable[[], bool] = request.environ.get("waitress.client_disconnected", bool)
    return is_gone


class Queue:
    """Each that waits holds one of the server's workers, so those beyond `admitted` are refused at once."""

    def __init__(self, running: int, admitted: int) -> None:
        self._running, self._admitted = threading.Semaphore(running), threading.Semaphore(admitted)
        sys.setswitchinterval(_SWITCH_S)

    @contextmanager
    def turn(self, request: Request) -> Iterator[None]:
        busy = ServiceUnavailable("edgetrack is busy with other questions; ask again in a moment", retry_after=2)
        if not self._admitted.acquire(blocking=False):
            raise busy
        try:
            while not self._running.acquire(timeout=_LOOK_S):
                if abandonment(request)():
                    raise busy
            try:
                yield
            finally:
                self._running.release()
        finally:
            self._admitted.release()

"""The web page as a whole: its routes, and what every request passes through on its way to one."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from werkzeug import Request, Response
from werkzeug.exceptions import HTTPException, InternalServerError, NotFound, ServiceUnavailable
from werkzeug.routing import Map, Rule

from edgetrack import __version__
from edgetrack.config import Config
from edgetrack.config.web import split_address
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.localtime import iana_name
from edgetrack.core.status import BrokerStatus
from edgetrack.storage.forget import forget_visit
from edgetrack.web.access import Guard
from edgetrack.web.host import Host
from edgetrack.web.messages import json_response, to_json
from edgetrack.web.monitor import Monitors
from edgetrack.web.routes.counts import CountRoutes
from edgetrack.web.routes.live import LiveRoutes
from edgetrack.web.routes.review import ReviewRoutes
from edgetrack.web.routes.stored import Stored
from edgetrack.web.server import serve

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_INCLUDE = re.compile(r"<!-- include (\S+) -->")
_ALWAYS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_NOTHING_RUNS = {"cameras": [], "inside": {}, "alerts": {}, "problems": [], "broker": asdict(BrokerStatus())}
_CLOSING_S = 1.5


class Site:
    """Serves from the moment that it is made. Without a `host`, the page shows only what `state_dir` holds.

    Each running camera's frames and events go to `monitors`.
    """

    def __init__(self, config: Config, state_dir: Path, listen: str, host: Host | None = None) -> None:
        address, port = split_address(listen)
        self.monitors = Monitors()
        self.live = LiveRoutes(host, self.monitors) if host else None
        self._host = host
        self._guard = Guard(config.web, address)
        self.stored = Stored(state_dir, lambda: host.config if host else config, self.monitors)
        self.stored.store = host.store if host else None
        files = {f"/{file.relative_to(_STATIC)}": file for file in _STATIC.rglob("*") if file.suffix in _TYPES}
        files["/"] = files.pop("/index.html")
        # These need no token: they hold nothing of the cameras, and the page must load to ask for one.
        self._open = {*files, "/healthz"}
        forget = host.forget_visit if host else partial(forget_visit, config, state_dir)
        rules = [
            *(Rule(path, endpoint=partial(_static, file), methods=["GET"]) for path, file in files.items()),
            Rule("/healthz", endpoint=self._health, methods=["GET"]),
            Rule("/api/status", endpoint=self._status, methods=["GET"]),
            Rule("/media/pass", endpoint=self._guard.media_cookie, methods=["GET"]),
            *ReviewRoutes(self.stored, self.monitors, forget).rules(),
            *CountRoutes(self.stored).rules(),
            *(self.live.rules() if self.live else ()),
        ]
        # A trial on a recording shares its config with a service, which it must not change.
        self._has_settings = bool(
            host and config.web.settings_token_file and host.loader.path and not host.loader.trial
        )
        if host and self.live and self._has_settings:
            from edgetrack.web.routes.settings import SettingsRoutes  # with tomlkit and the probes

            rules += SettingsRoutes(host, self.live.editor).rules()
        self._routes = Map(rules, merge_slashes=False).bind("")
        self._idle = threading.Condition()
        self._running = 0
        self._closed = False
        self.url = serve(self, address, port, config.web.max_viewers)

    def close(self) -> None:
        """Take no more requests, and let those under way finish: a thread inside OpenCV would abort the exit."""
        with self._idle:
            self._closed = True
            self._idle.wait_for(lambda: not self._running, _CLOSING_S)

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        with self._idle:
            self._running += 1
        try:
            response = self._respond(Request(environ))
        except HTTPException as refusal:
            response = _as_json(refusal)
        except (EdgetrackError, OSError) as error:  # a damaged history, or a state folder that is read-only
            response = _as_json(InternalServerError(str(error)))
        finally:
            with self._idle:
                self._running -= 1
                self._idle.notify_all()
        response.headers.update(_ALWAYS)
        return response(environ, start_response)

    def _respond(self, request: Request) -> Response:
        if self._closed:
            raise ServiceUnavailable("edgetrack is stopping")
        self._guard.check_host(request)
        if request.path not in self._open:
            self._guard.check_caller(request)
        try:
            handler, arguments = self._routes.match(request.path, request.method)
        except NotFound:
            raise NotFound("there is no such page") from None
        response: Response = handler(request, **arguments)
        return response

    def _health(self, _: Request) -> Response:
        return Response("ok\n") if self._host is None or self._host.healthy else Response("stalled\n", 503)

    def _status(self, request: Request) -> Response:
        config = self.stored.config()
        return json_response(
            {
                "device": config.device,
                "version": __version__,
                "timezone": config.tzinfo.key,
                "browser_timezone": iana_name(config.tzinfo),
                "units": config.units,
                "has_settings": self._has_settings,
                "needs_token": self._guard.needs_token,
                "may_write": self._guard.may_write(request),
                **(self.live.status() if self.live else _NOTHING_RUNS),
            }
        )


def _static(file: Path, _: Request) -> Response:
    """A view keeps its markup in its own folder."""
    text = _INCLUDE.sub(lambda found: (_STATIC / found[1]).read_text("utf-8"), file.read_text("utf-8"))
    return Response(text, mimetype=_TYPES[file.suffix])


def _as_json(refusal: HTTPException) -> Response:
    """The page shows the message."""
    body = to_json({"error": refusal.description})
    return Response(body, refusal.code, refusal.get_headers(), content_type="application/json")

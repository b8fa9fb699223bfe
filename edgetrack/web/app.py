"""The routes, and what every request passes through on its way to one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

from edgetrack.web import metrics
from edgetrack.web.api import Api
from edgetrack.web.guard import Guard
from edgetrack.web.host import Host
from edgetrack.web.wsgi import Refusal, Request, Response, json_response

Handler = TypeVar("Handler")
_Routes = dict[str, dict[str, Callable[[Request], Response]]]  # by path, then by method

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_CAMERA_PATH = re.compile(r"/api/cameras/([^/]+)/([^/]+)")
_ALWAYS = (
    (
        "Content-Security-Policy",
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
)


class App:
    def __init__(self, host: Host, api: Api, guard: Guard) -> None:
        self._host = host
        self._guard = guard
        self._files = {f"/{file.name}": file for file in _STATIC.iterdir() if file.suffix in _TYPES}
        self._files["/"] = self._files.pop("/index.html")
        # These need no token: they hold nothing of the cameras, and the page must load to ask for one.
        self._open: _Routes = {path: {"GET": self._file} for path in self._files}
        self._open["/healthz"] = {"GET": self._health}
        self._guarded: _Routes = {"/metrics": {"GET": self._metrics}, "/api/status": {"GET": api.status}}
        self._per_camera: dict[str, dict[str, Callable[[Request, str], Response]]] = {
            "frame": {"GET": api.frame},
            "heat.png": {"GET": api.heat},
            "events": {"GET": api.events},
            "snapshot.jpg": {"GET": api.snapshot},
            "counts": {"GET": api.counts},
            "counts.csv": {"GET": api.counts_csv},
            "drawing": {"GET": api.drawing, "PUT": api.change_drawing},
            "command": {"POST": api.command},
        }

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., object]) -> Iterable[bytes]:
        request = Request(environ)
        try:
            response = self._respond(request)
        except Refusal as refusal:
            response = json_response({"error": str(refusal)}, refusal.status, refusal.headers)
        content = (("Content-Type", response.content_type), ("Content-Length", str(len(response.body))))
        start_response(f"{response.status.value} {response.status.phrase}", [*content, *response.headers, *_ALWAYS])
        return [] if request.method == "HEAD" else [response.body]

    def _respond(self, request: Request) -> Response:
        self._guard.check_host(request)
        if request.path in self._open:
            return _handler(self._open[request.path], request)(request)
        self._guard.check_caller(request)
        if request.path in self._guarded:
            return _handler(self._guarded[request.path], request)(request)
        found = _CAMERA_PATH.fullmatch(request.path)
        if found is None or found[2] not in self._per_camera:
            raise Refusal(HTTPStatus.NOT_FOUND, "there is no such page")
        if found[1] not in self._host.config.cameras:
            raise Refusal(HTTPStatus.NOT_FOUND, "there is no such camera")
        return _handler(self._per_camera[found[2]], request)(request, found[1])

    def _file(self, request: Request) -> Response:
        file = self._files[request.path]
        return Response(file.read_bytes(), f"{_TYPES[file.suffix]}; charset=utf-8")

    def _health(self, _: Request) -> Response:
        if self._host.is_turning():
            return Response(b"ok\n")
        return Response(b"stalled\n", status=HTTPStatus.SERVICE_UNAVAILABLE)

    def _metrics(self, _: Request) -> Response:
        return Response(metrics.exposition(self._host), metrics.CONTENT_TYPE)


def _handler(by_method: Mapping[str, Handler], request: Request) -> Handler:
    handler = by_method.get("GET" if request.method == "HEAD" else request.method)
    if handler is None:
        allowed = ", ".join(by_method)
        raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"this takes {allowed}", (("Allow", allowed),))
    return handler

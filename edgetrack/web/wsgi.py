"""Requests and responses, over WSGI."""

from __future__ import annotations

import json
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qsl


class Refusal(Exception):
    """A request that is not served. The page shows the message."""

    def __init__(self, status: HTTPStatus, message: str, headers: tuple[tuple[str, str], ...] = ()) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers


class Request:
    def __init__(self, environ: dict[str, Any]) -> None:
        self._environ = environ
        self.method: str = environ["REQUEST_METHOD"]
        self.path: str = environ["PATH_INFO"]
        self.client: str = environ["REMOTE_ADDR"]
        self.content_type: str = environ.get("CONTENT_TYPE", "").partition(";")[0].strip().lower()
        self.query = dict(parse_qsl(environ["QUERY_STRING"]))

    def header(self, name: str) -> str | None:
        value: str | None = self._environ.get("HTTP_" + name.upper().replace("-", "_"))
        return value

    def whole_number(self, name: str, default: int, most: int = 2**53) -> int:
        text = self.query.get(name, str(default))
        if not (text.isascii() and text.isdigit() and len(text) <= 16 and int(text) <= most):
            raise Refusal(HTTPStatus.BAD_REQUEST, f"{name} must be a whole number from 0 to {most}")
        return int(text)

    def json_object(self) -> dict[str, Any]:
        try:
            body = json.loads(self._environ["wsgi.input"].read())
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise Refusal(HTTPStatus.BAD_REQUEST, "the body must be a JSON object")
        return body


@dataclass(frozen=True)
class Response:
    body: bytes = b""
    content_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK
    headers: tuple[tuple[str, str], ...] = ()


def to_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def json_response(
    value: object, status: HTTPStatus = HTTPStatus.OK, headers: tuple[tuple[str, str], ...] = ()
) -> Response:
    return Response(to_json(value), "application/json", status, headers)

"""Who is served, and who may change things.

A token travels in a header, which a browser cannot be made to send for another site. `<img>` and `<video>` can send no
header, so a caller with a token may take a cookie that opens pictures and clips for reading, and nothing else.
"""

from __future__ import annotations

import hmac
import ipaddress
import re
import socket
from pathlib import Path

from pydantic import SecretStr
from werkzeug import Request, Response
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized, UnsupportedMediaType

from edgetrack.config.web import WebSettings, check_token, is_loopback
from edgetrack.core.errors import ConfigError

_AUTHORITY = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+?)\.?)(?::[0-9]{1,5})?")
_READING = ("GET", "HEAD")
_SETTINGS = "/api/settings"  # these can make the daemon connect and store, so loopback is no excuse
_QUESTIONS = ("/api/v1/", "/api/ask/")  # these change nothing, even if a question is long enough to need a POST


class Guard:
    def __init__(self, settings: WebSettings, bound_to: str) -> None:
        self._token = _read_token("token", settings.token, settings.token_file)
        self._read_token = _read_token("read_token", settings.read_token, settings.read_token_file)
        if self._token is not None and self._token == self._read_token:
            raise ConfigError("web.read_token is the same as web.token, so it would not be read-only")
        self._settings_token = _read_token("settings_token", None, settings.settings_token_file)
        if self._settings_token is not None and self._settings_token in (self._token, self._read_token):
            raise ConfigError("web.settings_token_file holds one of the other tokens; Settings needs one of its own")
        # Cookies are shared by all ports of a host, so each daemon's has a name of its own. The value changes with
        # either token, and gives away neither.
        digest = hmac.new(self._token or b"", b"media " + (self._read_token or b""), "sha256").hexdigest()
        self._cookie_name, self._cookie = f"edgetrack-{digest[:8]}", digest[8:]
        self._reachable_by_others = not is_loopback(bound_to)
        self._proxies = {name.lower() for name in settings.hosts}
        self._names = set(self._proxies)
        if self._reachable_by_others:
            board = socket.gethostname().lower()
            self._names |= {bound_to.lower(), board, board.partition(".")[0] + ".local"}

    def check_host(self, request: Request) -> None:
        """Another site can point its own name at this address, and would then be the page's own origin."""
        name = _name_in(request.headers.get("Host", ""))
        if not (is_loopback(name) or name in self._names or (self._reachable_by_others and _is_address(name))):
            raise Forbidden("this Host is not known; if it is yours, add it to web.hosts")

    def check_caller(self, request: Request) -> None:
        """Allow the page itself and programs, as far as their token goes."""
        if self._is_from_another_site(request):
            raise Forbidden("requests from other sites are refused")
        is_reading = request.method in _READING
        if request.path.startswith(_SETTINGS):
            if self._settings_token is None:
                raise Forbidden("Settings is off; set web.settings_token_file, and restart")
            if not _same(_bearer(request), self._settings_token):
                raise Unauthorized("the settings token is missing or wrong", www_authenticate=WWWAuthenticate("Bearer"))
        elif not self.may_write(request):
            if not (_same(_bearer(request), self._read_token) or (is_reading and self._has_media_cookie(request))):
                raise Unauthorized("the token is missing or wrong", www_authenticate=WWWAuthenticate("Bearer"))
            if not (is_reading or request.path.startswith(_QUESTIONS)):
                raise Forbidden("this token is read-only")
        # A form on another site can send any body, but never with this type, and never as a DELETE.
        if not is_reading and request.method != "DELETE" and request.mimetype != "application/json":
            raise UnsupportedMediaType("the Content-Type must be application/json")

    @property
    def needs_token(self) -> bool:
        return self._token is not None

    def may_write(self, request: Request) -> bool:
        return self._token is None or _same(_bearer(request), self._token)

    def media_cookie(self, request: Request) -> Response:
        """The cookie has no path, so the browser keeps it to this route's folder, under any proxy's prefix."""
        response = Response(status=204)
        if "end" in request.args:
            response.delete_cookie(self._cookie_name, path=None)
        elif self._token is not None:
            over_tls = request.headers.get("Referer", "").startswith("https:")  # which a proxy would have ended
            response.set_cookie(
                self._cookie_name, self._cookie, path=None, secure=over_tls, httponly=True, samesite="Strict"
            )
        return response

    def _has_media_cookie(self, request: Request) -> bool:
        return request.path.startswith("/media/") and _same(
            request.cookies.get(self._cookie_name, ""), self._cookie.encode()
        )

    def _is_from_another_site(self, request: Request) -> bool:
        if request.headers.get("Sec-Fetch-Site") not in (None, "same-origin", "none"):
            return True
        if request.origin is None:
            return False
        authority = request.origin.lower().partition("://")[2]
        host = request.headers.get("Host", "").lower()
        # A proxy may send its own name for the page's, with or without its port, or the address that it forwards to.
        name = _name_in(authority)
        behind_proxy = name in self._proxies and (host == name or is_loopback(_name_in(host)))
        return authority != host and not behind_proxy


def _bearer(request: Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _same(given: str, secret: bytes | None) -> bool:
    return secret is not None and hmac.compare_digest(given.encode(), secret)


def _read_token(key: str, given: SecretStr | None, file: str | None) -> bytes | None:
    if file is None:
        return given.get_secret_value().encode() if given else None
    try:
        token = Path(file).read_text("utf-8-sig", errors="replace").strip()
        check_token(token)
    except OSError as error:
        raise ConfigError(f"web.{key}_file: cannot read {file}: {error.strerror}") from None
    except ValueError as error:
        raise ConfigError(f"web.{key}_file: {error}") from None
    return token.encode()


def _name_in(authority: str) -> str:
    found = _AUTHORITY.fullmatch(authority.lower())
    return (found["ipv6"] or found["name"]) if found else ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True

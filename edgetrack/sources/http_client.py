"""Requests to a camera's web server.

FFmpeg's own client verifies no certificate for the segments of HLS, and knows no SHA-256 Digest, so it only gets
the bytes.
"""

from __future__ import annotations

import logging
import ssl
import sys
from contextlib import closing
from urllib.request import getproxies, proxy_bypass

from edgetrack.config.source import SourceSettings
from edgetrack.sources.access import refused, tls_context, untrusted, url_with_password
from edgetrack.sources.protocol import SourceError, silent

# Where click and rich are installed, httpx would load them for its own command line, which takes megabytes.
sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
import httpx  # noqa: E402

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each URL, whose query may hold a password

_CHUNK_BYTES = 1 << 16
_HEAD_BYTES = 64
_MAX_REDIRECTS = 10
_MAX_ANSWER_BYTES = 1 << 20
# Small cameras drop an idle connection without a word, so none is kept.
_HEADERS = {"User-Agent": "edgetrack", "Accept-Encoding": "identity", "Connection": "close"}


class HttpClient:
    def __init__(self, config: SourceSettings) -> None:
        url = url_with_password(config)
        self.name = str(url)
        self.address = self.name + url.rest
        self.failure: SourceError | None = None  # why a body ended early
        self._config = config
        self._login = url.username or "", url.password or ""
        self._auth: httpx.Auth | None = None if url.username is None else httpx.DigestAuth(*self._login)
        self._clients: dict[tuple[str, str], httpx.Client] = {}

    def get(self, address: str, headers: dict[str, str]) -> httpx.Response:
        """Follows redirects by itself, since each address needs its own login, or none."""
        try:
            for _ in range(_MAX_REDIRECTS):
                response = self._send(httpx.URL(address), headers)
                if response.is_success:
                    return response
                response.close()
                if response.next_request is None:
                    break
                address = str(response.next_request.url)
        except (httpx.HTTPError, httpx.InvalidURL, KeyError, NotImplementedError) as error:
            raise self.explain(error) from None
        status = response.status_code
        raise refused(self.name) if status in (401, 403) else SourceError(f"{self.name}: HTTP error {status}")

    def post(self, path: str, headers: dict[str, str], content: bytes) -> tuple[int, bytes]:
        """The status, and the answer as far as a sensible one goes."""
        try:
            with closing(self._send(httpx.URL(self.name + path), headers, content)) as response:
                return response.status_code, next(response.iter_raw(_MAX_ANSWER_BYTES), b"")
        except (httpx.HTTPError, httpx.InvalidURL, KeyError, NotImplementedError) as error:
            raise self.explain(error) from None

    def _send(self, url: httpx.URL, headers: dict[str, str], content: bytes | None = None) -> httpx.Response:
        """Only the camera's own host gets the login, and never less safely."""
        home = httpx.URL(self.name)
        auth = self._auth if url.host == home.host and url.scheme in ("https", home.scheme) else None
        client = self._clients[url.scheme, url.host] = self._clients.get((url.scheme, url.host)) or self._client(url)
        request = client.build_request("POST" if content else "GET", url, headers=headers, content=content)
        response = client.send(request, auth=auth, stream=True)
        offers = [offer.lower() for offer in response.headers.get_list("WWW-Authenticate")]
        is_basic = any("basic" in offer for offer in offers) and not any(offer[:6] == "digest" for offer in offers)
        if response.status_code == 401 and isinstance(auth, httpx.DigestAuth) and is_basic:
            response.close()
            self._auth = httpx.BasicAuth(*self._login)
            return self._send(url, headers, content)
        return response

    def _client(self, url: httpx.URL) -> httpx.Client:
        """The system's certificates take megabytes, so they are loaded only for TLS."""
        tls = tls_context(self._config) if url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        proxy = None if proxy_bypass(url.host) else getproxies().get(url.scheme)
        return httpx.Client(headers=_HEADERS, verify=tls, timeout=self._config.silence_s, proxy=proxy, trust_env=False)

    def explain(self, error: BaseException) -> SourceError:
        """In words that hold nothing of the URL's path or login."""
        if isinstance(error, httpx.TimeoutException):
            return silent(self.name, self._config.silence_s)
        if isinstance(error, httpx.UnsupportedProtocol | httpx.InvalidURL):
            return SourceError(f"{self.name}: it refers to something that is not plain HTTP")
        if isinstance(error, KeyError | NotImplementedError):
            return SourceError(f"{self.name}: set its authentication to Basic, or to MD5 or SHA-256 Digest")
        if isinstance(error, ssl.SSLCertVerificationError):
            return untrusted(self.name, error.verify_message)
        if not isinstance(error, OSError) and error.__context__:
            return self.explain(error.__context__)
        return SourceError(f"{self.name}: {getattr(error, 'strerror', None) or 'the answer is not HTTP, or broke off'}")


class Body:
    """An answer as a file for FFmpeg. No exception passes through FFmpeg, so a failure is left with the client."""

    def __init__(self, client: HttpClient, address: str, headers: dict[str, str] | None = None) -> None:
        self._client, self.response = client, client.get(address, headers or {})
        self.name = str(self.response.url)  # against which FFmpeg resolves a playlist's entries
        self._chunks, self._held = self.response.iter_raw(), b""
        head = b""
        while len(head) < _HEAD_BYTES and (more := self.read()):
            head += more
        self.head, self._held = head[:_HEAD_BYTES], head + self._held

    def read(self, count: int = _CHUNK_BYTES) -> bytes:
        """What has come so far, so that no picture waits for the next."""
        try:
            held = self._held or (b"" if self._client.failure else next(self._chunks, b""))
        except httpx.HTTPError as error:
            held, self._client.failure = b"", self._client.explain(error)
        self._held = held[count:]
        return held[:count]

    def close(self) -> None:
        self.response.close()

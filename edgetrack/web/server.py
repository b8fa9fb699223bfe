"""The HTTP server, on threads of its own.

waitress reads whole requests and sends responses from one event loop, so a slow client holds no worker.
"""

from __future__ import annotations

import logging
import socket
import threading
from collections.abc import Callable, Iterable

from waitress.server import create_server

from edgetrack.core.errors import EdgetrackError

MAX_BODY_BYTES = 256 * 1024
MAX_HEADER_BYTES = 32 * 1024
IDLE_TIMEOUT_S = 20
CONNECTIONS_PER_PAGE = 6  # what a browser opens to one host
SPARE_WORKERS = 10  # each viewer may hold a worker while it waits for a frame; these serve everything else


def serve(app: Callable[..., Iterable[bytes]], host: str, port: int, viewers: int) -> str:
    """Serve until the process ends, since waitress has no way to stop from another thread. Returns the URL."""
    listener = _listen(host, port)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    server = create_server(
        app,
        sockets=[listener],
        threads=viewers + SPARE_WORKERS,
        connection_limit=(viewers + 4) * CONNECTIONS_PER_PAGE,
        max_request_body_size=MAX_BODY_BYTES,
        max_request_header_size=MAX_HEADER_BYTES,
        outbuf_high_watermark=1024 * 1024,
        channel_timeout=IDLE_TIMEOUT_S,
        channel_request_lookahead=1,  # so that a query learns that its client has gone
        cleanup_interval=IDLE_TIMEOUT_S // 4,
        asyncore_loop_timeout=IDLE_TIMEOUT_S // 4,
        asyncore_use_poll=True,
        log_socket_errors=False,
        ident="edgetrack",
    )
    threading.Thread(target=server.run, name="web", daemon=True).start()
    return _url(host, listener.getsockname()[1])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise EdgetrackError(f"cannot serve the web page on {host}:{port}: {cause}") from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # waitress closes a connection only once it is writable, which that of a viewer who stopped reading never is.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, IDLE_TIMEOUT_S * 1000)
    return listener


def _url(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"

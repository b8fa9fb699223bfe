"""Servers on loopback for alerts to be sent to."""

import base64
import email
import email.policy
import json
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.support.waiting import free_port, listening, need, wait_for


@contextmanager
def webhook():
    """Has `url` for Apprise, `host`, the `requests` that came, the JSON `messages` that it took, and its `status`."""
    inbox = SimpleNamespace(status=200, requests=[], messages=[], is_free=threading.Event())
    inbox.is_free.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.body, status = self.rfile.read(int(self.headers["Content-Length"])), inbox.status
            inbox.requests.append(self)
            inbox.is_free.wait()
            if status == 200 and self.path.startswith("/hook"):
                inbox.messages.append(json.loads(self.body))
            self.send_response(status)
            self.send_header("Content-Length", "2")
            self.end_headers()
            self.wfile.write(b"{}")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        inbox.host = f"127.0.0.1:{server.server_port}"
        inbox.url = f"json://{inbox.host}/hook/s3cret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield inbox
        finally:
            inbox.is_free.set()
            server.shutdown()


def attachment(message):
    [attached] = message["attachments"]
    return base64.b64decode(attached["base64"])


@contextmanager
def ntfy(folder):
    """The real server. Yields its host and port."""
    host = f"127.0.0.1:{(port := free_port())}"
    (config := folder / "server.yml").write_text(
        f"listen-http: {host}\nbase-url: http://{host}\nattachment-cache-dir: {folder / 'files'}\n"
    )
    with subprocess.Popen([need("ntfy"), "serve", "--config", config], stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: listening(port))
            yield host
        finally:
            server.kill()


@contextmanager
def mailbox():
    """Has `url` for Apprise, and the `mails` that came."""
    inbox = SimpleNamespace(mails=[])

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            inbox.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(
        Handler(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost", ready_timeout=60
    )
    inbox.url = f"mailto://127.0.0.1:{server.port}?from=porch@example.invalid&to=owner@example.invalid&mode=insecure"
    server.start()
    try:
        yield inbox
    finally:
        server.stop()

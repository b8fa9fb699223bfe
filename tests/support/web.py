"""A client for the web page's routes, and the real server over a daemon that is only data."""

import http.client
import json
import re
from types import SimpleNamespace
from urllib.parse import urlsplit

import cv2
import numpy as np

from edgetrack.config.loading import Loader
from edgetrack.web.host import BrokerStatus, BudgetLine, CameraStatus
from edgetrack.web.site import Site


class Client:
    def __init__(self, url, camera="front", token=None):
        self.port = urlsplit(url).port
        self.camera = f"/api/cameras/{camera}"
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def ask(self, path, method="GET", body=None, headers=None):
        """A path without a leading slash is under the camera's."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        kind = {} if body is None else {"Content-Type": "application/json"}
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        path = path if path.startswith("/") else f"{self.camera}/{path}"
        try:
            connection.request(method, path, data, self.headers | kind | (headers or {}))
            answer = connection.getresponse()
            content = answer.read()
        finally:
            connection.close()
        parsed = json.loads(content) if content and answer.headers["Content-Type"] == "application/json" else None
        return SimpleNamespace(status=answer.status, headers=answer.headers, body=content, json=parsed)

    def draw(self, drawing, headers=None):
        revision = self.ask("drawing").json["revision"]
        return self.ask("drawing", "PUT", {"drawing": drawing, "revision": revision}, headers)

    def frame(self, query=""):
        """What is drawn over the next picture, and the picture; None if none came."""
        answer = self.ask(f"frame?{query}")
        if answer.status != 200:
            return None
        overlay, _, jpeg = answer.body.partition(b"\n")
        return json.loads(overlay), cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


class StandIn:
    """`with StandIn(path) as host:` serves the config at `path` on loopback."""

    def __init__(self, path):
        self.config_path = path
        self.config = Loader(path).load()
        self.commands = []
        self.turning = True
        self.camera_status = CameraStatus(online=True)
        self.broker_status = BrokerStatus()
        self.site = Site(self, "0")
        self.monitor = self.site.monitor("front")
        self.client = Client(self.site.url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.site.close()

    def apply(self, config):
        self.config = config

    def command(self, camera, command):
        self.commands.append((camera, command))

    def camera(self, name):
        return self.camera_status

    def broker(self):
        return self.broker_status

    def budget(self, camera):
        return (BudgetLine("Memory", 90, 200, "MB"),)

    def rss_bytes(self):
        return 90_000_000

    def is_turning(self):
        return self.turning


def url_of(daemon):
    """Of the page of a real `edgetrack`."""
    return daemon.wait_until(lambda: re.search(r"the web page is at (\S+)", daemon.log))[1]

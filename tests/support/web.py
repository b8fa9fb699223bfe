"""A client for the web page's routes, and the real server over a daemon that is only data."""

import http.client
import json
import re
import threading
from collections import defaultdict
from functools import partial
from types import SimpleNamespace
from urllib.parse import urlsplit

import cv2
import numpy as np

from edgetrack.config.loading import Loader
from edgetrack.core.boxes import Box
from edgetrack.core.clock import Clock
from edgetrack.core.frames import Frame
from edgetrack.core.status import BrokerStatus, CameraStatus
from edgetrack.core.stream import EventStream
from edgetrack.core.tracks import Color, Track
from edgetrack.storage.forget import forget_visit
from edgetrack.web.drawing.editor import Editor
from edgetrack.web.drawing.shapes import drawing_of
from edgetrack.web.host import BudgetLine
from edgetrack.web.site import Site

SETTINGS_TOKEN = "settings-0123456789"
TRACK = Track(7, Box(0.1, 0.2, 0.3, 0.8), (0.1, 0), 2.0, (Color((200, 0, 0), 1.0),), label="person")


def red_object_and_a_blob_beside_it(size=(320, 240), tracks=(TRACK,)):
    """A frame, its mask and its tracks."""
    image, mask = np.zeros((size[1], size[0], 3), np.uint8), np.zeros((120, 160), np.uint8)
    cv2.rectangle(image, (size[0] // 10, size[1] // 5), (size[0] * 3 // 10, size[1] * 4 // 5), (0, 0, 200), -1)
    mask[24:96, 16:48] = mask[24:96, 112:144] = 255
    return Frame(image, 1.0, size), mask, tracks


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

    def change(self, key, before, after, headers=None):
        """Each shape is its name and its value, or None."""
        before, after = (shape and {"name": shape[0], "value": shape[1]} for shape in (before, after))
        return self.ask("shape", "PUT", {"key": key, "before": before, "after": after}, headers)

    def add_line(self, name="path", points=((0.1, 0.5), (0.9, 0.5)), headers=None):
        return self.change("lines", None, (name, {"points": points}), headers)

    def frame(self, query=""):
        """What is drawn over the next picture, and the picture; None if none came."""
        answer = self.ask(f"frame?{query}")
        if answer.status != 200:
            return None
        overlay, _, jpeg = answer.body.partition(b"\n")
        return json.loads(overlay), cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


class StandIn:
    """`with StandIn(path) as host:` serves the config at `path` on loopback, with a state folder beside it."""

    def __init__(self, path, overrides=(), state_dir=None):
        self.loader = Loader(path, overrides=overrides)
        self.config = self.loader.load()
        self.store = None
        self.changing = threading.RLock()
        self.commands, self.problems, self.counts_inside, self.counts_today = [], [], {}, {}
        self.healthy = self.is_started = True
        self.statuses = defaultdict(lambda: CameraStatus(online=True))
        self.broker = BrokerStatus()
        state_dir = state_dir or path.with_name("state")
        self.forget_visit = partial(forget_visit, self.config, state_dir)
        self.site = Site(self.config, state_dir, "0", self)
        self.monitor = self.site.monitors["front"]
        self.client = Client(self.site.url)
        self._stream = EventStream()
        self._stream.listen(self.monitor.hear)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.site.close()

    def happen(self, *events, frame=None):
        for event in events:
            self._stream.send("front", event, Clock().now(), frame=frame)

    def reload(self):
        self.apply(self.site.live.editor.amend(self.loader.load()))

    def restart(self):
        """Forgets what was in force but not saved."""
        self.site.live.editor = Editor(self)
        self.reload()

    def apply(self, config):
        self.config = config
        return False

    def alerts(self):
        return {}

    def has_started(self, camera):
        return self.is_started

    def command(self, camera, command):
        self.commands.append((camera, command))

    def status(self, camera):
        return self.statuses[camera]

    def budget(self, camera):
        return [BudgetLine("Memory", 90, 200, "MB")]

    def today(self, camera):
        return self.counts_today

    def inside(self):
        return self.counts_inside

    def correct_inside(self, name, count):
        self.counts_inside[name] = count


def drawing_in(path):
    """The shapes of the camera `front`, as a restart would find them."""
    return drawing_of(Loader(path).load().cameras["front"])


def url_of(daemon):
    """Of the page of a real `edgetrack`."""
    return daemon.wait_until(lambda: re.search(r"the web page is at (\S+)", daemon.log))[1]

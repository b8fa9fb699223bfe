"""The routes of the running daemon: its state, each camera's picture and drawing, and commands."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, get_args

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, Conflict, Forbidden, NotFound, ServiceUnavailable
from werkzeug.routing import Rule

from edgetrack.config import CameraConfig, Config
from edgetrack.core.clock import Clock
from edgetrack.core.commands import Command
from edgetrack.web.drawing.editor import Editor
from edgetrack.web.drawing.shapes import DRAWN_KEYS, NAMED_KEYS, Change, Shape
from edgetrack.web.frames import Seats
from edgetrack.web.host import Host, changing
from edgetrack.web.keeps import what_it_keeps
from edgetrack.web.messages import as_jpeg, json_body, json_response, no_content, whole_number
from edgetrack.web.monitor import Monitors
from edgetrack.web.routes import metrics

FRAME_WAIT_S = 1.0
MAX_INSIDE = 1_000_000


class LiveRoutes:
    def __init__(self, host: Host, monitors: Monitors) -> None:
        self.editor = Editor(host)
        self._host = host
        self._monitors = monitors
        self._seats = Seats(host.config.web.max_viewers)
        self._clock = Clock()

    def rules(self) -> list[Rule]:
        return [
            Rule("/metrics", endpoint=self._metrics, methods=["GET"]),
            Rule("/api/run-again", endpoint=self._run_again, methods=["POST"]),
            Rule("/api/inside/<name>", endpoint=self._correct_inside, methods=["PUT"]),
            Rule("/api/cameras/<name>/frame", endpoint=self._frame, methods=["GET"]),
            Rule("/api/cameras/<name>/events", endpoint=self._events, methods=["GET"]),
            Rule("/api/cameras/<name>/snapshot.jpg", endpoint=self._snapshot, methods=["GET"]),
            Rule("/api/cameras/<name>/drawing", endpoint=self._drawing, methods=["GET"]),
            Rule("/api/cameras/<name>/shape", endpoint=self._change_shape, methods=["PUT"]),
            Rule("/api/cameras/<name>/command", endpoint=self._command, methods=["POST"]),
        ]

    def status(self) -> dict[str, object]:
        """This takes no lock and reads no file, so that only a daemon that hangs is slow to answer."""
        host, config, path = self._host, self._host.config, self._host.loader.path
        sent = host.alerts()
        return {
            "config_file": path.name if path else None,
            "broker": asdict(host.broker),
            "problems": host.problems,
            "inside": dict(host.inside()),
            "alerts": {name: sent[name]._asdict() if name in sent else {} for name in config.alerts},
            "cameras": [self._camera_status(config, name) for name in config.cameras],
        }

    def _camera_status(self, config: Config, name: str) -> dict[str, object]:
        camera = config.cameras[name]
        return {
            "name": name,
            **asdict(self._host.status(name)),
            "has_started": self._host.has_started(name),
            "is_recording": is_recording(camera),
            "records": camera.record.pictures or bool(camera.record.clips),
            "records_large": camera.record.source is not None,
            "keeps": what_it_keeps(config, name),
            "view": camera.view,
            "today": dict(self._host.today(name)),
            "budget": [line._asdict() for line in self._host.budget(name)],
            "drawing": self.editor.state(name, camera),
        }

    def _metrics(self, _: Request) -> Response:
        return Response(metrics.exposition(self._host, self._monitors), content_type=metrics.CONTENT_TYPE)

    def _run_again(self, _: Request) -> Response:
        if not any(map(is_recording, self._host.config.cameras.values())):
            raise Conflict("only a recording can be run again")
        self._host.run_again()
        return no_content()

    def _correct_inside(self, request: Request, name: str) -> Response:
        if name not in self._host.inside():
            raise NotFound("there is no such count")
        count = json_body(request).get("count")
        if type(count) is not int or not 0 <= count <= MAX_INSIDE:
            raise BadRequest(f"count must be a whole number from 0 to {MAX_INSIDE}")
        self._host.correct_inside(name, count)
        return no_content()

    def _frame(self, request: Request, name: str) -> Response:
        """The next frame, or with `again` the last one at once."""
        camera, feed = self._camera(name), self._monitors[name].feed
        with self._seats.taken_by(request.args.get("viewer", request.remote_addr or "")):
            after = whole_number(request, "after")
            capture = feed.latest if "again" in request.args else feed.next_capture(after, FRAME_WAIT_S)
            if capture is None:
                return no_content()
            return Response(capture.encoded(camera, "mask" in request.args), mimetype="application/octet-stream")

    def _events(self, _: Request, name: str) -> Response:
        self._camera(name)
        return json_response(self._monitors[name].events(self._clock.now()))

    def _snapshot(self, request: Request, name: str) -> Response:
        self._camera(name)
        if (image := self._monitors[name].snapshot(request.args.get("event", ""))) is None:
            raise NotFound("that event has no snapshot, or is no longer kept")
        return Response(as_jpeg(image), mimetype="image/jpeg")

    def _drawing(self, _: Request, name: str) -> Response:
        return json_response(self.editor.describe(name, self._camera(name)))

    def _change_shape(self, request: Request, name: str) -> Response:
        body = json_body(request)
        if body.keys() != {"key", "before", "after"}:
            raise BadRequest("the body must hold a key, and the shape before and after, and nothing else")
        if (key := body["key"]) not in DRAWN_KEYS:
            raise Forbidden(f"a shape is one of {', '.join(DRAWN_KEYS)}")
        change = Change(key, _shape(key, body["before"]), _shape(key, body["after"]))
        with changing(self._host):
            self._camera(name)
            self.editor.change(name, change)
            return self._drawing(request, name)

    def _command(self, request: Request, name: str) -> Response:
        self._camera(name)
        command: Any = json_body(request).get("command")
        if command not in get_args(Command):
            raise BadRequest(f"command must be one of {', '.join(get_args(Command))}")
        if not self._host.has_started(name):
            raise ServiceUnavailable(f"{name} is still starting; try again once it shows its picture")
        self._host.command(name, command)
        return no_content()

    def _camera(self, name: str) -> CameraConfig:
        if (camera := self._host.config.cameras.get(name)) is None:
            raise NotFound("there is no such camera")
        return camera


def _shape(key: str, given: object) -> Shape | None:
    if given is None:
        return None
    name_type = str if key in NAMED_KEYS else type(None)
    if not (isinstance(given, dict) and "value" in given and isinstance(given.get("name"), name_type)):
        raise BadRequest("a shape has a value, and a line or zone has a name too")
    return Shape(given.get("name"), given["value"])


def is_recording(camera: CameraConfig) -> bool:
    """Whether the source comes to an end."""
    return not (camera.live or camera.loop)

"""What the page asks for, under `/api/`. These routes serve the page alone, and may change with it."""

from __future__ import annotations

import time
from dataclasses import asdict
from http import HTTPStatus
from typing import Any, get_args

from edgetrack import __version__
from edgetrack.web import views
from edgetrack.web.editor import Editor, drawing_of, revision_of
from edgetrack.web.guard import Seats
from edgetrack.web.history import MINUTES_KEPT, as_csv
from edgetrack.web.host import Command, Host
from edgetrack.web.monitor import Monitor
from edgetrack.web.wsgi import Refusal, Request, Response, json_response

FRAME_WAIT_S = 1.0


class Api:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._editor = Editor(host)
        self._seats = Seats(host.config.web.max_viewers)
        self._monitors: dict[str, Monitor] = {}

    def monitor(self, camera: str) -> Monitor:
        return self._monitors.get(camera) or self._monitors.setdefault(camera, Monitor())

    def status(self, _: Request) -> Response:
        config, path = self._host.config, self._host.config_path
        return json_response(
            {
                "device": config.device,
                "version": __version__,
                "config_file": path.name if path else None,
                "broker": asdict(self._host.broker()),
                "cameras": [self._camera_status(name) for name in config.cameras],
            }
        )

    def frame(self, request: Request, camera: str) -> Response:
        view = "mask" if request.query.get("view") == "mask" else "picture"
        with self._seats.taken_by(request.query.get("viewer", request.client)):
            capture = self.monitor(camera).live.next_capture(request.whole_number("after", 0), FRAME_WAIT_S)
            settings = self._host.config.cameras.get(camera)
            if capture is None or settings is None:
                return Response(status=HTTPStatus.NO_CONTENT)
            body = capture.rendered(view, lambda: views.render(capture, settings, show_mask=view == "mask"))
        return Response(body, "application/octet-stream")

    def heat(self, _: Request, camera: str) -> Response:
        return Response(views.as_png(self.monitor(camera).heat.render()), "image/png")

    def events(self, _: Request, camera: str) -> Response:
        return json_response(self.monitor(camera).recent.describe())

    def snapshot(self, request: Request, camera: str) -> Response:
        image = self.monitor(camera).recent.snapshot(request.whole_number("event", 0))
        if image is None:
            raise Refusal(HTTPStatus.NOT_FOUND, "that event has no snapshot, or is no longer kept")
        return Response(views.as_jpeg(image), "image/jpeg")

    def counts(self, request: Request, camera: str) -> Response:
        periods = self.monitor(camera).history.periods(time.time(), *_span(request))
        return json_response([asdict(period) for period in periods])

    def counts_csv(self, request: Request, camera: str) -> Response:
        period_s, count = _span(request)
        periods = self.monitor(camera).history.periods(time.time(), period_s, count)
        body = as_csv(camera, self._host.config.cameras[camera].lines, periods, period_s)
        download = ("Content-Disposition", f'attachment; filename="{camera}-counts.csv"')
        return Response(body, "text/csv; charset=utf-8", headers=(download,))

    def drawing(self, _: Request, camera: str) -> Response:
        return json_response(self._editor.describe(camera))

    def change_drawing(self, request: Request, camera: str) -> Response:
        body = request.json_object()
        if body.keys() != {"drawing", "revision"}:
            raise Refusal(HTTPStatus.BAD_REQUEST, "the body must hold drawing and revision, and nothing else")
        self._editor.change(camera, body["drawing"], body["revision"])
        return self.drawing(request, camera)

    def command(self, request: Request, camera: str) -> Response:
        command: Any = request.json_object().get("command")
        if command not in get_args(Command):
            raise Refusal(HTTPStatus.BAD_REQUEST, f"command must be one of {', '.join(get_args(Command))}")
        self._host.command(camera, command)
        return Response(status=HTTPStatus.NO_CONTENT)

    def _camera_status(self, name: str) -> dict[str, object]:
        return {
            "name": name,
            **asdict(self._host.camera(name)),
            "budget": [asdict(line) for line in self._host.budget(name)],
            "paths": self.monitor(name).heat.paths_seen,
            "revision": revision_of(drawing_of(self._host.config.cameras[name])),
        }


def _span(request: Request) -> tuple[int, int]:
    """The length of a period in seconds, and how many are wanted: by default a day, by the minute."""
    minutes = max(request.whole_number("period_min", 1, most=MINUTES_KEPT), 1)
    return minutes * 60, request.whole_number("periods", MINUTES_KEPT // minutes, most=MINUTES_KEPT // minutes)

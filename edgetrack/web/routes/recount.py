"""What a line or zone would have counted in the past, and making that the history's count.

Each request takes one bounded part, and names the `next`. So none is long, and a page that stops asking stops the work.
"""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Callable

from pydantic import ValidationError
from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, Conflict, NotFound
from werkzeug.routing import Rule

from edgetrack.config import CameraConfig
from edgetrack.core.events import LineCrossed, ZoneLeft
from edgetrack.core.localtime import DAY_S
from edgetrack.core.plain import Json
from edgetrack.storage.history import recount
from edgetrack.storage.history.selection import ALL_TIME, OpenCamera, open_cameras, total_s
from edgetrack.web.messages import json_body, json_response, no_content
from edgetrack.web.routes.stored import Stored

_PATHS_SHOWN, _POINTS_SHOWN = 200, 24


class RecountRoutes:
    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    def rules(self) -> list[Rule]:
        return [
            Rule("/api/ask/recount/<camera>/<any(line,zone):kind>", endpoint=self._preview, methods=["POST"]),
            Rule("/api/recount/<camera>/<any(line,zone):kind>/<name>", endpoint=self._apply, methods=["POST"]),
            Rule("/api/recount/<camera>/<any(line,zone):kind>/<name>", endpoint=self._undo, methods=["DELETE"]),
        ]

    def _preview(self, request: Request, camera: str, kind: str) -> Response:
        body = json_body(request)
        part, answer = self._part(request, camera, self._with_only(camera, kind, "shape", body), body)
        if part is None:
            return json_response(answer)
        counts, hits = Counter[str](), dict[int, str]()
        for at, visit, event in part.events:
            if part.start <= at < part.end and isinstance(event, LineCrossed | ZoneLeft):
                hits[visit] = event.direction if isinstance(event, LineCrossed) else "visits"
                counts[hits[visit]] += 1
        shown = ((track, track.path.places) for track in part.tracks[:: len(part.tracks) // _PATHS_SHOWN + 1])
        paths = [(hits.get(a.visit), [*places[:: len(places) // _POINTS_SHOWN + 1], places[-1]]) for a, places in shown]
        return json_response(answer | {"counts": counts, "paths": paths})

    def _apply(self, request: Request, camera: str, kind: str, name: str) -> Response:
        """The first part also undoes an earlier recount."""
        body = json_body(request)
        config = self._with_only(camera, kind, name, body)
        if config.filters != {key: self._settings(camera).filters.get(key) for key in config.filters}:
            raise Conflict(f"this {kind} is not saved as it is shown")
        part, answer = self._part(request, camera, config, body)

        def write(own: OpenCamera) -> None:
            if body.get("next") is None:
                recount.undo(own, own.shape_for(kind, name))
            if part is not None:
                recount.apply_part(own, part, (kind, name))

        if part is not None:
            self._rewrite(camera, write, is_last=answer["next"] is None)
        return json_response(answer)

    def _undo(self, _: Request, camera: str, kind: str, name: str) -> Response:
        def write(own: OpenCamera) -> None:
            for number in (number for number, shape in own.shapes.items() if shape[:2] == (kind, name)):
                recount.undo(own, number)

        self._rewrite(camera, write, is_last=True)
        return no_content()

    def _rewrite(self, camera: str, write: Callable[[OpenCamera], None], is_last: bool) -> None:
        def action(db: sqlite3.Connection) -> None:
            write(OpenCamera.of(db, camera))

        with self._stored.writer() as store:
            store.change(action)
            store.history.rewrites += is_last

    def _part(
        self, request: Request, camera: str, config: CameraConfig, body: Json
    ) -> tuple[recount.Part | None, Json]:
        """The first of the last `days` that have paths, or the one in `next`."""
        days, cursor = body.get("days", 1), body.get("next")
        numbers = [days, *cursor] if isinstance(cursor, list) and len(cursor) == 3 else [days]
        if not all(type(n) in (int, float) and 0 <= n < 1e11 for n in numbers) or (
            cursor is not None and not numbers[1:]
        ):
            raise BadRequest("days must be a number, and next that of the answer before")
        selection = self._stored.selection(request)._replace(camera=camera)
        with self._stored.queue.turn(request), open_cameras(selection) as cameras:
            if not cameras or not (span := recount.traced_span(cameras[0], *ALL_TIME)):
                return None, {"next": None, "done": 1, "watched_s": 0}
            first = max(span[0], span[1] - days * DAY_S)
            first, start, end = cursor or (first, first, span[1])
            part = next(recount.parts(cameras[0], config, start, end), None)
            name, again = body.get("name"), cameras[0].coverage("line" if config.lines else "zone", first, end)
        is_last = part is None or part.end >= end
        return part, {
            "next": None if part is None or is_last else [first, part.end, end],
            "done": 1 if part is None or is_last else (part.end - first) / (end - first),
            "watched_s": total_s(span[1:] for span in part.watched) if part else 0,
            "is_recounted": isinstance(name, str) and name in again and bool(again[name].recounted),
        }

    def _settings(self, camera: str) -> CameraConfig:
        if (settings := self._stored.config().cameras.get(camera)) is None:
            raise NotFound("there is no such camera")
        return settings

    def _with_only(self, camera: str, kind: str, name: str, body: Json) -> CameraConfig:
        """The camera's settings, with the body's `shape` in place of its lines and zones."""
        try:
            drawn = CameraConfig.model_validate({f"{kind}s": {name: body.get("shape")}})
        except ValidationError as error:
            raise BadRequest(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return self._settings(camera).model_copy(update={"lines": drawn.lines, "zones": drawn.zones})

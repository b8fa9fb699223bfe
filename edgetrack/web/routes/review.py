"""The routes of Review: visits, a day's timeline, and the pictures and clips."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, NotFound
from werkzeug.routing import Rule
from werkzeug.utils import send_file
from werkzeug.wsgi import wrap_file

from edgetrack.core.clock import Clock
from edgetrack.core.localtime import day_start, period_end
from edgetrack.storage.history import overview, visits
from edgetrack.storage.history.colors import COLORS
from edgetrack.storage.media.library import Library
from edgetrack.web.heat import heat_map
from edgetrack.web.messages import as_png, json_response, no_content, whole_number
from edgetrack.web.monitor import Monitors
from edgetrack.web.routes.stored import Stored

_HOUR_S = 3600
_MAX_NOTES = 200
_MIN_GAP_S = 5.0


class ReviewRoutes:
    def __init__(self, stored: Stored, monitors: Monitors, forget_visit: Callable[[str], bool]) -> None:
        self._monitors = monitors
        self._forget_visit = forget_visit
        self._stored = stored
        self._folder = stored.folder
        self._media = Library(stored.folder)

    def rules(self) -> list[Rule]:
        return [
            Rule("/api/history", endpoint=self._catalog, methods=["GET"]),
            Rule("/api/timeline", endpoint=self._timeline, methods=["GET"]),
            Rule("/api/visits", endpoint=self._visits, methods=["GET"]),
            Rule("/api/visits/<visit_id>", endpoint=self._visit, methods=["GET"]),
            Rule("/api/visits/<visit_id>", endpoint=self._delete_visit, methods=["DELETE"]),
            Rule("/api/cameras/<camera>/heat.png", endpoint=self._heat, methods=["GET"]),
            Rule("/api/clip", endpoint=self._clip, methods=["GET"]),
            Rule("/media/<camera>/<track>.jpg", endpoint=self._picture, methods=["GET"]),
            Rule("/media/<camera>/<clip>.mp4", endpoint=self._video, methods=["GET"]),
            Rule("/media/<camera>/<clip>.mp4", endpoint=self._delete_clip, methods=["DELETE"]),
        ]

    def _catalog(self, _: Request) -> Response:
        """`last_day` is the day to open on: today, unless all there is are recordings of other days."""
        cameras, now = overview.cameras(self._folder), time.time()
        is_live = any(camera.live for camera in self._stored.config().cameras.values())
        last = now if is_live else max((camera.last - 1 for camera in cameras if camera.last), default=now)
        return json_response(
            {
                "cameras": [{"name": each.name, "lines": each.lines, "zones": each.zones} for each in cameras],
                "colors": COLORS,
                "today": self._stored.day_of(now),
                "last_day": self._stored.day_of(last),
            }
        )

    def _timeline(self, request: Request) -> Response:
        wanted = _filter(request)
        start, end = self._stored.days(request, "day", "day")
        edges = self._stored.edges(start, end, _HOUR_S)
        counts, watching = visits.timeline(self._folder, wanted, edges), self._stored.watching(wanted.camera, edges)
        hours = zip(edges, counts, watching, strict=False)
        notes = overview.notes(self._folder, wanted.camera, start, end, _MAX_NOTES)
        return json_response(
            {
                "hours": [{"start": at, "visits": count, "watched": seen.share} for at, count, seen in hours],
                "notes": [note._asdict() for note in notes],
                "gaps": sorted(self._gaps(wanted.camera, start, end), reverse=True)[:_MAX_NOTES],
            }
        )

    def _gaps(self, only: str | None, start: float, end: float) -> Iterator[tuple[float, float | None, str]]:
        """When each camera stopped watching, and when it began again, if that was on this day."""
        now = Clock().now()
        for camera in [only] if only else overview.camera_names(self._folder):
            lately = self._monitors[camera].lately_watched(now) if camera in self._monitors else []
            spans = overview.merged(overview.watched(self._folder, camera, start, end) + lately)
            spans = [span for span in spans if span[0] < end and span[1] > start]
            for (_, stopped), (resumed, _) in pairwise([*spans, (min(end, now.wall), end)]):
                if resumed - stopped > _MIN_GAP_S:
                    yield stopped, resumed if resumed <= spans[-1][0] else None, camera

    def _visits(self, request: Request) -> Response:
        wanted = _filter(request)
        if "day" in request.args:
            start, end = self._stored.days(request, "day", "day")
            if start <= (hour := whole_number(request, "hour")) < end:
                start, end = hour, period_end(hour, _HOUR_S, self._stored.zone)
            wanted = wanted._replace(start=start, end=end)
        try:
            found, cursor = visits.find_visits(self._folder, wanted, request.args.get("before"))
        except ValueError:
            raise BadRequest("before must be the `next` of an earlier answer") from None
        return json_response({"visits": [self._card(visit) for visit in found], "next": cursor})

    def _visit(self, _: Request, visit_id: str) -> Response:
        """With the day and the hour under which Review lists it."""
        if (visit := visits.find_visit(self._folder, visit_id)) is None:
            raise NotFound("there is no such visit")
        day = day_start(visit.start, self._stored.zone)
        hour = max(at for at in self._stored.edges(day, int(visit.start) + 1, _HOUR_S) if at <= visit.start)
        return json_response(self._card(visit) | {"day": self._stored.day_of(visit.start), "hour": hour})

    def _card(self, visit: visits.Visit) -> dict[str, Any]:
        has_picture = self._media.picture(visit.camera, visit.id) is not None
        return visit._asdict() | {
            "crossings": [crossing._asdict() for crossing in visit.crossings],
            "stays": [stay._asdict() for stay in visit.stays],
            "left_out": [omission._asdict() for omission in visit.left_out],
            "picture": f"media/{visit.camera}/{visit.id}.jpg" if has_picture else None,
            "clips": [name for name in visit.clips if self._media.has_clip(name)],
        }

    def _delete_visit(self, _: Request, visit_id: str) -> Response:
        if not self._forget_visit(visit_id):
            raise NotFound("there is no such visit")
        return no_content()

    def _heat(self, _: Request, camera: str) -> Response:
        return Response(as_png(heat_map(visits.latest_places(self._folder, camera))), mimetype="image/png")

    def _clip(self, request: Request) -> Response:
        if (clip := self._media.clip(request.args.get("name", ""))) is None:
            raise NotFound("there is no such clip")
        told = {key: getattr(clip, key) for key in ("name", "camera", "start", "boxes", "is_open")}
        return json_response(told | {"visit": visits.first_visit_in(self._folder, clip.name)})

    def _picture(self, request: Request, camera: str, track: str) -> Response:
        return _send(request, self._media.picture(camera, track), "image/jpeg")

    def _video(self, request: Request, camera: str, clip: str) -> Response:
        found = self._media.clip(f"media/{camera}/{clip}.mp4")
        response = _send(request, found.path if found else None, "video/mp4")
        if found and "download" in request.args:
            name = f"{camera}_{datetime.fromtimestamp(found.start, self._stored.zone):%Y-%m-%d_%H-%M-%S}.mp4"
            response.headers.set("Content-Disposition", "attachment", filename=name)
        return response

    def _delete_clip(self, _: Request, camera: str, clip: str) -> Response:
        if not self._media.delete(f"media/{camera}/{clip}.mp4"):
            raise NotFound("there is no such clip")
        return no_content()


def _filter(request: Request) -> visits.VisitFilter:
    get = request.args.get
    if get("color", COLORS[0]) not in COLORS:
        raise BadRequest(f"color must be one of {', '.join(COLORS)}")
    return visits.VisitFilter(
        camera=get("camera"),
        label=get("label"),
        line=get("line"),
        zone=get("zone"),
        color=get("color"),
        left_out="left_out" in request.args,
        fragments=False,
    )


def _send(request: Request, path: Path | None, mimetype: str) -> Response:
    """`path` is the library's answer, so it lies in the media folder and is no link."""
    try:
        if path is None:
            raise FileNotFoundError
        response = send_file(path.absolute(), request.environ, mimetype)
        if response.status_code == 206:
            # Werkzeug would copy the range from a worker, which a paused player then holds. A server sends a file
            # by itself, from its position and for the Content-Length (PEP 3333).
            response.close()
            file = path.open("rb")
            file.seek(response.content_range.start or 0)
            response.response = wrap_file(request.environ, file)
    except FileNotFoundError:
        raise NotFound("there is no such picture or clip") from None
    return response

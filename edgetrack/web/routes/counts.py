"""The routes of Counts, its downloads, and the same tables for programs under `/api/v1/`."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from pathlib import Path

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, NotFound
from werkzeug.routing import Rule
from werkzeug.wsgi import wrap_file

from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.localtime import PERIODS_S, period_start, week_before
from edgetrack.outputs.report.page import html_page
from edgetrack.outputs.report.question import OPTIONS, asked
from edgetrack.outputs.report.tables import TABLES, as_csv, as_json
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import Selection, open_cameras
from edgetrack.storage.media.slices import latest_view
from edgetrack.web.figures import Figures, Job, Movements
from edgetrack.web.heat import heat_map, sampled_places
from edgetrack.web.messages import as_png, json_response
from edgetrack.web.queue import Queue, abandonment
from edgetrack.web.routes.checks import CheckRoutes
from edgetrack.web.routes.recount import RecountRoutes
from edgetrack.web.routes.stored import Stored

_PIECES_PER_WRITE = 200
_ANSWER_S = 0.7
_MAX_JOBS = 8
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class CountRoutes:
    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._downloads = Queue(running=2, admitted=4)
        self._jobs: dict[str, Job] = {}  # the unfinished ones, by their requests; guarded by the stored's queue

    def rules(self) -> list[Rule]:
        routes: dict[str, Callable[..., Response]] = {
            "/api/counts": partial(self._figures, Figures),
            "/api/movements": partial(self._figures, Movements),
            "/api/heat.png": self._heat,
            "/api/cameras/<camera>/view.jpg": self._view,
            "/api/report.html": partial(self._download, html_page, "text/html"),
            "/api/report.xlsx": self._workbook,
        }
        for name, table in TABLES.items():
            routes[f"/api/{name}.csv"] = partial(self._download, partial(as_csv, table), "text/csv")
            routes[f"/api/v1/{name}"] = partial(self._table, partial(as_json, table))
        own = (Rule(path, endpoint=endpoint, methods=["GET"]) for path, endpoint in routes.items())
        return [*own, *RecountRoutes(self._stored).rules(), *CheckRoutes(self._stored).rules()]

    def _figures(self, kind: type[Job], request: Request) -> Response:
        """With `job`, the answer may be partial, and the same request then goes on with it."""
        selection = self._selection(request)
        assert selection.start is not None and selection.end is not None
        first = period_start(selection.start, selection.every_s, selection.zone)
        edges = self._stored.edges(first, math.ceil(selection.end), selection.every_s)
        with self._stored.queue.turn(request):
            job = self._jobs.pop(request.full_path, None) or kind(selection, edges)
            answer = job.advance(selection, _ANSWER_S if "job" in request.args else math.inf)
            if answer["done"] < 1:
                self._jobs = dict([*self._jobs.items(), (request.full_path, job)][-_MAX_JOBS:])
        return json_response(answer)

    def _heat(self, request: Request) -> Response:
        selection = self._selection(request)
        with self._stored.queue.turn(request), open_cameras(selection) as cameras:
            heat = heat_map(sampled_places(cameras[0], selection) if cameras else ())
        return Response(as_png(heat), mimetype="image/png")

    def _view(self, _: Request, camera: str) -> Response:
        """What the camera sees now, or else the picture that is stored for the report."""
        if jpeg := self._stored.live_view(camera) or latest_view(self._stored.folder, camera):
            return Response(jpeg, mimetype="image/jpeg")
        raise NotFound("there is no picture of this camera's view")

    def _table(self, pieces_of: Callable[[Selection], Iterator[str]], request: Request) -> Response:
        options = {name.replace("_", "-"): value for name, value in request.args.items()}
        recount = options.pop("recount", "false").lower()
        if unknown := options.keys() - {*OPTIONS}:
            raise BadRequest(f"{min(unknown)[:40]!r} is no option; there are {', '.join(OPTIONS)} and recount")
        if recount not in ("", "1", "true", "0", "false"):
            raise BadRequest("recount: expected true or false")
        try:
            whole = self._stored.selection(request)._replace(recount=recount in ("", "1", "true"), unstored={})
            return self._stream(pieces_of(asked(whole, options)), "application/json", request)
        except ConfigError as error:
            raise BadRequest(str(error)) from None

    def _download(self, pieces_of: Callable[[Selection], Iterator[str]], mimetype: str, request: Request) -> Response:
        selection = self._selection(request)._replace(unstored={})
        return self._named(self._stream(pieces_of(selection), mimetype, request), request)

    def _stream(self, pieces: Iterator[str], mimetype: str, request: Request) -> Response:
        with ExitStack() as stack:
            stack.enter_context(self._downloads.turn(request))
            chunks = _chunks(pieces, request)
            # The first chunk is made before the headers go out, so that a damaged history still gets an error.
            response = Response(chain([next(chunks, "")], chunks), mimetype=mimetype)
            response.call_on_close(stack.pop_all().close)
        return response

    def _workbook(self, request: Request) -> Response:
        from edgetrack.outputs.report.workbook import write_workbook  # its library is loaded only if it is wanted

        selection = self._selection(request)._replace(unstored={})
        with self._downloads.turn(request), tempfile.TemporaryDirectory() as scratch:
            write_workbook(selection, path := Path(scratch, "report.xlsx"))
            file = path.open("rb")  # the server closes it
        return self._named(Response(wrap_file(request.environ, file), mimetype=_XLSX, direct_passthrough=True), request)

    def _named(self, response: Response, request: Request) -> Response:
        (kind, suffix), (start, end) = request.path.removeprefix("/api/").split("."), self._days(request)
        days = dict.fromkeys(self._stored.day_of(at) for at in (start, end - 1))
        response.headers.set("Content-Disposition", "attachment", filename=f"{kind}_{'_'.join(days)}.{suffix}")
        return response

    def _days(self, request: Request) -> tuple[float, float]:
        """With `before`, the same days of the week before, up to the same time of day."""
        start, end = self._stored.days(request, "from", "to")
        if "before" not in request.args:
            return start, end
        until = self._stored.now if start < self._stored.now < end else end
        return week_before(start, self._stored.zone), week_before(until, self._stored.zone)

    def _selection(self, request: Request) -> Selection:
        """What the filters of Counts stand for."""
        get, (start, end) = request.args.get, self._days(request)
        if (every_s := PERIODS_S.get(get("every", "1h"))) is None:
            raise BadRequest(f"every must be one of {', '.join(PERIODS_S)}")
        if get("label", LABELS[0]) not in LABELS:
            raise BadRequest(f"label must be one of {', '.join(LABELS)}")
        self._stored.edges(int(start), int(end), every_s)  # which refuses too many
        return self._stored.selection(request)._replace(
            start=start, end=end, every_s=every_s, camera=get("camera"), line=get("line"), label=get("label")
        )


def _chunks(pieces: Iterator[str], request: Request) -> Iterator[str]:
    try:
        yield from iter(lambda: "".join(islice(pieces, _PIECES_PER_WRITE)), "")
    except EdgetrackError:
        if not abandonment(request)():  # or else the query was stopped on purpose
            raise

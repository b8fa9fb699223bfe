"""The routes of Counts. The chart adds up the very rows that the CSV and the report print."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest
from werkzeug.routing import Rule

from edgetrack.core.localtime import DAY_S
from edgetrack.outputs.report.page import html_page
from edgetrack.outputs.report.tables import TABLES, as_csv
from edgetrack.storage.history.counts import line_rows, zone_rows
from edgetrack.storage.history.selection import Selection
from edgetrack.web.messages import json_response
from edgetrack.web.routes.stored import Stored

_EVERY_S = {"15m": 900, "1h": 3600, "1d": DAY_S}
_PIECES_PER_WRITE = 200
_NOT_YET_STORED_S = 120  # the history stores an idle camera's watched time once a minute


class CountRoutes:
    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    def rules(self) -> list[Rule]:
        return [
            Rule("/api/counts", endpoint=self._counts, methods=["GET"]),
            Rule(
                "/api/counts.csv",
                endpoint=partial(self._download, partial(as_csv, TABLES["counts"]), "text/csv"),
                methods=["GET"],
            ),
            Rule(
                "/api/zones.csv",
                endpoint=partial(self._download, partial(as_csv, TABLES["zones"]), "text/csv"),
                methods=["GET"],
            ),
            Rule("/api/report.html", endpoint=partial(self._download, html_page, "text/html"), methods=["GET"]),
        ]

    def _counts(self, request: Request) -> Response:
        selection, edges = self._selection(request)
        line, label = request.args.get("line"), request.args.get("label")
        by_period: Counter[tuple[int, str]] = Counter()
        by_label: defaultdict[tuple[str, str, str], dict[str, int]] = defaultdict(lambda: {"in": 0, "out": 0})
        has_line: defaultdict[int, bool] = defaultdict(bool)
        for row in (row for row in line_rows(selection) if line in (None, row.line)):
            has_line[row.period_start] |= row.crossings is not None
            if row.crossings and label in (None, row.label):
                by_period[row.period_start, row.direction] += row.crossings
                by_label[row.camera, row.line, row.label][row.direction] += row.crossings
        watching = self._stored.watching(selection.camera, edges)
        periods = []
        for (start, end), seen in zip(pairwise(edges), watching, strict=True):
            # A camera that watched before a line was drawn did not count zero crossings of it.
            lacks_line = not has_line.get(start, True) and end < time.time() - _NOT_YET_STORED_S
            counts = {way: by_period[start, way] for way in ("in", "out")}
            periods.append({"start": start, "watched": 0 if lacks_line else seen.share, **counts})
        return json_response(
            {
                "watched_s": sum(seen.seconds for seen in watching),
                "periods": periods,
                "crossings": [
                    dict(zip(("camera", "line", "label"), key, strict=True)) | by_label[key] for key in sorted(by_label)
                ],
                "zones": _zone_figures(selection),
            }
        )

    def _download(self, pieces_of: Callable[[Selection], Iterator[str]], mimetype: str, request: Request) -> Response:
        selection, edges = self._selection(request)
        pieces = pieces_of(selection)
        chunks = iter(lambda: "".join(islice(pieces, _PIECES_PER_WRITE)), "")
        # The first chunk is made before the headers go out, so that a damaged history still gets an error.
        response = Response(chain([next(chunks, "")], chunks), mimetype=mimetype)
        kind, suffix = request.path.removeprefix("/api/").split(".")
        days = dict.fromkeys(self._stored.day_of(at) for at in (edges[0], edges[-1] - 1))
        response.headers.set("Content-Disposition", "attachment", filename=f"{kind}_{'_'.join(days)}.{suffix}")
        return response

    def _selection(self, request: Request) -> tuple[Selection, list[int]]:
        """What is asked for, and the edges of its periods."""
        if (every_s := _EVERY_S.get(request.args.get("every", "1h"))) is None:
            raise BadRequest(f"every must be one of {', '.join(_EVERY_S)}")
        stored = self._stored
        start, end = stored.days(request, "from", "to")
        selection = Selection((stored.folder,), stored.zone, start, end, every_s, request.args.get("camera"))
        return selection, stored.edges(start, end, every_s)


def _zone_figures(selection: Selection) -> list[dict[str, Any]]:
    """Each zone that was watched, over the whole range."""
    periods = defaultdict(list)
    for row in zone_rows(selection):
        if row.visits is not None:
            periods[row.camera, row.zone].append(row)
    figures = []
    for (camera, zone), rows in periods.items():
        visits = sum(row.visits or 0 for row in rows)
        stayed_s = sum((row.visits or 0) * (row.mean_stay_s or 0) for row in rows)
        figures.append(
            {
                "camera": camera,
                "zone": zone,
                "visits": visits,
                "mean_s": stayed_s / visits if visits else None,
                "longest_s": max(row.max_stay_s or 0 for row in rows) if visits else None,
                "peak": max(row.peak or 0 for row in rows),
            }
        )
    return figures

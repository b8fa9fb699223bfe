"""The report as a workbook: a summary, and a sheet for each table. Rows go to the disk as they come."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from xlsxwriter import Workbook

from edgetrack.outputs.files.replacing import staging_folder
from edgetrack.outputs.report.markup import UNITS, accuracy_text
from edgetrack.outputs.report.question import prepared
from edgetrack.outputs.report.summary import summarize_lines
from edgetrack.outputs.report.tables import TABLES, Row
from edgetrack.rules.counts import DIRECTIONS, over_limit, percentiles_kmh
from edgetrack.storage.history.checks import accuracies
from edgetrack.storage.history.peaks import peak_hours
from edgetrack.storage.history.selection import Selection, bounds, total_s

_MARK = "Made by edgetrack"
_MAX_ROWS = 1_048_575  # of a sheet, below its heading
_SUMMARY = (
    *("device", "camera", "line", "direction", "count", "observed_s", "doubtful_s", "recounted_s"),
    *("peak_hour", "peak_hour_count", "peak_hour_factor", "speed_p50_kmh", "speed_p85_kmh", "speed_limit_kmh"),
    *("over_limit", "accuracy"),
)


def write_workbook(selection: Selection, path: Path) -> None:
    """Rows wait beside the file, since /tmp may be in memory."""
    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    with (
        prepared(selection) as ready,
        staging_folder(path.parent) as scratch,
        Workbook(path, options | {"tmpdir": scratch}) as book,
    ):
        book.set_properties({"comments": _MARK, "subject": f"Times are local to {ready.zone}"})
        _sheet(book, "Summary", _SUMMARY, _summary(ready), ready.units)
        for name in ("counts", "movements", "zones", "crossings"):
            rows = _dated(TABLES[name].rows(ready), ready.zone)
            _sheet(book, name.capitalize(), (*TABLES[name].columns, "utc_offset_h"), rows, ready.units)


def is_workbook(path: Path) -> bool:
    """Whether edgetrack wrote it, and no spreadsheet has saved it since with someone's own work."""
    with suppress(BadZipFile, KeyError), ZipFile(path) as archive:
        about = archive.read("docProps/core.xml")
        return _MARK.encode() in about and len(set(re.findall(rb">(\d{4}-[^<]+)<", about))) == 1
    return False


def _dated(rows: Iterable[Row], zone: tzinfo) -> Iterator[Row]:
    """A cell has no time zone, so only the offset tells the two hours apart that daylight saving repeats."""
    for unix, *cells in rows:
        local = datetime.fromtimestamp(unix, zone)
        yield local, *cells, offset.total_seconds() / 3600 if (offset := local.utcoffset()) else 0


def _summary(selection: Selection) -> Iterator[Row]:
    lines = summarize_lines(selection)
    for camera in selection.opened or ():
        coverage, checked = camera.coverage("line", *bounds(selection)), accuracies(camera)
        for line, summary in ((line, each) for line, each in lines.items() if line == camera.subject(line.name)):
            peaks, total = peak_hours(camera, selection, line.name), summary.total
            recounted_s = total_s(coverage[line.name].recounted) if line.name in coverage else 0
            seconds = [round(part, 1) for part in (total.observed_s, total.doubtful_s, recounted_s)]
            accuracy = accuracy_text(checked[line.name], selection.zone) if line.name in checked else None
            for way in DIRECTIONS:
                speeds, peak = summary.speeds_of(direction=way), peaks.get(way)
                hour = (datetime.fromtimestamp(peak.start, selection.zone), *peak[1:]) if peak else (None,) * 3
                over = over_limit(speeds, summary.limit_kmh) if speeds else None
                fast = *percentiles_kmh(speeds, 50, 85), summary.limit_kmh, over
                yield (
                    *line,
                    way,
                    total.count(direction=way) if total.watched else None,
                    *seconds,
                    *hour,
                    *fast,
                    accuracy,
                )


def _sheet(book: Any, name: str, columns: Sequence[str], rows: Iterable[Row], units: str) -> None:
    """A table that is too long for one sheet goes on in the next."""
    speeds = [index for index, column in enumerate(columns) if column.endswith("_kmh") and units == "imperial"]
    headings = [*columns, *(columns[index].replace("_kmh", "_mph") for index in speeds)]
    bold = book.add_format({"bold": True})
    dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm" + ":ss.0" * (columns[0] == "time")})

    def begin(title: str) -> Any:
        sheet = book.add_worksheet(title)
        for index, heading in enumerate(headings):
            is_date = heading in ("time", "period_start", "peak_hour")
            width = 22 if is_date or heading in ("track", "device") else max(len(heading) + 2, 12)
            sheet.set_column(index, index, width, dates if is_date else None)
        sheet.write_row(0, 0, headings, bold)
        sheet.freeze_panes(1, 0)
        return sheet

    sheet = begin(name)
    for index, row in enumerate(rows):
        page, number = divmod(index, _MAX_ROWS)
        sheet = begin(f"{name} {page + 1}") if page and not number else sheet
        mph = [row[index] and UNITS[units].of(row[index]) for index in speeds]
        for column, cell in enumerate((*row, *mph)):
            # `write` would make a formula of a name such as `=1+1`, and a link of one such as `http://a`.
            (sheet.write_string if isinstance(cell, str) else sheet.write)(number + 1, column, cell)

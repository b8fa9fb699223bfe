"""`edgetrack report`."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from datetime import tzinfo
from pathlib import Path

from edgetrack.config import Config
from edgetrack.config.loading import Loader
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.localtime import PERIODS_S
from edgetrack.outputs.files.replacing import replacing
from edgetrack.outputs.report.question import OPTIONS, asked, drawings, speed_limit
from edgetrack.outputs.report.tables import TABLES, as_csv
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import IN_RANGE, Selection, bounds, open_cameras, refuse_repeated_footage
from edgetrack.storage.reading import as_stored, database_of
from edgetrack.storage.state_dir import default_state_dirs

log = logging.getLogger(__name__)

SERVICE_STATE_DIR = Path("/var/lib/edgetrack")
SERVICE_CONFIG = Path("/etc/edgetrack/edgetrack.toml")

_TABLES = {
    "zones": "the zones' visits, stays and peaks, in place of the lines' counts",
    "movements": "the tracks from the first line that they crossed to the last",
    "crossings": "a row for each crossing",
    "tracks": "a row for each stored point of a path",
}
_PAGE_MARK = b'<meta name="generator" content="edgetrack">'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--state-dir",
        action="append",
        type=Path,
        metavar="DIR",
        help="a state folder; may be repeated. By default the service's, or else the default one",
    )
    add("--config", type=Path, metavar="FILE", help="a config file, for its time zone, units, drawing and state folder")
    add("--camera", metavar="NAME", help="only this camera")
    add("--line", metavar="NAME", help="only this line")
    add("--label", choices=LABELS, metavar="LABEL", help=f"only one of {', '.join(LABELS)}")
    add("--from", metavar="TIME", help="the start, as 2026-03-01 or 2026-03-01T08:15, in local time")
    add("--to", metavar="TIME", help="the end, which is itself left out; a date is its first moment")
    add("--every", choices=PERIODS_S, help="the period of a row; by default 1h")
    add("--timezone", metavar="ZONE", help="such as Europe/Brussels; by default the config's, or else the folder's")
    add("--speed-limit", type=_speed, metavar="KMH", help="in place of each line's own speed_limit_kmh")
    add("--recount", action="store_true", help="count the stored paths against the lines and zones of --config")
    tables = parser.add_mutually_exclusive_group()
    for name, words in _TABLES.items():
        tables.add_argument(f"--{name}", action="store_const", const=name, dest="table", help=f"print {words}")
    add("--html", type=Path, metavar="FILE", help="write one page with charts and tables, in place of the CSV")
    add("--xlsx", type=Path, metavar="FILE", help="write a workbook, in place of the CSV")


def execute(args: argparse.Namespace) -> int:
    config, has_config = Loader(args.config).load(), args.config is not None
    folders = state_folders(args.state_dir, config if has_config else None)
    if not has_config and folders == (SERVICE_STATE_DIR,) and os.access(SERVICE_CONFIG, os.R_OK):
        config, has_config = Loader(SERVICE_CONFIG).load(), True
    if args.recount and not has_config:
        raise ConfigError("--recount needs --config, with the lines and zones to count against")
    zone = config.tzinfo if args.timezone else _own_zone(config, folders)
    units = as_stored(config, folders[0], "units").units
    whole = Selection(folders, zone, units=units, settings=drawings(config), recount=args.recount)
    selection = asked(whole, {name: getattr(args, name.replace("-", "_")) for name in OPTIONS}, "--")
    if folders[1:]:
        refuse_repeated_footage(selection)
    if args.html is not None:
        _write_page(args.html, selection)
    if args.xlsx is not None:
        _write_workbook(args.xlsx, selection)
    if args.html is None and args.xlsx is None:
        _advise(args.table, selection)
        sys.stdout.writelines(as_csv(TABLES[args.table or "counts"], selection))
    return 0


def _advise(table: str | None, selection: Selection) -> None:
    """On what the CSV itself cannot say."""
    if table == "tracks" or selection.recount:
        return
    kind = "zone" if table == "zones" else "line"
    with open_cameras(selection) as cameras:
        if not any(shape.kind == kind for camera in cameras for shape in camera.shapes.values()):
            log.warning("no camera has had a %s", "zone" if kind == "zone" else "line; --zones reports zones")
        for camera in cameras:
            for (shape,) in camera.select(f"SELECT DISTINCT shape FROM recounted WHERE {IN_RANGE}", *bounds(selection)):
                if camera.shapes[shape].kind == kind:
                    log.info(
                        "%s %s has been recounted from the paths; --html says for when", kind, camera.shapes[shape].name
                    )


def _own_zone(config: Config, folders: tuple[Path, ...]) -> tzinfo:
    zones = {(zone := as_stored(config, folder, "timezone").tzinfo).key: zone for folder in folders}
    if len(zones) > 1:
        raise ConfigError(f"--timezone: the folders are in {' and '.join(zones)}, so give the one to report in")
    return zone


def state_folders(named: list[Path] | None, config: Config | None) -> tuple[Path, ...]:
    for folder in named or ():
        if not _has_history(folder):
            why = "holds no history; `edgetrack run --state-dir` keeps one" if folder.is_dir() else "is not a folder"
            raise EdgetrackError(f"{folder} {why}")
    if named:
        return tuple(named)
    defaults = tuple(filter(_has_history, default_state_dirs(config)))
    # Without the right to read the service's folder, a user's own history is the only one that can be meant.
    if not (defaults and not os.access(SERVICE_STATE_DIR, os.X_OK)) and _has_history(SERVICE_STATE_DIR):
        return (SERVICE_STATE_DIR,)
    if not defaults:
        raise EdgetrackError(f"no history in {SERVICE_STATE_DIR} or the default state folder; give --state-dir")
    return defaults


def _has_history(folder: Path) -> bool:
    if folder.is_dir() and not os.access(folder, os.X_OK):
        raise EdgetrackError(f"cannot read {folder}: permission denied; try with sudo")
    if (path := database_of(folder)) and not path.stat().st_size:
        raise EdgetrackError(f"{path} is empty: it was damaged, or the disk is full")
    return path is not None


def _write_page(path: Path, selection: Selection) -> None:
    from edgetrack.outputs.report.page import html_page  # a CSV need not wait for NumPy

    with replacing(path, "--html", _is_page) as staged, staged.open("w", encoding="utf-8") as file:
        file.writelines(html_page(selection))


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return _PAGE_MARK in file.read(1000)


def _write_workbook(path: Path, selection: Selection) -> None:
    from edgetrack.outputs.report.workbook import is_workbook, write_workbook

    with replacing(path, "--xlsx", is_workbook) as staged:
        write_workbook(selection, staged)


def _speed(text: str) -> str:
    try:
        speed_limit(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text

"""`edgetrack report`."""

from __future__ import annotations

import argparse
import logging
import math
import os
import sys
from datetime import tzinfo
from pathlib import Path

from edgetrack.config import Config
from edgetrack.config.loading import Loader
from edgetrack.config.root import zone_named
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.localtime import DAY_S, parse_time
from edgetrack.outputs.files.replacing import replacing
from edgetrack.outputs.report.tables import line_csv, zone_csv
from edgetrack.storage.history.overview import StoredCamera, cameras
from edgetrack.storage.history.selection import Selection, refuse_repeated_footage
from edgetrack.storage.reading import as_stored, database_of
from edgetrack.storage.state_dir import default_state_dirs

log = logging.getLogger(__name__)

SERVICE_STATE_DIR = Path("/var/lib/edgetrack")
SERVICE_CONFIG = Path("/etc/edgetrack/edgetrack.toml")

_PERIODS_S = {"15m": 900, "1h": 3600, "1d": DAY_S}
_MAX_PERIODS = 1_000_000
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
    add("--config", type=Path, metavar="FILE", help="a config file, for its time zone and its default state folder")
    add("--camera", metavar="NAME", help="only this camera")
    add("--from", dest="start", metavar="TIME", help="the start, as 2026-03-01 or 2026-03-01T08:15, in local time")
    add("--to", dest="end", metavar="TIME", help="the end, which is itself left out; a date is its first moment")
    add("--every", choices=_PERIODS_S, default="1h", help="the period of a row; by default 1h")
    add("--timezone", metavar="ZONE", help="such as Europe/Brussels; by default the config's, or else the folder's")
    add("--speed-limit", type=_speed, metavar="KMH", help="also count the crossings that were faster than this")
    add("--zones", action="store_true", help="print the zones' visits, stays and peaks, in place of the lines' counts")
    add("--html", type=Path, metavar="FILE", help="write one page with charts and tables, in place of the CSV")


def execute(args: argparse.Namespace) -> int:
    config = Loader(args.config).load()
    folders = state_folders(args.state_dir, config if args.config else None)
    if args.config is None and folders == (SERVICE_STATE_DIR,) and os.access(SERVICE_CONFIG, os.R_OK):
        config = Loader(SERVICE_CONFIG).load()
    try:
        zone = _own_zone(config, folders) if args.timezone is None else zone_named(args.timezone)
    except ValueError as error:
        raise ConfigError(f"--timezone: {error}") from None
    start, end = _time("--from", args.start, zone), _time("--to", args.end, zone)
    selection = Selection(folders, zone, start, end, _PERIODS_S[args.every], args.camera, args.speed_limit)
    stored = _chosen_cameras(selection)
    _check_range(selection, stored)
    if folders[1:]:
        refuse_repeated_footage(selection)
    if args.html is not None:
        _write_page(args.html, selection)
        return 0
    if not any(camera.zones if args.zones else camera.lines for camera in stored):
        log.warning("no camera has had a zone" if args.zones else "no camera has had a line; --zones reports zones")
    sys.stdout.writelines((zone_csv if args.zones else line_csv)(selection))
    return 0


def _own_zone(config: Config, folders: tuple[Path, ...]) -> tzinfo:
    zones = {(zone := as_stored(config, folder, "timezone").tzinfo).key: zone for folder in folders}
    if len(zones) > 1:
        raise ValueError(f"the folders are in {' and '.join(zones)}, so give the one to report in")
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


def _chosen_cameras(selection: Selection) -> list[StoredCamera]:
    stored = [camera for folder in selection.state_dirs for camera in cameras(folder)]
    chosen = [camera for camera in stored if selection.camera in (None, camera.name)]
    if selection.camera is not None and not chosen:
        names = ", ".join(sorted({camera.name for camera in stored})) or "none"
        raise ConfigError(f"--camera: the history has no camera {selection.camera!r}; it has {names}")
    return chosen


def _check_range(selection: Selection, stored: list[StoredCamera]) -> None:
    start, end = selection.start, selection.end
    if start is not None and end is not None and end <= start:
        raise ConfigError("--to must be later than --from; for one day, give the next day as --to")
    times = [time for camera in stored for time in (camera.first, camera.last) if time is not None]
    if times and (start, end) != (None, None):
        length_s = (max(times) if end is None else end) - (min(times) if start is None else start)
        if length_s / min(selection.every_s, 3600) > _MAX_PERIODS:
            raise ConfigError(f"--from and --to are too far apart: a report has at most {_MAX_PERIODS:,} periods")


def _write_page(path: Path, selection: Selection) -> None:
    from edgetrack.outputs.report.page import html_page  # a CSV need not wait for NumPy

    with replacing(path, "--html", _is_page) as staged, staged.open("w", encoding="utf-8") as file:
        file.writelines(html_page(selection))


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return _PAGE_MARK in file.read(1000)


def _time(flag: str, text: str | None, zone: tzinfo) -> float | None:
    try:
        return None if text is None else parse_time(text, zone)
    except ValueError as error:
        raise ConfigError(f"{flag}: {error}") from None


def _speed(text: str) -> float:
    try:
        kmh = float(text)
    except ValueError:
        kmh = math.nan
    if not 0 < kmh <= 1000:
        raise argparse.ArgumentTypeError("expected a number of km/h from above 0 to 1000, such as 30 or 48.3")
    return kmh

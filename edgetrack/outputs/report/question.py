"""What `edgetrack report` and `/api/v1/` are asked, checked in one way for both."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from edgetrack.config import CameraConfig, Config
from edgetrack.config.root import zone_named
from edgetrack.core.errors import ConfigError
from edgetrack.core.localtime import PERIODS_S, parse_time
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.movements import REACH_S
from edgetrack.storage.history.overview import cameras
from edgetrack.storage.history.selection import Selection, bounds, open_cameras

OPTIONS = ("camera", "from", "to", "every", "timezone", "speed-limit", "line", "label")
_MAX_PERIODS = 1_000_000


def drawings(config: Config) -> dict[str, CameraConfig]:
    """The cameras on which something is drawn. For the others, what a folder knows is the better guide."""
    return {name: camera for name, camera in config.cameras.items() if camera.filters or camera.calibration}


def asked(selection: Selection, options: Mapping[str, str | None], dashes: str = "") -> Selection:
    """The selection with these `OPTIONS`. A wrong one raises a ConfigError, which writes `dashes` before its name."""
    for name in ("timezone", *OPTIONS):
        if (text := options.get(name)) is not None:
            try:
                selection = _with(selection, name, text)
            except ValueError as error:
                raise ConfigError(f"{dashes}{name}: {error}") from None
    start, end = selection.start, selection.end
    if start is not None and end is not None and end <= start:
        raise ConfigError(f"{dashes}to must be later than {dashes}from; for one day, give the next day as {dashes}to")
    stored = [camera for folder in selection.state_dirs for camera in cameras(folder)]
    chosen = [camera for camera in stored if selection.camera in (None, camera.name)]
    if selection.camera is not None and not chosen:
        names = ", ".join(sorted({camera.name for camera in stored})) or "none"
        raise ConfigError(f"{dashes}camera: the history has no camera {selection.camera!r}; it has {names}")
    lines = {line for camera in chosen for line in camera.lines}
    if selection.recount:
        drawn = [settings for each in chosen if (settings := selection.settings.get(each.name)) and settings.filters]
        if not drawn:
            names = " or ".join(sorted({camera.name for camera in chosen})) or "of the history"
            raise ConfigError(f"{dashes}recount: the config has no line or zone for the camera {names}")
        lines = {line for settings in drawn for line in settings.lines}
    if selection.line is not None and selection.line not in lines:
        names = ", ".join(sorted(lines)) or "none"
        raise ConfigError(f"{dashes}line: there is no line {selection.line!r}; the lines are {names}")
    times = [time for camera in chosen for time in (camera.first, camera.last) if time is not None]
    if times and (start, end) != (None, None):
        length_s = (max(times) if end is None else end) - (min(times) if start is None else start)
        if length_s / min(selection.every_s, 3600) > _MAX_PERIODS:
            apart = f"{dashes}from and {dashes}to are too far apart"
            raise ConfigError(f"{apart}: a report has at most {_MAX_PERIODS:,} periods")
    return selection


@contextmanager
def prepared(selection: Selection, earlier_s: float = REACH_S) -> Iterator[Selection]:
    """With its cameras open, and recounted if it asks for that. Movements and headways look beyond its range."""
    with open_cameras(selection) as opened:
        if selection.recount and selection.opened is None:
            from edgetrack.storage.history.recount import show_recount  # other reports need no OpenCV

            opened = [camera for camera in opened if camera.name in selection.settings]
            start, end = bounds(selection)
            for camera in opened:
                show_recount(camera, camera.settings, start - earlier_s, end + REACH_S)
        yield selection._replace(opened=opened)


def _with(selection: Selection, name: str, text: str) -> Selection:
    if name == "timezone":
        return selection._replace(zone=zone_named(text))
    if name in ("from", "to"):
        at = parse_time(text, selection.zone)
        return selection._replace(start=at) if name == "from" else selection._replace(end=at)
    if name == "speed-limit":
        return selection._replace(speed_limit_kmh=speed_limit(text))
    if (choices := {"every": tuple(PERIODS_S), "label": LABELS}.get(name)) and text not in choices:
        raise ValueError(f"expected one of {', '.join(choices)}")
    if name == "every":
        return selection._replace(every_s=PERIODS_S[text])
    return selection._replace(**{name: text})  # type: ignore[arg-type]


def speed_limit(text: str) -> float:
    try:
        kmh = float(text)
    except ValueError:
        kmh = math.nan
    if not 0 < kmh <= 1000:
        raise ValueError("expected a number of km/h from above 0 to 1000, such as 30 or 48.3")
    return kmh

"""The video files that a source names: finding them, and what each says of itself."""

from __future__ import annotations

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple

from edgetrack.config.source import SourceSettings, shown_path
from edgetrack.sources.cameras import Traits, camera_of
from edgetrack.sources.file import VideoFile
from edgetrack.sources.folder import is_image, is_video, listing
from edgetrack.sources.names import GOPRO, Named, date_in_folders, local_times, time_in_path
from edgetrack.sources.protocol import RateError, SourceError

log = logging.getLogger(__name__)

_ID_BYTES = 1 << 16
_SYSTEM_FOLDERS = {"@eaDir", "#recycle", "$RECYCLE.BIN", "System Volume Information", "lost+found"}
_TIMECODE_S = 300.0  # a timecode drifts from the clock by a minute or two a day


class Video(NamedTuple):
    path: Path
    root: Path  # the folder that was named, or else its own
    id: str
    frames: int
    length_s: float
    named: Named
    camera: tuple[str, Traits]
    stamp: str  # the header's time as it is written, which the chapters of a recording share
    starts: list[float]  # each Unix time at which it may have begun
    basis: str  # where those are from


def find_videos(paths: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Each with the folder that was named. Empty for a folder of images, or a pipe, which can be read only once."""
    found: list[tuple[Path, Path]] = []
    others: Counter[str] = Counter()
    for path in paths:
        if path.is_dir():
            files = list(_files_below(path, set()))
            videos = [(file, path) for file in files if is_video(file)]
            others.update(file.suffix.lower() or "no suffix" for file in files if not is_video(file))
        else:
            videos = [(path, path.parent)]
        if len(paths) == 1 and path.exists() and not (videos if path.is_dir() else path.is_file()):
            return []
        if not videos:
            log.warning("%s: the folder holds no videos", shown_path(path))
        found += videos
    if paths and not found:
        raise SourceError(f"{shown_path(paths[0])}: the folder holds no videos")
    if any(is_video(path) for path, _ in found):
        found = [(path, root) for path, root in found if not is_image(path)]  # a shell's * takes in a recorder's JPEGs
    if others:
        kinds = ", ".join(f"{count} {suffix}" for suffix, count in others.most_common(8))
        log.info("not read, as they are not named as videos: %s", kinds)
    return list({path.resolve(): (path, root) for path, root in found}.values())


def _files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for path in listing(folder):
        if not path.is_dir():
            yield path  # even a broken link, which is then named
        # The clips in a state folder are no recordings.
        elif not (path.name in _SYSTEM_FOLDERS or path.resolve() in seen or any(path.glob("*.sqlite3"))):
            yield from _files_below(path, seen)


def measured(paths: Sequence[tuple[Path, Path]], config: SourceSettings, zone: tzinfo) -> list[Video]:
    """Names each damaged file in the log, and passes over it. The starts are those of the headers."""
    videos, failures = [], []
    names = [time_in_path(path, root, zone) for path, root in paths]
    hour_folders = all(_lies_in_its_hour(path, named, zone) for (path, _), named in zip(paths, names, strict=True))
    for (path, root), named in zip(paths, names, strict=True):
        try:
            with closing(VideoFile.open(path, config)) as file:
                frames, length_s = file.measure()
                header = time_in_header(file.metadata, path, length_s, zone)
            camera = camera_of(path, root, named.span, hour_folders)
            videos.append(Video(path, root, _content_id(path), frames, length_s, named, camera, *header))
        except SourceError as error:
            if not path.exists() or isinstance(error, RateError):  # the user's to mend, and no damage
                raise
            failures.append(error)
    if not videos:
        others = f"; nor can the {len(paths) - 1} other files be read" if paths[1:] else ""
        raise SourceError(f"{failures[0]}{others}")
    for failure in failures:
        log.warning("%s; it is passed over", failure)
    return videos


def _lies_in_its_hour(path: Path, named: Named, zone: tzinfo) -> bool:
    """False if a number that follows the date in its folders is not its hour, and so may be a channel."""
    folder = date_in_folders(path)[1][:1]
    times = [time for times in named.readings.values() for time in times]
    return not folder or any(
        [f"{datetime.fromtimestamp(t, z):%H}"] == folder for t in times for z in (zone, timezone.utc)
    )


def time_in_header(
    metadata: Mapping[str, str], path: Path, length_s: float, zone: tzinfo
) -> tuple[str, list[float], str]:
    """The time as written, the starts that it may mean, and how it was read."""
    # An iPhone's own tag comes first, since exporting a video rewrites `creation_time`.
    stamp = metadata.get("com.apple.quicktime.creationdate") or metadata.get("creation_time", "")
    stamp = stamp.partition(";")[0]  # FFmpeg joins the times of a file that states one twice
    try:
        moment = datetime.fromisoformat(re.sub(r"([+-]\d\d)(\d\d)$", r"\1:\2", stamp.replace("Z", "+00:00")))
    except ValueError:
        return "", [], ""
    if moment.year <= 2000:  # a recorder whose clock was never set writes 1904, 1970 or 2000
        return "", [], ""
    if metadata.get("handler_name") == "VideoHandle" or any(key.startswith("com.android.") for key in metadata):
        return stamp, [end - length_s for end in local_times(moment, zone)], "headers, where Android writes the end"
    is_gopro = GOPRO.match(path.stem) or any("GoPro" in metadata.get(key, "") for key in ("handler_name", "encoder"))
    if is_gopro and not _agrees(metadata.get("timecode", ""), moment.astimezone(zone)):
        return stamp, local_times(moment.replace(tzinfo=None), zone), "headers, where a GoPro writes local time"
    return stamp, local_times(moment, zone), "headers"


def _agrees(timecode: str, local: datetime) -> bool:
    """A GoPro's timecode is always local. Newer models know their zone, and write true UTC beside it."""
    clock = re.match(r"(\d\d):(\d\d)", timecode)
    ahead_s = clock and 3600 * (int(clock[1]) - local.hour) + 60 * (int(clock[2]) - local.minute)
    return ahead_s is not None and (ahead_s + _TIMECODE_S) % 86400 <= 2 * _TIMECODE_S


def _content_id(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for place in (0, size // 2, max(0, size - _ID_BYTES)):
            file.seek(place)
            digest.update(file.read(_ID_BYTES))
    return digest.hexdigest()[:24]

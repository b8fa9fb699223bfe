"""The names of stored pictures and clips, and how to find and delete them. Needs no running daemon.

A file's name is its path under the state folder: `media/CAMERA/TRACK_ID.jpg` or `media/CAMERA/RUN-CAMERA-cN.mp4`.
Beside each clip is a JSON file with its times and its tracks' boxes.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.files import PART, whole_file
from edgetrack.core.stream import Names

FOLDER = "media"
FORMAT_VERSION = 1
_MIN_CLIP_BYTES = 1000  # its header alone

_NAME = re.compile(rf"{FOLDER}/[\w-]{{1,100}}/(slices/)?[\w-]{{1,200}}\.(mp4|jpg)")


class Clip(NamedTuple):
    name: str
    path: Path
    camera: str
    start: float  # Unix time
    end: float
    boxes: dict[str, list[list[float]]]  # for each track's id: seconds into the clip, left, top, right, bottom
    is_open: bool = False  # it is still being recorded: its file grows, and has no boxes yet


def picture_name(camera: str, track_id: str) -> str:
    return f"{FOLDER}/{camera}/{track_id}.jpg"


def clip_name(names: Names, number: int) -> str:
    return f"{FOLDER}/{names.camera}/{names.of('c', number)}.mp4"


def slice_name(names: Names, number: int) -> str:
    return f"{FOLDER}/{names.camera}/slices/{names.of('s', number)}.jpg"


def dump_details(start: float, end: float | None, boxes: Mapping[str, Sequence[Sequence[float]]]) -> bytes:
    details = {"v": FORMAT_VERSION, "start": round(start, 3), "end": end and round(end, 3), "boxes": boxes}
    return json.dumps(details, separators=(",", ":")).encode()


class Library:
    """Thread-safe. Names may come from anyone: none leads outside `folder`, by `..` or by a link."""

    def __init__(self, state_dir: Path) -> None:
        self.folder = state_dir / FOLDER

    def picture(self, camera: str, track_id: str) -> Path | None:
        return self._find(picture_name(camera, track_id), ".jpg")

    def has_clip(self, name: str) -> bool:
        return self._find(name, ".mp4") is not None

    def clip(self, name: str) -> Clip | None:
        if (path := self._find(name, ".mp4")) is None:
            return None
        try:
            stat = path.stat()
        except OSError:
            return None
        bare = Clip(name, path, path.parent.name, stat.st_mtime, stat.st_mtime, {}, path.suffix == PART)
        try:
            details = json.loads(self._details(name).read_bytes())
            if details["v"] == FORMAT_VERSION:
                return bare._replace(start=details["start"], end=details["end"] or bare.end, boxes=details["boxes"])
        except (OSError, ValueError, LookupError, TypeError):
            pass  # the clip still plays
        return bare

    def names(self, camera: str, pattern: str) -> Iterator[str]:
        return (path.relative_to(self.folder.parent).as_posix() for path in (self.folder / camera).glob(pattern))

    def rename_tracks(self, name: str, new_id: Callable[[str], str | None]) -> None:
        """In a clip's details. None takes a track's boxes out."""
        if clip := self.clip(name):
            boxes = {new: rows for track, rows in clip.boxes.items() if (new := new_id(track))}
            if boxes != clip.boxes:
                with whole_file(self._details(name)) as file:
                    file.write(dump_details(clip.start, clip.end, boxes))

    def delete(self, name: str) -> bool:
        if (path := self._find(name, "")) is not None:
            path.unlink(missing_ok=True)
            self._details(name).unlink(missing_ok=True)
        return path is not None

    def keep_cut_clips(self, run: str) -> None:
        """Give their names to the live clips that a power cut ended, which play as far as they go."""
        for part in self.folder.glob(f"*/*.mp4{PART}"):
            path = part.with_suffix("")
            if run not in part.name and path.with_suffix(".json").exists() and part.stat().st_size > _MIN_CLIP_BYTES:
                part.rename(path)

    def _details(self, name: str) -> Path:
        return (self.folder.parent / name).with_suffix(".json")

    def _find(self, name: str, suffix: str) -> Path | None:
        if not (_NAME.fullmatch(name) and name.endswith(suffix)):
            return None
        whole = self.folder.parent / name
        # The open clip comes first, since it may be renamed between the two looks.
        for path in (Path(f"{whole}{PART}"), whole) if name.endswith(".mp4") else (whole,):
            # os.path answers False for a name that is too long or a folder that is closed, where Path raises.
            if os.path.isfile(path) and not (path.is_symlink() or path.parent.is_symlink()):  # noqa: PTH113
                return path
        return None

"""Where a camera's frames come from."""

from __future__ import annotations

import glob
import os
import re
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from edgetrack.config.fields import Polygon, Settings, split_url
from edgetrack.core.errors import redacted
from edgetrack.core.frames import MIN_FRAME_SIDE

MAX_FRAME_SIDE = 8192
MIN_ANALYSED_FPS = 15.0
_MAX_SOURCE_LENGTH = 2048
STREAM_SCHEMES = ("rtsp", "rtsps", "http", "https")
_TIME = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)"
    r"(?:[T _](\d\d?)([:-]?)(\d\d)(?:\5(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(Z|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)

SourceKind = Literal["path", "synthetic", "v4l2", "stream", "picamera", "jetson"]


@lru_cache(maxsize=64)  # asked for every frame
def source_kind(source: str) -> SourceKind:
    if source == "synthetic":
        return "synthetic"
    if board := re.fullmatch(r"(picamera|jetson)(:[0-9]+)?", source):
        return "picamera" if board[1] == "picamera" else "jetson"
    if re.fullmatch(r"[0-9]{1,3}|/dev/(video|v4l/).*", source):
        return "v4l2"
    # A mistyped URL must not pass for a path, which would be shown, password and all.
    if re.match(r"\s*((rts?p|rstp|http)s?(:|//)|[^/]*://|[^/:]+:.*@)", source, re.IGNORECASE):
        return "stream"
    return "path"


def shown_path(path: Path) -> str:
    """As text that any output can hold. A path that is not there may be a mistyped URL, with a password."""
    text = os.fsencode(path).decode(errors="replace")
    return text if os.path.lexists(path) else redacted(text)


def _matches(text: str) -> list[str]:
    """Only `*` is special, since recorders put brackets in their names. A shell cannot pass a week of short files."""
    if "*" not in text or os.path.lexists(text):
        return []
    return sorted(glob.glob("*".join(map(glob.escape, text.split("*")))), key=natural)  # noqa: PTH207


def natural(text: str) -> list[str | int]:
    """A key by which img2 comes before img10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text.casefold()))]


def _read_time(text: str) -> datetime:
    """ISO 8601, with or without its separators, of which Python 3.10 reads only some forms."""
    match = _TIME.fullmatch(text.strip())
    if match is None:
        raise ValueError("a time is written as 2026-03-01T08:15:00, perhaps with an offset such as +01:00 or Z")
    year, month, day, hour, _, minute, second, fraction, offset = match.groups("0")
    clock = f"{year}-{month}-{day} {hour}:{minute}:{second}.{fraction[:6]}"
    if offset == "0":
        return datetime.strptime(clock, "%Y-%m-%d %H:%M:%S.%f")
    return datetime.strptime(clock + offset.upper() + "00" * (len(offset) == 3), "%Y-%m-%d %H:%M:%S.%f%z")


class SourceSettings(Settings):
    source: str | list[str] | None = Field(
        None,
        repr=False,
        description="What to read, as under [Sources](#sources). A list of videos or folders is one recording.",
    )
    start: str | None = Field(
        None, description="When a recording began, as `2026-03-01T08:15:00`, in place of the times of its files."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="How the files write a date such as `01-03-2026`, where none of them shows it."
    )
    one_camera: bool = Field(False, description="Take the files for one camera's, whatever their paths suggest.")
    password_file: str | None = Field(
        None, description="A file that holds the password for the user in the source's URL."
    )
    ca_file: str | None = Field(
        None, description="The camera's certificate or its authority's (PEM), in place of the system's."
    )
    tls_verify: bool = Field(
        True, description="Whether to verify the certificate of an `https://` or `rtsps://` camera."
    )
    rotate: Literal[0, 90, 180, 270] = Field(
        0, description="Degrees clockwise that make the picture upright. Points are those of the upright picture."
    )
    privacy: list[Polygon] = Field(
        [], max_length=64, description="Polygons that are blacked out before anything else sees the picture."
    )
    fps: float | None = Field(
        None,
        ge=0.01,
        le=1000,
        description="The true rate of a file (by default its own) or folder (15), or the rate asked of a camera (15).",
    )
    max_fps: float | None = Field(
        None,
        ge=1,
        le=1000,
        description="The most frames a second to analyse of a camera: 15, or `fps` if that is more.",
    )
    decoder: Literal["auto", "exact"] = Field(
        "auto", description="`exact` decodes a large stream in full, at a higher cost."
    )
    width: int = Field(
        640,
        ge=MIN_FRAME_SIDE,
        le=MAX_FRAME_SIDE,
        description="The width asked of a USB, Pi, Jetson or synthetic camera.",
    )
    height: int = Field(
        480, ge=MIN_FRAME_SIDE, le=MAX_FRAME_SIDE, description="The height asked of a USB or synthetic camera."
    )
    realtime: bool = Field(False, description="Play a file at its rate, as a camera would: late frames are dropped.")
    loop: bool = Field(False, description="Start a file again when it ends.")

    @field_validator("source", mode="plain")
    @classmethod
    def _usable(cls, source: object) -> object:
        """Not left to pydantic, which refuses a file name that is not UTF-8."""
        if type(source) is int and 0 <= source < 1000:
            return str(source)
        texts: list[Any] = source if isinstance(source, list) else [source]
        if source is not None and not (texts and all(isinstance(text, str) for text in texts)):
            raise ValueError("is text in quotes, or a list of files")
        for text in texts if source is not None else ():
            if not 0 < len(text) <= _MAX_SOURCE_LENGTH or "\0" in text:
                raise ValueError(f"has 1 to {_MAX_SOURCE_LENGTH} characters, and no NUL")
            if texts[1:] and source_kind(text) != "path":
                raise ValueError("only video files and folders can be read one after another")
            if source_kind(text) == "stream" and split_url(text).scheme not in STREAM_SCHEMES:
                raise ValueError("a camera's URL starts with rtsp://, rtsps://, http:// or https://")
        return texts if texts[1:] else texts[0]

    @field_validator("start", mode="before")
    @classmethod
    def _readable(cls, start: object) -> object:
        start = start.isoformat() if isinstance(start, date) else start
        if isinstance(start, str) and not 1970 < _read_time(start).year < 3000:
            raise ValueError("the year is not from 1971 to 2999")
        return start

    @property
    def start_time(self) -> datetime | None:
        """Local, unless it has an offset."""
        return None if self.start is None else _read_time(self.start)

    @property
    def live(self) -> bool:
        """Whether the source is a camera, which is waited for and tried again, rather than a recording."""
        return isinstance(self.source, str) and source_kind(self.source) not in ("path", "synthetic")

    @property
    def is_batch(self) -> bool:
        """`realtime` and `loop` play a recording as a camera."""
        return not (self.live or self.realtime or self.loop)

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files and folders that are read; none for a camera. A pattern that matches nothing stays as it is."""
        return tuple(Path(found) for text in self._path_texts() for found in _matches(text) or [text])

    def _path_texts(self) -> list[str]:
        texts = [self.source] if isinstance(self.source, str) else self.source or []
        return [text for text in texts if source_kind(text) == "path"]

    @property
    def analysed_fps(self) -> float:
        """The cap on a camera's rate."""
        return self.max_fps or max(MIN_ANALYSED_FPS, self.fps or 0)

    @property
    def silence_s(self) -> float:
        """How long a camera may send nothing before it is opened again."""
        return max(6.0, 3 / (self.fps or 1))

    @property
    def shown_source(self) -> str:
        """The source without its secrets."""
        if paths := self._path_texts():
            return shown_path(Path(paths[0])) + (f" and {len(paths) - 1} more" if paths[1:] else "")
        source = str(self.source or "")
        return str(split_url(source)) if source_kind(source) == "stream" else source

"""Which camera a video is from: what is left of its path once all that says "when" has become `*`.

That is also the pattern that picks the camera's files, so a refusal can offer it.
"""

from __future__ import annotations

import os
import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.errors import ConfigError
from edgetrack.sources.names import CHANNEL, CLOCK, CLOCK_FOLDER, DATE, SIDE

_WHEN = re.compile(
    r"(?<![a-z\d])(?:(?:\d\d?[-_ ]?)?(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:jan|febr?)(?:uary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|(?:sept?|oct|nov|dec)(?:[eo]m?ber)?"
    r"|day|week|card|part)(?:[-_ ]?\d+)*|datadir\d+|record\d{3}"
    r"|morning|afternoon|evening|night|dst|[ap]m|normal|event|(?:md)?alarm|motion|schedule|manual"  # or why
    r"|\d\dm\d\ds|g(?:opr|[hxp]\d\d)\d{4})(?![a-z])",
    re.I,
)
# A year or a month, a day without its year, or the 100 of a memory card's DCIM/100GOPRO.
_WHEN_FOLDER = re.compile(r"(?<![^/])(?:(?:20\d\d(?:[-_/]?\d\d)?|\d\d[-_.]\d\d)(?=/)|\d{3}(?=[A-Z_]\w{4}/))")
# What follows a time: its end, a serial number, or flags. A short number or an address may be a camera, and stays.
_AFTER_TIME = re.compile(r"\[.*?\]|\(\d+\)|\d+(?:[-_.]\d+)+(?![^\W_])|[^\W_]*\d[^\W_]*|(?<![^\W_])[A-F]{4,}(?![^\W_])")
_COUNTER = re.compile(r"(?<![^/])\d+(?![.\d])|\d{3,}|(?<![^ ])\d+$")


class Traits(NamedTuple):
    """What may tell cameras apart. None says nothing."""

    channel: str | None
    side: str | None
    folders: str
    timed_name: str | None
    numbered_name: str | None


def camera_of(path: Path, root: Path, span: tuple[int, int] | None, hour_folders: bool) -> tuple[str, Traits]:
    """`span` is that of the time in the name. With `hour_folders`, a folder such as 08 after a date is no channel."""
    folders, is_dated = [], False
    undated = re.sub(rf"{DATE}D?(?:{'[-_ T]?' * hour_folders}\d\d[Hh]?(?=/))?", _stars, f"{path.absolute().parent}/")
    for plain, folder in zip(undated.split("/")[:-1], _WHEN_FOLDER.sub(_stars, undated).split("/"), strict=False):
        is_dated = is_dated or plain == "*"
        folders.append("*" if hour_folders and is_dated and CLOCK_FOLDER.fullmatch(folder) else _blanked(folder))
    below = folders[len(root.absolute().parts) :]
    name = _blanked(
        f"{path.stem[: span[0]]}*{path.stem[span[1] :]}" if span else re.sub(f"{DATE}|{CLOCK}", "*", path.stem)
    )
    if span is None:  # its last number counts the files
        name = re.sub(
            rf"{CHANNEL.pattern}|(?P<last>\d+)(?=\D*$)", lambda m: "*" if m["last"] else m[0], name, flags=re.I
        )
    channel = next(filter(None, map(CHANNEL.search, [name, *reversed(below), root.name])), None)
    side, words = SIDE.search(name), _words(SIDE.sub("", name))
    traits = Traits(
        channel and channel[1],
        side and side[1],
        "/".join(filter(None, map(_words, below))),
        timed_name=words if span else None,
        numbered_name=words if not span and "*" in name else None,
    )
    return os.fsencode(root.joinpath(*below, name + path.suffix)).decode(errors="replace"), traits


def _stars(match: re.Match[str]) -> str:
    return re.sub(r"[^/]+", "*", match[0])


def _blanked(part: str) -> str:
    def blank(match: re.Match[str]) -> str:
        if re.fullmatch(r"(?![A-F\d]{4})[a-z]*\d\d?|\d+(?:\.\d+){3}", match[0], re.I):
            return match[0]
        return "*" + match[0][-1] if re.fullmatch(r"\d+[FR]", match[0]) else "*"

    before, star, after = part.partition("*")
    return re.sub(r"\*[-_ .*]*\*", "*", _WHEN.sub("*", before + star + _AFTER_TIME.sub(blank, after)))


def _words(pattern: str) -> str:
    return " ".join(re.findall(r"[^\W_]+(?:\.\d+)*", pattern.casefold()))


def check_one_camera(files: Sequence[tuple[str, Traits]]) -> None:
    for index, trait in enumerate(Traits._fields):
        patterns = defaultdict(list)
        for pattern, traits in files:
            if (value := traits[index]) is not None:
                patterns[value].append(pattern)
        # A number that is new with every file counts the files.
        is_new = trait != "channel" and len(patterns) == sum(map(len, patterns.values())) > 2
        if len({_COUNTER.sub("", value) for value in patterns} if is_new else patterns) > 1:
            cameras = [" ".join(map(shlex.quote, sorted(set(group)))) for group in patterns.values()]
            more = f" and {len(cameras) - 4} more" if cameras[4:] else ""
            raise ConfigError(
                f"by their paths, the videos are from {len(cameras)} cameras: {' and '.join(cameras[:4])}{more}; "
                "run each by itself with its own --camera, or add --set one_camera=true if they are one camera's"
            )

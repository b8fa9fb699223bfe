"""A config file as TOML, read the same however an editor saved it."""

from __future__ import annotations

import codecs
import re
import sys
from pathlib import Path
from typing import Any

from edgetrack.errors import ConfigError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_CONFIG_BYTES = 1_000_000
_MAX_KEY_DEPTH = 50

Table = dict[str, Any]


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path}: larger than the limit of {MAX_CONFIG_BYTES:,} bytes")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff"))


def parse(text: str) -> Table:
    """Raises a ValueError that gives the place, and none of the values."""
    # The parser takes quadratic time and memory in the length of a dotted key.
    if any(line.count(".") > _MAX_KEY_DEPTH for line in re.findall(r"(?m)^[^=#,\n]*", text)):
        raise ValueError("a key is nested too deeply")
    try:
        return dict(tomllib.loads(text))
    except RecursionError:
        raise ValueError("a value is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"not valid TOML: {error}{_hint(text, str(error))}") from None


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[“”„‘’]", line):
        return '; use straight quotes (")'
    if re.search("[\u00a0\u200b\u202f]", line):
        return "; the line holds a no-break or zero-width space"
    if "\\" in line:
        return "; put text with a backslash in single quotes"
    if re.search(r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", line):
        return "; write true or false"
    return "; text needs quotes" if re.search(r"=\s*[A-Za-z/]", line) else ""

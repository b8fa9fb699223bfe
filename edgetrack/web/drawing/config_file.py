"""Writes a camera's drawing into the config file: all of the change or none, and nothing but the change."""

from __future__ import annotations

import codecs
import copy
import errno
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tomlkit.exceptions import TOMLKitError

from edgetrack.config.loading import MAX_CONFIG_BYTES, Table, parse
from edgetrack.core.files import take_owner, whole_file
from edgetrack.web.drawing import toml_edit
from edgetrack.web.drawing.shapes import NAMED_KEYS, Keys, put, renames, value_at


class NotSaved(Exception):
    """The file is as it was. The message says why."""


def with_change(text: str, camera: str, before: Table, after: Table) -> str:
    """The file's text with only the keys changed in which the two drawings differ."""
    place = ("cameras", camera)
    expected = parse(text)
    changes = [*_differences(expected, place, before, after), *occupancy_changes(expected, camera, before, after)]
    for path, value in changes:
        put(expected, path, value)
    for key in NAMED_KEYS:
        for old, new in renames(before[key], after[key]).items():
            text = toml_edit.with_table_renamed(text, (*place, key, old), new)
    try:
        held, wanted = (toml_edit.without_empty_tables(table) for table in (parse(text), expected))
        text = toml_edit.edited(text, _differences(parse(text), (), held, wanted))
    except (ValueError, TOMLKitError):
        raise NotSaved("the config is laid out in a way that the page cannot change safely") from None
    # A camera may have had no table but those just deleted.
    return text if value_at(parse(text), place) is not None else f"{text}[cameras.{camera}]\n"


def occupancy_changes(in_file: Table, camera: str, before: Table, after: Table) -> Iterator[tuple[Keys, Any]]:
    """An inside count names its lines, so it follows one that is renamed."""
    moved = {f"{camera}.{old}": f"{camera}.{new}" for old, new in renames(before["lines"], after["lines"]).items()}
    for name, count in in_file.get("occupancy", {}).items():
        if moved.keys() & count.get("lines", ()):
            yield ("occupancy", name, "lines"), [moved.get(line, line) for line in count["lines"]]


def write(path: Path, text: str) -> None:
    try:
        target = path.resolve()
        _replace(target, _encoded_like(text, target.read_bytes()))
    except OSError as error:
        hint = "; mount its folder into the container, not the file" if error.errno == errno.EBUSY else ""
        raise NotSaved(f"{path} cannot be written: {error.strerror}{hint}") from None


def _differences(in_file: Table, path: Keys, before: Any, after: Any) -> Iterator[tuple[Keys, Any]]:
    """Deletions come last, since tomlkit drops a table without a header when its last key goes."""
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict) and isinstance(value_at(in_file, path), dict):
        for key in after | before:
            yield from _differences(in_file, (*path, key), before.get(key), after.get(key))
    else:
        yield path, copy.deepcopy(after)


def _encoded_like(text: str, original: bytes) -> bytes:
    """As UTF-8, with the line ends and byte-order mark that the file had."""
    if b"\r\n" in original.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    data = text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else "utf-8")
    if len(data) > MAX_CONFIG_BYTES:
        raise NotSaved(f"the config would be larger than the limit of {MAX_CONFIG_BYTES:,} bytes")
    return data


def _replace(target: Path, data: bytes) -> None:
    old = target.stat()
    # A rename would replace a read-only file too, against the wish of whoever made it so.
    if not (stat.S_ISREG(old.st_mode) and old.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only")
    if not os.access(target.parent, os.W_OK):
        raise OSError(errno.EACCES, "its folder is read-only")
    with whole_file(target) as file:
        take_owner(file, old)
        os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
        file.write(data)

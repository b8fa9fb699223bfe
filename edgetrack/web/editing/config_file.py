"""Writes a change into the config file: all of the change or none, and nothing but the change."""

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
from edgetrack.core.errors import ConfigError
from edgetrack.core.files import take_owner, whole_file
from edgetrack.web.editing import toml_edit
from edgetrack.web.editing.tables import Keys, value_at


class NotSaved(ConfigError):
    """The file is as it was. The message says why."""


def with_table(text: str, table: Table) -> str:
    """The file's text, with only those keys changed in which it differs from `table`."""
    try:
        held, wanted = (toml_edit.without_empty_tables(each) for each in (parse(text), table))
        return toml_edit.edited(text, differences(parse(text), (), held, wanted))
    except (ValueError, TOMLKitError):
        raise NotSaved("the config is laid out in a way that the page cannot change safely") from None


def write(path: Path, text: str) -> None:
    try:
        target = path.resolve()
        _replace(target, _encoded_like(text, target.read_bytes()))
    except OSError as error:
        hint = "; mount its folder into the container, not the file" if error.errno == errno.EBUSY else ""
        raise NotSaved(f"{path} cannot be written: {error.strerror}{hint}") from None


def differences(in_file: Table, path: Keys, before: Any, after: Any) -> Iterator[tuple[Keys, Any]]:
    """Deletions come last, since tomlkit drops a table without a header when its last key goes."""
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict) and isinstance(value_at(in_file, path), dict):
        for key in after | before:
            yield from differences(in_file, (*path, key), before.get(key), after.get(key))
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

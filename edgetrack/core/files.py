"""Writing a file so that a power cut at any moment leaves the old one or the new one."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PART = ".part"


@contextmanager
def whole_file(path: Path, mode: int = 0o600) -> Iterator[BinaryIO]:
    """Gives `NAME.part`, which takes the name once the block has ended without an error and it is on the disk."""
    part = Path(f"{path}{PART}")
    part.unlink(missing_ok=True)
    try:
        with open(part, "x+b", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    with suppress(OSError):  # some file systems cannot
        os.fsync(descriptor)
    os.close(descriptor)


def take_owner(file: BinaryIO, of: os.stat_result) -> None:
    """Only root may give a file away, but a member may set its group."""
    with suppress(PermissionError):
        os.fchown(file.fileno(), of.st_uid if os.geteuid() == 0 else -1, of.st_gid)


def cause_of(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)

"""A folder of pictures or clips: whole files only, within a size, and the oldest go first."""

from __future__ import annotations

import errno
import heapq
import math
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from edgetrack.core.files import PART, whole_file

_RESERVE_BYTES = 128_000_000  # of the disk, left for the database
_FULL_SHARE = 0.95  # a full folder is emptied to this, so that it is not read through again at each write
_BATCH = 2000


class _File(NamedTuple):
    mtime: float
    size: int
    path: str


class CappedFolder:
    """For one thread. Nothing is kept in memory for each file, since there may be a hundred thousand.

    Only files whose names match `ours` count, and only they are deleted. Those that `run` is writing are left alone.
    """

    def __init__(self, path: Path, ours: str, run: str, mode: int, now: Callable[[], float] = time.time) -> None:
        self.path = path
        self.max_bytes = math.inf
        self._ours, self._run, self._mode, self._now = re.compile(ours), run, mode, now
        self._used: int | None = None

    def save(self, path: Path, data: bytes) -> None:
        self.make_room(len(data))
        with self.create(path) as file:
            file.write(data)

    @contextmanager
    def create(self, path: Path) -> Iterator[BinaryIO]:
        """Call `make_room` before writing."""
        for folder in reversed([folder for folder in path.parents if not folder.exists()]):
            folder.mkdir(self._mode | self._mode >> 2 & 0o111, exist_ok=True)
        with whole_file(path, self._mode) as file:
            yield file
            file.flush()
            os.utime(file.fileno(), (self._now(),) * 2)

    def make_room(self, size: int) -> None:
        """Delete the oldest files until `size` more bytes fit, or raise OSError.

        Nothing is deleted for a full disk: whatever has filled it would take that room too.
        """
        disk = shutil.disk_usage(next(folder for folder in (self.path, *self.path.parents) if folder.exists()))
        if disk.free - size < min(_RESERVE_BYTES, disk.total // 10):
            raise OSError(errno.ENOSPC, "the disk is full")
        if self._used is None:
            self._used = sum(file.size for file in self._files())
        if size <= self.max_bytes < self._used + size:
            self._used = self._shrink_to(self.max_bytes * _FULL_SHARE - size)
        if self._used + size > self.max_bytes:
            raise OSError(errno.ENOSPC, f"the folder's limit of {self.max_bytes / 1e6:g} MB is too small")
        self._used += size

    def sweep(self, expired: float, corrections: Sequence[tuple[float, float, float]] = ()) -> int:
        """Delete what is too old or too much, and what a crash left. Returns how many files were too old."""
        used = aged = 0
        for mtime, size, path in self._files():
            for since, until, error_s in corrections:
                if since <= mtime <= until:
                    os.utime(path, (mtime := mtime + error_s,) * 2)
            if self._is_unfinished(path):
                used += size if self._run in path else size - _delete(path)
            elif mtime < expired and not path.endswith(".json"):
                aged += _delete(path) > 0
            else:
                used += size
        self._used = self._shrink_to(self.max_bytes * _FULL_SHARE) if used > self.max_bytes else used
        return aged

    def _is_unfinished(self, path: str) -> bool:
        """A clip's details are written before the clip has its name."""
        return path.endswith(PART) or (path.endswith(".json") and not Path(path).with_suffix(".mp4").exists())

    def _files(self, folder: str | None = None) -> Iterator[_File]:
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder or self.path) as entries:
            for entry in entries:
                if self._ours.fullmatch(entry.name.removesuffix(PART)):
                    if entry.is_dir(follow_symlinks=False):
                        yield from self._files(entry.path)
                        continue
                    with suppress(FileNotFoundError):
                        stat = entry.stat(follow_symlinks=False)
                        yield _File(stat.st_mtime, stat.st_size, entry.path)

    def _shrink_to(self, target: float) -> int:
        """Returns the bytes that are then in use."""
        used, before = sum(file.size for file in self._files()), math.inf
        while target < used < before:
            before = used
            closed = (file for file in self._files() if not (file.path.endswith(PART) and self._run in file.path))
            for file in heapq.nsmallest(_BATCH, (file for file in closed if not file.path.endswith(".json"))):
                if used > target:
                    used -= _delete(file.path)
        return used


def _delete(name: str) -> int:
    """A clip's details go with it. Returns the bytes that were freed."""
    path, freed = Path(name), 0
    for file in (path, path.with_suffix(".json")) if path.suffix == ".mp4" else (path,):
        with suppress(OSError):
            size = file.lstat().st_size
            file.unlink()
            freed += size
    return freed

"""One clip on its way to the disk."""

from __future__ import annotations

import os
import shutil
import tempfile
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from edgetrack.core.frames import Packet
from edgetrack.storage.media.library import dump_details
from edgetrack.storage.media.mp4 import Muxer, joined
from edgetrack.storage.media.packets import same_format
from edgetrack.storage.media.store import MediaStore

_INDEX_BYTES = 24  # what a packet adds to the MP4's index, at most


class ClipFile:
    """For the disk's thread. After a failure or a deletion the clip `is_gone`, and further calls do nothing.

    A live camera's has `wall_offset_s`, from its packets' clock to Unix time, so that it is dated while it is open.
    """

    def __init__(self, store: MediaStore, camera: str, name: str, wall_offset_s: float | None) -> None:
        self.is_gone = False
        self._store, self._folder, self._name = store, store.folder(camera), name
        self._details, self._wall_offset_s = name.removesuffix(".mp4") + ".json", wall_offset_s
        self._stack = ExitStack()
        self._parts: list[Muxer] = []  # one for each coding; the first is in the clip's own file

    def write(self, packets: list[Packet]) -> None:
        if self._is_deleted():
            return
        with self._or_nothing():
            self._folder.make_room(sum(len(packet.data) + _INDEX_BYTES for packet in packets))
            if not self._parts and self._wall_offset_s is not None:
                self._store.save(self._details, dump_details(packets[0].t + self._wall_offset_s, None, {}))
            for packet in packets:
                if not (self._parts and same_format(self._parts[-1].coding, packet.coding)):
                    own = self._folder.create(self._store.state_dir / self._name)
                    self._parts.append(
                        Muxer(self._scratch() if self._parts else self._stack.enter_context(own), packet)
                    )
                    self._stack.callback(self._parts[-1].close)
                self._parts[-1].write(packet)
            self._parts[0].file.flush()

    def finish(self, wall_offset_s: float, boxes: Mapping[str, array[float]], of: Collection[str]) -> bool:
        """`boxes` has each track's rows of t, left, top, right and bottom, and `of` the tracks whose events name it."""
        if self._is_deleted() or not self._parts:
            return False
        start_t, end_t = self._parts[0].start_t, self._parts[-1].end_t
        kept = ((key, flat) for key, flat in boxes.items() if key not in self._store.forgotten)
        tracks = {key: rows for key, flat in kept if (rows := list(_rows(flat, start_t, end_t)))}
        with self._or_nothing():
            if self._parts[1:]:
                self._join()
        with self._stack, suppress(OSError):  # the clip plays without its details
            self._store.save(self._details, dump_details(start_t + wall_offset_s, end_t + wall_offset_s, tracks))
        self._store.drop_if_forgotten(self._name, of)
        return True

    def _is_deleted(self) -> bool:
        if not self.is_gone and self._parts and not os.fstat(self._parts[0].file.fileno()).st_nlink:
            self._abandon(FileNotFoundError())
        return self.is_gone

    def _join(self) -> None:
        for part in self._parts:
            part.close()
        packets = joined(self._parts)
        whole, own = Muxer(self._scratch(), first := next(packets)), self._parts[0].file
        whole.write(first)
        for packet in packets:
            whole.write(packet)
        whole.close()
        whole.file.seek(0)
        own.seek(0)
        shutil.copyfileobj(whole.file, own)
        own.truncate()

    def _scratch(self) -> BinaryIO:
        return self._stack.enter_context(tempfile.TemporaryFile(dir=self._folder.path))

    @contextmanager
    def _or_nothing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._abandon(error)
            raise

    def _abandon(self, error: Exception) -> None:
        self.is_gone = True
        with suppress(Exception):
            self._stack.__exit__(type(error), error, error.__traceback__)  # deletes the unfinished file
        with suppress(OSError):
            (self._store.state_dir / self._details).unlink()


def _rows(flat: array[float], start_t: float, end_t: float) -> Iterable[list[float]]:
    for at in range(0, len(flat), 5):
        if start_t <= flat[at] <= end_t:
            yield [round(value, 3) for value in (flat[at] - start_t, *flat[at + 1 : at + 5])]

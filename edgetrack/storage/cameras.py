"""What the state folder keeps of each camera: its ledger, its switch, its view and its background.

A camera that is switched off also has the empty file `cameras/NAME.off`, which no damage to a file's contents can
turn on.
"""

from __future__ import annotations

import base64
import logging
import os
import struct
import time
import zlib
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from edgetrack.core.clock import Clock
from edgetrack.core.files import PART, cause_of, whole_file
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.plain import Json
from edgetrack.core.stream import EventStream, Stamped
from edgetrack.core.worker import Worker
from edgetrack.storage.ledger import Ledger
from edgetrack.storage.store import Store

log = logging.getLogger(__name__)

_BACKGROUND_FORMAT = b"edgetrack-background-1\n"
_BACKGROUND_HEADER = struct.Struct("<dI")  # the Unix time of its last frame, and the model's CRC-32
_RETRY_S = 2.0
_CLOSE_S = 2.0


class CameraStates:
    """Any thread may call, and only `read_background` waits for the disk. Without a folder it lasts for this run."""

    def __init__(self, store: Store, stream: EventStream, clock: Clock, configured: Collection[str]) -> None:
        self.ledgers: dict[str, Ledger] = {}  # those of the config, and those of earlier runs
        self.views: dict[str, bytes] = {}
        self._store, self._stream, self._clock = store, stream, clock
        self._folder = store.folder and store.folder / "cameras"
        self._configured = set(configured)
        self._log = ThrottledLog(log)
        self._worker = Worker("camera files", 8, self._failed)
        self._check_at = 0.0
        self._is_untidy = True
        stream.listen(self._hear)
        store.on_restore(self._restore)

    def ledger(self, camera: str) -> Ledger:
        with self._stream.lock:
            if camera not in self.ledgers:
                self.ledgers[camera] = ledger = Ledger()
                ledger.enabled = not self._is_off(camera)
                self._store.keep(f"ledger/{camera}", ledger.dump)
            return self.ledgers[camera]

    def configure(self, cameras: Collection[str]) -> None:
        self._configured, self._is_untidy = set(cameras), True

    def set_enabled(self, camera: str, enabled: bool) -> None:
        self.ledger(camera).enabled = enabled
        self._store.touch()
        self._worker.submit(self._tidy, 0)

    def save_view(self, camera: str, view: bytes) -> None:
        if view is not self.views.get(camera) and view != self.views.get(camera):
            self._store.put(f"view/{camera}", view)
        self.views[camera] = view

    def read_background(self, camera: str) -> bytes | None:
        """None if there is none, or it is damaged or of another version."""
        with suppress(OSError, struct.error):
            stored = (self._folder / f"{camera}.background").read_bytes() if self._folder else b""
            _, crc = _BACKGROUND_HEADER.unpack_from(stored, len(_BACKGROUND_FORMAT))
            model = stored[len(_BACKGROUND_FORMAT) + _BACKGROUND_HEADER.size :]
            return model if stored.startswith(_BACKGROUND_FORMAT) and zlib.crc32(model) == crc else None
        return None

    def save_background(self, camera: str, model: bytes | None) -> None:
        """None deletes it."""
        content = model and _BACKGROUND_FORMAT + _BACKGROUND_HEADER.pack(time.time(), zlib.crc32(model)) + model
        self._worker.submit(partial(self._write, f"{camera}.background", content), 1 if model else 0)

    def tend(self) -> None:
        """A switch's file is looked after for as long as it is off, in case the disk failed or the folder has gone."""
        if time.monotonic() >= self._check_at:
            self._check_at = time.monotonic() + _RETRY_S
            if self._is_untidy or not all(ledger.enabled for ledger in list(self.ledgers.values())):
                self._worker.submit(self._tidy)

    def close(self) -> None:
        self._worker.submit(self._tidy, 0)
        self._worker.close(_CLOSE_S)

    def _hear(self, stamped: Stamped) -> None:
        self.ledger(stamped.camera).hear(stamped)

    def _restore(self, saved: Json) -> None:
        """Also ends the tracks, stays and period that a crash left open, dated by the last event that was stored."""
        for key, value in saved.items():
            kind, _, camera = key.partition("/")
            if kind == "view":
                self.views[camera] = base64.b64decode(value)
            elif kind == "ledger":
                for event, track_id, at in self.ledger(camera).restore(value):
                    self._stream.send(camera, event, at or self._clock.now(), track_id=track_id)
        for camera, ledger in self.ledgers.items():
            ledger.enabled &= not self._is_off(camera)
        self._is_untidy = True

    def _is_off(self, camera: str) -> bool:
        return self._folder is not None and os.access(self._folder / f"{camera}.off", os.F_OK)

    def _tidy(self) -> None:
        """No picture stays of a camera that no longer watches."""
        self._is_untidy = self._store.saved is None and self._folder is not None
        for camera, ledger in () if self._is_untidy else list(self.ledgers.items()):
            if not (ledger.enabled and camera in self._configured):
                self._write(f"{camera}.background", None)
            if ledger.enabled == self._is_off(camera):
                self._write(f"{camera}.off", None if ledger.enabled else b"")

    def _write(self, name: str, content: bytes | None) -> None:
        if self._folder is None:
            return
        if content is None:
            for path in (self._folder / name, Path(f"{self._folder / name}{PART}")):
                path.unlink(missing_ok=True)
        else:
            self._folder.mkdir(0o700, exist_ok=True)
            with whole_file(self._folder / name) as file:
                file.write(content)

    def _failed(self, error: Exception) -> None:
        self._is_untidy = True
        self._log.say(f"cannot write in {self._folder}: {cause_of(error)}")

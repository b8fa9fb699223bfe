"""What cameras share for recording: an encoder's thread, a disk's thread, and the folders with their limits."""

from __future__ import annotations

import json
import logging
import math
import time
from collections.abc import Callable, Collection, Mapping, Set
from contextlib import suppress
from functools import partial
from pathlib import Path

from edgetrack.config.storage import RecordSettings
from edgetrack.core.localtime import DAY_S
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.worker import Worker
from edgetrack.storage.ages import Ages
from edgetrack.storage.capped_folder import CappedFolder
from edgetrack.storage.media.library import FORMAT_VERSION, Library

log = logging.getLogger(__name__)

MAX_WAITING_BYTES = 16_000_000
_MAX_WAITING_FRAMES = 4
_SWEEP_SHARE = 0.002  # of a core; a small folder is swept every few seconds, and a large one every ten minutes
_MIN_SWEEP_S, _MAX_SWEEP_S = 2.0, 600.0
_LIMITS_FILE = "limits.json"
_OURS = r"slices|(?!limits\.json).*\.(jpg|mp4|json)"


class MediaStore:
    """`on_problem` is told why pictures or clips are being lost, and None once they no longer are.

    `forgotten` has the tracks whose visits the user has deleted. No file is kept that shows only those.
    """

    def __init__(
        self, state_dir: Path, run: str, ages: Ages, forgotten: Set[str], on_problem: Callable[[str | None], None]
    ) -> None:
        self.state_dir, self.library, self.forgotten = state_dir, Library(state_dir), forgotten
        self.encoder = Worker("media-encoder", _MAX_WAITING_FRAMES, self._failed)
        self._disk = Worker("media-disk", MAX_WAITING_BYTES, self._failed)
        self._run, self._ages, self._on_problem = run, ages, on_problem
        self._settings: Mapping[str, RecordSettings] = {}
        self._folders: dict[str, CappedFolder] = {}
        self._sweep_at, self._corrected, self._is_first_sweep = 0.0, 0, True
        self._log = ThrottledLog(log)

    def configure(self, settings: Mapping[str, RecordSettings]) -> None:
        """A camera without a `record` table keeps the limits that it last recorded with."""
        self._settings = {camera: record for camera, record in settings.items() if record.model_fields_set}
        for camera, record in self._settings.items():
            self.folder(camera).max_bytes = record.size_mb * 1e6

    def folder(self, camera: str) -> CappedFolder:
        made = CappedFolder(self.library.folder / camera, _OURS, self._run, 0o600, self._ages.now)
        return self._folders.setdefault(camera, made)

    def write(self, job: Callable[[], bool | None], size: int, wait: bool = False) -> bool:
        """Run a job on the disk's thread, unless that is too far behind. The job returns True if it stored a file."""
        if not (taken := self._disk.submit(partial(self._run_job, job), size, wait)):
            self._report("the disk is too slow")
        return taken is not None

    def save(self, name: str, data: bytes, tracks: Collection[str] = ()) -> bool:
        """On the disk's thread."""
        self.folder(name.split("/")[1]).save(self.state_dir / name, data)
        self.drop_if_forgotten(name, tracks)
        return True

    def drop_if_forgotten(self, name: str, tracks: Collection[str]) -> None:
        """Asked once the file has its name, so that no deletion can slip in between."""
        if tracks and all(track in self.forgotten for track in tracks):
            self.library.delete(name)

    def tend(self) -> None:
        """Start a sweep when one is due."""
        if time.monotonic() >= self._sweep_at:
            self._sweep_at = math.inf
            self._disk.submit(self._sweep, 0)

    def drain(self) -> None:
        self.encoder.drain()
        self._disk.drain()

    def close(self, timeout_s: float | None = None, sweep: bool = True) -> None:
        self.encoder.close(timeout_s and timeout_s / 4)
        if sweep:
            self._disk.submit(self._sweep, 0)
        self._disk.close(timeout_s)

    def _run_job(self, job: Callable[[], bool | None]) -> None:
        if job():
            self._on_problem(None)

    def _sweep(self) -> None:
        began, now = time.thread_time(), self._ages.now() if self._ages.is_known else -math.inf
        corrections = self._ages.corrections[self._corrected :]  # after `now`, which may already have jumped with them
        self._corrected += len(corrections)
        try:
            if self._is_first_sweep:
                self._is_first_sweep = False
                self.library.keep_cut_clips(self._run)
            for path in self.library.folder.glob("*"):
                if path.is_dir() and (path.name in self._settings or not path.is_symlink()):
                    folder, limits = self.folder(path.name), self._limits(path)
                    folder.max_bytes = limits.size_mb * 1e6
                    if folder.sweep(now - limits.days * DAY_S, corrections):
                        text = f"camera {path.name}'s pictures and clips of over {limits.days:g} days ago are deleted"
                        self._log.say(text, logging.INFO)
        finally:
            pause_s = (time.thread_time() - began) / _SWEEP_SHARE
            self._sweep_at = time.monotonic() + min(_MAX_SWEEP_S, max(_MIN_SWEEP_S, pause_s))

    def _limits(self, folder: Path) -> RecordSettings:
        """Those of the config, which are then stored, or else the stored ones."""
        stored, wanted = None, self._settings.get(folder.name)
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = RecordSettings.model_validate(json.loads((folder / _LIMITS_FILE).read_bytes())["record"])
        if wanted and (stored is None or (stored.days, stored.size_mb) != (wanted.days, wanted.size_mb)):
            limits = {"v": FORMAT_VERSION, "record": {"days": wanted.days, "size_mb": wanted.size_mb}}
            with suppress(OSError), self.folder(folder.name).create(folder / _LIMITS_FILE) as file:
                file.write(json.dumps(limits).encode())
        return wanted or stored or RecordSettings.model_validate({})

    def _failed(self, error: Exception) -> None:
        self._report(getattr(error, "strerror", None) or f"unexpected {type(error).__name__}", error)

    def _report(self, cause: str, error: Exception | None = None) -> None:
        problem = f"pictures or clips are being lost: {cause}"
        self._log.say(problem, error=None if hasattr(error, "strerror") else error)
        self._on_problem(problem)

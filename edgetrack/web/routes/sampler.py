"""Keeps the time slices of a random sample of the minutes with traffic, for each line that the user is checking."""

from __future__ import annotations

import logging
import random
import sqlite3
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from edgetrack.core.clock import Clock, corrected
from edgetrack.core.files import cause_of, whole_file
from edgetrack.core.frames import Frame
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.worker import Worker
from edgetrack.storage.history import checks
from edgetrack.storage.history.checks import Check, Sample
from edgetrack.storage.history.selection import OpenCamera, Selection, open_cameras
from edgetrack.storage.media.library import FOLDER, Library
from edgetrack.storage.media.slices import OpenSlice
from edgetrack.web.routes.stored import Stored

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

log = logging.getLogger(__name__)

_T = TypeVar("_T")
_MIN_S = 5.0  # a shorter slice shows little but cut shapes
_DRAIN_S = 10.0


class Sampler:
    """Slices are cut on the cameras' threads. The checks themselves are in the history, and change only there."""

    def __init__(self, stored: Stored) -> None:
        self._stored, self._clock, self._log = stored, Clock(), ThrottledLog(log)
        self._lock = threading.Lock()
        self._open: dict[tuple[str, str], OpenSlice | None] = {}  # by camera and line, while its check collects
        self._is_loaded = False
        self._worker = Worker("sampler", 64, self._failed)

    def on_frame(self, camera: str, frame: Frame, step: Step) -> None:
        if not self._is_loaded:
            self._is_loaded = True
            self._worker.submit(self._load)
        with self._lock:
            for key in [key for key in self._open if key[0] == camera]:
                piece, line = self._open[key], step.config.lines.get(key[1])
                if piece and not (line and piece.takes(line.points, frame)):
                    self._hand_in(key)
                if line is not None:
                    piece = self._open[key] = self._open[key] or OpenSlice(line.points, frame)
                    piece.add(frame)
                    piece.is_crossed |= any(getattr(event, "line", None) == key[1] for event in step.events)

    def on_ended(self) -> None:
        for key in list(self._open):
            self.stop(*key)

    def collect(self, camera: str, line: str) -> None:
        with self._lock:
            self._open.setdefault((camera, line), None)

    def stop(self, camera: str, line: str) -> None:
        """The sample is what it has become, with the minute under way."""
        with self._lock:
            if (camera, line) in self._open:
                self._hand_in((camera, line))
                del self._open[camera, line]
        self._worker.submit(partial(self.change, camera, line, lambda check, _: setattr(check, "left_s", 0.0)), 0)
        self._worker.drain(_DRAIN_S)

    def change(self, camera: str, line: str, alter: Callable[[Check, OpenCamera], _T]) -> _T | None:
        """Alter the line's unfinished check, if it has one. Pictures go as soon as it no longer needs them."""

        def action(db: sqlite3.Connection) -> tuple[_T | None, set[str]]:
            own = OpenCamera.of(db, camera)
            if (check := checks.unfinished(own).get(line)) is None:
                return None, set()
            before, result = {sample.picture for sample in check.samples}, alter(check, own)
            checks.save(own, line, check, store.ages.now())
            return result, before - {sample.picture for sample in check.samples if not check.done}

        with self._stored.writer() as store:
            result, spent = store.change(action)
        for name in spent:
            Library(self._stored.folder).delete(name)
        return result

    def _failed(self, error: Exception) -> None:
        self._log.say(f"a check of the counts is losing minutes: {cause_of(error)}")

    def _load(self) -> None:
        with open_cameras(Selection((self._stored.folder,), self._stored.zone)) as cameras:
            for camera in cameras:
                for line in (line for line, check in checks.unfinished(camera).items() if check.left_s > 0):
                    self.collect(camera.name, line)

    def _hand_in(self, key: tuple[str, str]) -> None:
        piece, self._open[key] = self._open[key], None
        if piece is not None and piece.duration_s >= _MIN_S:
            self._worker.submit(partial(self._offer, *key, piece))

    def _offer(self, camera: str, line: str, piece: OpenSlice) -> None:
        """By reservoir sampling, every minute with traffic has the same chance, however many there turn out to be."""
        at, has_traffic = corrected(piece.at, self._clock.now()).wall, piece.is_crossed or piece.shows_movement()
        name = f"{FOLDER}/{camera}/slices/check-{random.getrandbits(64):x}.jpg"

        def draw(check: Check, _: OpenCamera) -> tuple[bool, bool]:
            if not checks.is_at(check, piece.points):  # the line has been moved
                check.points, check.samples, check.seen = [list(point) for point in piece.points], [], 0
            # A recording that is run again gives its minutes again.
            is_new = not any(
                abs(sample.at - at) < max(sample.duration_s, piece.duration_s) - 1 for sample in check.samples
            )
            is_candidate = has_traffic and is_new and check.left_s > 0
            check.left_s, check.seen = check.left_s - piece.duration_s, check.seen + is_candidate
            place = len(check.samples) if len(check.samples) < check.wanted else random.randrange(max(check.seen, 1))
            if is_kept := is_candidate and place < check.wanted:
                check.samples[place : place + 1] = [Sample(at, piece.duration_s, name)]
            return is_kept, check.left_s > 0

        is_kept, goes_on = self.change(camera, line, draw) or (False, False)
        if not goes_on:
            with self._lock:
                self._open.pop((camera, line), None)
        if is_kept:
            path = self._stored.folder / name
            for folder in reversed(path.parents[:3]):
                folder.mkdir(0o700, exist_ok=True)
            with whole_file(path) as file:
                file.write(piece.jpeg())

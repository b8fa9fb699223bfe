"""How far a recording is, and the time left: a bar on a terminal, and otherwise a log line now and then."""

from __future__ import annotations

import io
import logging
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TextIO, cast

from edgetrack.daemon.feature import Feature

if TYPE_CHECKING:
    from tqdm import tqdm

    from edgetrack.daemon.camera import Camera

log = logging.getLogger(__name__)

_FIRST_LINE_S = 5.0
_MAX_BETWEEN_LINES_S = 300.0


class Progress(Feature, ExitStack):
    """Events written to `stdout`, and log lines, pass the bar without tearing it."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: tqdm[Any] | None = None
        self._lines: _LogLines | None = None
        self._cameras: Callable[[], list[Camera]] = list
        self.stdout = cast(TextIO, _AboveTheBar(self)) if sys.stdout.isatty() and sys.stderr.isatty() else sys.stdout

    def follow(self, cameras: Callable[[], list[Camera]]) -> Progress:
        self._cameras = cameras
        return self

    def tick(self) -> None:
        """The clock starts at the first frame, so the rate leaves out the start."""
        cameras = self._cameras()
        if len(cameras) != 1 or not (total := cameras[0].frame_count) or not cameras[0].played:
            return
        done = total if cameras[0].ended else min(cameras[0].played, total)
        if self._lines is None:
            self._lines = _LogLines(total, done)
            self._bar = self._show_bar(total, done) if sys.stderr.isatty() else None
        if self._bar is None:
            self._lines.update(done)
        else:
            self._bar.update(done - self._bar.n)

    def _show_bar(self, total: int, done: int) -> tqdm[Any]:
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        bar = tqdm(total=total, initial=min(done, total - 1), unit=" frames", dynamic_ncols=True, smoothing=0)
        self.enter_context(bar)
        self.enter_context(logging_redirect_tqdm())
        return bar

    def print(self, text: str) -> None:
        if self._bar is None:
            sys.stdout.write(text)
        else:
            self._bar.write(text, sys.stdout, end="")


class _LogLines:
    def __init__(self, total: int, done: int) -> None:
        self._total, self._first = total, done
        self._began = time.monotonic()
        self._due_s = _FIRST_LINE_S

    def update(self, done: int) -> None:
        if (taken_s := time.monotonic() - self._began) >= self._due_s and self._first < done < self._total:
            self._due_s = taken_s + min(taken_s, _MAX_BETWEEN_LINES_S)
            left = timedelta(seconds=round(taken_s * (self._total - done) / (done - self._first)))
            log.info("%d%% of %d frames done, about %s left", 100 * done / self._total, self._total, left)


class _AboveTheBar(io.TextIOBase):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def write(self, text: str) -> int:
        self._progress.print(text)
        return len(text)

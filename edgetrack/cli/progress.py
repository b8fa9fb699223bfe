"""A progress bar on the terminal, which events and log lines pass without tearing it."""

from __future__ import annotations

import io
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TextIO, cast

if TYPE_CHECKING:
    from tqdm import tqdm

    from edgetrack.daemon.camera import Observer


class Progress(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._bar: tqdm[Any] | None = None
        self.stdout = cast(TextIO, _AboveTheBar(self)) if sys.stdout.isatty() and sys.stderr.isatty() else sys.stdout

    def observer(self, frame_count: int) -> Observer:
        """The bar appears with the first frame, so that its rate leaves out the start."""
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        def advance(*_: object) -> None:
            if self._bar is None:
                self._bar = self.enter_context(tqdm(total=frame_count, unit=" frames", dynamic_ncols=True))
                self.enter_context(logging_redirect_tqdm())
            self._bar.update()

        return advance

    def print(self, text: str) -> None:
        if self._bar is None:
            sys.stdout.write(text)
        else:
            self._bar.write(text, sys.stdout, end="")


class _AboveTheBar(io.TextIOBase):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def write(self, text: str) -> int:
        self._progress.print(text)
        return len(text)

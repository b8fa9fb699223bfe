"""A camera in a thread of its own. Nothing can wake a thread that hangs in a driver or a decoder, so it is left."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any, cast

from edgetrack.config.source import SourceSettings
from edgetrack.core.frames import Frame
from edgetrack.sources.protocol import Source, SourceError

_STUCK_S = 45.0  # beyond the camera's own timeout; a stream may be waiting for a key frame or a segment of HLS


class Watched:
    """Raises SourceError if a call hangs. Should the call ever return, its thread closes the camera."""

    def __init__(self, open_camera: Callable[[], Source], config: SourceSettings) -> None:
        self._name, self._limit_s = config.shown_source, config.silence_s + _STUCK_S
        self._wanted: SimpleQueue[bool] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(open_camera,), name="camera", daemon=True)
        self._thread.start()
        # Opening a file on a web server may take a whole download, and each of its steps has a timeout.
        source: Source = self._answer(None if self._name.startswith("http") else self._limit_s)
        self.live, self.fps, self.frame_count = source.live, source.fps, source.frame_count

    def read(self) -> Frame | None:
        self._wanted.put(True)
        return cast(Frame | None, self._answer(self._limit_s))

    def close(self) -> None:
        self._wanted.put(False)
        self._thread.join(self._limit_s)

    def _answer(self, limit_s: float | None) -> Any:
        try:
            answer = self._answers.get(timeout=limit_s)
        except Empty:
            answer = SourceError(f"{self._name}: reading it has hung for {limit_s:.0f} s")
            self._wanted.put(False)
            self._limit_s = 0
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _serve(self, open_camera: Callable[[], Source]) -> None:
        if (source := self._pass_on(open_camera)) is not None:
            with closing(source):
                while self._wanted.get():
                    self._pass_on(source.read)

    def _pass_on(self, call: Callable[[], Any]) -> Any:
        try:
            self._answers.put(answer := call())
        except Exception as error:
            self._answers.put(error)
            return None
        return answer

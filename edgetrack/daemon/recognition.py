"""One thread that runs the detector for all cameras."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from edgetrack.core.logs import ThrottledLog
from edgetrack.core.worker import Worker

if TYPE_CHECKING:
    from edgetrack.config.tracking import RecognitionSettings
    from edgetrack.core.boxes import Box
    from edgetrack.core.frames import Frame
    from edgetrack.core.tracks import Detection, Track
    from edgetrack.recognition.detector import Detector
    from edgetrack.recognition.scheduler import Scheduler

log = logging.getLogger(__name__)

_NICENESS = 5
_ACTIVE_S = 2.0  # a camera that has asked this recently shares the thread


@dataclass
class DetectorCosts:
    """For the budget report. `cpu_s` includes converting and scaling the crops."""

    calls: int = 0
    failures: int = 0
    cpu_s: float = 0.0
    wall_s: float = 0.0


@dataclass
class _Caller:
    """One camera, which has at most one call under way."""

    scheduler: Scheduler
    t: float = 0.0
    answer: Future[list[Detection]] | None = None
    rests_until: float = 0.0  # monotonic


class Recognizer:
    """Call `detections` before each of a camera's steps and `look` after it, on that camera's thread.

    A recording waits for each answer, so its results do not depend on the machine's speed. A live camera never waits.
    """

    def __init__(self, settings: RecognitionSettings) -> None:
        self.costs = DetectorCosts()
        self._settings: RecognitionSettings | None = None
        self._detector: Detector | None = None
        self._callers: dict[str, _Caller] = {}
        self._thread = Worker("recognition", 0)
        self._log = ThrottledLog(log)
        self.load(settings)

    def load(self, settings: RecognitionSettings) -> None:
        """Raises ConfigError if the file is no usable model; the one in use then stays."""
        if settings.model is None:
            self._detector = None
        elif settings != self._settings:
            from edgetrack.recognition.detector import Detector

            self._detector = Detector(settings)
            log.info("the detector is %s", self._detector)
            self._thread.submit(_yield_to_cameras, 0)
        self._settings = settings

    @property
    def description(self) -> str | None:
        return str(self._detector) if self._detector else None

    def detections(self, camera: str, wait: bool) -> list[Detection] | None:
        """What has been found for this camera since it last asked. None means that there is no detector."""
        if self._detector is None:
            return None
        caller = self._callers.get(camera)
        if caller is None or caller.answer is None or not (wait or caller.answer.done()):
            return []
        answer, caller.answer = caller.answer, None
        return answer.result()

    def look(self, camera: str, frame: Frame, tracks: Sequence[Track], doubts: Sequence[Box], wait: bool) -> None:
        """Start a call on this frame, if it needs one and the budget allows it."""
        if (detector := self._detector) is None:
            return
        caller = self._callers.get(camera)
        if caller is None or frame.t < caller.t:  # a recording that is run again starts over
            from edgetrack.recognition.scheduler import Scheduler

            caller = self._callers[camera] = _Caller(Scheduler())
        caller.t = frame.t
        if caller.answer is not None or (not wait and time.monotonic() < caller.rests_until):
            return
        height, width = frame.image.shape[:2]
        if crop := caller.scheduler.next_crop(tracks, doubts, frame.t, width / height):
            caller.answer = self._thread.submit(partial(self._call, detector, caller, frame, crop), 0)

    def close(self) -> None:
        self._detector = None
        self._thread.close()

    def _call(self, detector: Detector, caller: _Caller, frame: Frame, crop: Box) -> list[Detection]:
        started, began = time.thread_time(), time.monotonic()
        try:
            return detector.detect(frame.whole(), crop, frame.t)
        except Exception as error:  # labels are lost, but tracking must go on
            self.costs.failures += 1
            self._log.say("the detector failed on a picture", logging.ERROR, error)
            return []
        finally:
            cpu_s, now = time.thread_time() - started, time.monotonic()
            self.costs.calls += 1
            self.costs.cpu_s += cpu_s
            self.costs.wall_s += now - began
            # Resting this long keeps the thread to half of a core, however slow the board and however many cameras.
            others = sum(o is not caller and now - o.rests_until < _ACTIVE_S for o in list(self._callers.values()))
            caller.rests_until = now + cpu_s * (1 + 2 * others)


def _yield_to_cameras() -> None:
    """On Linux niceness belongs to a thread, so on a busy core frames come first."""
    with suppress(OSError):
        os.nice(_NICENESS)

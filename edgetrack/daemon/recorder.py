"""Writes one camera's results to files: tracks, masks and a drawn-on video."""

from __future__ import annotations

import logging
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from edgetrack.core.frames import Frame
from edgetrack.core.worker import Worker
from edgetrack.daemon.feature import Feature
from edgetrack.outputs.files.masks import replacing_masks, write_mask
from edgetrack.outputs.files.mot import MotWriter, is_mot_result
from edgetrack.outputs.files.replacing import replacing
from edgetrack.outputs.files.video import VideoWriter, check_video_name, is_render
from edgetrack.outputs.overlay import Overlay

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

log = logging.getLogger(__name__)

_MAX_WAITING_PICTURES = 2  # each holds a whole decoded frame


class Outputs(NamedTuple):
    mot: Path | None = None
    masks: Path | None = None
    render: Path | None = None
    trace: bool = False


class Recorder(Feature, ExitStack):
    """Writes while it is entered. Pictures are encoded on a thread of their own.

    A recording waits for that thread; a live camera does not, and its pictures are left out instead.
    """

    def __init__(self, camera: str, outputs: Outputs, hindsight: bool) -> None:
        super().__init__()
        self._camera, self._outputs, self._hindsight = camera, outputs, hindsight
        self._errors: list[Exception] = []
        self._encoder = Worker("record", _MAX_WAITING_PICTURES, self._errors.append)
        self._left_out = 0
        self._overlay = Overlay(outputs.trace)
        self._masks: Path | None = None
        self._mot: MotWriter | None = None
        self._video: VideoWriter | None = None

    def __enter__(self) -> Recorder:
        mot, masks, render, _ = self._outputs
        with ExitStack() as opened:
            # Every place is claimed first, so that none is replaced until all the writers have closed.
            if render:
                check_video_name(render)
                render = opened.enter_context(replacing(render, "--render", is_render))
            if mot:
                mot = opened.enter_context(replacing(mot, "--mot", is_mot_result))
            if masks:
                self._masks = opened.enter_context(replacing_masks(masks))
            if render:
                self._video = opened.enter_context(closing(VideoWriter(render)))
            if mot:
                self._mot = MotWriter(opened.enter_context(mot.open("w")), self._hindsight)
                opened.callback(self._mot.finish)
            opened.callback(self._finish_pictures)
            self.push(opened.pop_all())
        return self

    def on_frame(self, camera: str, frame: Frame, step: Step, number: int) -> None:
        if camera != self._camera:
            return
        if self._errors:
            raise self._errors[0]
        if self._mot:
            self._mot.write(number, step.t, step.tracks, frame.source_size)
        if self._masks or self._video:
            job = partial(self._write_pictures, number, frame, step._replace(mask=step.mask.copy()))
            self._left_out += not self._encoder.submit(job, wait=not (step.config.live or step.config.realtime))

    def on_ended(self) -> None:
        self.__exit__(None, None, None)  # the daemon may stay long after, for the page

    def _write_pictures(self, number: int, frame: Frame, step: Step) -> None:
        if self._masks:
            write_mask(self._masks, number, step.mask, frame.source_size)
        if self._video:
            picture = frame.whole()
            own = picture.copy() if picture is frame.image else picture  # a converted one is new, and may be 25 MB
            self._video.write(self._overlay.draw_on(own, step), step.t)

    def _finish_pictures(self) -> None:
        self._encoder.close()
        self._masks = self._mot = self._video = None
        if self._errors:
            raise self._errors[0]
        if self._left_out:
            log.warning("%d frames were not written, since encoding was slower than the camera", self._left_out)

"""From a picture to a tracker's scene: a background model, the watch for changes of scene, and blobs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from edgetrack.core.boxes import Box, Rect
from edgetrack.core.frames import Image, Mask
from edgetrack.core.parameters import DEFAULTS, Parameters
from edgetrack.core.tracks import Detection, Scene
from edgetrack.motion import saved
from edgetrack.motion.background import Background
from edgetrack.motion.blobs import BlobFinder, Polygons
from edgetrack.motion.false_blobs import FalseBlobs
from edgetrack.motion.flow import Flow
from edgetrack.motion.joined_ghosts import JoinedGhosts
from edgetrack.motion.scene_change import SceneWatch
from edgetrack.motion.shadows import HardShadows

ABSORB_MARGIN = 0.15  # of the box: a track's box is not its exact outline
SAVE_AFTER_S = 5.0  # a younger model may still hold whoever stood in its first picture


class MotionFinder:
    """For one frame size, which the first picture sets."""

    _background: Background
    _flow: Flow
    _blobs: BlobFinder
    _watch: SceneWatch
    _shadows: HardShadows
    _false_blobs: FalseBlobs

    def __init__(
        self, model: Callable[[Image, float], Background], ignored: Polygons, parameters: Parameters = DEFAULTS
    ) -> None:
        self._parameters = parameters
        self._model = model
        self._ignored = ignored
        self._shape: tuple[int, ...] = ()
        self._saved: bytes | None = None
        self._born_t = math.inf

    def save(self, t: float) -> bytes | None:
        if t - self._born_t < SAVE_AFTER_S:
            return None
        return saved.dump(self._background.picture(Rect(0, 0, self._shape[1], self._shape[0])))

    def restore(self, stored: bytes) -> None:
        """Start from what `save` gave, if the first picture still shows that view."""
        self._saved = stored

    @property
    def bytes_per_pixel(self) -> float:
        return self._background.nbytes / (self._shape[0] * self._shape[1]) if self._shape else 0.0

    def is_other_size(self, image: Image) -> bool:
        return bool(self._shape) and image.shape != self._shape

    def set_ignored(self, ignored: Polygons) -> None:
        self._ignored = ignored
        if self._shape:
            self._blobs.set_ignored(ignored)

    def compare(self, image: Image, t: float, hold: Sequence[Rect]) -> Mask:
        """The evidence of foreground."""
        if not self._shape:
            self._shape = image.shape
            self._blobs = BlobFinder(image.shape[0], image.shape[1], self._ignored)
            self._back = np.zeros_like(image)  # where each test of a blob has the background drawn
            self._shadows = HardShadows(self._back, t)
            self._flow = Flow(image, t, self._parameters)
            self._ghosts = JoinedGhosts(self._back)
            self._watch = SceneWatch(image, t)
            self._learn_anew(image, t)
            if self._saved and (picture := saved.load(self._saved, image)) is not None:
                self._background.absorb(picture, Rect(0, 0, image.shape[1], image.shape[0]))
            self._saved = None
        self._flow.update(image, t)
        return self._background.apply(image, t, hold, self._flow.activity)

    def scene(
        self,
        image: Image,
        evidence: Mask,
        t: float,
        hold: Sequence[Rect],
        detections: tuple[Detection, ...] | None = None,
        read_every_s: float = 0.0,
    ) -> Scene:
        change, relearn, refresh = self._watch.check(image, evidence, t)
        if relearn:
            self._learn_anew(image, t)
            evidence.fill(0)
        elif refresh:
            self._refresh(image, evidence, hold)
        mask, labels = self._blobs.mask, self._blobs.labels
        blobs = self._blobs.find(evidence)
        if self._shadows.erase(blobs, labels, evidence, image, self._background, t):
            blobs = self._blobs.find(evidence)
        self._false_blobs.sift(blobs, image, self._background, hold, t)
        self._ghosts.absorb(blobs, labels, image, self._background, t, self._flow)
        unsettled, flow = change is not None or self._watch.is_swamped, self._flow
        motion = flow.field, flow.step_s, flow.earlier, self._background.picture
        return Scene(image, mask, labels, blobs.rows, t, change, unsettled, detections, *motion, read_every_s)

    def _learn_anew(self, image: Image, t: float) -> None:
        self._background, self._born_t = self._model(image, t), t
        self._false_blobs = FalseBlobs(self._blobs.mask, self._blobs.labels, self._back, self._flow, self._parameters)

    def _refresh(self, image: Image, evidence: Mask, hold: Sequence[Rect]) -> None:
        """Take the picture as the background. Behind each object the old one stays, lit as its box's rim now is."""
        patched = image.copy()
        for rect in hold:
            x0, y0, x1, y1 = rect = rect.grown(0, image.shape)
            if x1 > x0 and y1 > y0:
                back = self._background.picture(rect)
                gains = (image[y0:y1, x0:x1] + 1.0) / (back + 1.0)
                rim = np.concatenate([gains[0], gains[-1], gains[:, 0], gains[:, -1]])
                patched[y0:y1, x0:x1] = np.minimum(back * np.median(rim, axis=0) + 0.5, 255)
        self._background.absorb(patched, Rect(0, 0, image.shape[1], image.shape[0]))
        evidence.fill(0)

    def absorb(self, image: Image, rect: Rect) -> None:
        rect = rect.grown(0, image.shape)
        if self._shape and rect.width > 0 and rect.height > 0:
            self._background.absorb(image[rect.y0 : rect.y1, rect.x0 : rect.x1].copy(), rect)

    def absorb_box(self, image: Image, box: Box) -> None:
        height, width = image.shape[:2]
        dx, dy = ABSORB_MARGIN * box.width, ABSORB_MARGIN * box.height
        left, top = int((box.left - dx) * width), int((box.top - dy) * height)
        self.absorb(image, Rect(left, top, math.ceil((box.right + dx) * width), math.ceil((box.bottom + dy) * height)))

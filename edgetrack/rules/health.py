"""Whether the picture can be trusted: frozen, covered, black, or no longer the view that the lines were drawn on."""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Sequence

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.events import Health
from edgetrack.core.frames import Array, Image
from edgetrack.core.tracks import Track
from edgetrack.rules.edge_map import THUMBNAIL_SIZE, EdgeMap
from edgetrack.rules.freeze import FreezeWatch

_SAMPLE_S = 1.0
_MOVING_SAMPLE_S, _MOVING_SPEED = 5.0, 0.02  # of the frame, in a second
_FAULT_SAMPLES = 5
_RECOVERY_SAMPLES = 2
_DARK_LEVEL = 24
_LIT_SHARE = 0.02  # a burnt-in clock may shine in a black picture
_UNCHANGED = 0.1  # mean difference over contrast, below which the last verdict stands
_FOLLOW_S = 60.0  # how often the recent view catches up with the light
_UNDRAWN_S = 60.0  # with nothing drawn on it, a new view is accepted after this
_FORMAT = b"edgetrack-view-1"


class PictureHealth:
    """Looks at a thumbnail once a second. `saved_view` carries the view that the lines were drawn on over a restart."""

    def __init__(self, config: CameraConfig) -> None:
        self.health: Health = "ok"
        self.is_dim = False  # most of the picture is nearly black
        self._freeze = FreezeWatch()
        self._sampled_t = float("-inf")
        self._suspected: Health = "ok"
        self._suspected_samples = 0
        self._drawing = _drawing(config)
        self.forget_view()

    def forget_view(self) -> None:
        """Take the next steady picture as the right view."""
        self.saved_view: bytes | None = None
        self._drawn: EdgeMap | None = None  # never follows the picture, so that slow creep shows
        self._recent: EdgeMap | None = None  # follows it, so that dusk is no new view
        self._recent_t = float("-inf")
        self._previous: EdgeMap | None = None
        self._judged: tuple[Array, Health] | None = None

    def restore_view(self, saved: bytes) -> None:
        """Anything but a `saved_view` of this version, for these lines and zones, is passed over."""
        header, (width, height) = self._header(), THUMBNAIL_SIZE
        if saved.startswith(header) and len(saved) == len(header) + width * height:
            self._adopt(EdgeMap(np.frombuffer(saved, np.uint8, offset=len(header)).reshape(height, width)))

    def reconfigure(self, config: CameraConfig) -> None:
        if (drawing := _drawing(config)) != self._drawing:
            self._drawing = drawing
            self.forget_view()

    def update(self, image: Image, t: float, tracks: Sequence[Track] = ()) -> bool:
        """Return whether `health` changed."""
        waited_s = t - self._sampled_t
        if waited_s < 0.99 * _SAMPLE_S or (waited_s < _MOVING_SAMPLE_S and self._shows_movement(tracks)):
            return False
        self._sampled_t = t
        verdict = self._examine(image, t)
        self._suspected_samples = self._suspected_samples + 1 if verdict == self._suspected else 1
        self._suspected = verdict
        if verdict == "view_moved" and not self._drawing and self._suspected_samples * _SAMPLE_S >= _UNDRAWN_S:
            self.forget_view()
        needed = _RECOVERY_SAMPLES if verdict == "ok" else _FAULT_SAMPLES
        if verdict == self.health or self._suspected_samples < needed:
            return False
        self.health = verdict
        return True

    def _shows_movement(self, tracks: Sequence[Track]) -> bool:
        """A picture in which something is seen to walk is neither frozen, covered nor black."""
        settled = self._drawn is not None and self.health == self._suspected == "ok"
        return settled and any(a.state == "visible" and math.hypot(*a.velocity) > _MOVING_SPEED for a in tracks)

    def _examine(self, image: Image, t: float) -> Health:
        width, height = THUMBNAIL_SIZE
        sample = cv2.cvtColor(cv2.resize(image, (2 * width, 2 * height)), cv2.COLOR_BGR2GRAY)
        thumbnail = cv2.resize(sample, THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA)
        lit = int(np.count_nonzero(thumbnail > _DARK_LEVEL)) / thumbnail.size
        self.is_dim = lit < 0.5
        if lit < _LIT_SHARE:
            return "too_dark"
        verdict = self._judge_view(thumbnail, t)
        return "frozen" if verdict != "obscured" and self._freeze.is_frozen(sample, t) else verdict

    def _judge_view(self, thumbnail: Array, t: float) -> Health:
        if self._judged is not None and _is_unchanged(thumbnail, self._judged[0]):
            return self._judged[1]
        now = EdgeMap(thumbnail)
        previous, self._previous, self._judged = self._previous or now, now, None
        if self._drawn is None:
            # A camera's first pictures can be garbage, so two in a row must agree.
            if previous is not now and now.has_detail and now.is_steady_since(previous):
                self._adopt(now)
            return "ok"
        verdict = self._compare(self._drawn, now, t)
        if verdict == "view_moved" and self.health != verdict and not now.is_steady_since(previous):
            return "ok"  # a camera that shakes has not moved
        self._judged = thumbnail, verdict
        return verdict

    def _compare(self, drawn: EdgeMap, now: EdgeMap, t: float) -> Health:
        match = drawn.compare(now)
        if match in ("covered", "different") and self._recent is not None:
            match = self._recent.compare(now)
        if match == "same" and now.has_detail and t - self._recent_t >= _FOLLOW_S:
            self._recent, self._recent_t = now, t
        return "ok" if match == "same" else "obscured" if match == "covered" else "view_moved"

    def _adopt(self, view: EdgeMap) -> None:
        self._drawn, self._recent, self._judged = view, None, None
        self.saved_view = self._header() + view.thumbnail.tobytes() if self._drawing else None

    def _header(self) -> bytes:
        return _FORMAT + zlib.crc32(self._drawing.encode()).to_bytes(4, "big")


def _is_unchanged(thumbnail: Array, earlier: Array) -> bool:
    contrast = float(cv2.meanStdDev(earlier)[1].item())
    return cv2.norm(thumbnail, earlier, cv2.NORM_L1) <= _UNCHANGED * contrast * thumbnail.size


def _drawing(config: CameraConfig) -> str:
    """Everything that is tied to places in the picture, as text; empty if there is nothing."""
    shapes = [
        *sorted(line.points for line in config.lines.values()),
        *sorted(zone.points for zone in config.zones.values()),
        *config.ignore,
        *config.privacy,
        *([config.calibration.points] if config.calibration else []),
    ]
    return json.dumps(shapes) if shapes else ""

"""Keeps each track's colour model, and where in its box each colour is, up to date."""

from __future__ import annotations

import math

import numpy as np

from edgetrack.core.boxes import Rect
from edgetrack.core.tracks import Color, Scene
from edgetrack.native.records import overwrite
from edgetrack.tracking.colors import ANY_LABEL, MAX_COLORS, ColorFitter, ColorModel, Gate
from edgetrack.tracking.geometry import padded
from edgetrack.tracking.layout import BANDS, learn_layout
from edgetrack.tracking.target import Target, edges

CHECK_EVERY_S = 0.3  # for a change of colour
LAYOUT_EVERY_S = 1.0  # besides each refit
GROWN = 1.3  # times its scale
INSET = 0.15


class Look:
    __slots__ = ("best", "best_scale", "checked_t", "fitted_scale", "laid_out_t", "model", "was_whole")

    def __init__(self) -> None:
        self.checked_t = self.laid_out_t = -math.inf
        self.model, self.fitted_scale, self.best_scale = ColorModel(), 0.0, 0.0
        self.was_whole = False  # in that view; what the frame cuts may show only its roof
        self.best: tuple[Color, ...] = ()


class Appearance:
    def __init__(self, gate: Gate) -> None:
        self.fitter = ColorFitter(gate)
        self.unchecked = 0  # object-frames in which the gate was not even asked
        self.looks: dict[int, Look] = {}  # by id
        self._gate = gate
        self._layout = np.zeros((BANDS, MAX_COLORS), np.uint8)

    def colors(self, scene: Scene, track: Target, is_clear: bool, is_cut: bool) -> tuple[Color, ...]:
        """Those of its best view, so that a car is not named from when it was a speck. A clear view may renew them."""
        look, t = self.looks[track.id], scene.t
        if look.best and not (is_clear and (t - look.checked_t >= CHECK_EVERY_S or self._gate == "off")):
            self.unchecked += 1
            return look.best
        model, image, labels, look.checked_t = look.model, scene.image, scene.labels, t
        rect, has_grown = Rect(*map(round, edges(track))), track.scale > GROWN * look.fitted_scale
        if has_grown:
            model.colors = ()  # which opens the gate
        # A box's rim is mostly ground and shadow.
        inner = Rect(*map(round, padded(edges(track), -INSET * track.w, -INSET * track.h)))
        if is_new := self.fitter.update(model, image, labels, ANY_LABEL, inner):
            look.fitted_scale = track.scale
            if not look.best or (track.scale * GROWN > look.best_scale and not (is_cut and look.was_whole)):
                look.best, look.best_scale = model.colors, max(track.scale, look.best_scale)
                look.was_whole = not is_cut
        if is_new or t - look.laid_out_t >= LAYOUT_EVERY_S:
            learn_layout(image, labels, *rect, model.centroids, model.shares, self._layout)
            overwrite(track.centroids, model.centroids)
            overwrite(track.layout, self._layout)
            look.laid_out_t = t
        return look.best

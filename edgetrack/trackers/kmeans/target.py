"""One object, confirmed or not: its place, motion, size and colours."""

from __future__ import annotations

import math

import numpy as np

from edgetrack.trackers.kmeans.pieces import Edges, Piece
from edgetrack.types import Rect, TrackState
from edgetrack.vision.colors import MAX_COLORS, ColorModel
from edgetrack.vision.layout import BANDS

# Distances are in units of the object's own scale, the root of its box's area.
ACCELERATION = 1.0
TURNING = 0.6
FIRST_SPEED = 6.0
CLEAN_NOISE = 0.05


class Target:
    """Position and velocity come from a constant-velocity Kalman filter, whose two axes share one covariance."""

    __slots__ = (
        "apart",
        "area",
        "born_t",
        "clean_t",
        "cleared",
        "edge",
        "edges",
        "h",
        "hits",
        "id",
        "layout",
        "mark",
        "mates",
        "model",
        "odd_s",
        "origin",
        "owned_t",
        "path",
        "seen_t",
        "state",
        "together_s",
        "trail",
        "travel",
        "var_v",
        "var_x",
        "var_xv",
        "vx",
        "vy",
        "w",
        "whole",
        "x",
        "y",
    )

    def __init__(self, piece: Piece, t: float) -> None:
        self.id = 0  # until it is confirmed
        self.state: TrackState = "visible"
        self.w, self.h = float(piece.x1 - piece.x0), float(piece.y1 - piece.y0)
        self.x, self.y = piece.x0 + self.w / 2, piece.y0 + self.h / 2
        self.vx = self.vy = 0.0
        self.var_x, self.var_xv, self.var_v = (CLEAN_NOISE * self.scale) ** 2, 0.0, (FIRST_SPEED * self.scale) ** 2
        self.area = float(piece.area)
        self.edge = piece.edge
        self.born_t = self.seen_t = self.clean_t = self.owned_t = t
        self.hits = 1
        self.cleared = None
        self.mark = t, self.x, self.y
        self.together_s = 0.0
        self.whole = 0.0
        self.odd_s = 0.0
        self.travel = self.path = 0.0
        self.model = ColorModel()
        self.layout = np.zeros((BANDS, MAX_COLORS), np.uint8)
        self.mates: set[int] = set()
        self.apart: set[int] = set()
        self.frame_box()
        self.origin = self.edges
        self.trail: list[tuple[float, Edges]] = []

    @property
    def scale(self) -> float:
        return math.sqrt(self.w * self.h)

    @property
    def rect(self) -> Rect:
        left, top, right, bottom = self.edges
        return Rect(round(left), round(top), round(right), round(bottom))

    def frame_box(self) -> None:
        self.edges: Edges = (self.x - self.w / 2, self.y - self.h / 2, self.x + self.w / 2, self.y + self.h / 2)

    def predict(self, dt: float) -> None:
        self.x += self.vx * dt
        self.y += self.vy * dt
        # White-noise acceleration, more of it for what moves fast.
        q = (ACCELERATION**2 * self.w * self.h + TURNING**2 * (self.vx**2 + self.vy**2)) * dt
        self.var_x += dt * (2 * self.var_xv + dt * self.var_v) + q * dt * dt / 3
        self.var_xv += dt * self.var_v + q * dt / 2
        self.var_v += q
        self.frame_box()

    def correct(self, x: float, y: float, noise: float) -> None:
        """Take a measured centre, whose standard deviation is `noise` scales."""
        total = self.var_x + noise * noise * self.w * self.h + 0.25
        gain_x, gain_v = self.var_x / total, self.var_xv / total
        dx, dy = x - self.x, y - self.y
        self.x += gain_x * dx
        self.y += gain_x * dy
        self.vx += gain_v * dx
        self.vy += gain_v * dy
        self.var_v -= gain_v * self.var_xv
        self.var_xv *= 1 - gain_x
        self.var_x *= 1 - gain_x
        self.frame_box()

    def resize(self, w: float, h: float, share: float) -> None:
        self.w += (w - self.w) * share
        self.h += (h - self.h) * share
        self.frame_box()

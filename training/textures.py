"""Smooth noise, and the empty ground and walls."""

from __future__ import annotations

import math
from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from training.layout import SIDE, Site
from training.models.palettes import color
from training.models.shapes import chance, log_uniform

GRID = np.dstack(np.meshgrid(np.arange(SIDE), np.arange(SIDE))).astype(np.float32)
_TILE, _VARIETIES = 256, 500


def mottle(rng: Generator, cells: float, across: float | None = None, side: int = SIDE, planes: int = 1) -> np.ndarray:
    """Noise with a deviation near 1, and about this many patches down the picture."""
    coarse = rng.standard_normal((int(cells) + 1, int(across or cells) + 1, planes), np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC).reshape(side, side, planes)


def patches(rng: Generator, cells: float, bias: float, sharpness: float = 4.0) -> np.ndarray:
    """From 0 to 1. A `bias` of 0 covers about half of the picture."""
    return np.clip((mottle(rng, cells) + 0.4 * mottle(rng, 4 * cells) + bias) * sharpness, 0, 1)


def _weathered(rng: Generator, tile: np.ndarray) -> np.ndarray:
    stains = sum(mottle(rng, cells, side=_TILE) * rng.uniform(0, 0.09) ** 1.1 for cells in (3, 8, 25, 70, 180))
    return (tile * (1 + stains)).clip(0, 255).astype(np.uint8)


@cache
def _clutter(variety: int) -> np.ndarray:
    """Shapes of all sizes that fall on each other have the statistics of a photograph (the dead-leaves model)."""
    rng = np.random.default_rng([20, variety])
    base, contrast, slant = color(rng, 0.03, 0.75), rng.uniform(0.2, 1), rng.uniform(0, 180)
    tile = np.full((_TILE, _TILE, 3), base.clip(0, 255), np.uint8)
    sizes = sorted(2 / np.sqrt(rng.uniform(0.0004, 1, int(log_uniform(rng, 15, 900)))), reverse=True)
    for size in [*rng.uniform(30, 120, 5), *sizes]:
        tint, (x, y) = (base + (color(rng, 0.25, 0.5) - base) * contrast).tolist(), rng.uniform(0, _TILE, 2)
        if chance(rng, 0.2):
            cv2.circle(tile, (int(x), int(y)), int(size), tint, -1, cv2.LINE_AA)
        else:
            sides = (rng.uniform(20, 250), rng.uniform(1, 4)) if chance(rng, 0.1) else size * rng.uniform(0.4, 4, 2)
            corners = cv2.boxPoints(((x, y), tuple(sides), (0, 90, slant, rng.uniform(0, 180))[rng.integers(4)]))
            cv2.fillConvexPoly(tile, corners.astype(np.int32), tint, cv2.LINE_AA)
    return _weathered(rng, tile)


@cache
def _paving(variety: int) -> np.ndarray:
    """Tarmac with markings, slabs, or grass."""
    rng = np.random.default_rng([21, variety])
    grass = np.array([0.45, 1, 0.8]) * rng.uniform(50, 170)
    base = grass if chance(rng, 0.12) else color(rng, 0.02, 0.88) * rng.uniform(0.7, 1)
    tile = np.full((_TILE, _TILE, 3), base, np.float32)
    if chance(rng, 0.35):
        count = int(rng.choice([8, 16, 32]))
        slabs = rng.normal(1, rng.uniform(0, 0.12), (count, count)).astype(np.float32)
        slabs = cv2.resize(slabs, (_TILE, _TILE), interpolation=cv2.INTER_NEAREST)
        slabs[:: _TILE // count] = slabs[:, :: _TILE // count] = rng.uniform(0.5, 1.2)
        tile *= slabs[..., None]
    for _ in range(rng.integers(7)):
        row, is_paint = rng.integers(_TILE), chance(rng, 0.65)
        dashes = np.arange(_TILE) % 64 < rng.choice([20, 32, 64])
        wide = rng.integers(1, 4) if is_paint else rng.integers(4, 50)
        tile[row : row + wide, dashes | (not is_paint)] = rng.uniform(180, 250) if is_paint else color(rng, 0.15, 0.6)
    return _weathered(rng, tile)


def backdrop(rng: Generator, where: Site) -> np.ndarray:
    """Ground in perspective, with clutter beyond it or in patches on it."""
    size = int(rng.uniform(120, _TILE))
    y, x = rng.integers(_TILE - size + 1, size=2)
    clutter = cv2.resize(_clutter(int(rng.integers(_VARIETIES)))[y : y + size, x : x + size], (SIDE, SIDE))
    clutter = clutter.astype(np.float32)
    if chance(rng, 0.2):
        return clutter
    pitch = log_uniform(rng, 0.7, 3) / where.px_per_m
    cos, sin = pitch * math.cos(where.flow), pitch * math.sin(where.flow)
    to_ground = np.array([[cos, -sin, rng.uniform(-9, 9)], [sin, cos, rng.uniform(-9, 9)], [0, 0, 1]])
    to_tile = np.linalg.inv(where.camera[:, [0, 1, 3]] @ to_ground)
    columns, rows = np.arange(SIDE, dtype=np.float32)[None], np.arange(SIDE, dtype=np.float32)[:, None]
    u, v, nearness = (a * columns + b * rows + c for a, b, c in to_tile.tolist())
    horizon = 1 / (float(where.camera[2, 3]) * rng.uniform(1.3, 5))
    is_ground, nearness = nearness > horizon, np.maximum(nearness, horizon)
    paving = _paving(int(rng.integers(_VARIETIES)))
    ground = cv2.remap(paving, u / nearness % _TILE, v / nearness % _TILE, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
    if chance(rng, 0.5):
        angle = rng.uniform(0, math.tau)
        is_ground &= (columns - SIDE / 2) * math.cos(angle) + (rows - SIDE / 2) * math.sin(angle) < rng.uniform(0, 90)
    return np.where(is_ground[..., None], ground, clutter)

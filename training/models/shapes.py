"""Every model is made of lofts: rings, each a rounded rectangle, with a skin from one to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

Vector = tuple[float, float, float]
AROUND = 12  # points on a ring, three at each corner
ROUND = 0.73  # the corner's share of a side that makes a ring a circle
# Rows of a palette. A person's and a vehicle's are the same, so that one can ride the other.
SKIN, HAIR, TOP, INNER, BOTTOM, SHOE, BAG, PAINT, CARGO, GLASS, TRIM, METAL, HEADLAMP, TAILLAMP, PLATE = range(15)
MATERIALS = 15


class Shape(NamedTuple):
    points: np.ndarray  # two poses × rings × AROUND × 3: now, and a moment before
    normals: np.ndarray
    bands: np.ndarray  # from each ring to the next: the material of the sides, or -1, and that of the corners
    decals: np.ndarray  # boxes, mirrored in y, that change one material to another: x0, x1, y0, y1, z0, z1, from, to
    boxed: int  # only so many rings count for the box; the rest is luggage


class Builder:
    def __init__(self) -> None:
        self.rings: list[tuple[float, ...]] = []  # centre, two half axes, roundness
        self.bands: list[tuple[int, int]] = []
        self.decals: list[tuple[float, ...]] = []
        self.boxed = 0

    def tube(self, points: Sequence[Vector], radii: Sequence[float], material: int | Sequence[int]) -> None:
        """A limb, with rounded ends. It may have a material for each stretch."""
        materials = [*material, material[-1]] if isinstance(material, Sequence) else [material] * len(points)
        last = len(points) - 1
        for index, (point, radius) in enumerate(zip(points, radii, strict=True)):
            along = _unit(_minus(points[min(index + 1, last)], points[max(index - 1, 0)]))
            u = _unit(_cross((0, 1, 0) if abs(along[1]) < 0.9 else (0, 0, 1), along))
            v = _cross(along, u)
            for shift, size in [(-0.7, 0.0)] * (index == 0) + [(0.0, 1.0)] + [(0.7, 0.0)] * (index == last):
                center = [p + a * shift * radius for p, a in zip(point, along, strict=True)]
                self.rings.append((*center, *(x * radius * size for x in (*u, *v)), ROUND))
                self.bands.append((materials[index], materials[index]))
        self.bands[-1] = (-1, -1)

    def stack(self, levels: Sequence[Sequence[float]], material: int, roundness: float = ROUND, y: float = 0.0) -> None:
        """An upright loft. A level is z, back, front and half width, and perhaps the material of the sides above."""
        for index, (z, back, front, half, *sides) in enumerate(levels):
            for size in [0.0] * (index == 0) + [1.0] + [0.0] * (index == len(levels) - 1):
                center, u, v = ((back + front) / 2, y, z), ((front - back) / 2 * size, 0, 0), (0, half * size, 0)
                self.rings.append((*center, *u, *v, roundness))
                self.bands.append((int(sides[0]) if sides and size else material, material))
        self.bands[-1] = (-1, -1)

    def box(self, x0: float, x1: float, half: float, z0: float, z1: float, material: int, y: float = 0.0) -> None:
        edge = min(0.05, (z1 - z0) / 4)  # rings near the ends keep the sides flat
        self.stack([(z, x0, x1, half) for z in (z0, z0 + edge, z1 - edge, z1)], material, 0.08, y)

    def ball(self, center: Vector, radii: Vector, material: int) -> None:
        (x, y, z), (a, b, c) = center, radii
        rises = ((-0.95, 0.35), (-0.55, 0.85), (0.1, 1.0), (0.65, 0.78), (0.97, 0.3))
        self.stack([(z + c * up, x - a * out, x + a * out, b * out) for up, out in rises], material, y=y)

    def wheel(self, x: float, y: float, radius: float, half: float, hub: float = 0.6) -> None:
        rim = ((-1, 0, METAL), (-1, hub, TRIM), (-1, 1, TRIM), (1, 1, TRIM), (1, hub, METAL), (1, 0, -1))
        for side, size, material in rim:
            self.rings.append((x, y + side * half, radius, 0, 0, radius * size, radius * size, 0, 0, ROUND))
            self.bands.append((material, material))

    def hoop(self, x: float, radius: float, thickness: float) -> None:
        angles = np.linspace(0, math.tau, 11)
        points = [(x + radius * math.cos(a), 0.0, radius + radius * math.sin(a)) for a in angles]
        self.tube(points, [thickness] * len(points), TRIM)

    def decal(self, xs: Sequence[float], ys: Sequence[float], zs: Sequence[float], old: int, new: int) -> None:
        self.decals.append((*xs, *ys, *zs, old, new))

    def end_of_box(self) -> None:
        self.boxed = len(self.rings)


def finished(now: Builder, before: Builder | None = None, scale: float = 1.0) -> Shape:
    rings = np.array([now.rings, (before or now).rings], np.float32)
    center, u, v, corner = rings[..., None, :3], rings[..., None, 3:6], rings[..., None, 6:9], rings[..., None, 9:]
    pull = np.array([[0, 0.293, 1, 1, 0.293, 0] * 2, [1, 0.293, 0, 0, 0.293, 1] * 2], np.float32)[..., None]
    signs = np.array([[1] * 3 + [-1] * 6 + [1] * 3, [1] * 6 + [-1] * 6], np.float32)[..., None]
    a, b = signs[:, None, None] * (1 - pull[:, None, None] * corner)
    points = (center + a * u + b * v) * np.float32(scale)
    bands = np.array(now.bands, np.int32)
    rise = np.diff(points[0], axis=0, append=points[0, -1:]) * (bands[:, :1, None] >= 0)
    girth = np.roll(points[0], -1, axis=1) - np.roll(points[0], 1, axis=1)
    girth = girth + 0.3 * np.roll(girth, -1, axis=0) * (bands[:, :1, None] >= 0)
    normals = np.cross(girth, rise + np.roll(rise, 1, axis=0))
    flat = np.abs(normals).sum(axis=2, keepdims=True) == 0  # the middle of the last cap has no girth of its own
    normals = np.where(flat, np.roll(normals, 1, axis=0).sum(axis=1, keepdims=True), normals)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True) + 1e-12
    decals = np.array(now.decals, np.float32).reshape(-1, 8) * np.array([scale] * 6 + [1, 1], np.float32)
    return Shape(points, normals.astype(np.float32), bands, decals, now.boxed or len(now.rings))


def chance(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _unit(a: Vector) -> Vector:
    length = math.hypot(*a) or 1.0
    return a[0] / length, a[1] / length, a[2] / length

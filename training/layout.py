"""Where the camera is, how the scene is lit, and who is where in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator

from training.models.animals import animal
from training.models.palettes import palette
from training.models.people import person, rider
from training.models.shapes import Shape, chance, log_uniform
from training.models.things import thing
from training.models.vehicles import boat, car, heavy

SIDE = 192  # of a picture, in pixels
PERSON, TWO_WHEELER, CAR, HEAVY, ANIMAL = range(5)  # the reader's classes, in its order
BOAT, THING = 5, 6  # an object of no class, and what is no object
_MAKERS = (person, rider, car, heavy, animal, boat, thing)
_VARIETIES = (
    2500,
    400,
    1500,
    500,
    500,
    150,
    400,
)  # shapes are made once and kept, since that takes longer than drawing
_MIXES = {
    "people": (0.985, 0.01, 0, 0, 0.005),
    "road": (0.01, 0.04, 0.83, 0.12, 0),
    "street": (0.47, 0.17, 0.29, 0.04, 0.03),
    "water": (0.1, 0, 0, 0, 0, 0.9),
    "garden": (0.3, 0.05, 0.05, 0, 0.6),
}
_PX_PER_M = {"people": (8, 170), "road": (3.2, 70), "street": (6, 90), "water": (5, 50), "garden": (14, 140)}


@dataclass(frozen=True)
class Actor:
    kind: int
    shape: Shape
    palette: np.ndarray
    x: float
    y: float
    heading: float
    step_m: float  # how far it has come since the earlier picture
    offset: float  # of its texture


@dataclass(frozen=True)
class Site:
    """The picture is a window of a camera's frame, and its middle looks at a point above the origin."""

    mix: str
    tilt: float  # 0 is level, and a right angle is straight down
    px_per_m: float
    eye: np.ndarray
    camera: np.ndarray  # from the world to column, row and depth
    sun: np.ndarray
    sunshine: float
    is_night: bool
    lighting: float  # of the actors, against the ground
    is_packed: bool
    flow: float  # the heading of the road or the crowd
    gap_s: float  # since the earlier picture

    def ground_at(self, column: float, row: float, z: float = 0.0) -> tuple[float, float] | None:
        ray = np.linalg.solve(self.camera[:, :3], (column, row, 1))
        depth = (z - self.eye[2]) / ray[2]
        return tuple((self.eye + depth * ray)[:2]) if 0 < depth < 3.5 * self.camera[2, 3] else None


def site(rng: Generator) -> Site:
    mix = rng.choice(list(_MIXES), p=[0.43, 0.3, 0.17, 0.04, 0.06])
    is_above = chance(rng, 0.36 if mix == "people" else 0.08)
    tilt = math.radians(rng.uniform(52, 90) if is_above else rng.triangular(0, 14, 58))
    low, high = (22, 170) if is_above and mix == "people" else _PX_PER_M[mix]
    px_per_m = low * (high / low) ** rng.beta(1.6, 1.6)
    nearest = 1.3 if mix == "people" and is_above else 2.2 if mix in ("people", "garden") else 6
    distance = max(log_uniform(rng, 170, 1100 if mix == "road" else 700) / px_per_m, nearest)
    roll = rng.uniform(0, math.tau) if is_above and chance(rng, 0.7) else rng.normal(0, 0.04 + 0.25 * tilt**2)
    forwards = np.array([0, math.cos(tilt), -math.sin(tilt)])
    right, down = np.array([1.0, 0, 0]), np.array([0, -math.sin(tilt), -math.cos(tilt)])
    right, down = right * math.cos(roll) + down * math.sin(roll), down * math.cos(roll) - right * math.sin(roll)
    eye = np.array([0, 0, 1.0]) - distance * forwards
    focal, stretch = px_per_m * distance, log_uniform(rng, 0.85, 1.18)
    axes = np.array([focal * stretch * right + SIDE / 2 * forwards, focal * down + SIDE / 2 * forwards, forwards])
    azimuth, elevation = rng.uniform(0, math.tau), rng.uniform(0.25, 1.35)
    sun = np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)]) * math.cos(elevation)
    sunshine = rng.uniform(0.45, 0.88) if chance(rng, 0.4) else rng.uniform(0, 0.35)
    flow = (
        rng.normal(rng.choice([0, math.pi / 2], p=[0.38, 0.62]), 0.25) if chance(rng, 0.7) else rng.uniform(0, math.pi)
    )
    is_packed = mix not in ("garden", "water") and chance(rng, 0.4 if is_above else 0.22)
    camera, is_night = np.column_stack([axes, -axes @ eye]), chance(rng, 0.16 if mix == "road" else 0.09)
    is_unlit = is_night and mix == "road" and chance(rng, 0.5)
    lighting = log_uniform(rng, *((0.2, 1) if is_unlit else (0.7, 3) if is_night else (0.75, 1.4)))
    return Site(
        mix,
        tilt,
        px_per_m,
        eye,
        camera,
        sun,
        sunshine,
        is_night,
        lighting,
        is_packed,
        flow,
        log_uniform(rng, 0.06, 0.25),
    )


@cache
def _shape(kind: int, variety: int) -> tuple[Shape, float, float, float]:
    """With the back, the front and the half width of the ground that it takes."""
    shape = _MAKERS[kind](np.random.default_rng([kind, variety]))
    low, high = shape.points[0].min(axis=(0, 1)).tolist(), shape.points[0].max(axis=(0, 1)).tolist()
    return (shape, -0.16, 0.16, 0.21) if kind == PERSON else (shape, low[0], high[0], max(high[1], 0.1))


@cache
def _palette(variety: int, furry: bool) -> np.ndarray:
    return palette(np.random.default_rng([len(_MAKERS), variety]), furry)


def population(
    rng: Generator, where: Site, count: int, mix: tuple[float, ...] | None = None, near: Sequence[Actor] = ()
) -> list[Actor]:
    """Up to `count`, of which none stands in another. Many keep close company, as groups and queues do.

    They may keep that of those `near` too, as furniture does that hides their legs.
    """
    actors: list[Actor] = []
    taken: list[tuple[float, float, float]] = []  # discs on the ground
    kinds = rng.choice(len(mix or _MIXES[where.mix]), count, p=mix or _MIXES[where.mix])
    pace = rng.uniform(0, 0.4) if where.is_packed and chance(rng, 0.6) else 1.0
    same_palette = rng.integers(3000) if chance(rng, 0.1) else None  # uniforms, and a rank of taxis
    for kind in kinds.tolist():
        shape, back, front, half = _shape(kind, int(rng.integers(_VARIETIES[kind])))
        drives = kind in (TWO_WHEELER, CAR, HEAVY, BOAT)
        for _ in range(3):
            place = _place(rng, where, [*actors, *near], drives, front - back)
            if place is None:
                continue
            x, y, heading = place
            along = np.linspace(back + half, max(front - half, back + half), 1 + int((front - back) / half / 1.5))
            discs = [(x + d * math.cos(heading), y + d * math.sin(heading), half) for d in along.tolist()]
            is_clear = all(math.hypot(a - p, b - q) > r + s for a, b, r in discs for p, q, s in taken)
            if is_clear and math.hypot(x - where.eye[0], y - where.eye[1], 1.2 - where.eye[2]) > 0.8 + front:
                speed = (
                    rng.uniform(0, 1) ** 1.5 * (8 if kind == TWO_WHEELER else 25) if drives else rng.uniform(0.2, 1.8)
                )
                step_m = 0.0 if chance(rng, 0.12) else speed * pace * where.gap_s
                variety = same_palette if same_palette and chance(rng, 0.7) else rng.integers(3000)
                colors = _palette(int(variety), kind == ANIMAL)
                actors.append(Actor(kind, shape, colors, x, y, heading, step_m, rng.uniform(0, 16)))
                taken += discs
                break
    return actors


def _place(
    rng: Generator, where: Site, others: list[Actor], drives: bool, length: float
) -> tuple[float, float, float] | None:
    if others and chance(rng, 0.7 if where.is_packed else 0.45):
        other = others[rng.integers(len(others))]
        if drives:
            lane = rng.choice([-1, 0, 0, 0, 1]) * rng.uniform(2.5, 3.6) + rng.normal(0, 0.3)
            apart = (
                length / 2 + other.shape.points[0, ..., 0].max() + log_uniform(rng, 0.3, 3 if where.is_packed else 8)
            )
            ahead = rng.uniform(-6, 6) if abs(lane) > 1.5 else rng.choice([-1, 1]) * apart
        else:
            angle, apart = rng.uniform(0, math.tau), rng.uniform(0.43, 0.75 if where.is_packed else 1.2)
            if chance(rng, 0.3):  # shoulder to shoulder
                angle, apart = rng.normal(rng.choice([-1, 1]) * math.pi / 2, 0.15), rng.uniform(0.45, 0.65)
            long, wide = other.shape.points[0].max(axis=(0, 1))[:2] * (other.kind in (CAR, HEAVY))
            ahead, lane = (
                (apart + 0.7 * long) * math.cos(angle),
                apart * math.sin(angle) + math.copysign(wide, math.sin(angle)),
            )
        cos, sin = math.cos(other.heading), math.sin(other.heading)
        turn = rng.normal(0, 0.03 if drives else 0.3 if chance(rng, 0.7) else 2)
        return other.x + ahead * cos - lane * sin, other.y + ahead * sin + lane * cos, other.heading + turn
    if where.tilt < 0.3:  # the ground is a thin strip of such a picture
        away = where.camera[2, 3] * log_uniform(rng, 0.6, 2.2)
        ground = rng.uniform(-0.6, 0.6) * SIDE / where.px_per_m * away / where.camera[2, 3], where.eye[1] + away
    else:
        ground = where.ground_at(*rng.uniform(-0.1, 1.1, 2) * SIDE, z=0.8)
    follows = chance(rng, 0.9 if drives else 0.5)
    heading = rng.normal(where.flow + math.pi * rng.integers(2), 0.05) if follows else rng.uniform(0, math.tau)
    return ground and (*ground, heading)


def usual_count(rng: Generator, where: Site) -> int:
    size_px = where.px_per_m * (3.2 if where.mix in ("road", "water") else 0.7 if where.tilt > 0.9 else 1.0)
    room = (SIDE / size_px) ** 1.3
    if where.is_packed:
        return int(min(5 + rng.uniform(1.5, 6) * room, 45))
    return 0 if chance(rng, 0.1) else 1 + int(rng.random() ** 1.5 * min(2.5 + 1.4 * room, 14))

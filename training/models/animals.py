"""Four-legged animals, from a cat to a horse."""

from __future__ import annotations

from math import cos, sin

from numpy.random import Generator

from training.models.people import in_two_poses
from training.models.shapes import INNER, TOP, Builder, Shape, chance, log_uniform


def animal(rng: Generator) -> Shape:
    return in_two_poses(rng, _on_four_legs, log_uniform(rng, 0.45, 1.7))


def _on_four_legs(rng: Generator, phase: float) -> Builder:
    body = Builder()
    high, half, girth = rng.uniform(0.3, 0.68), rng.uniform(0.24, 0.36), rng.uniform(0.11, 0.19)
    swing, thick = rng.choice([0.05, 0.35, 0.6]), rng.uniform(0.022, 0.045)
    trunk = [(-half, 0, high + 0.02), (-0.3 * half, 0, high), (0.6 * half, 0, high - 0.01), (half, 0, high + 0.02)]
    body.tube(trunk, [0.9 * girth, rng.uniform(0.8, 1.1) * girth, 1.05 * girth, 0.85 * girth], TOP)
    for x, lag in ((-half, 0.0), (half, rng.choice([1.6, 3.1]))):
        for side in (-1, 1):
            y, angle = side * 0.55 * girth, swing * side * sin(phase + lag)
            knee = (x + 0.5 * high * sin(angle) - 0.05 * (x < 0), y, 0.45 * high)
            foot = (x + high * sin(angle), y, 0.03 + 0.1 * swing * max(side * cos(phase + lag), 0))
            body.tube([(x, y, high), knee, foot], [0.6 * girth, 1.2 * thick, thick], TOP)
    neck, raised, skull = rng.uniform(0.15, 0.42), rng.uniform(-0.9, 1.2), rng.uniform(0.06, 0.1)
    turn, muzzle = rng.normal(0, 0.07), rng.uniform(0.04, 0.2)
    x, z = half + neck * cos(raised), high + 0.05 + neck * sin(raised)
    body.tube([(half, 0, high + 0.03), (x, turn, z)], [0.7 * girth, 0.8 * skull], TOP)
    body.tube([(x, turn, z), (x + muzzle, 2 * turn, z - 0.4 * muzzle)], [skull, 0.55 * skull], TOP)
    ear, tail, lifted = rng.uniform(0.02, 0.11), rng.uniform(0.08, 0.45), rng.uniform(-1.3, 1.4)
    for side in (-1, 1):
        base = (x - 0.02, turn + side * 0.6 * skull, z + 0.6 * skull)
        body.tube([base, (base[0], base[1] + side * ear / 2, base[2] + ear)], [0.028, 0.012], TOP)
    tip = (-half - girth - tail * cos(lifted), rng.normal(0, 0.06), max(high + tail * sin(lifted), 0.05))
    body.tube([(-half - 0.6 * girth, 0, high + 0.06), tip], [0.025, rng.uniform(0.015, 0.055)], TOP)
    if chance(rng, 0.3):
        body.decal((rng.uniform(-0.6, 0.3), 1), (0, 1), (0, high * rng.uniform(0.5, 1.2)), TOP, INNER)
    return body

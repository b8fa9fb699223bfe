"""People, with what they wear, carry, push and ride."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from math import cos, sin

from numpy.random import Generator

from training.models.shapes import (
    BAG,
    BOTTOM,
    HAIR,
    INNER,
    METAL,
    PAINT,
    SHOE,
    SKIN,
    TOP,
    TRIM,
    Builder,
    Shape,
    Vector,
    chance,
    finished,
)

THIGH, SHIN, UPPER_ARM, FOREARM = 0.43, 0.42, 0.29, 0.27


def in_two_poses(rng: Generator, build: Callable[[Generator, float], Builder], scale: float = 1.0) -> Shape:
    """The same random choices, at two phases of a stride."""
    phase, step = rng.uniform(0, math.tau), rng.uniform(0.3, 1.2)
    return finished(build(copy.deepcopy(rng), phase), build(rng, phase - step), scale)


def person(rng: Generator) -> Shape:
    return in_two_poses(rng, _on_foot, rng.uniform(0.55, 0.85) if chance(rng, 0.06) else rng.normal(1, 0.05))


def rider(rng: Generator) -> Shape:
    return in_two_poses(rng, _riding, rng.normal(1, 0.04))


def _step(start: Vector, length: float, forwards: float, sideways: float) -> Vector:
    """A limb's end. Both angles are from hanging straight down."""
    flat = length * cos(sideways)
    return start[0] + flat * sin(forwards), start[1] + length * sin(sideways), start[2] - flat * cos(forwards)


def _on_foot(rng: Generator, phase: float) -> Builder:
    body, posture = (
        Builder(),
        rng.choice(["walks", "stands", "runs", "sits", "crouches"], p=[0.68, 0.22, 0.04, 0.03, 0.03]),
    )
    swing = {"walks": rng.uniform(0.18, 0.5), "runs": rng.uniform(0.55, 0.8)}.get(posture, 0.04)
    thigh, knee = {"sits": (1.45, 1.45), "crouches": (rng.uniform(0.8, 1.5), rng.uniform(1.4, 2.2))}.get(
        posture, (0, 0)
    )
    legs = [
        (thigh + swing * (side * sin(phase) + 0.15), knee + swing * (0.2 + 1.6 * max(side * cos(phase), 0)))
        for side in (-1, 1)
    ]
    hip = 0.07 + max(THIGH * cos(up) + SHIN * cos(up - bend) for up, bend in legs)
    lean = rng.uniform(0.3, 1.2) if posture == "crouches" or chance(rng, 0.05) else rng.normal(0.04, 0.06)
    pushes = posture == "walks" and chance(rng, 0.05)
    _figure(body, rng, hip, lean, legs, 0.8 * swing * sin(phase), 0.6 if pushes else 0.0)
    if chance(rng, 0.02):
        body.stack([(hip + 0.88, -0.45, 0.55, 0.5), (hip + 1.02, -0.3, 0.4, 0.35), (hip + 1.1, 0, 0.1, 0.05)], BAG)
    body.end_of_box()
    if pushes:
        length, top = rng.uniform(0.6, 1.0), rng.uniform(0.75, 1.05)
        body.stack([(0.3, 0.7, 0.6 + length, 0.22), (top, 0.55, 0.65 + length, 0.28)], rng.choice([BAG, METAL]), 0.4)
        for x in (0.7, 0.6 + length):
            for y in (-0.24, 0.24):
                body.wheel(x, y, 0.11, 0.02)
    elif chance(rng, 0.1):
        back, y = rng.uniform(-0.9, 0.3), rng.choice([-0.45, 0.45])
        long = rng.uniform(0.12, 0.3)
        body.box(back - long, back + long, rng.uniform(0.12, 0.27), 0.04, rng.uniform(0.5, 0.9), BAG, y)
        body.tube([(back, y, 0.5), (-0.1, 0.7 * y, 0.85)], [0.015, 0.015], TRIM)
    return body


def _riding(rng: Generator, phase: float) -> Builder:
    body, has_motor = Builder(), chance(rng, 0.5)
    pedal = 0.0 if has_motor else 0.35
    legs = [(0.95 + pedal * side * sin(phase), 1.25 + 1.3 * pedal * side * sin(phase + 0.6)) for side in (-1, 1)]
    _figure(body, rng, 0.85 if has_motor else 0.98, rng.uniform(0.05, 0.75), legs, 0.0, 0.9, spread=0.25 * has_motor)
    if has_motor:
        radius = rng.uniform(0.22, 0.32)
        body.wheel(-0.45, 0, radius, 0.07)
        body.wheel(0.9, 0, radius, 0.06)
        body.stack([(0.25, -0.3, 0.6, 0.17), (0.55, -0.6, 0.75, 0.22), (0.78, -0.75, 0.7, 0.15)], PAINT)
        body.tube([(0.9, 0, 0.4), (0.75, 0, 0.85), (0.65, 0, 1.05)], [0.06, rng.uniform(0.1, 0.24), 0.1], PAINT)
        if chance(rng, 0.25):
            body.box(-0.85, -0.4, 0.22, 0.8, rng.uniform(1.05, 1.3), BAG)
        elif chance(rng, 0.2):
            body.stack([(0.8, -0.5, -0.2, 0.24), (1.35, -0.42, -0.18, 0.21), (1.42, -0.35, -0.25, 0.08)], INNER)
            body.ball((-0.27, 0, 1.53), (0.12, 0.11, 0.13), BAG)
    else:
        body.hoop(-0.3, 0.33, 0.025)
        body.hoop(0.75, 0.33, 0.025)
        frame = [(-0.3, 0, 0.33), (0, 0, 0.85), (0.6, 0, 0.85), (0.15, 0, 0.3), (-0.3, 0, 0.33)]
        body.tube(frame, [0.022] * 5, PAINT)
        body.tube([(0.75, 0, 0.33), (0.58, 0, 1.0)], [0.02, 0.02], PAINT)
    body.tube([(0.58, -0.32, 1.02), (0.58, 0.32, 1.02)], [0.02, 0.02], TRIM)
    return body


def _figure(
    body: Builder,
    rng: Generator,
    hip: float,
    lean: float,
    legs: list[tuple[float, float]],
    arm_swing: float,
    reach: float,
    spread: float = 0.0,
) -> None:
    """`legs` holds each thigh's angle and each knee's bend. Both arms are raised by `reach`."""
    bulk, apart = rng.uniform(0.9, 1.5), spread + (rng.uniform(0, 0.22) if chance(rng, 0.15) else rng.normal(0, 0.03))
    bare_shins, bare_arms = chance(rng, 0.15), chance(rng, 0.28)
    sleeve = INNER if chance(rng, 0.08) else TOP

    def spine(up: float, forwards: float = 0.0, y: float = 0.0) -> Vector:
        return up * sin(lean) + forwards, y, hip + up * cos(lean)

    def level(up: float, deep: float, wide: float) -> tuple[float, ...]:
        x, _, z = spine(up)
        return z, x - deep * bulk, x + deep * bulk, wide * (0.4 + 0.6 * bulk)

    for side, (up, bend) in zip((-1, 1), legs, strict=True):
        top = (0.0, side * 0.085 * bulk, hip)
        knee = _step(top, THIGH, up, side * apart)
        ankle = _step(knee, SHIN, up - bend, side * apart / 2)
        widths = [0.095 * bulk, 0.07 * bulk, 0.04 if bare_shins else 0.056]
        body.tube([top, knee, ankle], widths, [BOTTOM, SKIN if bare_shins else BOTTOM])
        body.tube([_step(ankle, 0.03, -0.8, 0), _step(ankle, 0.16, 1.35 + 0.6 * (up - bend), 0)], [0.05, 0.04], SHOE)
        raised = reach or (rng.uniform(0.4, 2.6) if chance(rng, 0.06) else -side * arm_swing)
        out = side * (rng.uniform(0.3, 1.2) if chance(rng, 0.06) else rng.uniform(0.04, 0.22))
        bent = rng.uniform(0.8, 2.3) if chance(rng, 0.3) and not reach else rng.uniform(0.1, 0.5)
        shoulder = spine(0.49, y=side * (0.08 + 0.1 * bulk))
        elbow = _step(shoulder, UPPER_ARM, raised, out)
        wrist = _step(elbow, FOREARM, raised + bent, -side * 0.3 * (bent > 0.8))
        hand = _step(wrist, 0.07, raised + bent, 0)
        radii = [0.06 * bulk, 0.05 * bulk, 0.038, 0.035]
        body.tube([shoulder, elbow, wrist, hand], radii, [sleeve, SKIN if bare_arms else sleeve, SKIN])
        if chance(rng, 0.1):
            size, y = rng.uniform(0.1, 0.22), hand[1] + side * 0.04
            body.ball((hand[0], y, hand[2] - size), (size, rng.uniform(0.06, 0.12), 1.1 * size), BAG)
    body.stack([level(-0.1, 0.1, 0.17), level(0.1, 0.11, 0.165)], BOTTOM)
    hem = -rng.uniform(0.15, min(0.6, hip - 0.1)) if chance(rng, 0.22) else rng.uniform(-0.12, 0.08)
    trunk = [(hem, 0.125 - 0.12 * min(hem, 0), 0.19 - 0.1 * min(hem, 0)), (0.18, 0.12, 0.175), (0.38, 0.128, 0.19)]
    body.stack([level(*ring) for ring in (*trunk, (0.51, 0.095, 0.2), (0.58, 0.05, 0.07))], TOP, 0.8)
    if chance(rng, 0.3):  # an open jacket, or a print
        low = rng.choice([0.0, 0.25])
        body.decal((0.03, 1), (0, rng.uniform(0.03, 0.11)), (hip + low, hip + rng.uniform(0.42, 0.58)), TOP, INNER)
    if chance(rng, 0.12):
        low = hip + rng.uniform(0, 0.45)
        body.decal((-1, 1), (0, 1), (low, low + rng.uniform(0.04, 0.25)), TOP, INNER)
    if chance(rng, 0.18):
        body.ball(spine(0.3, -0.19 * bulk), (rng.uniform(0.08, 0.15), 0.16, 0.24), BAG)
    elif chance(rng, 0.15):
        body.ball(spine(0.53, -0.11), (0.08, 0.13, 0.08), TOP)
    elif chance(rng, 0.05):
        body.box(0.15, rng.uniform(0.3, 0.55), rng.uniform(0.15, 0.3), hip + 0.05, hip + rng.uniform(0.2, 0.5), BAG)
    nod, cover = rng.uniform(0, 0.07), rng.choice([HAIR, SKIN, TOP, BAG], p=[0.78, 0.04, 0.08, 0.1])
    body.tube([spine(0.55), spine(0.64, nod / 2)], [0.05, 0.05], SKIN)
    body.ball(spine(0.7, nod + 0.008), (0.095, 0.076, 0.115), SKIN)
    fuller = rng.uniform(1, 1.25)
    body.ball(spine(0.735, nod - 0.014), (0.1 * fuller, 0.086 * fuller, 0.095 * fuller), cover)
    if chance(rng, 0.25):
        body.ball(spine(0.6, nod - 0.07), (0.075, 0.11, rng.uniform(0.1, 0.22)), HAIR)

"""What changes in a picture and is no object. Each function alters the pictures of one moment."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from training.layout import SIDE
from training.models.palettes import color
from training.models.shapes import chance, log_uniform
from training.textures import GRID, mottle, patches


@dataclass
class Moment:
    now: np.ndarray
    before: np.ndarray
    background: np.ndarray  # as the background model has it


def _swayed(rng: Generator, picture: np.ndarray, cells: float, reach_px: float) -> np.ndarray:
    places = GRID + mottle(rng, cells, planes=2) * reach_px
    return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT).reshape(SIDE, SIDE, -1)


def leaves(rng: Generator, moment: Moment, is_near: bool = False) -> None:
    """Boughs, bushes and flags, before the sky too. The model knows them as a blur, or as they were at some time."""
    fineness, reach_px, cells = log_uniform(rng, 7, 90), log_uniform(rng, 0.7, 10), rng.uniform(1.5, 8)
    crown = np.minimum(2 * mottle(rng, rng.uniform(2, 6)) + rng.uniform(-2.5, 1.5), 0)
    clumps = mottle(rng, fineness) + rng.uniform(0.3, 1.3) * mottle(rng, fineness / 3.5 + 2) + 0.3 * mottle(rng, 100)
    opacity = np.clip(4 * (clumps + crown) - rng.uniform(-1, 3), 0, 1)
    green = np.array([rng.uniform(0.3, 0.8), 1, rng.uniform(0.6, 1.7)]) * log_uniform(rng, 20, 170)
    tint = (green if chance(rng, 0.7) else color(rng)).astype(np.float32)
    shading = mottle(rng, fineness * rng.uniform(0.5, 1.5)) + mottle(rng, 80, planes=3) * 0.3
    bough = np.dstack([tint * np.exp(rng.uniform(0.05, 0.6) * shading), opacity])
    now = _swayed(rng, bough, cells, reach_px)
    known = cv2.GaussianBlur(bough, (0, 0), rng.uniform(0.2, 0.5 + 0.35 * reach_px))
    before = _swayed(rng, now, cells, reach_px * rng.uniform(0.05, 0.6))
    sky, blue = np.clip(crown + 3, 0, 1) * (chance(rng, 0.5) and not is_near), rng.uniform(0, 40)
    for picture, layer in ((moment.now, now), (moment.before, before), (moment.background, known)):
        picture += (np.array([245, 240 - blue / 2, 240 - blue], np.float32) - picture) * sky
        picture += (layer[..., :3] - picture) * layer[..., 3:]


def posts(rng: Generator, moment: Moment, thickest_px: float) -> None:
    """Trunks, masts and wires near the camera, which cut whatever passes in two."""
    bars, tint = np.zeros((SIDE, SIDE), np.uint8), color(rng).astype(np.float32) * (1 + 0.15 * mottle(rng, 20, 60))
    for _ in range(rng.integers(1, 3)):
        at, slant = int(rng.uniform(20, SIDE - 20)), int(rng.normal(0, 15))
        ends = ((at, 0), (at + slant, SIDE)) if chance(rng, 0.75) else ((0, at), (SIDE, at + 2 * slant))
        cv2.line(bars, *ends, 255, int(log_uniform(rng, 1, 2 + thickest_px)), cv2.LINE_AA)
    for picture in (moment.now, moment.before, moment.background):
        picture += (tint - picture) * (bars[..., None] / np.float32(255))


def water(rng: Generator, moment: Moment) -> None:
    """Ripples, glitter, and a fountain's spray."""
    rows = log_uniform(rng, 12, 120)
    columns, depth, kept = rows / rng.uniform(1, 7) + 2, log_uniform(rng, 5, 45), rng.uniform(0, 0.95)
    lake, tint = patches(rng, 2, rng.uniform(-0.3, 2)), color(rng, 0.15, 0.5).astype(np.float32)
    waves = mottle(rng, rows, columns) + 0.6 * mottle(rng, rows / 4 + 2, columns / 4 + 2)
    earlier = kept * _swayed(rng, waves, 6, 2) + (1 - kept) * mottle(rng, rows, columns)
    known = mottle(rng, rows, columns) * rng.uniform(0, 0.8)
    for picture, ripples in ((moment.now, waves), (moment.before, earlier), (moment.background, known)):
        picture += (tint + depth * ripples - picture) * lake


def panels(rng: Generator, moment: Moment) -> None:
    """Sliding doors of one leaf or two, shutters and screens."""
    middle, size = rng.uniform(0, SIDE, 2), np.array([log_uniform(rng, 8, 60), log_uniform(rng, 25, 190)])
    size, tint, frame = rng.permutation(size), color(rng), (color(rng) * rng.choice([0.3, 1])).tolist()
    clearness, rim_px = rng.choice([0, 0.6]), int(rng.integers(1, 5))
    slide = np.eye(2)[size.argmax() if chance(rng, 0.6) else size.argmin()]
    opening, step = abs(rng.normal(0, 40)), rng.normal(0, 8)
    learned, sides = abs(rng.normal(0, 50)) * chance(rng, 0.4), rng.permutation([-1, 1])[: rng.integers(1, 3)]
    for picture, gap in ((moment.now, opening), (moment.before, abs(opening + step)), (moment.background, learned)):
        for side in sides:
            center = middle + side * slide * (gap + size / 2)
            left, top, right, bottom = np.concatenate([center - size / 2, center + size / 2]).astype(int).tolist()
            pane = picture[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]
            pane += (tint - pane) * (1 - clearness)
            cv2.rectangle(picture, (left, top), (right, bottom), frame, rim_px)


def changed_light(rng: Generator, moment: Moment) -> None:
    """A cloud's shadow, sun through leaves, or a beam, which the model has not followed."""
    is_sharp = chance(rng, 0.5)
    light = patches(rng, log_uniform(rng, 1.5, 10), rng.uniform(-1.5, 0.5), rng.uniform(2, 10) if is_sharp else 0.6)
    gain, veil = log_uniform(rng, 0.4, 2.6) - 1, rng.uniform(0, 70) * chance(rng, 0.25)
    earlier = np.roll(light, rng.integers(-10, 11), axis=1) if chance(rng, 0.5) else light * rng.uniform(0.6, 1)
    for picture, lit in (
        [(moment.background, light)] if chance(rng, 0.3) else [(moment.now, light), (moment.before, earlier)]
    ):
        picture += (picture * gain + veil) * lit


def beam(rng: Generator, moment: Moment) -> None:
    """The pool of a torch, or of headlights whose car is out of the picture."""
    axes = log_uniform(rng, 12, 90) * np.array([1, rng.uniform(0.25, 0.9)])
    center, angle, softness = rng.uniform(20, SIDE - 20, 2), rng.uniform(0, 180), log_uniform(rng, 0.1, 0.6) * axes[1]
    gain = (log_uniform(rng, 0.5, 6) * np.array([rng.uniform(0.5, 1.1), 1, rng.uniform(0.9, 1.2)])).astype(np.float32)
    dimness = min(rng.uniform(25, 120) / (float(moment.background.mean()) + 1), 1)
    moment.background *= dimness
    for picture, shift in ((moment.now, 0), (moment.before, rng.normal(0, 12, 2))):
        outline = (center + shift).astype(int).tolist(), axes.astype(int).tolist()
        pool = cv2.ellipse(np.zeros((SIDE, SIDE), np.float32), *outline, angle, 0, 360, 1, -1)
        picture *= dimness * (1 + cv2.GaussianBlur(pool, (0, 0), softness)[..., None] * gain)


def steady_shade(rng: Generator, moment: Moment) -> None:
    """Trees and buildings shade the ground and whatever passes."""
    shade = 1 - rng.uniform(0.2, 0.7) * patches(rng, log_uniform(rng, 1.5, 12), rng.uniform(-1, 0.5), rng.uniform(1, 8))
    for picture in (moment.now, moment.before, moment.background):
        picture *= shade


def weather(rng: Generator, moment: Moment) -> None:
    """Rain, snow, or an insect at the lens."""
    count, fall = int(log_uniform(rng, 1, 160)), rng.normal(0, 1, 2) * log_uniform(rng, 0.2, 25)
    thickness = int(log_uniform(rng, 1, 24 if count < 4 else 8))
    level, opacity = log_uniform(rng, 150, 900) if chance(rng, 0.9) else 20, rng.uniform(0.25, 1)
    starts, drift = rng.uniform(0, SIDE, (count, 2)), rng.normal(0, 12, 2)
    for picture, shift in ((moment.now, 0), (moment.before, drift)):
        drops = np.zeros((SIDE, SIDE), np.float32)
        for start in starts + shift:
            ends = start.astype(int).tolist(), (start + fall * rng.uniform(0.5, 1.4)).astype(int).tolist()
            cv2.line(drops, *ends, rng.uniform(0.4, 1) * opacity, int(rng.integers(thickness // 2, thickness)) + 1)
        picture += (level - picture) * cv2.blur(drops, (thickness + 1,) * 2)[..., None]


def lettering(rng: Generator, moment: Moment) -> None:
    """A clock that is burnt into the picture."""
    place, size = [int(rng.integers(60)), int(rng.integers(15, SIDE))], rng.uniform(0.3, 0.9)
    boldness, shadow_px = int(rng.integers(1, 3)), int(rng.integers(2))
    for picture in (moment.now, moment.before, moment.background):
        ink = np.zeros((SIDE, SIDE), np.uint8)
        text = "".join(
            str(rng.integers(10)) if digit.isdigit() and chance(rng, 0.2) else digit for digit in "01-09 12:40:00"
        )
        cv2.putText(ink, text, place, cv2.FONT_HERSHEY_SIMPLEX, size, 255, boldness)
        picture[np.roll(ink, shadow_px, axis=(0, 1)) > 127] = 10
        picture[ink > 127] = 250

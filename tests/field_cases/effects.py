"""Light, weather and cameras' habits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import cv2
import numpy as np

from edgetrack.core.frames import Array, Image
from edgetrack.sources.synthetic.paint import Canvas, mottle, shade
from edgetrack.sources.synthetic.scene import Effect
from tests.field_cases.case import HEIGHT, SIZE, WIDTH

_Y, _X = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
_WARM = np.array([0.8, 0.95, 1.05], np.float32)  # blue first


def between(start_s: float, end_s: float, effect: Effect) -> Effect:
    return lambda image, t: effect(image, t) if start_s <= t < end_s else None


def gain(level: Callable[[float], float]) -> Effect:
    def apply(image: Image, t: float) -> None:
        cv2.convertScaleAbs(image, image, level(t))

    return apply


def grey(image: Image, _t: float) -> None:
    cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR, image)


def _lit(image: Image, light: Array) -> None:
    cv2.multiply(image, light, image, dtype=cv2.CV_8U)


def lamp(level: float) -> Effect:
    """One warm light over the middle, which falls off to two thirds in the corners."""
    falloff = 1 - 0.65 * ((_X / WIDTH - 0.5) ** 2 + (_Y / HEIGHT - 0.55) ** 2)
    light = level * falloff[..., None] * _WARM
    return lambda image, _t: _lit(image, light)


def headlights(start_s: float, duration_s: float, ambient: float) -> Effect:
    """A dark scene, over which the long, soft pool of light of a turning car swings once."""

    def apply(image: Image, t: float) -> None:
        done = (t - start_s) / duration_s
        if not 0 < done < 1:
            cv2.convertScaleAbs(image, image, ambient)
            return
        angle = 0.9 - 0.8 * done
        x, y = _X - WIDTH * (1.9 * done - 0.45), _Y - HEIGHT * (0.75 - 0.2 * done)
        along, across = x * math.cos(angle) - y * math.sin(angle), x * math.sin(angle) + y * math.cos(angle)
        pool = np.exp(-(((along / 75) ** 2 + (across / 32) ** 2) ** 1.5))
        _lit(image, cv2.merge([ambient + 0.75 * tint * pool for tint in _WARM]))

    return apply


def cloud_shadow(start_s: float, duration_s: float, rng: np.random.Generator) -> Effect:
    """A ragged, soft-edged patch as wide as the picture, lit only by the blue sky, drifts across."""
    x = np.linspace(-1.5, 1.5, 3 * WIDTH, dtype=np.float32)
    depth = 0.42 - np.hypot(x, 0.7 * (_Y[:, :1] / HEIGHT - 0.55)) + 0.04 * mottle((3 * WIDTH, HEIGHT), 50, rng)
    light = 1 - np.clip(depth / 0.1 + 0.5, 0, 1)[..., None] * np.array([0.34, 0.4, 0.44], np.float32)

    def apply(image: Image, t: float) -> None:
        left = round(2 * WIDTH * (1 - (t - start_s) / duration_s))
        _lit(image, light[:, left : left + WIDTH])

    return between(start_s, start_s + duration_s, apply)


def knock(at_s: float) -> Effect:
    """The camera swings to a new view, and rings for half a second."""

    def apply(image: Image, t: float) -> None:
        swing = 1 - math.exp(-8 * (t - at_s)) * math.cos(25 * (t - at_s))
        motion = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 5 * swing, 1)
        motion[:, 2] += np.array([0.14 * WIDTH, -0.07 * HEIGHT]) * swing
        image[:] = cv2.warpAffine(image, motion, SIZE, borderMode=cv2.BORDER_REFLECT)

    return between(at_s, math.inf, apply)


def _veil(image: Image, opacity: Array, level: int) -> None:
    """Lay something bright over the picture; `opacity` is one channel of 0 to 255."""
    room = cv2.subtract(np.full_like(image, level), image)
    cv2.add(image, cv2.multiply(room, cv2.cvtColor(opacity, cv2.COLOR_GRAY2BGR), scale=1 / 255), image)


def insect(start_s: float, duration_s: float, rng: np.random.Generator) -> Effect:
    """Out of focus, lit by the camera's own lamp, and smeared by a thirtieth of a second of exposure."""
    y0, y1, radius, sign = *rng.uniform(0.2, 0.8, 2), int(rng.integers(12, 26)), rng.choice([-1, 1])

    def place(t: float) -> tuple[int, int]:
        done = (t - start_s) / duration_s
        y = y0 + (y1 - y0) * done + 0.08 * math.sin(7 * done)
        return round(WIDTH * (0.5 + sign * 1.1 * (done - 0.5))), round(HEIGHT * y)

    def apply(image: Image, t: float) -> None:
        opacity = np.zeros((HEIGHT, WIDTH), np.uint8)
        cv2.line(opacity, place(t - 1 / 30), place(t), (215,), 2 * radius)
        _veil(image, cv2.GaussianBlur(opacity, (0, 0), radius / 3), 255)

    return between(start_s, start_s + duration_s, apply)


def _wind(t: float, phase: float) -> float:
    """Between -1 and 1: a branch's own swing, in gusts."""
    gust = 0.65 + 0.35 * math.sin(0.8 * t + phase)
    return gust * (0.7 * math.sin(4.4 * t + phase) + 0.3 * math.sin(10.7 * t + 2 * phase))


def swaying_tree(rng: np.random.Generator) -> Effect:
    """Sunlit and shaded leaves over a quarter of the picture. Each branch swings by up to a leaf or two."""
    canvas = Canvas(SIZE, SIZE)
    for _ in range(520):
        angle, reach = rng.uniform(0, math.tau), math.sqrt(rng.uniform())
        center = 0.55 + 0.25 * reach * math.cos(angle), 0.38 + 0.34 * reach * math.sin(angle)
        canvas.ellipse(center, (rng.uniform(0.008, 0.016), 0.014), shade((70, 116, 52), rng.uniform(0.4, 1.7)))
    bends = [mottle(SIZE, 45, rng) for _ in range(4)]

    def apply(image: Image, t: float) -> None:
        x = _X + 4 * _wind(t, 0) + 2.5 * _wind(1.2 * t, 1) * bends[0] + 2.5 * _wind(0.9 * t, 2) * bends[1]
        y = _Y + 1.5 * _wind(1.1 * t, 3) * bends[2] + 1.5 * _wind(t, 4) * bends[3]
        leaves = cv2.remap(canvas.pixels, x, y, cv2.INTER_LINEAR)
        clearness = cv2.cvtColor(255 - leaves[..., 3], cv2.COLOR_GRAY2BGR)
        cv2.add(cv2.multiply(image, clearness, scale=1 / 255), cv2.cvtColor(leaves, cv2.COLOR_BGRA2BGR), image)

    return apply


def web(image: Image, t: float) -> None:
    """Bright, blurred threads just before the lens, fixed at the picture's edges, with a hub that sways."""
    hub = np.array([0.68 * WIDTH + 9 * _wind(t, 0), 0.4 * HEIGHT + 6 * _wind(1.3 * t, 2)])
    anchors = np.array([(0.3, 0), (0.75, 0), (1, 0.2), (1, 0.7), (0.6, 1)]) * SIZE
    threads = [np.array([hub, anchor]) for anchor in anchors] + [hub + (anchors - hub) * out for out in (0.25, 0.5)]
    opacity = np.zeros((HEIGHT, WIDTH), np.uint8)
    cv2.polylines(
        opacity, [np.round(16 * thread).astype(np.int32) for thread in threads], False, (140,), 2, cv2.LINE_AA, 4
    )
    _veil(image, cv2.blur(opacity, (5, 5)), 250)


def rain(seed: int) -> Effect:
    """Streaks that are each seen in one frame, and a few wide ones from drops near the lens."""

    def apply(image: Image, t: float) -> None:
        rng = np.random.default_rng([seed, round(1000 * t)])
        opacity = np.zeros((HEIGHT, WIDTH), np.uint8)
        for count, length, thickness in ((70, 22, 1), (4, 60, 3)):
            tops = rng.uniform((0, -length), SIZE, (count, 2))
            ends = tops + rng.uniform(0.5, 1.3, (count, 1)) * (0.2 * length, length)
            cv2.polylines(opacity, list(np.stack([tops, ends], axis=1).astype(np.int32)), False, (140,), thickness)
        _veil(image, cv2.blur(opacity, (2, 3)), 240)

    return apply


def water(rng: np.random.Generator) -> Effect:
    """Waves of three lengths roll through the upper half of the picture, and glitter where their crests meet."""
    rows = np.s_[: HEIGHT * 55 // 100]
    waves = [
        (math.tau * (_Y[rows] + slant * _X[rows]) / length + 2.5 * mottle(SIZE, 30, rng)[rows], math.tau * rate)
        for length, slant, rate in ((19, 0.12, 0.7), (11, -0.2, 1.1), (6, 0.05, 1.6))
    ]

    def apply(image: Image, t: float) -> None:
        height = sum(np.sin(phase - pace * t) for phase, pace in waves)
        image[rows] = np.clip((14 * height + 90 * np.maximum(height - 2, 0))[..., None] + (140, 112, 80), 0, 255)

    return apply


def clock(image: Image, t: float) -> None:
    """The clock starts five seconds before a new year, so that every digit changes."""
    text = f"{datetime(2029, 12, 31, 23, 59, 55) + timedelta(seconds=t):%Y-%m-%d %H:%M:%S}"
    for shift, level in ((1, 0), (0, 255)):
        cv2.putText(image, text, (8 + shift, 24 + shift), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (level,) * 3, 2, cv2.LINE_AA)


def switching(times_s: Sequence[float] | Array, levels: tuple[float, float]) -> Effect:
    """The light goes from one level to the other at each of these times."""
    return gain(lambda t: levels[int(np.searchsorted(times_s, t, "right")) % 2])


def snow(count: int, rng: np.random.Generator, wind: float = 0.0) -> Effect:
    """Soft dots, about 1% of the width across, that each drop about a third of the height in a second.

    The `wind` carries them so many times as far sideways.
    """
    xs, ys, sways = rng.uniform(0, 1, (3, count))
    speeds, radii = rng.uniform(0.25, 0.42, count), rng.uniform(0.004, 0.009, count)

    def apply(image: Image, t: float) -> None:
        height, width = image.shape[:2]
        flakes = np.zeros((height, width), np.uint8)
        for x, y, sway, speed, radius in zip(xs, ys, sways, speeds, radii, strict=True):
            falls, down = divmod(y + speed * t, 1)
            across = (x + wind * speed * t + 0.37 * falls + 0.01 * math.sin(2 * t + 6 * sway)) % 1
            center = round(16 * across * width), round(16 * down * height)
            cv2.circle(flakes, center, round(16 * radius * width), (220,), -1, cv2.LINE_AA, 4)
        cv2.add(image, cv2.cvtColor(cv2.GaussianBlur(flakes, (0, 0), 0.8), cv2.COLOR_GRAY2BGR), dst=image)

    return apply

"""What things are made of. A material is blue, green, red, gloss, glow, folds, pattern, and the pattern's pitch."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from training.models import shapes as s
from training.models.shapes import chance

PLAIN, STRIPES, CHECKS, BLOTCHES = range(4)


def color(rng: Generator, dark: float = 0.3, grey: float = 0.35) -> np.ndarray:
    """With these odds of being near black, and of being a grey up to white."""
    draw = rng.random()
    if draw < dark + grey:
        level = rng.uniform(14, 62) if draw < dark else rng.uniform(70, 250)
        return level * rng.normal(1, 0.1 if draw < dark else 0.035, 3)
    vivid = rng.uniform(10, 250, 3)
    return (vivid + (vivid.mean() - vivid) * rng.uniform(0, 0.7)) * rng.uniform(0.5, 1)


def _cloth(rng: Generator, tint: np.ndarray, patterned: float) -> tuple[float, ...]:
    pattern = rng.integers(1, 4) if chance(rng, patterned) else PLAIN
    return *tint, rng.uniform(0, 0.06), 0, rng.uniform(0.1, 0.8), pattern, rng.uniform(5, 18)


def palette(rng: Generator, furry: bool = False) -> np.ndarray:
    rows = np.zeros((s.MATERIALS, 8), np.float32)
    skin = np.array([0.62, 0.73, 1.0]) * rng.uniform(70, 240) * rng.normal(1, 0.04, 3)
    brown = np.array([rng.uniform(0.4, 0.8), rng.uniform(0.7, 0.88), 1.0])
    hair = rng.uniform(10, 45) * brown if chance(rng, 0.65) else rng.uniform(50, 200) * brown
    jeans = np.array([1.0, 0.75, 0.58]) * rng.uniform(50, 170)
    top = brown * rng.uniform(40, 230) if furry and chance(rng, 0.6) else color(rng, 0.4, 0.6 if furry else 0.27)
    rows[s.SKIN] = *skin, 0.05, 0, 0.15, PLAIN, 1
    rows[s.HAIR] = *hair, rng.uniform(0, 0.15), 0, 0.7, PLAIN, 1
    rows[s.TOP] = _cloth(rng, top, 0.22)
    rows[s.INNER] = _cloth(rng, color(rng, 0.2, 0.5), 0.2)
    rows[s.BOTTOM] = _cloth(rng, jeans if chance(rng, 0.25) else color(rng, 0.62, 0.22), 0.04)
    rows[s.SHOE] = _cloth(rng, color(rng, 0.6, 0.3), 0)
    rows[s.BAG] = _cloth(rng, color(rng, 0.45, 0.25), 0.2)
    rows[s.PAINT] = *color(rng, 0.32, 0.42), rng.uniform(0.1, 0.6), 0, rng.uniform(0, 0.15), PLAIN, 1
    rows[s.CARGO] = *color(rng, 0.1, 0.6), 0.08, 0, 0.1, rng.choice(4, p=[0.6, 0.1, 0.1, 0.2]), rng.uniform(0.5, 3)
    rows[s.GLASS] = *rng.uniform(8, 60) * rng.normal(1, 0.08, 3), rng.uniform(0.1, 1.2), 0, 0.1, BLOTCHES, 2.5
    rows[s.TRIM] = *[rng.uniform(10, 38)] * 3, 0.03, 0, 0.2, PLAIN, 1
    rows[s.METAL] = *[rng.uniform(40, 200)] * 3, 0.3, 0, 0.4, PLAIN, 1
    rows[s.HEADLAMP] = *rng.uniform(110, 240) * rng.normal(1, 0.03, 3), 0.5, chance(rng, 0.3), 0.3, PLAIN, 1
    rows[s.TAILLAMP] = 25, 25, rng.uniform(90, 200), 0.3, chance(rng, 0.3), 0.1, PLAIN, 1
    rows[s.PLATE] = *((230, 230, 230) if chance(rng, 0.6) else color(rng, 0.1, 0.1)), 0.1, 0, 0.3, PLAIN, 1
    return rows

"""Everyday names for an object's colours, so that visits can be searched for "the red car"."""

from __future__ import annotations

import colorsys
from collections import defaultdict
from collections.abc import Iterable, Sequence

# A visit stores a bit for each, by position, so only append.
COLORS = ("black", "grey", "white", "red", "orange", "yellow", "green", "blue", "purple", "pink", "brown")

_HUES = ((14, "red"), (42, "orange"), (70, "yellow"), (170, "green"), (258, "blue"), (300, "purple"), (335, "pink"))
_NEUTRAL_WEIGHTS = {"black": 1, "grey": 1, "white": 2}
_MIN_SHARE = 0.2  # a red car is also black and grey in its tyres, glass and shadow
_MIN_CHROMA = 0.1  # a camera's white balance tints grey by less than this


def color_name(rgb: Iterable[int]) -> str:
    hue, saturation, value = colorsys.rgb_to_hsv(*(part / 255 for part in rgb))
    name = next((name for limit, name in _HUES if hue * 360 < limit), "red")
    # Dark red paint mirrors the blue sky, which takes away much of its colour.
    if saturation * value < _MIN_CHROMA * (0.7 if name in ("red", "pink") else 1) or saturation < 0.2:
        return "black" if value < 0.25 else "grey" if value < 0.75 else "white"
    if name == "pink" and value < 0.45:
        return "red"
    if name == "orange" and (value < 0.65 or saturation < 0.45):
        return "brown"
    return "pink" if name == "red" and saturation < 0.45 and value > 0.7 else name


def main_colors(colors: Iterable[tuple[Sequence[int], float]]) -> list[str]:
    """The names that cover a fair share of an object. The one that a witness would give comes first.

    That is the most vivid: a red shirt before navy trousers. Among greys, white paint counts double against glass.
    """
    shares: defaultdict[str, float] = defaultdict(float)
    weights: defaultdict[str, float] = defaultdict(float)
    for rgb, share in colors:
        name = color_name(rgb)
        shares[name] += share
        weights[name] += share * _NEUTRAL_WEIGHTS.get(name, max(rgb) - min(rgb))
    names = [name for name, share in shares.items() if share >= min(_MIN_SHARE, max(shares.values()))]
    return sorted(names, key=lambda name: (name in _NEUTRAL_WEIGHTS, -weights[name]))


def color_bits(names: Iterable[str]) -> int:
    return sum(1 << COLORS.index(name) for name in names if name in COLORS)

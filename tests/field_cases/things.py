"""Looks that only the field cases need."""

from __future__ import annotations

import cv2
import numpy as np

from edgetrack.sources.synthetic.looks import Look, drawn
from edgetrack.sources.synthetic.paint import BLACK, BROWN, NAVY, WHITE, Canvas, Rgb, shade


def van() -> Look:
    def draw(canvas: Canvas, _swing: float) -> None:
        canvas.polygon([(-0.8, 0.08), (-0.8, 1), (0.5, 1), (0.8, 0.55), (0.8, 0.08)], WHITE)
        canvas.polygon([(0.25, 0.6), (0.25, 0.9), (0.48, 0.9), (0.68, 0.6)], (52, 70, 84))
        for x in (-0.48, 0.48):
            canvas.ellipse((x, 0.13), (0.13, 0.13), BLACK)

    return drawn(1.7, draw)


def car_and_caravan(body: Rgb) -> Look:
    def draw(canvas: Canvas, _swing: float) -> None:
        canvas.polygon(
            [(0.3, 0.1), (0.3, 0.38), (0.5, 0.4), (0.7, 0.6), (1.3, 0.6), (1.55, 0.38), (2, 0.32), (2, 0.1)], body
        )
        canvas.polygon([(0.6, 0.4), (0.74, 0.55), (1.27, 0.55), (1.45, 0.4)], (52, 70, 84))
        canvas.stroke([(-0.1, 0.17), (0.3, 0.17)], 0.03, BLACK)
        canvas.polygon([(-2, 0.14), (-2, 0.9), (-1.9, 1), (-0.3, 1), (-0.08, 0.75), (-0.08, 0.14)], WHITE)
        canvas.rectangle(-1, 0.55, -0.4, 0.82, (52, 70, 84))
        for x in (-1.1, 0.62, 1.68):
            canvas.ellipse((x, 0.13), (0.13, 0.13), BLACK)

    return drawn(4.1, draw)


def boat(hull: Rgb) -> Look:
    def draw(canvas: Canvas, _swing: float) -> None:
        canvas.polygon([(-0.7, 0.45), (-0.7, 1), (0.2, 1), (0.45, 0.45)], WHITE)
        canvas.rectangle(-0.5, 0.62, 0.15, 0.88, (52, 70, 84))
        canvas.polygon([(-1.3, 0), (-1.4, 0.45), (1.5, 0.52), (1, 0)], hull)

    return drawn(3.1, draw)


def wheelie_bin() -> Look:
    green: Rgb = (36, 84, 56)

    def draw(canvas: Canvas, _swing: float) -> None:
        canvas.polygon([(-0.24, 0.03), (-0.31, 0.9), (0.31, 0.9), (0.24, 0.03)], green)
        canvas.rectangle(-0.34, 0.9, 0.34, 1, shade(green, 0.65))
        canvas.ellipse((0.2, 0.1), (0.1, 0.1), BLACK)

    return drawn(0.75, draw)


def car_at_night(road: Rgb) -> Look:
    """From the front: two glowing lamps on a body that can hardly be told from the `road`."""

    def draw(canvas: Canvas, _swing: float) -> None:
        canvas.polygon([(-0.68, 0), (-0.68, 0.6), (-0.45, 1), (0.45, 1), (0.68, 0.6), (0.68, 0)], shade(road, 0.9))
        lamps = Canvas(canvas.pixels.shape[1::-1], (canvas.pixels.shape[1], canvas.pixels.shape[0]))
        for x in (0.23, 0.77):
            lamps.ellipse((x, 0.6), (0.075, 0.09), (255, 250, 226))
        glow = cv2.GaussianBlur(lamps.pixels, (0, 0), 9)
        canvas.pixels = cv2.add(cv2.add(canvas.pixels, glow), lamps.pixels)
        canvas.pixels[..., 3] = np.max(canvas.pixels, axis=2)

    return drawn(1.75, draw)


def person_from_above(shirt: Rgb, hair: Rgb = BROWN) -> Look:
    """Head and shoulders, with feet and hands that swing out before and behind; walking up or down the picture."""

    def draw(canvas: Canvas, swing: float) -> None:
        canvas.ellipse((0, 0.5), (0.6, 0.46), (0, 0, 0), 30)
        for side in (-1, 1):
            canvas.stroke([(0.16 * side, 0.5), (0.15 * side, 0.5 + 0.38 * side * swing)], 0.22, NAVY)
            canvas.stroke([(0.46 * side, 0.5), (0.48 * side, 0.5 - 0.26 * side * swing)], 0.17, shade(shirt, 0.8))
        canvas.ellipse((0, 0.5), (0.52, 0.29), shirt)
        canvas.ellipse((0, 0.5), (0.2, 0.24), hair)

    return drawn(1.25, draw, stride=3.2, seed=sum(shirt))

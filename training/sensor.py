"""What a lens, a sensor and an encoder do to a picture."""

from __future__ import annotations

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from training.clutter import Moment
from training.layout import SIDE
from training.models.shapes import chance, log_uniform

_WHITE = 255.0


@cache
def _grain() -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal((3 * SIDE, 3 * SIDE, 4), np.float32)
    return noise[..., :1] + 0.4 * noise[..., 1:]


def recorded(rng: Generator, moment: Moment, is_night: bool) -> list[np.ndarray]:
    """The three pictures as bytes. The background is a mean of many frames, and so has less noise."""
    exposed = log_uniform(rng, 6, 110) if is_night else rng.triangular(55, 115, 215)
    gain = min(exposed / float(moment.background[::8, ::8].mean() + 1), 2.5)
    saturation = 0.0 if chance(rng, 0.5 if is_night else 0.05) else rng.uniform(0.3, 1.2)
    mix = (np.eye(3) * saturation + (1 - saturation) / 3) * gain * rng.normal(1, 0.06 * saturation, (3, 1))
    lift = rng.uniform(0, min(exposed, 80)) if chance(rng, 0.25) else rng.uniform(-25, 5) * gain
    mix = np.column_stack([mix * (1 - lift / _WHITE), [lift] * 3])
    blur = log_uniform(rng, 0.9, 2) if chance(rng, 0.13) else rng.uniform(0.3, 0.85)
    sharpening, noise = (
        rng.uniform(0, 1.8) * chance(rng, 0.35),
        log_uniform(rng, 0.3, min(exposed / 5, 7) if is_night else 4),
    )
    quality, exposure = int(rng.uniform(20, 110)), rng.normal(1, 0.12 if chance(rng, 0.15) else 0.02)
    shake = log_uniform(rng, 0.2, 2.5) * chance(rng, 0.3)
    glow_px, pictures = int(rng.choice([3, 5, 7, 11])), []
    for picture in (moment.now, moment.before, moment.background):
        is_model = picture is moment.background
        picture = cv2.transform(picture, mix * (1 if is_model else exposure))
        if is_night:
            picture += cv2.blur(cv2.blur(np.maximum(picture - _WHITE, 0), (glow_px,) * 2), (glow_px,) * 2)
        if shake:
            shift = np.column_stack([np.eye(2), rng.normal(0, shake, 2)])
            picture = cv2.warpAffine(picture, shift, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE)
        picture = cv2.GaussianBlur(np.minimum(picture, 1.2 * _WHITE), (0, 0), blur)
        if sharpening:
            picture = cv2.addWeighted(
                picture, 1 + sharpening, cv2.GaussianBlur(picture, (0, 0), 1.5 * blur), -sharpening, 0
            )
        y, x = rng.integers(2 * SIDE, size=2)
        grain = _grain()[y : y + SIDE, x : x + SIDE]
        picture = cv2.addWeighted(picture, 1, grain, noise * (0.4 if is_model else 1), 0, dtype=cv2.CV_8U)
        if quality < 90:
            settings = [cv2.IMWRITE_JPEG_QUALITY, min(quality + 30 * is_model, 95)]
            picture = cv2.imdecode(cv2.imencode(".jpg", picture, settings)[1], cv2.IMREAD_COLOR)
        pictures.append(picture)
    return pictures

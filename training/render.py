"""Actors as a layer of the picture: their colours, their shadows, and their boxes."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from training import raster
from training.layout import CAR, HEAVY, SIDE, Actor, Site
from training.models.shapes import HEADLAMP, TAILLAMP

FINE_BELOW = 45  # pixels a metre: smaller things are drawn at twice the size, to smooth their edges


class Layer(NamedTuple):
    image: np.ndarray  # premultiplied, with opacity as the fourth channel
    nearness: np.ndarray  # at the size of drawing, as is `owners`
    owners: np.ndarray  # the index of the actor at each pixel, or -1
    extents: np.ndarray  # each actor's left, top, right, bottom and area in the picture, hidden or not

    def over(self, picture: np.ndarray, opacity: np.ndarray | None = None) -> np.ndarray:
        image = self.image if opacity is None else self.image * opacity
        return cv2.cvtColor(
            cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA) * (1 - image[..., 3:]) + image, cv2.COLOR_BGRA2BGR
        )


def _to_world(actor: Actor, before: bool) -> np.ndarray:
    cos, sin, back = math.cos(actor.heading), math.sin(actor.heading), actor.step_m * before
    x, y = actor.x - back * cos, actor.y - back * sin
    return np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])


def _points(actor: Actor, before: bool) -> np.ndarray:
    return actor.shape.points[int(before and actor.step_m > 0)]


def box_of(where: Site, actor: Actor) -> np.ndarray:
    """Left, top, right and bottom, of what is outside the picture too."""
    screen = raster.project(_points(actor, False)[: actor.shape.boxed], where.camera @ _to_world(actor, False))
    screen = screen.reshape(-1, 3)[:, :2]
    return np.concatenate([screen.min(axis=0), screen.max(axis=0)])


def draw(
    where: Site, actors: list[Actor], *, before: bool = False, behind: Layer | None = None, mirrored: bool = False
) -> Layer:
    """What the layer `behind` holds may hide them. `mirrored` gives their reflection in the floor."""
    zoom = 2 if where.px_per_m < FINE_BELOW else 1
    side, camera = SIDE * zoom, np.diag([zoom, zoom, 1]) @ where.camera @ np.diag([1, 1, -1 if mirrored else 1, 1])
    image, owners = np.zeros((side, side, 4), np.float32), np.full((side, side), -1, np.int16)
    nearness = np.zeros((side, side), np.float32) if behind is None else behind.nearness.copy()
    strengths = (
        1.1 * where.sunshine * where.lighting,
        (1.2 - 0.75 * where.sunshine) * where.lighting,
        30 if where.is_night else 0.7,
    )
    extents = np.zeros((len(actors), 5))
    for index, actor in enumerate(actors):
        to_world, shape, colors = _to_world(actor, before), actor.shape, actor.palette
        screen = raster.project(_points(actor, before), camera @ to_world)
        x, y = screen[..., 0], screen[..., 1]
        x0, y0, x1, y1 = (min(max(int(edge), 0), side) for edge in (x.min(), y.min(), x.max() + 1, y.max() + 1))
        if x1 <= x0 or y1 <= y0:
            continue
        if where.is_night:
            colors = colors.copy()
            colors[[HEADLAMP, TAILLAMP], 4] = 1, 0.4
        own, surface = np.zeros((y1 - y0, x1 - x0), np.float32), np.zeros((y1 - y0, x1 - x0, 2), np.float32)
        raster.rasterise(screen - np.array([x0, y0, 0], np.float32), shape.bands, own, surface, -1 if mirrored else 1)
        turn = to_world[:3, :3].T
        light = np.array([turn @ (where.eye - to_world[:3, 3]), turn @ where.sun, strengths, [actor.offset] * 3])
        window, looks = np.s_[y0:y1, x0:x1], (shape.points[0], shape.normals, shape.bands, shape.decals, colors, light)
        raster.shade(*looks, own, surface, nearness[window], image[window], owners[window], index)
        x, y, width, height = cv2.boundingRect(((own > 0) & (surface[..., 0] < shape.boxed)).view(np.uint8))
        extents[index] = x0 + x, y0 + y, x0 + x + width, y0 + y + height, np.count_nonzero(own)
    return Layer(cv2.resize(image, (SIDE, SIDE), interpolation=cv2.INTER_AREA), nearness, owners, extents)


def shadow(where: Site, actors: list[Actor], sun: np.ndarray, before: bool) -> np.ndarray:
    """1 where the ground is hidden from that direction."""
    flatten = np.array([[1, 0, -sun[0] / sun[2], 0], [0, 1, -sun[1] / sun[2], 0], [0, 0, 0, 0], [0, 0, 0, 1]])
    nearness, surface = np.zeros((SIDE, SIDE), np.float32), np.empty((SIDE, SIDE, 2), np.float32)
    for actor in actors:
        screen = raster.project(_points(actor, before), where.camera @ flatten @ _to_world(actor, before))
        raster.rasterise(screen, actor.shape.bands, nearness, surface, 1)
    return (nearness > 0).astype(np.float32)


def beams(where: Site, actors: list[Actor], before: bool) -> np.ndarray:
    """1 where headlights fall on the ground."""
    lit = np.zeros((SIDE, SIDE), np.float32)
    for actor in actors:
        if actor.kind in (CAR, HEAVY):
            front, reach = actor.shape.points[0, ..., 0].max() + 0.5, 4 + actor.offset
            corners = [[front, -0.9, 0, 1], [front, 0.9, 0, 1], [front + reach, 2, 0, 1], [front + reach, -2, 0, 1]]
            seen = np.array(corners) @ (where.camera @ _to_world(actor, before)).T
            cv2.fillConvexPoly(lit, (seen[:, :2] / np.maximum(seen[:, 2:], 1)).clip(-2000, 2000).astype(np.int32), 1.0)
    return lit

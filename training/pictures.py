"""One drawn example: a picture, the picture a moment before, the background model's picture, and the true boxes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from training import clutter, render
from training.clutter import Moment
from training.layout import CAR, HEAVY, SIDE, THING, Actor, Site, population, site, usual_count
from training.models.shapes import chance, log_uniform
from training.sensor import recorded
from training.textures import GRID, backdrop, mottle, patches

BLANK = 128  # the level of what lies between the windows of a packed call
_ONLY_THINGS = (0, 0, 0, 0, 0, 0, 1)
_OVERHEAD = np.array([0.0, 0.0, 1.0])


class Example(NamedTuple):
    now: np.ndarray
    before: np.ndarray
    background: np.ndarray
    overhead: bool  # as a user would have set `view`
    boxes: np.ndarray  # left, top, right, bottom, class, and 0 for one that is too hidden to ask for


class _Shading:
    """How the ground takes shadows, reflections and headlights."""

    def __init__(self, rng: Generator, where: Site) -> None:
        self._where = where
        self._softness = 1 + int(
            where.px_per_m * (rng.uniform(0, 0.06) if where.sunshine > 0.4 else rng.uniform(0.1, 0.5))
        )
        self._depth = (where.sunshine * np.array([rng.uniform(0.85, 1), 1, rng.uniform(1, 1.08)])).astype(np.float32)
        self._contact = rng.uniform(0.55, 0.95) if where.mix == "road" else rng.uniform(0, 0.55)
        self._gloss = rng.uniform(0.1, 0.5) * chance(rng, 0.15)
        self._glare = rng.uniform(60, 500) * (where.is_night and chance(rng, 0.6))
        self._smear = int(log_uniform(rng, 2, 4 + where.px_per_m / 8)) if chance(rng, 0.15) else 0

    def with_actors(
        self, ground: np.ndarray, actors: list[Actor], scenery: render.Layer | None, before: bool = False
    ) -> tuple[np.ndarray, render.Layer]:
        where, layer = self._where, render.draw(self._where, actors, before=before, behind=scenery)
        if not actors:
            return ground.copy(), layer
        spread = 2 + int(0.3 * where.px_per_m)
        under = cv2.blur(
            render.shadow(where, actors, _OVERHEAD, before), (spread, 1 + int(spread * math.sin(where.tilt)))
        )
        cast = cv2.blur(render.shadow(where, actors, where.sun, before), (self._softness,) * 2)
        lit = ground * (1 - cv2.merge([cast * depth for depth in self._depth])) * (1 - self._contact * under)[..., None]
        if self._gloss:
            mirrored = render.draw(where, actors, before=before, mirrored=True)
            lit = mirrored._replace(image=cv2.blur(mirrored.image, (3, spread)) * self._gloss).over(lit)
        if self._glare:
            lit += cv2.blur(render.beams(where, actors, before), (3 * spread,) * 2)[..., None] * self._glare
        if scenery:
            lit += (ground - lit) * scenery.image[..., 3:]
        if self._smear:
            layer = layer._replace(
                image=cv2.blur(layer.image, (self._smear, 1) if where.flow < 0.8 else (2, self._smear))
            )
        return layer.over(lit), layer


def example(rng: Generator) -> Example:
    where = site(rng)
    shading = _Shading(rng, where)
    everyone = population(rng, where, usual_count(rng, where))
    is_parked = rng.random(len(everyone)) < (0.4 if chance(rng, 0.2) else 0)
    actors = [actor for actor, parked in zip(everyone, is_parked, strict=True) if not parked]
    fixed = [actor for actor, parked in zip(everyone, is_parked, strict=True) if parked]
    fixed += population(rng, where, rng.integers(1, 5) * chance(rng, 0.45), _ONLY_THINGS, actors)
    actors += population(rng, where, int(chance(rng, 0.2)), _ONLY_THINGS)  # a door, or a case that was left
    empty, scenery = shading.with_actors(backdrop(rng, where), fixed, None)
    ground = Moment(empty, empty.copy(), empty.copy())
    _sometimes(
        rng, ground, (clutter.water, 1 if where.mix == "water" else 0.05), (clutter.panels, 0.1), (clutter.leaves, 0.2)
    )
    now, layer = shading.with_actors(ground.now, actors, scenery)
    before, _ = shading.with_actors(ground.before, actors, scenery, before=True)
    learned = _as_learned(rng, where, shading, ground.background, actors, scenery)
    moment, is_wrong = Moment(now, before, learned.copy()), cv2.absdiff(learned, ground.background)[..., 1] > 8
    if chance(rng, 0.08):  # part of what has stood for long is background by now
        moment.background += (now - moment.background) * patches(rng, log_uniform(rng, 6, 30), rng.uniform(-1, 0))
    _sometimes(
        rng,
        moment,
        (clutter.steady_shade, 0.12),
        (clutter.changed_light, 0.16),
        (clutter.beam, 0.2 if where.is_night else 0.02),
        (partial(clutter.leaves, is_near=True), 0.025),
    )
    _sometimes(rng, moment, (partial(clutter.posts, thickest_px=min(0.5 * where.px_per_m, 30)), 0.14))
    _sometimes(rng, moment, (clutter.weather, 0.12), (clutter.lettering, 0.04))
    pictures, window = recorded(rng, moment, where.is_night), _window(rng)
    if is_wrong.any() and chance(rng, 0.6):
        pictures[2] = _speckled(rng, pictures[2], is_wrong)
    if chance(rng, 0.05):  # a shaken camera sees beyond the model, whose last row then stands in
        edge, rows = np.rot90(pictures[2], rng.integers(4)), rng.integers(2, 20)
        edge[:rows] = edge[rows]
    boxes, shown = _boxes(where, actors, layer, window, pictures[0], pictures[2]), np.zeros((SIDE, SIDE), bool)
    shown[window[1] : window[3], window[0] : window[2]] = True
    if chance(rng, 0.3):
        shown &= _close_windows(rng, boxes)
    for picture in pictures:
        picture[~shown] = BLANK
    overhead = chance(rng, np.interp(math.degrees(where.tilt), [35, 60], [0.01, 0.8]))
    return Example(*pictures, overhead, boxes)


def _sometimes(rng: Generator, moment: Moment, *effects: tuple) -> None:
    for effect, probability in effects:
        if chance(rng, probability):
            effect(rng, moment)


def _as_learned(
    rng: Generator, where: Site, shading: _Shading, ground: np.ndarray, actors: list[Actor], scenery: render.Layer
) -> np.ndarray:
    """With the model's errors: ghosts of those in its first picture, and smears where a crowd hides the ground."""
    is_smeared = chance(rng, 0.45 if where.is_packed else 0.06)
    for _ in range(rng.integers(1, 4) if is_smeared else int(chance(rng, 0.4))):
        if chance(rng, 0.65):  # they have not yet left the places where they were learned
            ghosts = [_moved_back(rng, actor) for actor in actors if chance(rng, 0.7)]
        else:
            ghosts = population(rng, where, usual_count(rng, where) if is_smeared else rng.integers(1, 4))
        haunted, _ = shading.with_actors(ground, ghosts, scenery)
        share = (
            1.0
            if chance(rng, 0.2 if is_smeared else 0.45)
            else patches(rng, log_uniform(rng, 4, 50), rng.uniform(-0.6, 0.9))
        )
        ground = ground + (haunted - ground) * share
    return ground


def _speckled(rng: Generator, background: np.ndarray, is_wrong: np.ndarray) -> np.ndarray:
    """Each pixel, and each cell of the flow, learns by itself. So neighbours keep colours from different moments."""
    blocks = np.kron(
        rng.normal(0, 9, (SIDE // 8, SIDE // 8, 2)) * (rng.random((SIDE // 8, SIDE // 8, 1)) < rng.uniform(0, 0.3)),
        np.ones((8, 8, 1)),
    )
    grains = mottle(rng, rng.uniform(40, SIDE), planes=2) * log_uniform(rng, 1, 8)
    near = cv2.dilate(is_wrong.view(np.uint8), np.ones((7, 7), np.uint8))[..., None]
    return cv2.remap(
        background,
        GRID + ((blocks + grains) * near).astype(np.float32),
        None,
        cv2.INTER_NEAREST,
        borderMode=cv2.BORDER_REFLECT,
    )


def _moved_back(rng: Generator, actor: Actor) -> Actor:
    back = log_uniform(rng, 0.1, 1.6) * max(float(actor.shape.points[0, ..., 0].max()), 0.6)
    return replace(actor, x=actor.x - back * math.cos(actor.heading), y=actor.y - back * math.sin(actor.heading))


def _window(rng: Generator) -> tuple[int, int, int, int]:
    """The reader is mostly given a part of the frame."""
    left, top, right, bottom = (int(rng.uniform(0, 45)) * chance(rng, 0.2) for _ in range(4))
    return left, top, SIDE - right, SIDE - bottom


def _close_windows(rng: Generator, boxes: np.ndarray) -> np.ndarray:
    """Around most objects, and at random where the mask might have had a speck. What they cut is not asked for."""
    shown, specks = np.zeros((SIDE, SIDE), bool), rng.uniform(0, SIDE, (rng.integers(1, 9), 2))
    for box in [
        *boxes[rng.random(len(boxes)) < 0.8, :4],
        *np.hstack([specks, specks + rng.uniform(4, 40, specks.shape)]),
    ]:
        margins = rng.uniform(3, 12, 4) + 0.15 * np.sqrt(np.prod(box[2:] - box[:2]))
        left, top, right, bottom = (box + margins * [-1, -1, 1, 1]).clip(0).astype(int)
        shown[top:bottom, left:right] = True
    for box in boxes:
        left, top, right, bottom = box[:4].astype(int)
        box[5] *= shown[top:bottom, left:right].mean() > 0.85
    return shown


def _boxes(
    where: Site,
    actors: list[Actor],
    layer: render.Layer,
    window: tuple[int, int, int, int],
    now: np.ndarray,
    background: np.ndarray,
) -> np.ndarray:
    (left, top, right, bottom), zoom, rows = window, len(layer.owners) // SIDE, []
    owners = layer.owners[top * zoom : bottom * zoom : zoom, left * zoom : right * zoom : zoom].ravel() + 1
    change = cv2.absdiff(cv2.blur(now, (4, 4)), cv2.blur(background, (4, 4)))  # blurred, or noise would count
    change = cv2.cvtColor(change, cv2.COLOR_BGR2GRAY)[top:bottom, left:right].ravel()
    seen, changed = (np.bincount(owners, weights, len(actors) + 1)[1:] for weights in (None, change > 4))
    for actor, (*outline, area), pixels, telling in zip(actors, layer.extents, seen, changed, strict=True):
        share = pixels * zoom**2 / max(area, 1)
        if actor.kind == THING or share < 0.08:
            continue
        whole = render.box_of(where, actor)
        box = (np.array(outline) / zoom).clip([left, top] * 2, [right, bottom] * 2)
        size = box[2:] - box[:2]
        if size.min() >= 2:
            needed = 0.06 if where.is_night and actor.kind in (CAR, HEAVY) else 0.25  # its lamps will do
            is_inside = size.prod() > min(0.2 * (whole[2:] - whole[:2]).prod(), 1500)
            rows.append([*box, actor.kind, share > 0.25 and telling >= max(24, needed * pixels) and is_inside])
    return np.array(rows, np.float32).reshape(-1, 6)

"""Textured rectangles on plain ground, with a mask of the test's choosing, for the correlation filters."""

import itertools
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.tracks import Scene
from edgetrack.motion.blobs import BlobFinder
from edgetrack.papers.patches import CenterBox
from edgetrack.tracking.registry import make_tracker

WIDTH, HEIGHT = 320, 240


class Tile(NamedTuple):
    look: int  # the seed of its texture
    x: int  # of its top left corner
    y: int = 100
    width: int = 32
    height: int = 40

    @property
    def box(self):
        return CenterBox(self.x + self.width / 2, self.y + self.height / 2, self.width, self.height)

    def moved(self, dx, dy=0):
        return self._replace(x=self.x + dx, y=self.y + dy)


def picture(*tiles):
    """Later tiles are in front."""
    image = np.full((HEIGHT, WIDTH, 3), 120, np.uint8)
    for tile in tiles:
        coarse = np.random.default_rng(tile.look).integers(0, 256, (8, 7, 3), np.uint8)
        texture = cv2.resize(coarse, (tile.width, tile.height), interpolation=cv2.INTER_CUBIC)
        window = image[tile.y : tile.y + tile.height, tile.x : tile.x + tile.width]
        window[:] = texture[: window.shape[0], : window.shape[1]]
    return image


def mask_of(*tiles):
    mask = np.zeros((HEIGHT, WIDTH), np.uint8)
    for tile in tiles:
        mask[tile.y : tile.y + tile.height, tile.x : tile.x + tile.width] = 255
    return mask


def scene_of(image, mask, t=0.0):
    finder = BlobFinder(HEIGHT, WIDTH)
    blobs = finder.find(mask)
    return Scene(image, finder.mask, finder.labels, blobs.rows, t, flow=np.zeros((0, 0, 0), np.int16))


def box_of(track):
    x, y = track.box.center
    return CenterBox(x * WIDTH, y * HEIGHT, track.box.width * WIDTH, track.box.height * HEIGHT)


class Show:
    def __init__(self, tracker, fps=5):
        self.tracker = make_tracker(CameraConfig(tracker=tracker), itertools.count(1))
        self.fps, self.frame_count = fps, 0
        self.history = []

    def frame(self, *tiles, mask=None, times=1):
        """The tracks by id. The mask is of `tiles`, or of those given as `mask`."""
        for _ in range(times):
            foreground = mask_of(*(tiles if mask is None else mask))
            self.image = picture(*tiles)
            self.history.append(self.tracker.update(scene_of(self.image, foreground, self.frame_count / self.fps)))
            self.frame_count += 1
        return {track.id: track for track in self.history[-1].tracks}

    def arrive(self, *tiles, beside=()):
        """Brings `tiles` down to their places, which confirms them, and lets them come to rest."""
        steps = max(8, self.fps // 2)
        for left in range(steps, -1, -1):
            self.frame(*beside, *(tile.moved(0, -24 * left // steps) for tile in tiles))
        return self.frame(*beside, *tiles, times=6)

"""Flat coloured rectangles shown straight to a tracker, with a perfect mask: for testing one rule at a time."""

import itertools

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.tracks import Scene
from edgetrack.motion.blob_row import CLEAR, BlobRow
from edgetrack.native.records import Table
from edgetrack.tracking.registry import make_tracker

WIDTH, HEIGHT = 320, 160
FPS = 10
RED, GREEN, BLUE = (40, 40, 200), (60, 180, 40), (200, 70, 40)  # blue first


def place_of(thing):
    return *thing[1:], *(50, 20, 50)[len(thing) - 2 :]


def scene_of(things, t=0.0, **measures):
    """Things are (colour, x, y, width, height), of which the last three may be left out; later ones are in front."""
    image, mask = np.full((HEIGHT, WIDTH, 3), 128, np.uint8), np.zeros((HEIGHT, WIDTH), np.uint8)
    for thing in things:
        x, y, width, height = place_of(thing)
        image[y : y + height, x : x + width], mask[y : y + height, x : x + width] = thing[0], 255
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    blobs = Table(BlobRow, len(stats))
    for n, (x, y, w, h, area) in enumerate(stats[1:].tolist(), 1):
        blobs.append(BlobRow(n, x, y, x + w, y + h, area, **{"contrast": CLEAR} | measures))
    return Scene(image, mask, labels.astype(np.uint8), blobs.rows, t, flow=np.zeros((0, 0, 0), np.int16))


class Stage:
    def __init__(self, **settings):
        self.tracker = make_tracker(CameraConfig(**settings), itertools.count(1))
        self.things, self.tracks, self.trace = (), {}, ()
        self.measures = {}  # the `contrast` and `variance` of every blob, if not those of a clear one
        self._frames = itertools.count()

    def show(self, *things):
        self.things = things
        scene = scene_of(things, next(self._frames) / FPS, **self.measures)
        tracking = self.tracker.update(scene)
        self.tracks, self.trace = {track.id: track for track in tracking.tracks}, tracking.trace

    def move(self, *journeys, frames=10):
        """Each journey is (colour, first x, last x), and then perhaps y, width and height."""
        for done in np.linspace(0, 1, frames + 1):
            self.show(*[(color, round(x0 + done * (x1 - x0)), *rest) for color, x0, x1, *rest in journeys])

    def columns(self, track_id):
        box = self.tracks[track_id].box
        return round(box.left * WIDTH), round(box.right * WIDTH)

    def id_at(self, x):
        (found,) = [track_id for track_id in self.tracks if self.columns(track_id)[0] == x]
        return found

"""A picture of where a camera's objects have gone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from edgetrack.core.boxes import Point
from edgetrack.core.frames import Image
from edgetrack.storage.database import LABELS
from edgetrack.storage.history.selection import OpenCamera, Selection, bounds
from edgetrack.storage.history.visits import path_of

_MAX_TRACKS = 1500
GRID = 192  # cells each way; the page stretches them over the picture


def sampled_places(camera: OpenCamera, selection: Selection) -> list[list[Point]]:
    """The ways of the tracks that began in the range. Of very many, an even sample shows the same."""
    label = f"AND label = {LABELS.index(selection.label)}" if selection.label else ""
    chosen = f"FROM visits WHERE at >= :start AND at < :end AND +camera = :camera {label}"
    [count] = camera.select(f"SELECT count(*) {chosen}", *bounds(selection)).fetchone()
    # Scrambled, since two cameras or two directions can take turns with the ids.
    query = f"SELECT id {chosen} AND id * 2654435761 % 4294967291 % {count // _MAX_TRACKS + 1} = 0"
    found = (path_of(camera.db, visit) for (visit,) in camera.select(query, *bounds(selection)).fetchall())
    return [path.places for path in found if path]


def heat_map(paths: Iterable[Sequence[Point]]) -> Image:
    """Blue, green, red and opacity: clear where nothing passed, and brightest where most did."""
    passes = np.zeros((GRID, GRID), np.float32)
    one_path = np.empty((GRID, GRID), np.uint8)
    for path in paths:
        one_path.fill(0)
        cv2.polylines(one_path, [(np.array(path) * GRID).astype(np.int32)], False, (1,), 3)
        passes += one_path
    blurred = cv2.GaussianBlur(passes, (0, 0), 1.5)
    # The root keeps a path that few take visible beside one that hundreds do.
    heat = np.sqrt(blurred / max(float(blurred.max()), 1.0))
    colors = cv2.applyColorMap((40 + heat * 215).astype(np.uint8), cv2.COLORMAP_INFERNO)
    return np.dstack([colors, np.minimum(heat * 600, 230).astype(np.uint8)])

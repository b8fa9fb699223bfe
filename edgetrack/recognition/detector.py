"""One crop of a picture in, detections out."""

from __future__ import annotations

import timeit
from pathlib import Path

import cv2
import numpy as np

from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.boxes import Box
from edgetrack.core.frames import Array, Image
from edgetrack.core.tracks import KINDS, Detection
from edgetrack.recognition.classes import labels_of
from edgetrack.recognition.network import Network
from edgetrack.tracking.detections import LEAST_SCORE

_MAX_OVERLAP = 0.5  # intersection over union, above which two boxes are one object
_CUT_MARGIN = 0.015  # of the crop
_PADDING = 114  # the grey that YOLOX and Ultralytics train with


class Detector:
    """A loaded model. Only one thread at a time may use it."""

    def __init__(self, settings: RecognitionSettings) -> None:
        self.network = network = Network(Path(settings.model or "").expanduser(), settings.provider)
        self._labels = labels_of(network.names, settings.classes)
        self._is_wanted = np.array([label in KINDS for label in self._labels])

    def __str__(self) -> str:
        network = self.network
        return f"{network.layout.name} at {network.width}x{network.height}, on {network.provider}"

    def time_a_call(self) -> float:
        """In seconds."""
        picture = np.zeros((self.network.height, self.network.width, 3), np.uint8)
        return min(timeit.repeat(lambda: self.find(picture), number=1, repeat=3))

    def detect(self, image: Image, crop: Box, t: float) -> list[Detection]:
        """What lies wholly in this part of a BGR picture, in fractions of the whole picture and dated `t`."""
        height, width = image.shape[:2]
        x0, y0 = min(round(crop.left * width), width - 1), min(round(crop.top * height), height - 1)
        x1, y1 = max(round(crop.right * width), x0 + 1), max(round(crop.bottom * height), y0 + 1)
        is_inner = np.array([x0 > 0, y0 > 0, x1 < width, y1 < height])
        origin, size = np.array([x0 / width, y0 / height] * 2), np.array([(x1 - x0) / width, (y1 - y0) / height] * 2)
        found = []
        for row in self.find(image[y0:y1, x0:x1]):
            if not (is_inner & (np.r_[row[:2], 1 - row[2:4]] < _CUT_MARGIN)).any():
                box, kind = Box(*(origin + size * row[:4].clip(0, 1)).tolist()), int(row[5])
                found.append(Detection(box, self._labels[kind], float(row[4]), t, self.network.names[kind]))
        return found

    def find(self, picture: Image) -> Array:
        """A row for each object: its four edges in fractions of the picture, its score and its class's index."""
        network, layout = self.network, self.network.layout
        size = np.array(picture.shape[1::-1])
        zoom = (network.width, network.height) / size
        width, height = np.maximum((zoom if layout.is_stretched else zoom.min()) * size, 1).round()
        canvas = np.full((network.height, network.width, 3), _PADDING, np.uint8)
        canvas[: int(height), : int(width)] = _resized(picture, int(width), int(height))
        planes = cv2.dnn.blobFromImage(canvas, layout.white / 255, swapRB=layout.is_rgb)
        edges, scores = layout.read(network.run(planes))
        scores = np.nan_to_num(scores * self._is_wanted).clip(0, 1)
        kinds, best = scores.argmax(axis=1), scores.max(axis=1)
        is_ridden = [int(self._labels[kind] == "two_wheeler") for kind in kinds]  # a rider's box must not suppress it
        rects = np.hstack([edges[:, :2], edges[:, 2:] - edges[:, :2]])
        kept = cv2.dnn.NMSBoxesBatched(rects.tolist(), best.tolist(), is_ridden, LEAST_SCORE, _MAX_OVERLAP)
        return np.column_stack([edges / [width, height, width, height], best, kinds]).take(np.array(kept, int), axis=0)


def _resized(picture: Image, width: int, height: int) -> Image:
    """Bilinear sampling averages four pixels, which is enough down to half size; the area filter is far slower."""
    if picture.shape[1] > 2 * width:
        picture = cv2.resize(picture, (2 * width, 2 * height))
    return cv2.resize(picture, (width, height))

"""Runs the network on some windows of a frame."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import onnxruntime

from edgetrack.core.boxes import Rect
from edgetrack.core.frames import Array
from edgetrack.core.tracks import Scene
from edgetrack.reader.boxes import COLUMNS, find_boxes
from edgetrack.reader.packing import pack
from edgetrack.reader.planes import PLANES, write_planes

WEIGHTS = Path(__file__).with_name("reader.onnx")
MAX_BOXES = 250


@cache
def _session(weights: Path) -> onnxruntime.InferenceSession:
    """All cameras share it. One thread gives the same sums every time, and leaves no pool that spins."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every size of canvas
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])


class Reader:
    def __init__(self, overhead: bool, weights: Path | None = None) -> None:
        self._session = _session(weights or WEIGHTS)
        self._overhead = np.array([overhead], np.float32)
        self._boxes, self._size = np.zeros((MAX_BOXES, COLUMNS)), np.zeros(2, np.int64)
        self.pixels = 0  # of all canvases so far, by which its cost goes

    def read(self, scene: Scene, windows: Array, least_score: float) -> Array:
        """The boxes in the windows, which it reorders. `boxes.py` names the columns of both."""
        pack(windows, self._size)
        canvas = np.zeros((1, PLANES, *self._size.tolist()), np.float32)
        for x0, y0, x1, y1, shrink, left, top in windows.tolist():
            now, before, back = scene.image, scene.before, scene.background(Rect(x0, y0, x1, y1))
            if shrink > 1:
                size, parts = (
                    ((x1 - x0) // shrink, (y1 - y0) // shrink),
                    (now[y0:y1, x0:x1], before[y0:y1, x0:x1], back),
                )
                now, before, back = (cv2.resize(part, size, interpolation=cv2.INTER_AREA) for part in parts)
                x0 = y0 = 0
            write_planes(now.reshape(len(now), -1), before, x0, y0, back.reshape(len(back), -1), canvas[0], left, top)
        fine, coarse = self._session.run(None, {"planes": canvas, "overhead": self._overhead})
        self.pixels += canvas[0, 0].size
        return self._boxes[: find_boxes(fine[0], coarse[0], windows, least_score, self._boxes)]

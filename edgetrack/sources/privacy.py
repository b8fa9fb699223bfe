"""Blacks out a camera's privacy areas."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from edgetrack.config.fields import Points
from edgetrack.core.frames import Frame, Image, Mask

_SUBPIXEL_BITS = 4
_RIM_PX = 2  # a shrunken picture's pixel, and its colour above all, is mixed from its neighbours


def area_mask(areas: list[Points], shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, np.uint8)
    for area in areas:  # one by one, or their overlap would be a hole
        corners = (np.array(area) * shape[::-1] - 0.5) * 2**_SUBPIXEL_BITS
        cv2.fillPoly(mask, [corners.round().astype(np.int32)], 255, shift=_SUBPIXEL_BITS)
    return mask


class Blackout:
    def __init__(self, areas: list[Points]) -> None:
        self._areas = areas
        self._hidden: dict[tuple[int, ...], Mask] = {}  # by the picture's shape

    def __call__(self, frame: Frame) -> Frame:
        """The camera's own packets show everything, so they are dropped, and clips are encoded from the pictures."""
        if not self._areas:
            return frame
        whole = frame.convert_whole and (lambda: self._blacked(frame.whole()))
        return replace(frame, image=self._blacked(frame.image), convert_whole=whole, packets=())

    def _blacked(self, image: Image) -> Image:
        if (hidden := self._hidden.get(image.shape)) is None:
            rim = np.ones((2 * _RIM_PX + 1,) * 2, np.uint8)
            hidden = self._hidden[image.shape] = cv2.dilate(area_mask(self._areas, image.shape[:2]), rim)
        return cv2.subtract(image, image, image.copy(), hidden)

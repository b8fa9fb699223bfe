"""The picture of the empty scene, as it is kept from one run to the next."""

from __future__ import annotations

import struct
import zlib

import cv2
import numpy as np

from edgetrack.core.frames import Image

VERSION = 1
_HEADER = struct.Struct("<4sHHHI")  # magic, version, height, width, CRC-32 of the pixels
_MAGIC = b"ETBG"
ALIKE_LEVELS = 12
MIN_ALIKE = 0.6  # of the pixels, and of those on the saved picture's edges; objects may cover the rest
MAX_GAIN = 1.5  # a larger change of brightness, as after dusk, also moves the shadows
EDGE_SHARE = 0.1  # of the pixels: those with the steepest gradients


def dump(picture: Image) -> bytes:
    pixels = picture.tobytes()
    return _HEADER.pack(_MAGIC, VERSION, *picture.shape[:2], zlib.crc32(pixels)) + pixels


def picture_in(saved: bytes, shape: tuple[int, ...]) -> Image | None:
    """At this size, since the analysed one may have changed. None if it is damaged, or of another version."""
    magic, version, height, width, checksum = _HEADER.unpack(saved[: _HEADER.size].ljust(_HEADER.size))
    pixels = saved[_HEADER.size :]
    if (magic, version, checksum, 3 * height * width) != (_MAGIC, VERSION, zlib.crc32(pixels), len(pixels)):
        return None
    return cv2.resize(np.frombuffer(pixels, np.uint8).reshape(height, width, 3), (shape[1], shape[0]))


def load(saved: bytes, image: Image) -> Image | None:
    """The saved picture in the light of `image`. None if it cannot be read, or is no longer the view."""
    if (picture := picture_in(saved, image.shape)) is None:
        return None
    gains = np.median((image[::4, ::4] + 1.0) / (picture[::4, ::4] + 1.0), axis=(0, 1))
    if not 1 / MAX_GAIN < gains.min() <= gains.max() < MAX_GAIN:
        return None
    lit: Image = cv2.transform(picture, np.diag(gains))
    alike = cv2.absdiff(cv2.blur(lit, (3, 3)), cv2.blur(image, (3, 3))).max(axis=2) <= ALIKE_LEVELS
    # Plain ground looks the same after a move, so the edges must agree too.
    steepness = cv2.morphologyEx(lit[..., 1], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    on_edges = alike[steepness >= np.quantile(steepness, 1 - EDGE_SHARE)]
    return lit if min(alike.mean(), on_edges.mean()) >= MIN_ALIKE else None

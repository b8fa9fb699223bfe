"""What a folder holds, in natural order, and its images as a source."""

from __future__ import annotations

import logging
from pathlib import Path

import cv2
import numpy as np

from edgetrack.config.source import natural, shown_path
from edgetrack.core.frames import Frame, Image
from edgetrack.sources.levels import Levels
from edgetrack.sources.names import GOPRO
from edgetrack.sources.protocol import DEFAULT_FPS, SourceError, check_size

log = logging.getLogger(__name__)

_IMAGE_SUFFIXES = set(".jpg .jpeg .png .bmp .tif .tiff .webp .ppm .pgm .pnm".split())  # noqa: SIM905
_VIDEO_SUFFIXES = set(
    ".mp4 .m4v .mov .3gp .mkv .webm .avi .ts .mts .m2ts .mpg .mpeg .ps .vob .flv .asf .wmv .ogv .mxf .dav "  # noqa: SIM905
    ".h264 .264 .h265 .265 .hevc .m2v .mjpeg .mjpg .ivf .y4m .nut".split()
)


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGE_SUFFIXES


def is_video(path: Path) -> bool:
    return path.suffix.lower() in _VIDEO_SUFFIXES


def listing(folder: Path) -> list[Path]:
    """Without hidden entries, such as those that macOS leaves beside each file."""
    try:
        return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=_natural)
    except OSError as error:
        raise SourceError(f"{shown_path(folder)}: {error.strerror}") from None


class ImageFolder:
    live = False

    def __init__(self, folder: Path, fps: float | None) -> None:
        paths = [path for path in listing(folder) if is_image(path) and path.is_file()]
        if not paths:
            raise SourceError(f"{shown_path(folder)}: the folder holds no images and no videos")
        self.fps = fps or DEFAULT_FPS
        self.frame_count = len(paths)
        self._name = shown_path(folder)
        self._levels = Levels()
        self._paths = enumerate(paths)
        self._any_read = False

    def read(self) -> Frame | None:
        skipped = []
        frame = None
        for index, path in self._paths:
            if (image := _load(path)) is not None:
                height, width = image.shape[:2]
                check_size(width, height, shown_path(path))
                frame = Frame(self._levels.to_8_bits(image), index / self.fps, (width, height))
                self._any_read = True
                break
            skipped.append(path)
        if not self._any_read:
            raise SourceError(f"{self._name}: none of its images can be read")
        for path in skipped:
            log.warning("%s: skipped, since it is damaged, too large or not an image", path)
        return frame

    def close(self) -> None:
        """No file stays open between reads."""


def _natural(path: Path) -> tuple[list[str | int], str]:
    """A GoPro's chapters come before its next recording."""
    return natural(GOPRO.sub(r"G\2-\1", path.stem)), path.name


def _load(path: Path) -> Image | None:
    try:
        data = np.fromfile(path, np.uint8)
        image = cv2.imdecode(data, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH)
        return image if image is None or image.dtype.kind == "u" else cv2.imdecode(data, cv2.IMREAD_COLOR)
    except (OSError, cv2.error):
        return None

"""Labelled scenes and their variants, decoded once into a cache of raw frames."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.config.tracking import USUAL_PIXELS
from edgetrack.core.frames import Array, Image, Mask
from edgetrack.evaluation.boxes import BoxTable
from edgetrack.motion.shrink import Shrinker
from edgetrack.sources.opener import open_source
from edgetrack.sources.synthetic.camera import SensorNoise, compressed

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
CLIPS = DATA.with_name("clips")
CACHE = Path(tempfile.gettempdir()) / "edgetrack-clips"
_FIRST_SCORED_S = 0.5  # what crosses sooner was already on the line in the first picture


def _rescaled(image: Image, _index: int) -> Image:
    return cv2.resize(image, None, fx=0.75, fy=0.75, interpolation=cv2.INTER_AREA)


def _noisier(image: Image, index: int) -> Image:
    return _noise(image.size).added_to(image, index)


@cache
def _noise(values_per_image: int) -> SensorNoise:
    return SensorNoise(values_per_image, 6, np.random.default_rng(0))


def _rainy(image: Image, index: int) -> Image:
    """A hundred pale streaks, each seen in one frame."""
    rng, (height, width) = np.random.default_rng(index), image.shape[:2]
    tops = rng.uniform((0, -0.1 * height), (width, height), (100, 2))
    ends = tops + rng.uniform(0.05, 0.12, (100, 1)) * (0.2 * height, height)
    streaks = cv2.polylines(image.copy(), list(np.stack([tops, ends], axis=1).astype(np.int32)), False, (235,) * 3, 2)
    return cv2.addWeighted(image, 0.5, streaks, 0.5, 0)


def _grey(image: Image, _index: int) -> Image:
    return cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


@dataclass(frozen=True)
class Variant:
    change: Callable[[Image, int], Image] | None = None
    bits_per_pixel: float = 0.0  # if set, the video is encoded again as H.264 with so few
    step: int = 1  # through the frames
    mirrored: bool = False
    skipped: float = 0.0  # the share of the frames that is cut from the start


VARIANTS = {
    "original": Variant(),
    "mirrored": Variant(mirrored=True),
    "reversed": Variant(step=-1),
    "rescaled": Variant(_rescaled),
    "half-rate": Variant(step=2),
    "darker": Variant(lambda image, _: cv2.convertScaleAbs(image, alpha=0.5)),
    "hazy": Variant(lambda image, _: cv2.convertScaleAbs(image, alpha=0.5, beta=80)),
    "noisier": Variant(_noisier),
    "grey": Variant(_grey),
    "recompressed": Variant(lambda image, _: compressed(image, jpeg_quality=30)),
}
# Scored apart from the rest: a daemon that starts with people in view, and a cheap camera's night.
HARDSHIPS = {
    **{f"from-{percent}": Variant(skipped=percent / 100) for percent in (15, 30, 45, 60)},
    "rain": Variant(_rainy),
    "third-rate": Variant(step=3),
    "low-bitrate": Variant(bits_per_pixel=0.026),  # 64 kbit/s at 384×256 and 25 fps
    "night": Variant(lambda image, index: _noisier(cv2.convertScaleAbs(_grey(image, index), alpha=0.3), index)),
}


def scene_folders(data: Path = DATA) -> list[Path]:
    """Each holds a video, `scene.json`, and perhaps `gt.txt` and `masks.mkv`."""
    return sorted(path.parent for path in data.glob("*/scene.json"))


@dataclass(frozen=True)
class Clip:
    """One variant of one scene. Labels stay in the original's pixels, whatever the size of the frames."""

    folder: Path
    variant: str = "original"

    @property
    def name(self) -> str:
        return f"{self.folder.name}.{self.variant}"

    @property
    def fps(self) -> float:
        return float(self._facts["fps"]) / abs(self._how.step)

    @property
    def has_true_ids(self) -> bool:
        return bool(self._facts.get("true_ids"))

    @property
    def group(self) -> str | None:
        return self._facts.get("group")

    @property
    def has_visits(self) -> bool:
        return "visits" in self._facts

    @property
    def has_masks(self) -> bool:
        return (self.folder / "masks.mkv").exists()

    @property
    def has_boxes(self) -> bool:
        return (self.folder / "gt.txt").exists()

    @property
    def camera_keys(self) -> dict[str, Any]:
        """What a user would set: the view, and the line whose crossings are labelled."""
        keys = {"view": self._facts.get("view", "side")}
        if line := self._facts.get("line"):
            points = [[1 - x, y] for x, y in reversed(line)] if self._how.mirrored else line
            keys["lines"] = {"scored": {"points": points}}
        return keys

    @cached_property
    def label_size(self) -> tuple[int, int]:
        height, width = next(_decode(self.video)).shape[:2]
        return width, height

    def __len__(self) -> int:
        return len(self._order)

    def image(self, index: int) -> Image:
        """As the default pipeline analyses it."""
        image: Image = self._frames(USUAL_PIXELS)[self._order[index]]
        return cv2.flip(image, 1) if self._how.mirrored else image

    def wholes(self) -> Callable[[int], Image]:
        """A function from index to the picture at the source's size, for indices that do not fall."""
        how, numbered = self._how, enumerate(_decode(self.video))
        in_order = reversed(list(numbered)) if how.step < 0 else numbered

        @lru_cache(maxsize=1)
        def whole(index: int) -> Image:
            number, image = next(pair for pair in in_order if pair[0] == self._order[index])
            image = how.change(image, number) if how.change else image
            return cv2.flip(image, 1) if how.mirrored else image

        return whole

    def images(self, config: CameraConfig) -> Iterator[Image]:
        """In order, already shrunk."""
        frames = self._frames(config.analysis_pixels)
        return (cv2.flip(frames[index], 1) if self._how.mirrored else frames[index] for index in self._order)

    def crossings(self, kind: str = "crossings") -> list[tuple[float, str, str | None]]:
        """Seconds, direction and label, in order. The other kind is `unsure`."""
        turned = {"in": "out", "out": "in"} if self._how.step < 0 else {}
        rows = [(*row, None) for row in self._facts.get(kind, [])]
        return sorted(
            [(self._seconds(row[0]), turned.get(row[1], row[1]), row[2]) for row in rows], key=lambda row: row[0]
        )

    def scored(self) -> tuple[float, float]:
        """The times between which crossings count."""
        first, last = sorted(map(self._seconds, self._facts["scored"]))
        return max(first, _FIRST_SCORED_S), last

    def visits(self) -> list[tuple[float, float, str, float]]:
        """Of all that moves: the first and last second, the label, and the greatest height."""
        visits = [(*sorted(map(self._seconds, row[:2])), *row[2:]) for row in self._facts.get("visits", [])]
        return [visit for visit in visits if visit[1] > 0]

    def _seconds(self, frame: int) -> float:
        return (frame - 1 - self._order[0]) / self._how.step / self.fps

    def true_mask(self, index: int) -> Mask:
        """255 on objects, 0 on background and shadow, and 128 where it is not scored."""
        mask: Mask = self._masks[self._order[index]]
        return cv2.flip(mask, 1) if self._how.mirrored else mask

    def labels(self) -> BoxTable:
        rows = np.loadtxt(self.folder / "gt.txt", delimiter=",", usecols=range(7))
        if not rows[:, 6].any():  # a scene that is scored by the area covered alone
            rows[:, 6] = rows[:, 1] != 0
        labels = BoxTable.from_rows(rows)
        new_number = np.zeros(self._facts["frames"] + 1, np.int64)
        new_number[np.array(self._order) + 1] = np.arange(1, len(self) + 1)
        if self._how.mirrored:
            labels.xywh[:, 0] = self.label_size[0] - labels.xywh[:, 0] - labels.xywh[:, 2]
        labels = replace(labels, frame=new_number[labels.frame])
        labels = labels.where(labels.frame > 0)
        return labels.where(np.argsort(labels.frame, kind="stable"))

    @property
    def _how(self) -> Variant:
        return (VARIANTS | HARDSHIPS)[self.variant]

    @property
    def video(self) -> Path:
        return self.folder / str(self._facts["video"])

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "scene.json").read_text()))

    @cached_property
    def _order(self) -> Sequence[int]:
        count = self._facts["frames"]
        return range(round(self._how.skipped * count), count)[:: self._how.step]

    def _frames(self, pixels: int) -> Array:
        how, shrink = self._how, Shrinker(pixels)
        if how.change:
            images = (how.change(image, index) for index, image in enumerate(_decode(self.video)))
        elif how.bits_per_pixel:
            images = _encoded(self.video, self._facts["fps"], how.bits_per_pixel)
        else:
            return self._stored(f"original-{pixels}", map(shrink, _as_run_reads(self.video, pixels)))
        return self._stored(f"{self.variant}-{pixels}", map(shrink, images))

    @cached_property
    def _masks(self) -> Array:
        return self._stored("masks", (image[..., 0] for image in _decode(self.folder / "masks.mkv")))

    def _stored(self, kind: str, images: Iterable[Image]) -> Array:
        path = CACHE / f"{self.folder.name}-{self.video.stat().st_size}.{kind}.npy"
        if not path.exists():
            _store(path, images, int(self._facts["frames"]))
        # Mapped as writable, though never written, because the pipeline would copy a read-only picture.
        return np.asarray(np.load(path, mmap_mode="c"))


def _decode(video: Path) -> Iterator[Image]:
    capture = cv2.VideoCapture(str(video), cv2.CAP_FFMPEG)
    while (read := capture.read())[0]:
        yield read[1]


def _as_run_reads(video: Path, pixels: int) -> Iterator[Image]:
    """`edgetrack run` shrinks before it converts colour, and the original must score as it does there."""
    with closing(open_source(CameraConfig(source=str(video), analysis_pixels=pixels))) as source:
        yield from (frame.image for frame in iter(source.read, None))


def _encoded(video: Path, fps: float, bits_per_pixel: float) -> Iterator[Image]:
    height, width = next(_decode(video)).shape[:2]
    rate = ["-b:v", str(round(bits_per_pixel * width * height * fps)), "-preset", "veryfast", "-threads", "1"]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.mp4")
        subprocess.run(
            ["ffmpeg", "-v", "error", "-r", str(fps), "-i", video, "-c:v", "libx264", *rate, copy], check=True
        )
        yield from _decode(copy)


def _store(path: Path, images: Iterable[Image], count: int) -> None:
    """Under another name until it is whole, since several runs may fill the cache at once."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            for index, image in zip(range(count), images, strict=True):
                if index == 0:
                    header = {"descr": "|u1", "fortran_order": False, "shape": (count, *image.shape)}
                    np.lib.format.write_array_header_1_0(file, header)
                file.write(image.tobytes())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

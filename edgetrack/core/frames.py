"""Pictures, the frames that carry them, and the size at which they are analysed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from edgetrack.core.clock import Moment

if TYPE_CHECKING:
    from numpy.typing import NDArray

# OpenCV's stubs return arrays of no fixed element type, so these aliases document more than they enforce.
Array: TypeAlias = "NDArray[Any]"
Image: TypeAlias = "NDArray[Any]"  # uint8, height × width × 3, blue first, C-contiguous
Mask: TypeAlias = "NDArray[Any]"  # uint8, height × width, 255 for foreground and 0 elsewhere

MIN_FRAME_SIDE = 16
RECORDED = "recorded"  # the `boot` of a moment in a recording, which no step of this board's clock may correct


def recorded_at(wall: float, dated: bool) -> Moment:
    """A moment in a recording. The time of one that is not `dated` is made up, so it counts as not synchronised."""
    return Moment(wall, wall, RECORDED, dated)


UNSTAMPED = recorded_at(0.0, dated=False)  # on a frame whose source leaves its time to the reader


@dataclass(frozen=True, eq=False)
class Coding:
    """How a run of packets is coded. Each file and each connection has its own, so compare them by identity."""

    codec: str  # FFmpeg's name, such as h264 or hevc
    extradata: bytes  # the parameter sets; empty if only the key frames hold them
    size: tuple[int, int]  # as coded
    pixel_aspect: float  # a coded pixel's width over its height
    rotation: int  # degrees clockwise that make the picture upright


class Packet(NamedTuple):
    """One compressed picture, as the camera or the file holds it."""

    data: memoryview
    t: float  # when it is shown, on the clock of `Frame.t`; with B-frames, packets are not in this order
    key: bool
    number: int  # rises by one within a coding, unless packets were lost
    coding: Coding


@dataclass(frozen=True, slots=True)
class Frame:
    """What a source delivers. `image` may be smaller than `source_size`; no later read overwrites it."""

    image: Image
    t: float  # seconds since the camera's first frame; it never falls
    source_size: tuple[int, int]  # width, height
    convert_whole: Callable[[], Image] | None = None  # set if `image` was shrunk
    at: Moment = UNSTAMPED  # when it was captured
    after_gap: bool = False  # whether the time since the frame before was not watched
    packets: tuple[Packet, ...] = ()  # those not yet handed over, in decoding order; only of H.264
    packets_apart: bool = False  # they come by another connection, so a frame without any says nothing

    @property
    def captured(self) -> float:
        """The Unix time of capture."""
        return self.at.wall

    def later(self, by_s: float) -> Frame:
        """The frame and its packets on a clock that began so much earlier."""
        if not by_s:
            return self
        return replace(self, t=self.t + by_s, packets=tuple(p._replace(t=p.t + by_s) for p in self.packets))

    def whole(self) -> Image:
        """The picture at `source_size`. Converting may take milliseconds, and any thread may ask."""
        return self.image if self.convert_whole is None else self.convert_whole()


@lru_cache(maxsize=64)  # asked for every frame
def analysis_size(width: int, height: int, pixels: int) -> tuple[int, int]:
    """The size after shrinking by the whole factor that comes nearest to `pixels`, after which none is needed.

    From 1 to 2 is too wide a step, so 1.5 is a factor too: 640×360 is then analysed as 1280×720 is.
    """
    factor, ideal = 1.0, math.sqrt(width * height / pixels)
    while True:
        size = max(int(width / factor), MIN_FRAME_SIDE), max(int(height / factor), MIN_FRAME_SIDE)
        if size[0] * size[1] < 1.6 * pixels:
            return size
        factor = 1.5 if factor == 1 and ideal < 1.65 else max(int(factor) + 1, round(ideal))

"""A video's packets on their way through the decoder: which picture came from which, and when each is shown."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any

import av

from edgetrack.core.frames import Coding, Packet

_MAX_REORDER = 32  # packets; far more than any encoder puts between a picture's decoding and its display
_MAX_REORDER_S = 1.0
_MAX_KEPT = 300


@dataclass(slots=True, eq=False)
class Coded:
    packet: av.Packet[Any] | None  # let go of if no picture comes for long
    number: int
    stamp: float | None
    key: bool
    t: float | None = None

    @classmethod
    def numbered(cls, packet: av.Packet[Any], number: int, tick_s: float) -> Coded:
        """The number replaces the packet's stamp, since that is the one field that every decoder passes on."""
        stamp = None if packet.pts is None else packet.pts * tick_s
        packet.pts, packet.dts = number, None
        return cls(packet, number, stamp, packet.is_keyframe)


class PacketQueue:
    """Call `add` for each packet and `shown_by` for each picture, set the times of what that returns, and `take`."""

    def __init__(self, stream: av.VideoStream) -> None:
        self._codec = stream.codec_context
        self._queue: deque[Coded] = deque()
        self._last_stamp: float | None = None
        self._stamps_give_order = False  # an AVI file's only count the packets
        self._coding: Coding | None = None

    def add(self, coded: Coded) -> None:
        if _is_shortly_before(coded.stamp, self._last_stamp):
            self._stamps_give_order = True
        self._last_stamp = coded.stamp
        self._queue.append(coded)
        if len(self._queue) > _MAX_KEPT:
            self._queue[-_MAX_KEPT].packet = None

    def shown_by(self, picture: av.VideoFrame) -> tuple[list[Coded], Coded | None]:
        """The packets whose turn has passed without a picture, and this picture's own, unless it was given up."""
        waiting = [coded for coded in self._queue if coded.t is None]
        own = next((coded for coded in waiting if coded.number == picture.pts), None)
        if own is None or len(waiting) == 1:
            return [], own
        is_anchor = picture.pict_type != av.video.frame.PictureType.B  # it overtakes nothing that was decoded earlier
        passed = [
            coded
            for coded in waiting
            if coded.number < own.number - (0 if is_anchor else _MAX_REORDER)
            or (self._stamps_give_order and _is_shortly_before(coded.stamp, own.stamp))
        ]
        return sorted(passed, key=lambda coded: coded.stamp or 0) if self._stamps_give_order else passed, own

    def take(self, picture: av.VideoFrame, pixel_aspect: float, rotation: int) -> tuple[Packet, ...]:
        """The oldest packets, as far as their times are known. None are given of a video that a browser cannot play."""
        timed = []
        while self._queue and (t := self._queue[0].t) is not None:
            timed.append((self._queue.popleft(), t))
        if not is_playable(self._codec):
            return ()
        size = picture.width, picture.height
        if self._coding is None or self._coding.size != size:
            self._coding = Coding("h264", self._codec.extradata or b"", size, pixel_aspect, rotation)
        return tuple(
            Packet(memoryview(coded.packet), t, coded.key, coded.number, self._coding)
            for coded, t in timed
            if coded.packet is not None
        )


def is_playable(codec: av.VideoCodecContext) -> bool:
    """In every browser. The format is unknown until a picture has been decoded, and is then seldom another."""
    return codec.name == "h264" and codec.pix_fmt in ("yuv420p", "yuvj420p", None)


def _is_shortly_before(stamp: float | None, other: float | None) -> bool:
    """A stray stamp says nothing of the order."""
    return stamp is not None and other is not None and 0 < other - stamp < _MAX_REORDER_S

"""H.264 for clips: packets into an MP4 file as they are, and pictures into packets where a source has none."""

from __future__ import annotations

import heapq
import io
import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, BinaryIO

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from edgetrack.core.frames import Coding, Frame, Packet

if TYPE_CHECKING:
    from av.video.codeccontext import VideoCodecContext

MAX_ENCODED_PIXELS = 640 * 480

_TICKS_PER_S = 90_000
_TICK = Fraction(1, _TICKS_PER_S)
_PARAMETER_SET = re.compile(rb"\0\0\x01[\x27\x47\x67]")
# Fragments of a second, which closing turns into a plain MP4 without moving them.
_PLAYABLE_WHILE_WRITTEN = {"movflags": "hybrid_fragmented+delay_moov", "frag_duration": "1000000", "flush_packets": "1"}
_REORDER_DEPTH = 4  # the most pictures that are decoded before a picture and shown after it; cameras use up to 2


class Muxer:
    """Starts at a key packet. Only the times of showing are known, so those of decoding are made from them."""

    def __init__(self, file: BinaryIO, first: Packet) -> None:
        self.file, self.coding = file, (coding := first.coding)
        self.start_t = self.end_t = first.t
        self._container = av.open(file, "w", format="mp4", options=_PLAYABLE_WHILE_WRITTEN)
        # A stream that is made from a template never opens an encoder, and so takes any packets.
        with av.open(io.BytesIO(), "w", format="mp4") as scratch:
            stream = self._stream = self._container.add_stream_from_template(scratch.add_stream("h264"))
        stream.time_base = _TICK
        stream.codec_context.width, stream.codec_context.height = coding.size
        # Without any, the muxer takes those of the first packet, which are newer if the stream has changed its size.
        has_own = not coding.extradata.startswith(b"\1") and _PARAMETER_SET.search(bytes(first.data[:1024]))
        stream.codec_context.extradata = None if has_own else coding.extradata or None
        stream.codec_context.sample_aspect_ratio = Fraction(coding.pixel_aspect).limit_denominator(1000)
        if coding.rotation:
            stream.set_display_rotation(-coding.rotation)
        self._period = _TICKS_PER_S // 25
        self._undecoded = [-self._period * n for n in range(_REORDER_DEPTH, 0, -1)]  # a heap of ticks
        self._dts = -math.inf

    def write(self, packet: Packet) -> None:
        if packet.t < self.start_t:
            return  # it refers to pictures from before the clip's first
        self.end_t = max(self.end_t, packet.t)
        pts = round((packet.t - self.start_t) * _TICKS_PER_S)
        dts = int(max(self._dts + 1, heapq.heappushpop(self._undecoded, pts)))
        copy = av.Packet(bytes(packet.data))
        copy.stream, copy.time_base, copy.is_keyframe = self._stream, _TICK, packet.key
        copy.pts, copy.dts, copy.duration = max(pts, dts), dts, self._period
        self._dts = dts
        self._container.mux_one(copy)

    def close(self) -> None:
        self._container.close()


def joined(parts: Sequence[Muxer]) -> Iterator[Packet]:
    """The closed files' pictures, encoded alike. No browser is sure to play a file whose coding changes."""
    encoder, key_t, last_t = None, -math.inf, -math.inf
    for part in parts:
        part.file.seek(0)
        with av.open(part.file, "r") as container:
            for picture in container.decode(video=0):
                if (t := part.start_t + (picture.time or 0.0)) - last_t < 0.06:
                    continue
                image = np.rot90(picture.to_ndarray(format="bgr24"), -part.coding.rotation // 90)
                shown = round(picture.width * part.coding.pixel_aspect), picture.height
                size = (shown[1], shown[0]) if part.coding.rotation % 180 else shown
                encoder, is_key, last_t = encoder or H264Encoder(size), t - key_t >= 1, t
                key_t = t if is_key else key_t
                yield from encoder.encode(Frame(np.ascontiguousarray(image), t, size), is_key)


class H264Encoder:
    """Each picture comes back at once as one packet, of a size that a Pi can afford."""

    def __init__(self, source_size: tuple[int, int]) -> None:
        scale = min(1.0, math.sqrt(MAX_ENCODED_PIXELS / math.prod(source_size)))
        width, height = (max(2, round(side * scale / 2) * 2) for side in source_size)
        self.source_size = source_size
        self._coding = Coding("h264", b"", (width, height), 1.0, 0)
        self._reformatter = VideoReformatter()
        self._count = 0
        context: VideoCodecContext = av.CodecContext.create("libx264", "w")
        context.width, context.height, context.pix_fmt, context.thread_count = width, height, "yuv420p", 1
        context.time_base, context.framerate = Fraction(1, 10), Fraction(10)
        context.colorspace = 6  # BT.601, which the conversion uses; a browser would guess by the size
        context.options = {"preset": "ultrafast", "tune": "zerolatency", "crf": "26", "forced-idr": "1"}
        self._context = context

    def encode(self, frame: Frame, key: bool) -> list[Packet]:
        width, height = self._coding.size
        image = frame.image if frame.image.shape[1] >= width else frame.whole()
        picture = av.VideoFrame.from_ndarray(image, format="bgr24")
        picture = self._reformatter.reformat(picture, width, height, "yuv420p", threads=1)
        self._count += 1
        picture.pts, picture.pict_type = self._count, PictureType.I if key else PictureType.NONE
        return [
            Packet(memoryview(bytes(packet)), frame.t, packet.is_keyframe, self._count, self._coding)
            for packet in self._context.encode(picture)
        ]

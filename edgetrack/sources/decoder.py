"""Decoding a camera's stream as cheaply as its pictures allow."""

from __future__ import annotations

import logging

import av

from edgetrack.sources.container import DECODER_OPTIONS
from edgetrack.sources.packets import Coded

log = logging.getLogger(__name__)

# A picture this large is shrunk to a quarter of its width or less, which smooths the edges of blocks as well.
_MIN_SHORTCUT_PIXELS = 1_500_000
_SHORTCUTS = {"skip_loop_filter": "nokey", "flags2": "+fast"}
# Without these, H.265 conceals a frame that was cut short, and gives no pictures at all after one that was lost.
_STRICT = {"err_detect": "explode", "flags": "+output_corrupt"}
_MAX_FAILURES = 40  # by which packets that fail may outnumber the others


class StreamDecoder:
    """With `may_save`, large pictures are decoded without deblocking."""

    def __init__(self, stream: av.VideoCodecContext, may_save: bool) -> None:
        self.codec = self._plain = stream
        self._failures = 0
        is_large = may_save and stream.width * stream.height >= _MIN_SHORTCUT_PIXELS
        options = DECODER_OPTIONS | (_SHORTCUTS if is_large else {})
        stream.options = {**options}
        if stream.name == "hevc":
            self.codec = av.CodecContext.create("hevc", "r")
            self.codec.extradata, self.codec.thread_count = stream.extradata, 1
            self.codec.options = {**options, **_STRICT}

    def decode(self, coded: Coded, wanted: bool) -> list[av.VideoFrame] | None:
        """None if the packet is damaged. One that is not `wanted` is skipped, unless later frames are built on it."""
        if coded.key and self._failures > _MAX_FAILURES and self.codec is not self._plain:
            log.info("this stream bends the rules of H.265, so it is decoded less strictly")
            self.codec = self._plain
        self.codec.skip_frame = "DEFAULT" if wanted else "NONREF"
        try:
            pictures = self.codec.decode(coded.packet)
        except av.FFmpegError:
            self._failures += 1
            return None
        self._failures = max(0, self._failures - 1)
        return pictures

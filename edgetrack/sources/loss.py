"""Decoding a stream that loses packets."""

from __future__ import annotations

import av

_LONGEST_WAIT_S = 3.0  # for a key frame; some streams have none, and heal bit by bit


class CleanDecoder:
    """Holds back the pictures that are built on a damaged one.

    Until the next key frame everything that moves leaves a smear, and the smear would be tracked over lines.
    """

    def __init__(self, codec: av.VideoCodecContext, fps: float) -> None:
        self._codec = codec
        self._patience = round(_LONGEST_WAIT_S * min(fps, 60))
        self._since_damage: int | None = None  # pictures, until a key frame mends it

    def decode(self, packet: av.Packet[av.stream.Stream]) -> list[av.VideoFrame]:
        try:
            pictures = self._codec.decode(packet)
        except av.FFmpegError:
            self._since_damage = self._since_damage or 0
            return []
        return [picture for picture in pictures if self._is_usable(picture)]

    def _is_usable(self, picture: av.VideoFrame) -> bool:
        if picture.key_frame and not picture.is_corrupt:
            self._since_damage = None
        elif picture.is_corrupt or self._since_damage is not None:
            self._since_damage = (self._since_damage or 0) + 1
        return not picture.is_corrupt and (self._since_damage is None or self._since_damage > self._patience)

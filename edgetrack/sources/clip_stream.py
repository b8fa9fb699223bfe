"""A camera's `record.source`: a second, larger stream, whose packets go into clips and are never decoded."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import av

from edgetrack.config import CameraConfig
from edgetrack.config.fields import split_url
from edgetrack.core.frames import Coding, Packet
from edgetrack.sources.access import url_with_password
from edgetrack.sources.container import demux
from edgetrack.sources.packets import is_playable
from edgetrack.sources.pictures import pixel_aspect
from edgetrack.sources.protocol import SourceError, silent
from edgetrack.sources.rtsp import connect, explain


def clip_packets(config: CameraConfig) -> Iterator[Packet]:
    """From the first key packet, timed by the stream's own stamps. It ends only with a SourceError."""
    own = _with_login(config)
    stream = connect(own)
    with stream.container:
        codec, coding, heard_at = stream.codec_context, None, time.monotonic()
        try:
            for coded in demux(stream):
                if time.monotonic() - heard_at > own.silence_s:
                    raise silent(own.shown_source, own.silence_s)
                if coded is None or coded.packet is None or coded.stamp is None:
                    continue
                if coding is None and (coded.key or codec.name != "h264"):
                    if not codec.width:  # its parameters come only with its key frames
                        codec.decode(coded.packet)
                    if not is_playable(codec):
                        raise SourceError(f"{own.shown_source}: not every browser plays {codec.name}; set it to H.264")
                    size, aspect = (codec.width, codec.height), pixel_aspect(codec.sample_aspect_ratio)
                    coding = Coding("h264", codec.extradata or b"", size, aspect, config.rotate)
                if coding is not None:
                    yield Packet(memoryview(coded.packet), coded.stamp, coded.key, coded.number, coding)
                heard_at = time.monotonic()
        except av.FFmpegError as error:
            raise explain(own, error) from None
    raise SourceError(f"{own.shown_source}: the stream has ended")


def _with_login(config: CameraConfig) -> CameraConfig:
    """The camera, with that stream as its source. What its URL leaves out of the login is the camera's own."""
    url = split_url(str(config.record.source))
    if url.password is None and "://" in config.shown_source:
        login = url_with_password(config)
        url = replace(url, username=url.username or login.username, password=login.password)
    return config.model_copy(update={"source": url.with_secrets(), "password_file": None})

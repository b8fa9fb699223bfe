"""Opening an http:// or https:// source, which may turn out to be JPEGs, a live stream, HLS or a file."""

from __future__ import annotations

import base64
import io
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import IO

import av

from edgetrack.config.source import SourceSettings
from edgetrack.core.frames import Frame
from edgetrack.sources.container import LIVE_OPTIONS, demux, open_container, video_of
from edgetrack.sources.file import VideoFile
from edgetrack.sources.folder import is_video
from edgetrack.sources.http_client import Body, HttpClient
from edgetrack.sources.jpegs import JPEG_START, JpegCamera
from edgetrack.sources.packets import Coded
from edgetrack.sources.protocol import Source, SourceError, silent
from edgetrack.sources.stream import LiveStream

# A live playlist is joined at its newest segment, so that a reconnect does not count the older ones again.
_HLS_OPTIONS = {"http_persistent": "0", "http_multiple": "0", "live_start_index": "-1"}
_ENCRYPTED = "crypto+"  # how FFmpeg marks the address of a segment under AES-128
_MAX_SEGMENT_S = 12.0
_MAX_TRUE_LENGTH = 10**9  # some cameras claim a vast length for an answer that has none
_CACHED_S = 12.0  # more video than a live server sends at once to a new viewer
_MIN_FILE_S = 2.0
_FILE_SPEED = 4  # times real time
_MAX_HELD_BYTES = 32 << 20


def open_web(config: SourceSettings, pixels: int | None) -> Source:
    client = HttpClient(config)
    with ExitStack() as resources:
        body = resources.enter_context(closing(Body(client, client.address)))
        headers = body.response.headers
        is_named_as_file = is_video(Path(body.response.url.path))
        length = int(headers.get("Content-Length", 0))
        has_end = length > 0 and (length < _MAX_TRUE_LENGTH or "Accept-Ranges" in headers or "Last-Modified" in headers)
        is_multipart = (
            headers.get("Content-Type", "").lower().startswith("multipart") or body.head.lstrip()[:2] == b"--"
        )
        source: Source
        if is_multipart or (body.head.startswith(JPEG_START) and not (is_named_as_file and length)):
            source = JpegCamera(client, body, config, pixels)
        elif has_end and body.head[4:8] == b"ftyp" and b"moov" not in body.head:  # an MP4 file's index may be last
            if 2 * length > shutil.disk_usage(gettempdir()).free:
                raise SourceError(f"{client.name}: the file is too large for {gettempdir()}; download it first")
            file = resources.enter_context(TemporaryFile())
            shutil.copyfileobj(body, file)
            if client.failure:
                raise client.failure
            file.seek(0)
            source = _open_video(client, file, False, True, config, pixels)
        else:
            source = _open_video(client, body, is_named_as_file, has_end, config, pixels)
        return _Served(client, source, resources.pop_all())


def _open_video(
    client: HttpClient,
    body: Body | IO[bytes],
    may_be_file: bool,
    has_end: bool,
    config: SourceSettings,
    pixels: int | None,
) -> Source:
    is_hls = isinstance(body, Body) and body.head.lstrip(b"\xef\xbb\xbf").startswith(b"#EXTM3U")
    silence_s = config.silence_s + (_MAX_SEGMENT_S if is_hls else 0)
    has_end = has_end and not is_hls
    explain = partial(_explain, client, silence_s)
    with ExitStack() as on_failure:
        try:
            container = open_container(
                body,
                ({} if has_end else LIVE_OPTIONS) | (_HLS_OPTIONS if is_hls else {}),
                format="hls" if is_hls else None,
                timeout=None if has_end else silence_s,
                io_open=partial(_open_part, client),
            )
            on_failure.callback(container.close)
            if container.format.name.startswith("image2") or container.format.name == "png_pipe":
                raise SourceError(f"{client.name}: the answer is not a video stream or a JPEG")
            stream = video_of(container, client.name)
            packets = demux(stream)
            if is_hls:
                has_end = bool(container.duration)
            elif may_be_file and not has_end:
                first, has_end = _read_ahead(packets)
                packets = chain(first, packets)
        except av.FFmpegError as error:
            raise explain(error) from None
        on_failure.pop_all()
    if has_end:
        return VideoFile(stream, client.name, config, pixels, packets=packets)
    return LiveStream(stream, packets, config, pixels, explain, silence_s)


def _read_ahead(packets: Iterator[Coded | None]) -> tuple[list[Coded], bool]:
    """The first packets of an answer without a length, and whether they come faster than a camera's could."""
    first: list[Coded] = []
    began, size, video_s = time.monotonic(), 0, 0.0
    for coded in packets:
        if coded is not None:
            first.append(coded)
            size += coded.packet.size if coded.packet else 0
            if coded.stamp is not None and first[0].stamp is not None and coded.stamp < first[0].stamp + video_s + 1:
                video_s = max(video_s, coded.stamp - first[0].stamp)
        if time.monotonic() - began > 0.5 + video_s / _FILE_SPEED:
            return first, False
        if video_s > _CACHED_S or size > _MAX_HELD_BYTES:
            break
    return first, video_s > _MIN_FILE_S


def _open_part(client: HttpClient, address: str, _flags: int, options: dict[str, str]) -> io.BytesIO:
    """A playlist, key or segment that FFmpeg asks for."""
    start, end, data = int(options.get("offset", 0)), int(options.get("end_offset", 0)), bytearray()
    try:
        if client.failure:
            raise client.failure
        headers = {"Range": f"bytes={start}-{end - 1}"} if end else {}
        with closing(Body(client, address.removeprefix(_ENCRYPTED), headers)) as body:
            while chunk := body.read():
                data += chunk
                if len(data) > _MAX_HELD_BYTES:
                    raise SourceError(f"{client.name}: a segment is over {_MAX_HELD_BYTES >> 20} MB")
        if end and body.response.status_code != 206:
            data = data[start:end]
        if not address.startswith(_ENCRYPTED):
            return io.BytesIO(data)
        # FFmpeg has AES only as a protocol, which would fetch the segment past our TLS settings. So it gets the bytes.
        address = f"crypto:data:video/mp2t;base64,{base64.b64encode(data).decode()}"
        with open_container(address, {key: options[key] for key in ("key", "iv")}, format="data") as plain:
            return io.BytesIO(b"".join(map(bytes, plain.demux())))
    except SourceError as error:
        client.failure = client.failure or error
    except av.FFmpegError:
        client.failure = client.failure or SourceError(f"{client.name}: a segment cannot be decrypted")
    return io.BytesIO()


def _explain(client: HttpClient, silence_s: float, error: av.FFmpegError) -> SourceError:
    if isinstance(error, av.ExitError):
        return client.failure or silent(client.name, silence_s)
    return client.failure or SourceError(f"{client.name}: the answer is not a video stream")


class _Served:
    """A source that reads through the client. A download that breaks off has failed, and not ended."""

    def __init__(self, client: HttpClient, video: Source, resources: ExitStack) -> None:
        self.live, self.fps, self.frame_count = video.live, video.fps, video.frame_count
        self._client, self._video, self._resources = client, video, resources

    def read(self) -> Frame | None:
        try:
            frame = self._video.read()
        except SourceError as error:
            raise self._client.failure or error from None
        if frame is None and self._client.failure:
            raise self._client.failure
        return frame

    def close(self) -> None:
        self._video.close()
        self._resources.close()

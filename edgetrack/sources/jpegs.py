"""A camera that sends JPEGs over HTTP: as one endless answer (MJPEG), or one for each request."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator

from edgetrack.config.source import SourceSettings
from edgetrack.core.frames import Frame
from edgetrack.sources.clock import LiveClock, RateCap
from edgetrack.sources.http_client import Body, HttpClient
from edgetrack.sources.pictures import JpegDecoder
from edgetrack.sources.protocol import DEFAULT_FPS, SourceError

JPEG_START = b"\xff\xd8\xff"
_START_OR_END = re.compile(rb"\xff[\xd8\xd9]")
_START_OF_SCAN = 0xDA
_MAX_JPEG_BYTES = 32 << 20


class JpegCamera:
    """Finds the pictures by their own markers, since small cameras get boundaries and lengths wrong in many ways."""

    live = True
    frame_count = None

    def __init__(self, client: HttpClient, body: Body, config: SourceSettings, pixels: int | None) -> None:
        self.fps = config.fps or DEFAULT_FPS
        self._client, self._body = client, body
        self._silence_s = config.silence_s
        self._decoder = JpegDecoder(client.name, pixels)
        self._clock, self._cap = LiveClock(), RateCap(config.analysed_fps)
        self._deadline = 0.0
        self._jpegs = self._poll()

    def read(self) -> Frame:
        self._deadline = time.monotonic() + self._silence_s
        for jpeg in self._jpegs:
            t = self._clock.time(time.monotonic())
            if not self._cap.wants(t):
                self._deadline = time.monotonic() + self._silence_s
            elif frame := self._decoder.frame(jpeg, t):
                return frame
        raise self._client.failure or SourceError(f"{self._client.name}: the stream has ended")

    def close(self) -> None:
        self._body.close()

    def _poll(self) -> Iterator[bytes]:
        """Asks again, at `fps`, for as long as each answer is one picture."""
        due = time.monotonic()
        while True:
            count = 0
            for jpeg in split_jpegs(self._chunks()):
                count += 1
                yield jpeg
            if count > 1 or self._client.failure:
                return
            self._body.close()
            due = max(due + 1 / self.fps, time.monotonic())
            while (left_s := due - time.monotonic()) > 0:
                time.sleep(left_s)
            self._body = Body(self._client, self._client.address)

    def _chunks(self) -> Iterator[bytes]:
        while True:
            chunk = self._body.read()
            if time.monotonic() > self._deadline:
                raise self._client.failure or SourceError(f"{self._client.name}: none of its pictures can be decoded")
            if not chunk:
                return
            yield chunk


def split_jpegs(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Each whole JPEG as soon as its last byte has come. What lies between them, or was torn, is dropped."""
    data = bytearray()
    searched = 0  # of the picture that `data` begins with; 0 until its headers are complete
    for chunk in chunks:
        data += chunk
        while True:
            if not searched:
                start = data.find(JPEG_START)
                del data[: max(0, len(data) - 2) if start < 0 else start]
                if start < 0 or not (searched := _end_of_headers(data)):
                    break
            marker = _START_OR_END.search(data, searched)
            if marker is None:
                searched = max(searched, len(data) - 1)
                break
            is_whole, searched = marker[0] == b"\xff\xd9", 0
            end = marker.end() if is_whole else marker.start()
            if is_whole:
                yield bytes(data[:end])
            del data[:end]
        if len(data) > _MAX_JPEG_BYTES:
            data, searched = bytearray(), 0


def _end_of_headers(data: bytearray) -> int:
    """Headers are stepped over by their lengths, since one may hold a thumbnail. 0 if more must come first."""
    place = 2
    while place + 4 <= len(data):
        if data[place] != 0xFF or data[place + 1] in (_START_OF_SCAN, 0xD8, 0xD9):
            return place
        place += 1 if data[place + 1] == 0xFF else 2 + int.from_bytes(data[place + 2 : place + 4], "big")
    return 0

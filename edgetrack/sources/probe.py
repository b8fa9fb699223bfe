"""Tries a camera, for its picture or the reason why there is none."""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple
from urllib.parse import quote

import cv2

from edgetrack.config import CameraConfig
from edgetrack.config.fields import split_url
from edgetrack.config.source import source_kind
from edgetrack.core.errors import ConfigError
from edgetrack.sources.clip_stream import clip_packets
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import SourceError

_WATCH_S = 1.0  # to measure the rate, and for the exposure to settle


class Probed(NamedTuple):
    jpeg: bytes
    size: tuple[int, int]
    fps: float


def probe(config: CameraConfig, zone: tzinfo | None = None) -> Probed:
    with closing(open_source(config, zone=zone)) as source:
        if (first := source.read()) is None:
            raise SourceError(f"{config.shown_source}: no frames")
        count, last, deadline = 0, first, time.monotonic() + _WATCH_S
        while config.live and time.monotonic() < deadline and (frame := source.read()):
            count, last = count + 1, frame
        fps = count / (last.t - first.t) if last.t > first.t else source.fps
    if config.live and config.record.source is not None:
        try:
            next(clip_packets(config))
        except SourceError as error:
            raise SourceError(f"record.source {error}") from None
    return Probed(cv2.imencode(".jpg", last.whole())[1].tobytes(), last.source_size, fps)


def check_typed_source(text: str) -> None:
    """Whoever may change settings from the page may not have a file read."""
    kind = source_kind(text)
    if kind == "path" or (kind == "v4l2" and ".." in text):
        raise ConfigError("a camera's address starts with rtsp://, rtsps://, http:// or https://")


def with_login(address: str, username: str, password: str | None = None) -> str:
    """The URL with this login in place of its own. Without a password, it is fit for the config file."""
    try:
        url = replace(split_url(address), username=None, password=None)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    login = ":".join(quote(part, safe="") for part in (username, password) if part is not None)
    return url.with_secrets().replace("://", f"://{login}@" if username else "://", 1)

"""The background models by name. Each is imported, and its kernels compiled, only when chosen."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name
from typing import cast

from edgetrack.background.protocol import Background
from edgetrack.types import Image

BACKGROUNDS = {
    "mmm": "edgetrack.background.mmm:MultipleModeMean",
    "pbas": "edgetrack.background.pbas:Pbas",
    "lobster": "edgetrack.background.lobster:Lobster",
}


def background_class(name: str) -> Callable[[Image, float], Background]:
    return cast(Callable[[Image, float], Background], resolve_name(BACKGROUNDS[name]))

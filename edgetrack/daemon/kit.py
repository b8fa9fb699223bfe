"""What every camera is handed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from edgetrack.config import Config
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream
from edgetrack.daemon.feature import Feature
from edgetrack.daemon.footage import Playback
from edgetrack.daemon.recognition import Recognizer
from edgetrack.storage.cameras import CameraStates
from edgetrack.storage.media.store import MediaStore
from edgetrack.storage.store import Store


class Kit(NamedTuple):
    config: Callable[[], Config]  # the one in force
    stream: EventStream
    store: Store
    problems: Problems
    states: CameraStates
    recognizer: Recognizer
    media: MediaStore | None
    playback: Playback
    features: Sequence[Feature]

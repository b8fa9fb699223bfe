"""What a part of the daemon can be told. Each is handed what it needs, and overrides what concerns it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edgetrack.config import Config
from edgetrack.core.frames import Frame
from edgetrack.core.stream import Stamped

if TYPE_CHECKING:
    from edgetrack.pipeline import Step


class Feature:
    stays = False  # whether the daemon goes on for its sake after every recording has ended

    def start(self) -> None:
        """Before any camera starts."""

    def amend(self, config: Config) -> Config:
        """A config has been read again, and is not yet in force."""
        return config

    def configure(self, config: Config) -> None:
        """A new config is in force."""

    def on_frame(self, camera: str, frame: Frame, step: Step, number: int) -> None:
        """On the camera's thread. `number` is the source's own, which counts dropped frames too."""

    def on_event(self, stamped: Stamped) -> None:
        """On the sender's thread, under the stream's lock."""

    def tick(self) -> None:
        """Ten times a second, on the main thread."""

    def on_ended(self) -> None:
        """Every recording has played to its end."""

    def stop(self) -> None:
        """After the cameras' last events, and also if `start` was never reached."""

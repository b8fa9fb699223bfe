"""What the page needs from the process that serves it. Every call may come from any thread."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import NamedTuple, Protocol

from werkzeug.exceptions import ServiceUnavailable

from edgetrack.config import Config
from edgetrack.config.alerts import AlertSettings
from edgetrack.config.loading import Loader
from edgetrack.core.commands import Command
from edgetrack.core.status import BrokerStatus, CameraStatus
from edgetrack.outputs.alerts.courier import AlertStatus
from edgetrack.storage.store import Store

_CHANGE_WAIT_S = 2.0


class BudgetLine(NamedTuple):
    name: str
    used: float
    limit: float
    unit: str


class Host(Protocol):
    """The running daemon."""

    @property
    def config(self) -> Config:
        """The one in force."""

    @property
    def loader(self) -> Loader: ...

    @property
    def store(self) -> Store | None: ...

    @property
    def changing(self) -> RLock:
        """Held while the config changes, and at the start while the kernels load."""

    @property
    def broker(self) -> BrokerStatus: ...

    @property
    def healthy(self) -> bool:
        """Whether every processing loop still turns, which it does while a camera is offline too."""

    @property
    def problems(self) -> list[str]:
        """What is wrong with storing the history, pictures or clips."""

    def apply(self, config: Config) -> bool:
        """Put a config in force, keeping backgrounds, tracks and totals. Returns whether that takes a restart."""

    def alerts(self) -> Mapping[str, AlertStatus]: ...

    def test_alert(self, settings: AlertSettings) -> None:
        """Waits for the service, and raises the reason if it fails."""

    def has_started(self, camera: str) -> bool:
        """Until then it takes no command, and its totals are not known."""

    def command(self, camera: str, command: Command) -> None: ...

    def run_again(self) -> None: ...

    def status(self, camera: str) -> CameraStatus: ...

    def budget(self, camera: str) -> list[BudgetLine]: ...

    def today(self, camera: str) -> Mapping[str, tuple[int, int]]:
        """Each line's crossings since local midnight, in and out."""

    def inside(self) -> Mapping[str, int]: ...

    def correct_inside(self, name: str, count: int) -> None: ...

    def forget_visit(self, track_id: str) -> bool:
        """Returns whether there was one."""


@contextmanager
def changing(host: Host) -> Iterator[None]:
    if not host.changing.acquire(timeout=_CHANGE_WAIT_S):
        raise ServiceUnavailable("edgetrack is starting or reloading; try again in a moment")
    try:
        yield
    finally:
        host.changing.release()

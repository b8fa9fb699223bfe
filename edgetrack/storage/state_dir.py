"""Where a device keeps its state when nobody has said, and the lock that keeps a second writer out."""

from __future__ import annotations

import fcntl
import logging
import os
from pathlib import Path

from edgetrack.config import Config
from edgetrack.core.errors import EdgetrackError

log = logging.getLogger(__name__)


def state_dir_for_run(config: Config) -> Path | None:
    """The default folder. Recordings get none: trying one out must not change what a camera has counted."""
    if (config.cameras and not any(camera.live for camera in config.cameras.values())) or (root := _root()) is None:
        return None
    folder = root / _name(config)
    if config.mqtt.broker is None and is_locked(folder):  # such runs share nothing else, so two may run at once
        log.warning("another edgetrack is using %s, so this run keeps nothing; --state-dir gives it a folder", folder)
        return None
    return folder


def default_state_dirs(config: Config | None) -> list[Path]:
    """The default folders that exist: that of `config`, or with None, all."""
    if (root := _root()) is None:
        return []
    return [folder for folder in ([root / _name(config)] if config else sorted(root.glob("*"))) if folder.is_dir()]


def _root() -> Path | None:
    home = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
    return home / "edgetrack" if home.is_absolute() else None


def _name(config: Config) -> str:
    broker = config.mqtt.broker  # what waited for one broker is not for another
    return f"{config.device}@{broker.host}-{broker.port}" if broker else config.device


def lock_folder(folder: Path) -> int:
    """The lock is on the folder itself, which needs no write, and the kernel lifts it however the process ends."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise EdgetrackError(f"another edgetrack is using the state folder {folder}; give each its own") from None
    except OSError:
        pass  # a file system without locks
    return descriptor


def is_locked(folder: Path) -> bool:
    try:
        os.close(lock_folder(folder))
    except (OSError, EdgetrackError) as error:
        return isinstance(error, EdgetrackError)
    return False

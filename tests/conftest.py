import os
from pathlib import Path

import pytest

from tests.support.broker import broker  # noqa: F401


def pytest_configure(config):
    """Compile the kernels once, not in each of xdist's workers at the same time."""
    if getattr(config.option, "numprocesses", None):
        from edgetrack import CameraConfig, Pipeline
        from edgetrack.tracking.registry import TRACKERS

        for name in TRACKERS:
            Pipeline(CameraConfig(tracker=name))


@pytest.fixture(autouse=True)
def isolated_environment(monkeypatch, tmp_path_factory):
    """No test sees the developer's settings, stored state or service manager."""
    for name in list(os.environ):
        if name.startswith(("EDGETRACK_", "WATCHDOG_")) or name in ("NOTIFY_SOCKET", "STATE_DIRECTORY"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.fixture(scope="session")
def shared_data():
    """Labelled research video, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"needs the labelled scenes in {folder}")
    return folder


@pytest.fixture(scope="session")
def walkers_video(tmp_path_factory):
    """Eight seconds of H.264 in which two people cross, one each way."""
    from tests.support.cameras import two_walkers, write_scene

    return write_scene(tmp_path_factory.mktemp("video") / "walkers.mp4", two_walkers())


@pytest.fixture(scope="session")
def junction_folder(tmp_path_factory):
    from tests.support.junction import TRAFFIC, write_junction

    write_junction(folder := tmp_path_factory.mktemp("junction"), TRAFFIC)
    return folder

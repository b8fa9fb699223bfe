import pytest

from tests.support.web import StandIn

CONFIG = """\
# Kept.
device = "porch"

[cameras.front]
source = "synthetic"

[cameras.front.lines.gate]
points = [[0.5, 0.2], [0.5, 0.9]]
"""


@pytest.fixture
def config_path(tmp_path):
    path = tmp_path / "edgetrack.toml"
    path.write_text(CONFIG)
    return path


@pytest.fixture
def host(config_path):
    with StandIn(config_path) as host:
        yield host

import shutil

import pytest
import tomlkit

from tests.support.browser import Browser
from tests.support.junction import GROUND, LINES, ZONES
from tests.support.shop_day import write_shop_day
from tests.support.web import SETTINGS_TOKEN, StandIn

CONFIG = """\
# Kept.
device = "porch"

[cameras.front]
source = "synthetic"
loop = true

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


@pytest.fixture
def settings_config(tmp_path):
    """As the installer leaves it where no camera is plugged in."""
    (tmp_path / "settings-token").write_text(f"{SETTINGS_TOKEN}\n")
    path = tmp_path / "edgetrack.toml"
    path.write_text(f'# Kept.\n[web]\nsettings_token_file = "{tmp_path / "settings-token"}"  # this too\n')
    return path


@pytest.fixture
def shop(config_path):
    """The page over a state folder that holds the day of `tests.support.shop_day`."""
    state_dir = config_path.with_name("state")
    ids = write_shop_day(state_dir)
    with StandIn(config_path, overrides=(("timezone", "Europe/Brussels"),)) as host:
        host.ids, host.state_dir = ids, state_dir
        yield host


@pytest.fixture
def junction(config_path, junction_folder):
    """The page over an hour of `tests.support.junction`."""
    camera = {"source": "synthetic", "loop": True, "lines": LINES, "zones": ZONES, "calibration": GROUND}
    config_path.write_text(tomlkit.dumps({"timezone": "UTC", "cameras": {"front": camera}}))
    state_dir = shutil.copytree(junction_folder, config_path.with_name("state"))
    with StandIn(config_path) as host:
        host.state_dir = state_dir
        yield host


@pytest.fixture(scope="session")
def browsers(tmp_path_factory):
    """Starts each browser when it is first asked for, and keeps it for every test."""
    started = {}

    def named(name):
        if name not in started:
            started[name] = Browser(name, tmp_path_factory.mktemp("downloads"))
        return started[name]

    yield named
    for browser in started.values():
        browser.close()


@pytest.fixture
def browser(browsers, request):
    """Chromium, unless the test is parametrised with another. An error in the page's scripts fails the test."""
    browser = browsers(getattr(request, "param", "chromium"))
    yield browser
    assert browser.leave() == []

"""From no camera to an alert on the phone, in real browsers, without editing a file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from selenium.webdriver import Keys

from edgetrack.config.loading import Loader
from edgetrack.core.status import CameraStatus
from edgetrack.outputs.alerts.courier import AlertStatus
from tests.support.browser import PHONE
from tests.support.cameras import RtspServer
from tests.support.inboxes import attachment, webhook
from tests.support.process import Edgetrack
from tests.support.waiting import free_port, need, wait_for
from tests.support.web import StandIn

pytestmark = pytest.mark.slow

LOGIN = ("admin", "p@ss/word#1")
BRIGHTEST = """const c = document.querySelector('#picture');
const at = c.getContext('2d').getImageData(c.width / 9, 20, 1, 1);
return at.data[3] ? Math.max(...at.data.slice(0, 3)) : -1"""


@pytest.mark.parametrize(("browser", "device"), [("chromium", PHONE), ("firefox", {})], indirect=["browser"])
def test_a_home_is_set_up_and_its_alert_opens_a_clip_that_is_still_recorded(
    browser, device, broker, walkers_video, settings_config, tmp_path
):
    original, port, subscriber = settings_config.read_text(), free_port(), broker.subscribe()
    url = f"http://127.0.0.1:{port}"
    command = ("run", "--config", settings_config, "--state-dir", tmp_path / "state", "--web", port)
    with RtspServer(tmp_path / "rtsp", LOGIN) as camera, webhook() as inbox, Edgetrack(*command) as daemon:
        camera.publish(walkers_video)
        daemon.wait_for_log("the web page is at")
        browser.open(url, **device)
        browser.type("[name=settings_token]", "not-the-token-at-all", Keys.ENTER)
        browser.wait_text("#unlock", "That token was refused")
        browser.unlock_settings()

        browser.type(".new [name=address]", camera.url("wrong"), Keys.TAB, LOGIN[0], Keys.TAB, LOGIN[1])
        browser.click(".new .try")
        browser.wait_text(".new", "the camera has no stream at that path")
        browser.type(".new [name=address]", camera.url())
        browser.click(".new .try")
        browser.wait_text(".new", "320 × 240")
        browser.click(".new [value=home]")
        assert browser.fits()
        browser.click(".new .save")

        browser.wait_text("#guide", "Drag the zone drive")
        wait_for(lambda: browser.run(BRIGHTEST) > 30, what="the picture")
        browser.wait_text("#overlay", "drive")
        browser.click("#tools [data-tool=privacy]")
        browser.drag((0.005, 0.005), (0.3, 0.2))
        wait_for(lambda: 0 <= browser.run(BRIGHTEST) < 10, what="the area to be black")
        browser.wait_text("#keeps", "Privacy areas are black")
        browser.click("#end-guide")

        browser.click("[data-kind=general] summary")
        browser.type("[name='web.url']", url, Keys.ENTER)
        browser.wait_text("[data-kind=general] form > output", "Saved")
        browser.choose(".new [name=service]", "webhook")
        browser.type(".new [name=hook]", f"http://{inbox.host}/hook/s3cret")
        inbox.status = 403
        browser.click(".new .try")
        browser.wait_text(".new form > output.bad", "403")
        inbox.status = 200
        browser.click(".new .try")
        browser.wait_text(".new form > output", "The test was sent")
        browser.click(".new .save")
        browser.wait_text("[data-name=phone] summary", "Last sent")
        _, alert = inbox.messages
        picture = cv2.imdecode(np.frombuffer(attachment(alert), np.uint8), cv2.IMREAD_COLOR)
        assert picture[:40, :80].max() < 10 < picture[60:].mean()

        browser.open(re.search(r"http://\S+", alert["message"])[0], **device)
        browser.wait_text("#clip-problem", "Still recording")
        wait_for(lambda: browser.when_shown("#visit img", lambda image: image.get_property("naturalWidth")))
        length = "const v = document.querySelector('video'); return v.videoWidth && v.currentTime && v.duration"
        loaded_s = wait_for(lambda: browser.run(length), what="the clip to play")
        wait_for(lambda: (browser.run(length) or 0) > loaded_s + 1, what="the clip to go on")
        browser.click("#close-visit")
        browser.wait_text("#visits [aria-current=true]", "drive")

        browser.click("#tab-settings")
        browser.click("[data-kind=mqtt] summary")
        browser.type("[data-kind=mqtt] [name=address]", f"127.0.0.1:{broker.port}")
        browser.click("[data-kind=mqtt] .try")
        browser.wait_text("[data-kind=mqtt] form > output", "topics allowed")
        browser.click("[data-kind=mqtt] .save")
        browser.wait_text("[data-kind=mqtt] form > output", "restarts")
        subscriber.wait_event("camera_online")
        browser.wait_text("#broker.good", "Broker")
        browser.click("[data-name=front] summary")
        assert daemon.stop() == 0
    assert original.splitlines()[-1] in settings_config.read_text()
    assert not any(secret in daemon.log + settings_config.read_text() for secret in ("p@ss", "p%40ss", "s3cret"))


def test_a_shop_is_set_up_by_keyboard_and_its_settings_are_changed_and_explained(browser, settings_config):
    with StandIn(settings_config) as host:
        browser.open(host.site.url)
        browser.unlock_settings()
        browser.press(Keys.TAB, Keys.TAB, "synthetic", Keys.TAB * 3, Keys.DOWN, Keys.TAB, "door", Keys.ENTER)
        browser.wait_text("#guide", "Drag the line entrance")
        browser.wait_text("#keeps", "No pictures of visits")
        browser.click("#tab-settings")
        browser.click("[data-name=door] summary")
        browser.click("[name='record.pictures']")
        browser.type("[name='record.days']", "0", Keys.ENTER)
        browser.wait_text("[data-name=door] form > output", "For at most (days): should be greater than 0")
        browser.type("[name='record.days']", "2", Keys.ENTER)
        browser.wait_text("[data-name=door] .keeps", "up to 2 days or until they fill 2,000 MB: a picture of each")
        browser.click("[data-kind=general] summary")
        browser.choose("[name=units]", "imperial")
        browser.click("[data-kind=general] .save")
        browser.wait_text("[data-kind=general] form > output", "Saved")
        browser.click("#tab-live")
        browser.click("#shapes button")
        browser.wait_text("#inspector", "Speed limit (mph)")
        browser.type("[name=speed_limit_kmh]", "20", Keys.TAB)
        browser.wait_text("#saved", "Saved")
        config = Loader(settings_config).load()
        assert (config.cameras["door"].view, config.occupancy["shop"].lines) == ("overhead", ["door.entrance"])
        assert config.cameras["door"].lines["entrance"].speed_limit_kmh == pytest.approx(32.187, abs=0.001)

        browser.click("#tab-settings")
        browser.click("[data-name=door] summary")
        browser.click("[data-name=door] .danger")
        browser.click("#confirm-yes")
        browser.wait_text("#sections", "Set up your first camera")
        browser.click("#lock")
        browser.when_shown("#unlock")
        assert (host.config.cameras, host.config.occupancy) == ({}, {})


def test_a_dead_camera_leads_to_its_address_and_an_alert_that_fails_is_shown(browser, settings_config, monkeypatch):
    tables = '[cameras.front]\nsource = "synthetic"\n[alerts.phone]\nurl = "json://127.0.0.1:1"\n'
    settings_config.write_text(settings_config.read_text() + tables)
    with StandIn(settings_config) as host:
        monkeypatch.setattr(host, "alerts", lambda: {"phone": AlertStatus(None, 2, "<i>refused</i>")})
        host.statuses["front"] = CameraStatus(problem="no such path")
        browser.open(host.site.url)
        browser.click("#arming")
        wait_for(lambda: host.commands == [("front", "disarm")])
        browser.click("#mend")
        browser.unlock_settings()
        browser.when_shown("[data-name=front] [name=address]")
        browser.wait_text("[data-name=phone] summary", "<i>refused</i> · 2 messages waiting")


def test_a_camera_is_found_from_the_page_in_a_network_namespace(settings_config):
    for program in ("ip", "chromium", "chromedriver"):
        need(program)
    apart = [need("unshare"), *["--map-root-user"] * (os.geteuid() != 0), "--net"]
    if subprocess.run([*apart, "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no network namespace")
    command = [*apart, sys.executable, "-m", "tests.support.find_on_page", settings_config]
    path = f"{os.environ['PATH']}:{Path(need('ip')).parent}"
    subprocess.run(command, cwd=Path(__file__).parents[2], env=os.environ | {"PATH": path}, check=True)
    camera = Loader(settings_config).load().cameras["front"]
    assert camera.source == "rtsp://admin@10.77.0.2:8554/sub?a=1&b=2"
    assert (camera.record.source, len(camera.privacy)) == (None, 1)

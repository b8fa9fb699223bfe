"""What the Live view says of cameras and the daemon, in a real browser, with a daemon that is only data."""

import os
import threading
import time

import pytest
from selenium.webdriver import Keys

from edgetrack.core.events import CameraOffline, Commanded, LeftOut, RuleState
from edgetrack.core.status import BrokerStatus, CameraStatus
from tests.support.browser import PHONE
from tests.support.waiting import wait_for
from tests.support.web import TRACK, StandIn, red_object_and_a_blob_beside_it

pytestmark = pytest.mark.slow

BACK = '[cameras.back]\nsource = "synthetic"\nzones.lawn.points = [[0, 0], [1, 0], [1, 1]]\n'
PIXEL = """const [x, y] = arguments, c = document.querySelector('#picture');
return [...c.getContext('2d').getImageData(x * c.width, y * c.height, 1, 1).data]"""


def open_page(browser, host, **device):
    browser.open(host.site.url, **device)
    browser.wait_text("#shapes", "gate")


def is_dimmed(browser):
    return "brightness" in browser.run("return getComputedStyle(document.querySelector('#picture')).filter")


def test_states_are_shown_and_what_others_say_stays_text(browser, host):
    host.statuses["front"] = CameraStatus(problem="<i>no route</i>")
    host.broker = BrokerStatus("broker:1883", False, "<i>wrong password</i>", 12, dropped=1417)
    host.problems = ["<i>the disk is full</i>"]
    host.happen(CameraOffline(1, 0.0, "<i>no route</i>"), LeftOut(2, 0.1, TRACK, "min_duration_s", 0.4, "gate", "in"))
    open_page(browser, host)
    for selector in ("#notice", "#facts", "#events"):
        browser.wait_text(selector, "ffline: <i>no route</i>")
    browser.wait_text("#facts", "Broker away <i>wrong password</i> Events 12 waiting, 1,417 lost")
    browser.wait_text("#warnings", "1,417 events never reached the broker")
    browser.wait_text("#warnings", "<i>the disk is full</i>")
    browser.wait_text("#events", "Left out of gate: too brief (0.4 s)")
    browser.wait_text("#budget", "Memory 90 of 200 MB")


def test_each_command_asks_first_and_a_moved_view_is_accepted_by_itself(browser, host):
    host.statuses["front"] = CameraStatus(online=True, rules=RuleState(health="view_moved"))
    open_page(browser, host)
    commands = ["disable", "reset_background", "reset_counts", "accept_view"]
    for command in commands:
        for answer in ("#confirm-no", "#confirm-yes"):
            browser.click(f"[data-command={command}]")
            browser.click(answer)
        wait_for(lambda command=command: ("front", command) in host.commands)
    assert host.commands == [("front", command) for command in commands]
    host.happen(Commanded(1, 0.0, "reset_background", "page"))
    browser.wait_text("#events", "Background relearnt, from the page")


def test_totals_say_since_when_in_the_configs_time_zone(browser, config_path):
    with StandIn(config_path, overrides=(("timezone", "Asia/Tokyo"),)) as host:
        host.statuses["front"] = CameraStatus(True, rules=RuleState(totals=(("gate", 3, 4),)), totals_since=1772366400)
        host.counts_today = {"gate": (30, 40)}
        open_page(browser, host)
        browser.wait_text("#totals", "gate today 30 in, 40 out 3 in 4 out Totals since Mar 1, 2026, 9:00 PM")


def test_a_dead_or_stopped_camera_is_told_in_words_and_each_camera_is_shown(browser, host, config_path):
    open_page(browser, host)
    assert not is_dimmed(browser)
    config_path.write_text(config_path.read_text().replace("gate", "door") + BACK)
    host.statuses.update(back=CameraStatus(problem="no route"), front=CameraStatus(enabled=False))
    host.reload()
    browser.wait_text("#shapes", "door")
    browser.wait_text("#warnings", "back: Offline: no route")
    browser.wait_text("#cameras", "front stopped back offline")
    assert is_dimmed(browser)
    host.statuses["front"] = CameraStatus(online=True, stalled_s=3.5)
    browser.wait_text("#notice", "Tracking has stalled")
    browser.click("#cameras button:nth-child(2)")
    browser.wait_text("#shapes", "lawn")


def test_a_daemon_that_hangs_is_reported_long_before_a_request_times_out(browser, host, monkeypatch):
    open_page(browser, host)
    released, began = threading.Event(), time.monotonic()
    monkeypatch.setattr(host, "budget", lambda _: released.wait(60) and [])
    browser.wait_text("#unreachable", "does not answer")
    waited_s = time.monotonic() - began
    assert is_dimmed(browser)
    released.set()
    assert waited_s < 10  # 4 s on an idle machine
    wait_for(lambda: not browser.text("#unreachable"))


def test_the_mask_of_a_paused_picture_is_shown_with_readable_notes(browser, host):
    three = tuple(TRACK._replace(id=number) for number in (1, 2, 3))
    host.monitor.feed.offer(*red_object_and_a_blob_beside_it(tracks=three))
    open_page(browser, host, **PHONE)
    wait_for(lambda: browser.run(PIXEL, 0.2, 0.5)[0] > 150, what="the red object")
    browser.click("#pause")
    browser.click("[data-view=mask]")
    wait_for(lambda: min(browser.run(PIXEL, 0.8, 0.5)[:2]) > 120, what="the amber blob")
    browser.wait_text("#notice", "Paused")
    notes = [browser.box(f"#mask-notes li:nth-child({number})") for number in (1, 2, 3)]
    assert notes[0]["bottom"] <= notes[1]["top"] < notes[1]["bottom"] <= notes[2]["top"]
    browser.wait_text("#mask-notes", "Person 3 about")
    browser.click("#shapes button")
    browser.click("#inspector summary")
    browser.type("[name=min_aspect]", "2", Keys.TAB)
    browser.wait_text("#mask-notes", "gate: too narrow")


def test_a_camera_that_is_starting_shows_no_totals_and_refuses_a_command_in_words_that_cover_nothing(browser, host):
    host.is_started = False
    open_page(browser, host)
    browser.run("localStorage.setItem('edgetrack-token', 'from an earlier run')")
    browser.click("#switch")
    browser.wait_text("#confirm", "Stop tracking on front?")
    browser.click("#confirm-yes")
    browser.wait_text("#toast", "front is still starting")
    assert browser.box("#toast")["top"] >= browser.box("#switch")["bottom"]
    assert (host.commands, browser.text("#shapes"), browser.text("#sign-out")) == ([], "gate", "")


def test_the_page_asks_for_a_token_remembers_it_and_offers_a_reader_no_controls(browser, config_path):
    config_path.write_text(config_path.read_text() + "min_aspect = 0.3\n")
    token, read_token = os.urandom(16).hex(), os.urandom(16).hex()
    with StandIn(config_path, overrides=(("web.token", token), ("web.read_token", read_token))) as host:
        browser.open(host.site.url)
        browser.type("[name=token]", "not-it", Keys.ENTER)
        browser.wait_text("#login", "That token was refused")
        assert "gate" not in browser.text("body")
        browser.type("[name=token]", read_token, Keys.ENTER)
        browser.wait_text("#shapes", "gate")
        open_page(browser, host)
        assert browser.text("[data-tool], [data-command]") == ""
        browser.click("#shapes button")
        assert browser.value("[name=min_aspect]:disabled") == "0.3"
        assert browser.text("#inspector button") == "Close"
        browser.click("#sign-out")
        browser.type("[name=token]", token, Keys.ENTER)
        browser.wait_text("#system", "Stop tracking")
        browser.click("#sign-out")
        browser.when_shown("#login")

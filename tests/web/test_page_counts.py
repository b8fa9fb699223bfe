"""Counts, the recount in Live, and Check my counts, in real browsers."""

import pytest
from selenium.webdriver import ActionChains, Keys

from edgetrack.core.events import Watched
from tests.support import junction as made_up
from tests.support.browser import PHONE
from tests.support.history import Diary, unix
from tests.support.process import Edgetrack
from tests.support.shop_day import DAY, NINE
from tests.support.waiting import wait_for
from tests.support.web import red_object_and_a_blob_beside_it, url_of

pytestmark = pytest.mark.slow


def tap(browser, selector, x, y=0.5):
    """At fractions of an element."""

    def press(element):
        browser.run("arguments[0].scrollIntoView({block: 'center'})", element)
        offset = (x - 0.5) * element.rect["width"], (y - 0.5) * element.rect["height"]
        ActionChains(browser.driver, 0).move_to_element_with_offset(element, *offset).click().perform()

    browser.when_shown(selector, press)


@pytest.mark.parametrize(("browser", "device"), [("chromium", PHONE), ("firefox", {})], indirect=["browser"])
def test_counts_are_shown_for_any_range_corrected_and_downloaded(browser, shop, device):
    shop.counts_inside["shop"] = 21
    browser.open(f"{shop.site.url}#view=counts", **device)
    browser.wait_text(".figures", "41 in 20 out 3 h watched 31 km/h 85th percentile")
    browser.wait_text("#by-label", "gate Car 1 0 gate Person 40 20")
    browser.wait_text("#queues", "till 1 1 min 30 s 1 min 30 s 1")
    assert len(browser.find_all("#chart .unseen")) == 2 and browser.fits()
    assert f"{DAY}T09:00:00+02:00,3600,3600,pi,front,gate,in,person,40" in browser.downloaded("#csv").decode()
    browser.choose("#counts [name=from]", "2026-03-01")
    browser.choose("#counts [name=label]", "car")
    browser.wait_text(".figures", "1 in 0 out")
    assert b"Only what was labelled car" in browser.downloaded("#report")
    browser.choose("#counts [name=label]", "heavy")
    browser.wait_text("#by-label", "Nothing labelled “Lorry or bus” crossed a line.")
    browser.choose("#counts [name=to]", "2026-02-01")
    browser.wait_text("#count-problem", "the first day is after the last")
    assert browser.value("#counts [name=from]") == "2026-03-01" and not browser.text(".figures")
    browser.click("[data-range=yesterday]")
    browser.wait_text(".figures", "– in – out")

    browser.click("#inside button")
    browser.type("[name=count]", "4", Keys.ENTER)
    browser.wait_text("#inside", "4 inside shop now")


def test_a_week_on_a_phone_gives_its_figures_by_tap_and_table_beside_the_week_before(browser, shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        diary.send(NINE - 7 * 86_400 + 7200, Watched, 1800, ("gate",), (), True)
        diary.cross(NINE - 7 * 86_400 + 7000)
    shop.config = shop.config.model_copy(update={"cameras": {}})  # old recordings
    browser.open(f"{shop.site.url}#view=counts&range=week&every=1h", **PHONE)
    browser.wait_text(".figures", "41 in 20 out")
    assert min(bar.rect["width"] for bar in browser.find_all("#chart .in")) > 1.5
    browser.choose("#counts [name=every]", "1d")
    browser.click("#compare")
    browser.wait_text(".figures", "41 in (1 the week before)")
    tap(browser, "#chart", 0.95)
    browser.wait_text("#chart-reading", "Sun, Mar 29: 41 in, 20 out; 3 h watched; the week before 1 in, 0 out")
    browser.click("#periods summary")
    browser.wait_text("#periods", "Sat, Mar 28 – – – – – Sun, Mar 29 41 20 3 h 1 0")
    assert browser.fits()
    browser.choose("#counts [name=from]", "2026-03-22")
    browser.wait_text("#trust", "30 min (14%) is doubtful")
    assert len(browser.find_all("#chart .doubt")) == 1


def test_the_repeated_hour_has_two_names(browser, shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        diary.watch(unix("2026-10-25T02:00"), 7200)
    browser.open(f"{shop.site.url}#view=counts&from=2026-10-25&to=2026-10-25")
    browser.click("#periods summary")
    browser.wait_text("#periods", "2:00 AM GMT+2 0 0 1 h Sun, Oct 25, 2:00 AM GMT+1 0 0 1 h")


def test_a_line_shows_its_past_while_it_is_drawn_and_is_applied_and_undone(browser, junction):
    junction.monitor.feed.offer(*red_object_and_a_blob_beside_it(tracks=()))
    browser.open(junction.site.url)
    painted = "return underlay.width && underlay.getContext('2d').getImageData(0, 0, 999, 999).data.some(Boolean)"
    browser.wait_text("#shapes", "west")
    browser.click("[data-tool=line]")
    browser.drag((0.62, 0.78), (0.62, 0.5), (0.62, 0.1), release=False)
    wait_for(lambda: browser.run(painted), what="the paths")
    browser.drag((0.62, 0.1), press=False)
    browser.wait_text("#recount-figures", "15 in, 10 out, over 1 h")
    browser.wait_text("#saved", "Saved")
    browser.click("#apply-recount")
    browser.click("#confirm-yes")
    browser.when_shown("#undo-recount")

    browser.open(f"{junction.site.url}#view=counts&from={made_up.DAY}&to={made_up.DAY}")
    browser.wait_text("#trust", "1 h of line1 is recounted")
    browser.wait_text("#by-line", "line1 15 10 1 h")
    browser.click("#trust button")
    wait_for(lambda: "line1" not in browser.text("#by-line, #trust"))
    browser.wait_text("#movements", "west → east 7 5 12")
    browser.click("#show-heat")
    for picture in ("#site-picture", "#site-heat", "#site-diagram"):
        wait_for(lambda: browser.when_shown(picture, lambda img: img.get_property("naturalWidth")))  # noqa: B023


def test_the_counts_of_a_recording_are_checked_by_tap_and_key(browser, walkers_video, tmp_path):
    gate, state = "lines.gate.points=[[0.5, 0], [0.5, 1]]", tmp_path / "state"
    with Edgetrack("run", walkers_video, "--state-dir", state, "--web", "0", "--set", gate) as daemon:
        daemon.wait_for_log("the recording is done")
        browser.open(f"{url_of(daemon)}#view=counts")
        browser.click("#check-list .start")
        browser.click("#start-check .primary")
        browser.click("#check-list .mark.primary")
        browser.wait_text("#marking-sums", "2 counted, 0 wrongly, 0 missed")
        tap(browser, "#slice circle", 0.5)
        tap(browser, "#slice svg", 0.02, 0.9)
        browser.wait_text("#marking-sums", "2 counted, 1 wrongly, 1 missed, 0 named wrongly")
        browser.press(Keys.RIGHT, Keys.RIGHT, "n", "m", "m", Keys.DELETE, Keys.ENTER)
        browser.wait_text("#trust", "2 counted, 1 of them wrongly, 2 missed, and 1 named wrongly.")
        assert "gate: 25% right (95% interval: 4% to 70%)" in browser.text("#trust")
        assert browser.text(".figures").startswith("1 in 1 out") and not list(state.rglob("*.jpg"))

"""Review and Counts in real browsers, over a real history and real files."""

import pytest
from selenium.webdriver import Keys

from tests.support.browser import PHONE, in_both_browsers
from tests.support.history import Diary
from tests.support.shop_day import CLIP, DAY, NINE
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow


def wait_cards(browser, count):
    wait_for(lambda: len(browser.find_all("#visits li")) == count, what=lambda: browser.text("#review"))


@in_both_browsers
def test_the_red_car_is_found_played_with_its_box_downloaded_and_deleted(browser, shop):
    browser.open(f"{shop.site.url}#view=review")
    browser.wait_text("#visit-count", "63 visits")
    browser.choose("#review [name=color]", "red")
    wait_cards(browser, 1)
    browser.wait_text("#visits", "Red car 10:01:40 AM · 2 s gate, in, 31 km/h")
    wait_for(lambda: browser.when_shown("#visits img", lambda img: img.get_property("naturalWidth")) == 80)
    browser.when_shown("#visits button", lambda card: card.send_keys(Keys.ENTER))
    wait_for(lambda: browser.run("return document.querySelector('video').currentTime > 0"), what="the clip to play")
    browser.run("const video = document.querySelector('video'); video.pause(); video.currentTime = 2.5")
    wait_for(lambda: browser.run("return document.querySelector('#player rect')?.getAttribute('x')") == "50%")
    browser.run(
        "document.querySelector('#visit-title').onclick = () => document.querySelector('video').requestFullscreen()"
    )
    browser.click("#visit-title")
    wait_for(
        lambda: browser.run("return document.fullscreenElement && document.querySelector('#boxes:popover-open rect')")
    )
    browser.run("document.exitFullscreen()")
    assert browser.downloaded("#download-clip") == (shop.state_dir / CLIP).read_bytes()
    browser.click("#delete-visit")
    browser.click("#confirm-yes")
    browser.wait_text("#no-visits", "No visit matches")
    assert not (shop.state_dir / CLIP).exists()


def test_a_day_is_reviewed_on_a_phone(browser, shop):
    browser.open(f"{shop.site.url}#view=review", **PHONE)
    wait_cards(browser, 48)
    browser.click("#more-visits")
    wait_cards(browser, 63)
    browser.click("#timeline button[title^='10:00']")
    wait_cards(browser, 3)
    browser.wait_text("#visits", "till, 1 min 30 s")
    browser.click("[name=left_out]")
    wait_cards(browser, 1)
    browser.wait_text("#visits", "Left out of gate: too small (0.3 m)")
    browser.click("#notes summary")
    browser.wait_text("#notes", "<i>no route</i>")
    browser.wait_text("#notes", "12:00:00 PM front: Watching stopped")
    assert browser.fits()
    browser.driver.back()
    wait_cards(browser, 3)
    browser.click("#day-before")
    wait_cards(browser, 0)


def test_a_link_from_an_alert_opens_its_clip_or_says_why_not(browser, shop):
    browser.open(f"{shop.site.url}#clip={CLIP}")
    browser.wait_for_a_box_on_the_clip()
    browser.click("#delete-clip")
    browser.click("#confirm-yes")
    wait_for(lambda: not (shop.state_dir / CLIP).exists())
    browser.open(f"{shop.site.url}#clip={CLIP}")
    browser.wait_text("#clip-problem", "not stored yet, or has been deleted")


@in_both_browsers
def test_a_link_outlasts_a_reload_and_closes_onto_its_own_day_with_its_visit_marked(browser, shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        diary.watch(NINE + 2 * 86400, 60)
        early = diary.cross(NINE + 30, label="heavy")
    browser.open(f"{shop.site.url}#clip={CLIP}")
    browser.wait_text("#visit-title", "Red car")
    browser.driver.refresh()
    browser.wait_for_a_box_on_the_clip()
    browser.click("#close-visit")
    browser.wait_text("#visits [aria-current=true]", "Red car")
    assert browser.value("#review [name=day]") == DAY

    browser.open(f"{shop.site.url}#visit={early}")
    browser.wait_text("#visit-title", "lorry")
    browser.click("#close-visit")
    browser.wait_text("#visits [aria-current=true]", "lorry")
    browser.click("#visits button")
    browser.wait_text("#visit-title", "Person")
    browser.driver.back()
    wait_for(lambda: not browser.text("#visit"))


def test_the_list_goes_on_after_earlier_visits_are_shown_and_another_cameras_zone_is_not_kept(browser, shop):
    with Diary(shop.state_dir, camera="back", lines=("gate",)) as diary:
        diary.watch(NINE + 60, 60)
    browser.open(f"{shop.site.url}#view=review")
    browser.click("#more-visits")
    wait_cards(browser, 63)
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        for second in range(50):
            diary.cross(NINE + 5000 + second)
    wait_cards(browser, 113)
    browser.choose("#review [name=place]", "zone till")
    wait_cards(browser, 1)
    browser.choose("#review [name=camera]", "back")
    wait_for(lambda: browser.value("#review [name=place]") == "")

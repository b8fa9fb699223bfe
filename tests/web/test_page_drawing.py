"""Drawing on the page in real browsers, with a daemon that is only data."""

import pytest
from selenium.webdriver import Keys

from tests.support.browser import PHONE, in_both_browsers
from tests.support.waiting import wait_for
from tests.support.web import StandIn, drawing_in

pytestmark = pytest.mark.slow

SQUARE = [(0.1, 0.5), (0.4, 0.5), (0.4, 0.9), (0.1, 0.9)]
GROUND = [(0.6, 0.5), (0.8, 0.5), (0.9, 0.9), (0.55, 0.9)]


def near(points):
    return [pytest.approx(point, abs=0.012) for point in points]


def wait_saved(config_path, pick, expected):
    def now():
        try:
            return pick(drawing_in(config_path))
        except LookupError:
            return None

    wait_for(lambda: now() == expected, what=lambda: f"{expected} in\n{config_path.read_text()}")


def lines(drawing):
    return {name: line["points"] for name, line in drawing["lines"].items()}


def zone(drawing):
    return drawing["zones"]["zone1"]["points"]


def open_page(browser, host, **device):
    browser.open(host.site.url, **device)
    browser.wait_text("#shapes", "gate")


def tap_out(browser, tool, corners):
    browser.click(f"#tools [data-tool={tool}]")
    for corner in corners:
        browser.drag(corner)


def measure(browser):
    browser.type("[name=width]", "4")
    browser.type("[name=depth]", "9", Keys.ENTER)


@in_both_browsers
def test_a_line_is_moved_named_filtered_turned_and_undone_by_mouse(browser, host, config_path):
    original = config_path.read_text()
    open_page(browser, host)
    browser.drag((0.5, 0.3), (0.6, 0.3), (0.7, 0.3))
    browser.drag((0.7, 0.9), (0.8, 0.8))
    browser.type("[name=name]", "door", Keys.TAB)
    browser.click("#inspector summary")
    browser.type("[name=min_size_m]", "1.2", Keys.TAB)
    browser.wait_text("#inspector", "Heights are not applied until you add a Size")
    browser.click("#flip")
    expected = {"door": {"points": near([[0.8, 0.8], [0.7, 0.2]]), "min_size_m": 1.2}}
    wait_saved(config_path, lambda drawing: drawing["lines"], expected)
    for _ in range(5):
        browser.click("#undo")
    wait_for(lambda: config_path.read_text() == original, what=config_path.read_text)
    browser.press("y", holding=Keys.CONTROL)
    wait_saved(config_path, lines, {"gate": near([[0.7, 0.2], [0.7, 0.9]])})


@pytest.mark.parametrize(("browser", "device"), [("chromium", PHONE), ("firefox", {})], indirect=["browser"])
def test_every_kind_of_shape_is_drawn(browser, host, config_path, device):
    open_page(browser, host, **device)
    triangle = SQUARE[:3]
    for tool, strokes in {
        "line": [[(0.1, 0.4)], [(0.9, 0.4)]],
        "ignore": [[(0.005, 0.005), (0.3, 0.2)]],
        "size": [[(0.8, 0.3), (0.7, 0.1)]],
        "ground": [[corner] for corner in GROUND],
        "zone": [[corner] for corner in (*triangle, triangle[0])],
    }.items():
        browser.click(f"#tools [data-tool={tool}]")
        for stroke in strokes:
            browser.drag(*stroke)
        if tool == "ground":
            measure(browser)
        browser.when_shown(f"#shapes .{tool} [aria-current=true]")
    browser.drag((0.25, 0.7), (0.2, 0.8), SQUARE[3])  # the dot on an edge becomes a corner
    wait_saved(config_path, zone, near(SQUARE))
    drawing = drawing_in(config_path)
    assert drawing["lines"]["line1"]["points"] == near([(0.1, 0.4), (0.9, 0.4)])
    assert drawing["ignore"] == [[[0, 0], *near([(0.3, 0), (0.3, 0.2), (0, 0.2)])]]
    assert [reference["box"] for reference in drawing["size_references"]] == near([(0.7, 0.1, 0.8, 0.3)])
    assert drawing["calibration"] == {"points": near(GROUND), "ground_m": [[0, 0], [4, 0], [4, 9], [0, 9]]}

    browser.click("#remove-corner")
    wait_saved(config_path, zone, near(triangle))
    browser.click("#delete")
    wait_saved(config_path, lambda drawing: drawing["zones"], {})
    assert browser.fits()


def test_the_end_of_a_line_can_be_dragged_before_the_line_is_selected(browser, host, config_path):
    open_page(browser, host)
    browser.drag((0.5, 0.89), (0.6, 0.8), (0.7, 0.8))
    wait_saved(config_path, lines, {"gate": near([[0.5, 0.2], [0.7, 0.8]])})


def test_a_zone_is_drawn_and_changed_by_keyboard_alone(browser, host, config_path):
    open_page(browser, host)
    browser.when_shown("#tools [data-tool=zone]", lambda button: button.send_keys(Keys.ENTER))
    for arrow in (Keys.LEFT, Keys.DOWN):
        browser.press(Keys.SPACE)
        browser.press(arrow * 4, holding=Keys.SHIFT)
    browser.press(Keys.SPACE, Keys.ENTER)
    wait_saved(config_path, zone, [[0.5, 0.5], [0.3, 0.5], [0.3, 0.7]])
    browser.press("c", Keys.UP * 4)
    wait_saved(config_path, zone, [[0.5, 0.48], [0.3, 0.5], [0.3, 0.7]])


def test_delete_takes_a_corner_that_was_just_added_and_not_the_zone(browser, host, config_path):
    open_page(browser, host)
    browser.click("#tools [data-tool=zone]")
    browser.drag(SQUARE[0], SQUARE[2])
    browser.drag((0.25, 0.5), (0.25, 0.3))
    wait_saved(config_path, lambda drawing: len(zone(drawing)), 5)
    browser.press(Keys.DELETE)
    wait_saved(config_path, zone, near(SQUARE))


@pytest.mark.parametrize("size", [(844, 390), (820, 1180)])
def test_the_form_for_the_ground_neither_takes_the_last_tap_nor_covers_the_corners(browser, host, config_path, size):
    open_page(browser, host, size=size, phone=True)
    corners = [(0.2, 0.3), (0.9, 0.3), (0.9, 0.9), (0.5, 0.85)]
    tap_out(browser, "ground", corners)
    browser.when_shown("#measure")
    form, stage = browser.box("#measure"), browser.box("#stage")
    assert form["left"] >= stage["right"] or form["top"] >= stage["bottom"]
    assert all(0 < stage["top"] + y * stage["height"] < size[1] for _, y in corners)
    measure(browser)
    wait_saved(config_path, lambda drawing: drawing["calibration"]["points"], near(corners))


def test_a_shape_that_crosses_itself_stays_to_be_mended(browser, host, config_path):
    open_page(browser, host)
    tap_out(browser, "zone", [*SQUARE, (0.13, 0.47)])
    browser.click("#finish")
    browser.wait_text("#shape-problem", "Its edges cross")
    tap_out(browser, "ground", [GROUND[index] for index in (0, 1, 3, 2)])
    measure(browser)
    browser.wait_text("#shape-problem", "Drag them into order")
    browser.wait_text("#saved", "Not applied")
    assert drawing_in(config_path) == {"lines": {"gate": {"points": [[0.5, 0.2], [0.5, 0.9]]}}, "zones": {}}

    browser.drag(GROUND[3], (0.95, 0.7))
    wait_saved(config_path, lambda drawing: drawing["calibration"]["points"][2:], near([(0.95, 0.7), GROUND[2]]))
    browser.click("#shapes .zone button")
    browser.drag((0.13, 0.47))
    browser.press(Keys.DELETE)
    wait_saved(config_path, zone, near(SQUARE))
    browser.wait_text("#saved", "Saved")


def test_what_is_typed_is_accepted_or_explained_in_the_forms_words(browser, host, config_path):
    open_page(browser, host)
    browser.click("#shapes button")
    for typed, name in (("Front door", "Front_door"), ("<img src=x> é", "img_src_x_e")):
        browser.type("[name=name]", typed, Keys.TAB)
        browser.wait_text("#field-note", f"Named {name}")
        wait_saved(config_path, lambda drawing: list(drawing["lines"]), [name])
    browser.type("[name=name]", "???", Keys.TAB)
    browser.wait_text("#field-note", "A name needs a letter")
    assert browser.value("[name=name]") == "???"
    browser.click("#inspector summary")
    browser.type("[name=min_aspect]", "2", Keys.TAB)
    browser.type("[name=max_aspect]", "1", Keys.TAB)
    browser.wait_text("#shape-problem", "“Least aspect” (2) is above “Greatest aspect” (1)")
    browser.type("[name=max_aspect]", "-1", Keys.TAB)
    browser.wait_text("#shape-problem", "“Greatest aspect” should be greater than 0")
    assert browser.value("[name=max_aspect]") == "-1"


def test_labels_are_chosen_once_there_is_a_model(browser, config_path):
    with StandIn(config_path) as host:
        open_page(browser, host)
        for selector in (
            "#shapes button",
            "#inspector summary",
            "[value=car]",
            "[value=person]",
            "[name=strict_labels]",
        ):
            browser.click(f"#live {selector}")
        wait_for(lambda: 'labels = ["person", "car"]\nstrict_labels = true' in config_path.read_text())
        browser.wait_text("#shapes", "Person, Car")
        browser.click("#live [value=car]")
        browser.click("#live [value=person]")
        wait_for(lambda: "labels" not in config_path.read_text())


def test_typing_and_dragging_outlast_a_save_from_another_tab(browser, host, config_path):
    def save_elsewhere(name):
        host.client.edit(lambda drawing: drawing["lines"].update({name: {"points": [[0, 0.1], [0.2, 0.1]]}}))
        asked = "return performance.getEntriesByType('resource').filter(e => e.name.endsWith('/drawing')).length"
        browser.run("performance.clearResourceTimings()")
        wait_for(lambda: browser.run(asked), what="the page to hear of it")

    open_page(browser, host)
    browser.click("#shapes button")
    browser.type("[name=name]", "do")
    save_elsewhere("one")
    browser.press("or", Keys.TAB)
    browser.wait_text("#shapes", "one")
    browser.drag((0.5, 0.3), (0.6, 0.3), release=False)
    save_elsewhere("two")
    browser.drag((0.7, 0.3), press=False)
    wait_saved(config_path, lambda drawing: lines(drawing)["door"], near([[0.7, 0.2], [0.7, 0.9]]))
    browser.wait_text("#shapes", "two")
    browser.click("#undo")
    browser.click("#undo")
    wait_saved(config_path, lambda drawing: sorted(drawing["lines"]), ["gate", "one", "two"])


@pytest.mark.parametrize(("choice", "kept"), [("#keep-mine", 0.7), ("#keep-theirs", 0.3)])
def test_a_conflict_with_an_edit_by_hand_is_shown_and_either_side_can_be_kept(browser, host, config_path, choice, kept):
    open_page(browser, host)
    config_path.write_text(config_path.read_text().replace("[0.5,", "[0.3,"))
    browser.drag((0.5, 0.3), (0.6, 0.3), (0.7, 0.3))
    browser.wait_text("#conflict", "has also changed line gate")
    browser.click(choice)
    wait_saved(config_path, lines, {"gate": near([[kept, 0.2], [kept, 0.9]])})
    shown = (
        "return document.querySelector('#overlay .outline').points[0].x / document.querySelector('#stage').clientWidth"
    )
    wait_for(lambda: browser.run(shown) == pytest.approx(kept, abs=0.012))

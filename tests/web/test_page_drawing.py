"""Drawing on the page in real browsers, with a daemon that is only data."""

from itertools import combinations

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
        "privacy": [[(0.4, 0.005), (0.6, 0.2)]],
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
    assert drawing["privacy"] == [near([(0.4, 0), (0.6, 0), (0.6, 0.2), (0.4, 0.2)])]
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
        host.client.add_line(name, [[0, 0.1], [0.2, len(host.config.cameras["front"].lines) / 20]])
        browser.wait_text("#shapes", name)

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


def draw(browser, tool, *stroke):
    browser.click(f"#tools [data-tool={tool}]")
    browser.drag(*stroke)


def names(drawing):
    return sorted([*drawing["lines"], *drawing["zones"]])


@pytest.mark.parametrize(("choice", "kept"), [(".keep", 0.7), (".drop", 0.3)])
def test_a_conflict_with_an_edit_by_hand_concerns_only_its_own_shape(browser, host, config_path, choice, kept):
    open_page(browser, host)
    config_path.write_text(config_path.read_text().replace("[0.5,", "[0.3,"))
    browser.drag((0.5, 0.3), (0.6, 0.3), (0.7, 0.3))
    browser.wait_text("#conflict", "Line gate was also changed elsewhere")
    draw(browser, "line", (0.1, 0.1), (0.2, 0.1))
    draw(browser, "zone", (0.8, 0.1), (0.9, 0.2))
    wait_saved(config_path, names, ["gate", "line1", "zone1"])
    browser.wait_text("#saved", "Not applied")
    browser.click(f"#conflict {choice}")
    browser.wait_text("#saved", "Saved")
    assert names(drawing_in(config_path)) == ["gate", "line1", "zone1"]
    assert lines(drawing_in(config_path))["gate"] == near([[kept, 0.2], [kept, 0.9]])
    x = "return document.querySelector('#overlay .line .outline').points[0].x"
    assert browser.run(x) / browser.box("#stage")["width"] == pytest.approx(kept, abs=0.012)


@in_both_browsers
def test_what_is_drawn_while_the_daemon_is_away_outlasts_another_camera_a_reload_and_an_edit_by_hand(
    browser, host, config_path
):
    config_path.write_text(config_path.read_text() + '[cameras.back]\nsource = "synthetic"\n')
    host.reload()
    open_page(browser, host)
    with host.changing:
        draw(browser, "line", (0.1, 0.1), (0.2, 0.1))
        draw(browser, "zone", (0.8, 0.1), (0.9, 0.2))
        browser.click("#cameras button:nth-child(2)")
        browser.wait_text("#conflict", "A change to the camera front is not applied yet")
        assert browser.run("return !dispatchEvent(new Event('beforeunload', {cancelable: true}))")
        browser.driver.refresh()
        browser.wait_text("#conflict", "A change to the camera front is not applied yet")
        config_path.write_text(config_path.read_text() + "[cameras.front.lines.line1]\npoints = [[0, 1], [1, 1]]\n")
    wait_saved(config_path, names, ["gate", "line1", "line2", "zone1"])
    assert lines(drawing_in(config_path))["line2"] == near([(0.1, 0.1), (0.2, 0.1)])


def test_shapes_that_a_restart_took_away_are_shown_with_the_text_to_paste(browser, host, config_path):
    config_path.chmod(0o444)
    open_page(browser, host)
    draw(browser, "zone", (0.8, 0.1), (0.9, 0.2))
    browser.wait_text("#saved", "Applied, not saved")
    host.restart()
    browser.wait_text("#conflict", "Zone zone1 has lost your change")
    browser.driver.refresh()
    browser.wait_text("#unsaved", "[cameras.front.zones.zone1]")
    browser.wait_text("#shapes", "zone1 not applied")
    config_path.chmod(0o644)
    config_path.write_text(config_path.read_text() + browser.run("return document.querySelector('pre').textContent"))
    host.reload()
    browser.wait_text("#saved", "Saved")
    assert (browser.text("#conflict, #unsaved"), len(browser.find_all("#shapes li"))) == ("", 2)


def test_shapes_that_an_editor_wrote_an_older_text_over_can_be_put_back(browser, host, config_path):
    older = config_path.read_text()
    open_page(browser, host)
    browser.drag((0.5, 0.3), (0.6, 0.3), (0.7, 0.3))
    draw(browser, "privacy", (0.8, 0.1), (0.9, 0.2))
    wait_saved(config_path, lambda drawing: len(drawing["privacy"]), 1)
    config_path.write_text(older)
    draw(browser, "line", (0.1, 0.1), (0.2, 0.1))
    for lost in ("Line gate", "Privacy area"):
        browser.wait_text("#conflicts li:first-child", f"{lost} has lost your change")
        browser.click("#conflict .keep")
    wait_saved(config_path, lambda drawing: len(drawing["privacy"]), 1)
    assert lines(drawing_in(config_path)) == {
        "gate": near([[0.7, 0.2], [0.7, 0.9]]),
        "line1": near([(0.1, 0.1), (0.2, 0.1)]),
    }


@pytest.mark.parametrize("device", [{}, PHONE])
def test_no_row_moves_when_one_is_chosen_and_no_words_cover_each_other(browser, host, device):
    for number in range(3):
        host.client.add_line(f"line{number}", [[0.5 + number / 100, 0.21], [0.5, 0.9]])
    open_page(browser, host, **device)
    row = "#shapes li:nth-child(4) button"
    place = f"return document.querySelector('{row}').getBoundingClientRect().top + scrollY"
    before = browser.run(place)
    browser.click(row)
    browser.wait_text("#inspector", "Swap")
    assert browser.run(place) == before
    boxes = browser.run("return [...document.querySelectorAll('#overlay text')].map(e => e.getBBox())")
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) > 14 or a["x"] + a["width"] < b["x"] or b["x"] + b["width"] < a["x"]


def test_on_a_phone_a_slip_draws_no_zone_and_only_a_handle_moves_one(browser, host, config_path):
    open_page(browser, host, **PHONE)
    draw(browser, "zone", (0.1, 0.1), (0.13, 0.14))
    browser.click("#cancel")
    draw(browser, "zone", (0.1, 0.2), (0.45, 0.9))
    drawn = near([(0.1, 0.2), (0.45, 0.2), (0.45, 0.9), (0.1, 0.9)])
    wait_saved(config_path, zone, drawn)
    browser.drag((0.2, 0.75), (0.2, 0.6), (0.2, 0.4))
    wait_for(lambda: browser.run("return scrollY"), what="the page to scroll")
    assert (names(drawing_in(config_path)), zone(drawing_in(config_path))) == (["gate", "zone1"], drawn)
    browser.run("scrollTo(0, 0)")
    browser.drag((0.275, 0.55), (0.3, 0.5), (0.375, 0.45))
    wait_saved(config_path, lambda drawing: zone(drawing)[:1], near([(0.2, 0.1)]))

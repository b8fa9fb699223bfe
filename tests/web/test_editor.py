"""Changes from the page, against the config in force, the file, other pages and flags."""

import threading

import pytest

from edgetrack.config.loading import Loader
from edgetrack.web.drawing.shapes import drawing_of
from tests.support.pasting import followed
from tests.support.web import StandIn, drawing_in

GATE = {"points": [[0.5, 0.2], [0.5, 0.9]]}
PATH = {"points": [[0.1, 0.5], [0.9, 0.5]]}
SQUARE = [[0.1, 0.1], [0.4, 0.1], [0.4, 0.4], [0.1, 0.4]]
X, Y, Z = ([[x, 0], [1, 0], [1, 1]] for x in (0.1, 0.2, 0.3))
SHOP = '[occupancy.shop]\nlines = ["front.gate"]  # the only door\n'


def in_force(host):
    return drawing_of(host.config.cameras["front"])


def edit_by_hand(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def move_gate(host):
    return host.client.change("lines", ("gate", GATE), ("gate", PATH))


def add_area(host, area, key="ignore"):
    return host.client.change(key, None, (None, area))


@pytest.mark.parametrize(
    ("key", "name", "value"),
    [
        ("lines", "path", {**PATH, "min_size_m": 1}),
        ("zones", "drive", {"points": SQUARE, "dwell_s": 30}),
        ("ignore", None, SQUARE),
        ("privacy", None, SQUARE),
        ("size_references", None, {"box": [0.1, 0.2, 0.2, 0.6]}),
        ("calibration", None, {"points": SQUARE, "ground_m": [[0, 0], [4, 0], [4, 9], [0, 9]]}),
    ],
)
def test_every_kind_of_shape_is_saved_and_deleted_once_however_often_it_is_sent(host, config_path, key, name, value):
    original = config_path.read_text()
    first, second = (host.client.change(key, None, (name, value)).json for _ in range(2))
    held = first["drawing"][key]
    assert (first["unsaved"], second) == (None, first)
    assert value == (held[name] if name else held if key == "calibration" else held[0])
    assert host.config.model_dump() == Loader(config_path).load().model_dump()
    assert [host.client.change(key, (name, value), None).status for _ in range(2)] == [200, 200]
    assert config_path.read_text() == original


@pytest.mark.parametrize(
    ("key", "shape", "cause"),
    [
        ("zones", ("drive", {"points": [[0, 0], [1, 1], [1, 0], [0, 1]]}), "zones.drive.points: the polygon crosses"),
        ("lines", ("path", GATE | {"labels": ["lorry"]}), "lines.path.labels"),
        ("lines", ("path", 7), "lines.path"),
    ],
)
def test_a_bad_shape_is_named_and_changes_nothing(host, config_path, key, shape, cause):
    config, text = host.config, config_path.read_text()
    answer = host.client.change(key, None, shape)
    assert (answer.status, host.config, config_path.read_text()) == (422, config, text)
    assert cause in answer.json["error"]


def test_an_area_edited_by_hand_survives_one_added_in_the_page(host, config_path):
    add_area(host, X)
    edit_by_hand(config_path, "[[0.1, 0", "[[0.2, 0")
    add_area(host, Z)
    assert in_force(host)["ignore"] == drawing_in(config_path)["ignore"] == [Y, Z]


@pytest.mark.parametrize("by_hand", [("0.2]", "0.3]"), ("gate", "door"), ("0.9]]", "0.9]]\nmin_aspect = 1")])
def test_a_shape_that_was_changed_by_hand_is_not_written_over_and_comes_into_force(host, config_path, by_hand):
    edit_by_hand(config_path, *by_hand)
    text = config_path.read_text()
    assert (move_gate(host).status, config_path.read_text()) == (409, text)
    assert in_force(host) == drawing_in(config_path)


def test_a_new_line_does_not_take_the_place_of_another_with_its_name(host):
    assert host.client.add_line("gate").status == 409
    assert host.client.change("lines", ("gate", PATH), None).status == 409
    assert in_force(host)["lines"] == {"gate": GATE}


@pytest.mark.parametrize("text", ['[mqtt]\npassword = "hunter2\n', "cameras = 3\n", "[cameras.back]\n"])
def test_a_file_broken_by_hand_is_left_alone_and_not_quoted(host, config_path, text):
    config_path.write_text(text)
    answer = host.client.add_line()
    assert "left alone" in answer.json["unsaved"]["reason"]
    assert config_path.read_text() == text
    assert b"hunter2" not in answer.body


def test_with_a_read_only_file_a_change_applies_and_is_saved_with_the_next_once_it_can_be(host, config_path):
    text = config_path.read_text()
    config_path.chmod(0o444)
    unsaved = host.client.add_line().json["unsaved"]
    assert "read-only" in unsaved["reason"]
    assert (list(in_force(host)["lines"]), config_path.read_text()) == (["gate", "path"], text)
    assert host.client.ask("drawing").json["unsaved"] == unsaved

    config_path.chmod(0o644)
    assert add_area(host, X).json["unsaved"] is None
    expected = {"ignore": [X], "lines": {"gate": GATE, "path": PATH}, "zones": {}}
    assert in_force(host) == drawing_in(config_path) == expected


def test_an_unsaved_drawing_outlasts_a_reload_until_it_is_pasted_as_told(host, config_path):
    config_path.chmod(0o444)
    move_gate(host)
    add_area(host, X)
    host.client.change("ignore", (None, X), (None, Y))
    wanted = in_force(host)
    host.reload()
    assert in_force(host) == wanted
    steps = host.client.ask("drawing").json["unsaved"]["steps"]
    config_path.chmod(0o644)
    config_path.write_text(followed(config_path.read_text(), steps))
    host.reload()
    assert (drawing_in(config_path), in_force(host)) == (wanted, wanted)
    assert host.client.ask("drawing").json["unsaved"] is None


def test_a_reload_cannot_come_between_applying_and_saving(host, monkeypatch):
    def apply(config):
        host.config = config
        reload = threading.Thread(target=lambda: could_reload.append(host.changing.acquire(blocking=False)))
        reload.start()
        reload.join()

    could_reload = []
    monkeypatch.setattr(host, "apply", apply)
    move_gate(host)
    assert could_reload == [False]


def test_a_shape_set_by_a_flag_is_not_called_saved_and_the_others_are_saved(config_path):
    with StandIn(config_path, overrides=(("lines.gate.points", "[[0, 0], [1, 1]]"),)) as host:
        moved = host.client.change("lines", ("gate", {"points": [[0, 0], [1, 1]]}), ("gate", PATH))
        assert "--set" in moved.json["unsaved"]["reason"]
        host.client.add_line()
        assert drawing_in(config_path)["lines"]["path"] == PATH
        host.reload()
        assert in_force(host)["lines"] == {"gate": PATH, "path": PATH}


def test_without_a_file_a_change_applies_and_says_so(host):
    host.loader = Loader()
    assert "--config" in host.client.add_line().json["unsaved"]["reason"]
    assert list(in_force(host)["lines"]) == ["gate", "path"]


def test_an_inside_count_follows_its_lines_name_and_keeps_it_from_being_deleted(config_path):
    config_path.write_text(config_path.read_text() + SHOP)
    with StandIn(config_path) as host:
        assert host.client.change("lines", ("gate", GATE), ("door", GATE)).json["unsaved"] is None
        assert host.config.occupancy["shop"].lines == ["front.door"]
        assert config_path.read_text().endswith(SHOP.replace("gate", "door"))
        answer = host.client.change("lines", ("door", GATE), None)
        assert (answer.status, list(in_force(host)["lines"])) == (422, ["door"])
        assert "[occupancy.shop]" in answer.json["error"]


def test_an_alert_follows_its_lines_name(config_path):
    config_path.write_text(config_path.read_text() + '[alerts.phone]\nurl = "json://127.0.0.1:1"\nshapes = ["gate"]\n')
    with StandIn(config_path) as host:
        assert host.client.change("lines", ("gate", GATE), ("door", GATE)).json["unsaved"] is None
        assert host.config.alerts["phone"].shapes == Loader(config_path).load().alerts["phone"].shapes == ["door"]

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


def add_path(drawing):
    drawing["lines"]["path"] = PATH


def move_gate(drawing):
    drawing["lines"]["gate"] |= PATH


def rename_gate(drawing):
    drawing["lines"]["door"] = drawing["lines"].pop("gate")


def test_every_kind_of_shape_is_put_in_force_and_saved(host, config_path):
    drawing = {
        "lines": {"path": {**PATH, "min_size_m": 1}},
        "zones": {"drive": {"points": SQUARE, "dwell_s": 30}},
        "ignore": [SQUARE],
        "size_references": [{"box": [0.1, 0.2, 0.2, 0.6]}],
        "calibration": {"points": SQUARE, "ground_m": [[0, 0], [4, 0], [4, 9], [0, 9]]},
    }
    answer = host.client.draw(drawing).json
    assert (answer["drawing"], answer["unsaved"]) == (drawing, None)
    assert host.config.model_dump() == Loader(config_path).load().model_dump()
    assert config_path.read_text().startswith("# Kept.\n")


@pytest.mark.parametrize(
    ("drawing", "cause"),
    [
        ({"zones": {"drive": {"points": [[0, 0], [1, 1], [1, 0], [0, 1]]}}}, "zones.drive.points: the polygon crosses"),
        ({"lines": {"gate": GATE | {"labels": ["lorry"]}}}, "lines.gate.labels"),
    ],
)
def test_a_bad_shape_is_named_and_changes_nothing(host, config_path, drawing, cause):
    config, text = host.config, config_path.read_text()
    answer = host.client.draw(drawing)
    assert (answer.status, host.config, config_path.read_text()) == (422, config, text)
    assert cause in answer.json["error"]


def test_a_page_that_is_out_of_date_keeps_anothers_work(host):
    stale = host.client.ask("drawing").json["revision"]
    host.client.edit(add_path)
    assert host.client.ask("drawing", "PUT", {"drawing": {}, "revision": stale}).status == 200
    assert list(in_force(host)["lines"]) == ["path"]
    assert host.client.ask("drawing", "PUT", {"drawing": {}, "revision": 1}).status == 409


def test_an_area_edited_by_hand_survives_one_added_in_the_page(host, config_path):
    host.client.edit(lambda drawing: drawing.update(ignore=[X]))
    edit_by_hand(config_path, "[[0.1, 0", "[[0.2, 0")
    host.client.edit(lambda drawing: drawing["ignore"].append(Z))
    assert in_force(host)["ignore"] == drawing_in(config_path)["ignore"] == [Y, Z]


def test_a_line_renamed_by_hand_is_moved_and_not_doubled(host, config_path):
    edit_by_hand(config_path, "gate", "door")
    host.client.edit(move_gate)
    assert in_force(host)["lines"] == drawing_in(config_path)["lines"] == {"door": PATH}


def test_a_line_added_by_hand_under_the_pages_next_name_is_kept(host, config_path):
    config_path.write_text(config_path.read_text() + "[cameras.front.lines.path]\npoints = [[0, 0], [1, 1]]\n")
    host.client.edit(add_path)
    assert drawing_in(config_path)["lines"] == {"gate": GATE, "path": {"points": [[0, 0], [1, 1]]}, "path-2": PATH}


def test_a_conflict_with_an_edit_by_hand_leaves_the_file_alone(host, config_path):
    edit_by_hand(config_path, "0.2]", "0.3]")
    text = config_path.read_text()
    answer = host.client.edit(move_gate)
    assert (answer.status, config_path.read_text()) == (409, text)
    assert "line gate" in answer.json["error"]


def test_a_change_that_cannot_stand_with_one_by_hand_is_not_written(host, config_path):
    config_path.write_text(config_path.read_text() + "min_aspect = 1\n")
    answer = host.client.edit(lambda drawing: drawing["lines"]["gate"].update(max_aspect=0.5))
    assert "min_aspect (1) is above max_aspect" in answer.json["error"]
    assert "max_aspect" not in config_path.read_text()


@pytest.mark.parametrize("text", ['[mqtt]\npassword = "hunter2\n', "cameras = 3\n", "[cameras.back]\n"])
def test_a_file_broken_by_hand_is_left_alone_and_not_quoted(host, config_path, text):
    config_path.write_text(text)
    answer = host.client.edit(add_path)
    assert "left alone" in answer.json["unsaved"]["reason"]
    assert config_path.read_text() == text
    assert b"hunter2" not in answer.body


def test_with_a_read_only_file_a_change_applies_and_is_saved_with_the_next_once_it_can_be(host, config_path):
    text = config_path.read_text()
    config_path.chmod(0o444)
    unsaved = host.client.edit(add_path).json["unsaved"]
    assert "read-only" in unsaved["reason"]
    assert (list(in_force(host)["lines"]), config_path.read_text()) == (["gate", "path"], text)
    assert host.client.ask("drawing").json["unsaved"] == unsaved

    config_path.chmod(0o644)
    assert host.client.edit(lambda drawing: drawing.update(ignore=[X])).json["unsaved"] is None
    assert (
        in_force(host) == drawing_in(config_path) == {"ignore": [X], "lines": {"gate": GATE, "path": PATH}, "zones": {}}
    )


def test_an_unsaved_drawing_outlasts_a_reload_until_it_is_pasted_as_told(host, config_path):
    config_path.chmod(0o444)
    host.client.edit(move_gate)
    host.client.edit(lambda drawing: drawing.update(ignore=[X]))
    wanted = in_force(host)
    host.reload()
    assert in_force(host) == wanted
    steps = host.client.ask("drawing").json["unsaved"]["steps"]
    config_path.chmod(0o644)
    config_path.write_text(followed(config_path.read_text(), steps))
    host.reload()
    assert (drawing_in(config_path), host.client.ask("drawing").json["unsaved"]) == (wanted, None)


def test_the_page_is_told_when_the_file_overrules_an_unsaved_change(host, config_path):
    config_path.chmod(0o444)
    host.client.edit(move_gate)
    config_path.chmod(0o644)
    edit_by_hand(config_path, "0.2]", "0.3]")
    host.reload()
    assert "line gate" in host.client.ask("drawing").json["overruled"]
    assert in_force(host) == drawing_in(config_path)


def test_a_reload_cannot_come_between_applying_and_saving(host, monkeypatch):
    def apply(config):
        host.config = config
        reload = threading.Thread(target=lambda: could_reload.append(host.changing.acquire(blocking=False)))
        reload.start()
        reload.join()

    could_reload = []
    monkeypatch.setattr(host, "apply", apply)
    host.client.edit(move_gate)
    assert could_reload == [False]


def test_a_shape_set_by_a_flag_is_not_called_saved_and_the_others_are_saved(config_path):
    with StandIn(config_path, overrides=(("lines.gate.points", "[[0, 0], [1, 1]]"),)) as host:
        assert "line gate is set by --set" in host.client.edit(move_gate).json["unsaved"]["reason"]
        host.client.edit(add_path)
        assert drawing_in(config_path)["lines"] == {"gate": GATE, "path": PATH}
        host.reload()
        assert in_force(host)["lines"] == {"gate": PATH, "path": PATH}


def test_without_a_file_a_change_applies_and_says_so(host):
    host.loader = Loader()
    assert "--config" in host.client.edit(add_path).json["unsaved"]["reason"]
    assert list(in_force(host)["lines"]) == ["gate", "path"]


def test_an_inside_count_follows_its_lines_name_and_keeps_it_from_being_deleted(config_path):
    config_path.write_text(config_path.read_text() + SHOP)
    with StandIn(config_path) as host:
        assert host.client.edit(rename_gate).json["unsaved"] is None
        assert host.config.occupancy["shop"].lines == ["front.door"]
        assert config_path.read_text().endswith(SHOP.replace("gate", "door"))
        answer = host.client.draw({})
        assert (answer.status, list(in_force(host)["lines"])) == (422, ["door"])
        assert "[occupancy.shop]" in answer.json["error"]

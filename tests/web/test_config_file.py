import codecs
import os
import re

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from edgetrack.config import Config
from edgetrack.config.loading import parse, read_text
from edgetrack.web.drawing import paste, writing
from edgetrack.web.drawing.shapes import drawing_of
from edgetrack.web.editing import config_file
from tests.support.pasting import followed

LINE = [[0.5, 0.2], [0.5, 0.9]]
OTHER_LINE = [[0.1, 0.5], [0.9, 0.5]]
SQUARE = [[0.1, 0.1], [0.4, 0.1], [0.4, 0.4], [0.1, 0.4]]
TRIANGLE = [[0.6, 0.6], [0.9, 0.6], [0.9, 0.9]]

COMMENTED = """\
# The porch.
device = "porch"   # spaced just so

[cameras.front]
source = "rtsp://user:hunter2@camera/1"  # by the door
ignore = [
    # what is never of interest
    [[0, 0], [0.3, 0], [0.3, 0.08]],  # the clock
    [[0.7, 0], [1, 0], [1, 0.5]],  # the tree
]

# Who comes in.
[cameras.front.lines.gate]  # the iron one
points = [[0.5, 0.2], [0.5, 0.9]]  # post to post
# min_size_m = 1

# The back garden.
[cameras.back]
source = "0"

# The broker.
[mqtt]
url = "mqtt://broker"
"""

LAYOUTS = {
    "tables": COMMENTED,
    "bare": '[cameras.front]\nsource = "0"',
    "empty": "",
    "only a line": "[cameras.front.lines.gate]\npoints = [[0.5, 0.2], [0.5, 0.9]]\n",
    "dotted": '# top\n[cameras]\nfront.source = "0" # why\nfront.lines.gate.points = [[0.5, 0.2], [0.5, 0.9]]\n',
    "dotted lines": '[cameras.front]\nlines.gate.points = [[0.5, 0.2], [0.5, 0.9]] # why\nsource = "0"\n',
    "inline": "[cameras.front]\nlines = { gate = { points = [[0.5, 0.2], [0.5, 0.9]] } } # all\n[mqtt] # b\n",
    "all inline": 'cameras = { front = { source = "0" } } # all\n',
    "inline items": "[cameras.front.lines] # each\ngate = { points = [[0.5, 0.2], [0.5, 0.9]], min_size_m = 1 }\n",
    "out of order": '[cameras.front.lines.gate]\npoints = [[0, 0], [1, 1]]\n# b\n[mqtt]\n[ cameras . "front" ]\n',
    "array of tables": (
        "[cameras.front]\n# near\n[[cameras.front.size_references]]\nbox = [0.1, 0.5, 0.2, 0.9]\n"
        "# far\n[[cameras.front.size_references]]\nbox = [0.1, 0.1, 0.2, 0.3]\nsize_m = 2\n"
    ),
    "headers in a string": '[cameras.front]\nsource = """\n[cameras.front.lines.gate]\n# a = b"""\n',
}


def drawing_in(path):
    cameras = Config.model_validate(parse(read_text(path))).cameras
    return drawing_of(cameras["front"]) if cameras else {"lines": {}, "zones": {}}


def save(path, drawing):
    config_file.write(path, writing.with_change(read_text(path), "front", drawing_in(path), drawing))


def change(path, edit):
    after = drawing_in(path)
    edit(after)
    save(path, after)
    assert drawing_in(path) == after


def add_line(drawing):
    drawing["lines"]["path"] = {"points": OTHER_LINE}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "edgetrack.toml"
    path.write_text(COMMENTED)
    return path


def test_a_new_line_goes_with_its_camera_and_not_under_the_next_tables_comment(path):
    change(path, add_line)
    added = "[cameras.front.lines.path]\npoints = [[0.1, 0.5], [0.9, 0.5]]\n\n"
    assert path.read_text() == COMMENTED.replace("# The back garden.", added + "# The back garden.")


def test_adding_and_taking_back_leaves_the_file_as_it_was(path):
    change(path, add_line)
    change(path, lambda drawing: drawing["lines"].pop("path"))
    assert path.read_text() == COMMENTED


def test_a_moved_line_changes_only_its_numbers(path):
    change(path, lambda drawing: drawing["lines"]["gate"].update(points=OTHER_LINE))
    assert path.read_text() == COMMENTED.replace(str(LINE), str(OTHER_LINE))


def test_a_renamed_line_keeps_its_place_and_comments(path):
    change(path, lambda drawing: drawing.update(lines={"door": drawing["lines"]["gate"]}))
    assert path.read_text() == COMMENTED.replace("lines.gate", "lines.door")


def test_a_deleted_line_leaves_the_comments_around_it(path):
    change(path, lambda drawing: drawing["lines"].clear())
    assert "# Who comes in.\n# min_size_m = 1\n\n# The back garden.\n[cameras.back]" in path.read_text()


def test_ignored_areas_keep_their_own_comments(path):
    change(path, lambda drawing: drawing["ignore"].__setitem__(1, SQUARE))
    assert f"{SQUARE},  # the tree" in path.read_text()
    change(path, lambda drawing: drawing["ignore"].append(TRIANGLE))
    change(path, lambda drawing: drawing["ignore"].pop(0))
    assert f"# what is never of interest\n    {SQUARE},  # the tree" in path.read_text()


@pytest.mark.parametrize(
    "references",
    [
        "size_references = [\n    # near\n    {box = [0.1, 0.5, 0.2, 0.9]},  # the post\n]\n",
        "size_references = [{box = [0.1, 0.5, 0.2, 0.9]}]  # the post\n",
        "\n# near\n[[cameras.front.size_references]]  # the post\nbox = [0.1, 0.5, 0.2, 0.9]  # foot to top\n",
    ],
)
def test_a_size_reference_is_added_and_taken_back_beside_commented_ones(path, references):
    original = f'[cameras.front]\nsource = "0"\n{references}\n# The broker.\n[mqtt]\n'
    path.write_text(original)
    change(path, lambda drawing: drawing["size_references"].append({"box": [0.5, 0.1, 0.6, 0.3]}))
    assert re.findall("#.*", path.read_text()) == re.findall("#.*", original)
    assert "# The broker.\n[mqtt]" in path.read_text()
    change(path, lambda drawing: drawing["size_references"].pop())
    assert re.findall("#.*", path.read_text()) == re.findall("#.*", original)


def test_a_new_limit_stays_above_the_next_tables_comment(path):
    change(path, lambda drawing: drawing["lines"]["gate"].update(max_aspect=1))
    assert path.read_text() == COMMENTED.replace("post to post\n", "post to post\nmax_aspect = 1\n")


def named(shapes):
    options = {"min_size_m": st.just(1.2), "anchor": st.just("center")}
    table = st.fixed_dictionaries({"points": st.sampled_from(shapes)}, optional=options)
    return st.dictionaries(st.sampled_from(["gate", "a-b", "7"]), table)


QUICK = settings(deadline=None, derandomize=True, database=None, phases=[Phase.generate])
DRAWINGS = st.fixed_dictionaries(
    {"lines": named([LINE, OTHER_LINE]), "zones": named([SQUARE, TRIANGLE])},
    optional={
        "ignore": st.lists(st.sampled_from([SQUARE, TRIANGLE]), min_size=1, max_size=3),
        "size_references": st.lists(st.just({"box": [0.1, 0.2, 0.3, 0.4], "size_m": 1.5}), min_size=1, max_size=2),
        "calibration": st.just({"points": SQUARE, "ground_m": [[0, 0], [4, 0], [4, 9], [0, 9]]}),
    },
)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(QUICK, max_examples=10)
@given(drawings=st.lists(DRAWINGS, min_size=1, max_size=3))
def test_any_drawing_is_saved_in_any_layout_and_the_rest_is_kept(tmp_path_factory, layout, drawings):
    path = tmp_path_factory.mktemp("layout") / "edgetrack.toml"
    original = LAYOUTS[layout]
    path.write_text(original)
    for drawing in drawings:
        save(path, drawing)
        assert drawing_in(path) == drawing
    lines = path.read_text().splitlines()
    assert all(line in lines for line in original.splitlines() if line.startswith(("#", "source", "url", "device")))


def test_a_camera_outlives_its_last_line(path):
    path.write_text(LAYOUTS["only a line"])
    change(path, lambda drawing: drawing["lines"].clear())
    assert parse(path.read_text()) == {"cameras": {"front": {}}}


def test_a_file_from_notepad_keeps_its_mark_and_line_ends(path):
    path.write_bytes(codecs.BOM_UTF8 + COMMENTED.replace("\n", "\r\n").encode())
    change(path, add_line)
    data = path.read_bytes()
    assert data.startswith(codecs.BOM_UTF8)
    assert data.count(b"\n") == data.count(b"\r\n") > COMMENTED.count("\n")


def test_a_link_stays_a_link_and_the_file_keeps_its_mode_and_owner(path):
    link = path.with_name("link.toml")
    link.symlink_to(path)
    path.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(path, 12345, 12346)
    before = path.stat()
    change(link, add_line)
    after = path.stat()
    assert link.is_symlink()
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)
    assert after.st_ino != before.st_ino  # replaced whole, never written in place


def test_a_full_disk_leaves_the_file_whole_and_nothing_beside_it(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(config_file.NotSaved, match="No space left"):
        change(path, add_line)
    assert path.read_text() == COMMENTED
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "all inline"])
@settings(QUICK, max_examples=8)
@given(drawing=DRAWINGS)
def test_the_steps_to_paste_give_the_drawing_in_any_layout(tmp_path_factory, layout, drawing):
    path = tmp_path_factory.mktemp("paste") / "edgetrack.toml"
    path.write_text(LAYOUTS[layout])
    steps = paste.steps(LAYOUTS[layout], "front", drawing_in(path), drawing)
    path.write_text(followed(LAYOUTS[layout], [step._asdict() for step in steps]))
    assert drawing_in(path) == drawing

import cv2
import pytest

from edgetrack.cli.main import main
from tests.support.process import run_edgetrack
from tests.support.textures import Tile, picture


@pytest.fixture
def clip(tmp_path):
    for n in range(12):
        cv2.imwrite(str(tmp_path / f"{n}.png"), picture(Tile(1, 100 + 4 * n, 100 - n)))
    return tmp_path


def follow(capsys, *words):
    try:
        code = main(["follow", *map(str, words)])
    except SystemExit as exit:
        code = exit.code
    return code, *capsys.readouterr()


def boxes(text):
    return [[float(number) for number in line.split(",")] for line in text.splitlines()]


@pytest.mark.parametrize("tracker", ["kcf-kalman", "kcf", "dsst"])
def test_prints_a_box_for_each_frame_the_first_included(capsys, clip, tracker):
    code, out, _ = follow(capsys, clip, "--box", "100,100,32,40", "--tracker", tracker)
    assert code == 0
    assert boxes(out)[0] == [100, 100, 32, 40]
    assert boxes(out) == [pytest.approx([100 + 4 * n, 100 - n, 32, 40], abs=2) for n in range(12)]


@pytest.mark.parametrize("box", ["100 100 32 40", "100, 100, 32.0, 40", "100\t100\t32\t40\r", "100;100;32;40"])
def test_a_box_may_be_pasted_from_any_label_file(capsys, clip, box):
    assert boxes(follow(capsys, clip, "--box", box)[1])[0] == [100, 100, 32, 40]


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ("1,2,3", "not four numbers"),
        ("a,b,c,d", "not four numbers"),
        ("nan,0,10,10", "finite"),
        ("0.1,0.1,0.2,0.3", "in pixels"),
        ("10,10,-20,20", "at least 4"),
        ("400,10,20,20", "outside the picture, which is 320x240"),
        ("0,0,1e300,1e300", "outside the picture"),
    ],
)
def test_a_bad_box_gives_one_line(capsys, clip, box, cause):
    code, out, err = follow(capsys, clip, "--box", box)
    assert code in (2, 78)
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_missing_file_gives_one_line(capsys, tmp_path):
    code, _, err = follow(capsys, tmp_path / "gone.mp4", "--box", "1,1,9,9")
    assert (code, err.count("\n")) == (1, 1)
    assert "gone.mp4" in err


def test_a_change_of_size_is_refused_after_the_boxes_so_far(capsys, clip):
    cv2.imwrite(str(clip / "12.png"), picture()[:120, :160])
    code, out, err = follow(capsys, clip, "--box", "100,100,32,40")
    assert (code, len(boxes(out))) == (1, 12)
    assert "160x120" in err


def test_the_real_command_follows_a_real_pedestrian(shared_data):
    folder = shared_data / "single-object" / "crossing"
    truth = boxes((folder / "boxes.txt").read_text())
    result = run_edgetrack("follow", folder / "video.mp4", "--box", ",".join(map(str, truth[0])))
    assert result.returncode == 0, result.stderr
    assert boxes(result.stdout) == [pytest.approx(box, abs=20) for box in truth]

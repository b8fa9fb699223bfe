"""--mot, --masks and --render replace only what they wrote, and only when the run succeeds."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from edgetrack.outputs.files.video import VideoWriter
from tests.support.cameras import two_walkers, write_video
from tests.support.command import call

OUTPUTS = ("--mot", "out.txt", "--masks", "masks", "--render", "out.mp4")


def files():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("earlier"), two_walkers()
    pictures = [scene.render(index) for index in range(40)]
    write_video(folder / "in.mp4", pictures)
    write_video(folder / "short.mp4", pictures[:3])
    shutil.copy(folder / "in.mp4", folder / "holiday.mp4")
    for name in ("frames", "other", "state"):
        (folder / name).mkdir()
    cv2.imwrite(str(folder / "frames/000001.png"), pictures[0])
    cv2.imwrite(str(folder / "other/000001.png"), np.zeros((240, 320), np.uint8))  # a labelled mask
    (folder / "password").write_text("hunter2\n")
    (folder / "empty-password").touch()
    (folder / "gt.txt").write_text("1,9,499.2,157.7,31.0,75.2,1,-1,-1,-1\n2,9,499.2,157.7,31.0,75.2,1,-1,-1,-1\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert call("run", "in.mp4", *OUTPUTS).returncode == 0
    assert (folder / "out.txt").read_text()
    return folder


@pytest.fixture
def before(earlier_run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(earlier_run, tmp_path / "work"))
    os.link("in.mp4", "link.mp4")
    os.link("out.mp4", "render-link.mp4")
    return files()


@pytest.mark.parametrize(
    "command",
    [
        "in.mp4 --render link.mp4",
        "out.mp4 --render render-link.mp4",
        "in.mp4 --render holiday.mp4",
        "frames --render frames/new.mp4",
        "frames --mot frames/000001.png",
        "frames --masks frames",
        "in.mp4 --mot holiday.mp4",
        "in.mp4 --mot out.mp4",
        "in.mp4 --mot gt.txt",
        "in.mp4 --mot password",
        "in.mp4 --mot empty-password --set password_file=empty-password",
        "in.mp4 --mot state/state.sqlite3 --state-dir state",
        "in.mp4 --masks frames",
        "in.mp4 --masks other",
        "in.mp4 --mot new.mp4 --render new.mp4",
    ],
)
def test_an_output_onto_anything_but_an_earlier_one_is_refused(before, command):
    done = call("run", *command.split())
    assert done.returncode == 78, done.stderr
    assert files() == before


@pytest.mark.parametrize(
    "command",
    [
        "in.mp4 --render out.mp4 --mot nodir/x.txt",
        "in.mp4 --render new.mp4 --mot out.txt --masks password/x",
        "in.mp4 --render out.mp4 --mot out.txt --masks masks --web 127.0.0.1:0 --set web.token_file=missing",
    ],
)
def test_a_run_that_cannot_start_leaves_every_file_as_it_was(before, command):
    assert call("run", *command.split()).returncode in (1, 78)
    assert files() == before


def test_a_run_that_fails_halfway_leaves_every_file_as_it_was(before, monkeypatch):
    write = VideoWriter.write

    def until_the_disk_is_full(self, image, t):
        if t > 1:
            raise OSError(28, "No space left on device")
        write(self, image, t)

    monkeypatch.setattr(VideoWriter, "write", until_the_disk_is_full)
    done = call("run", "in.mp4", *OUTPUTS)
    assert (done.returncode, "No space left" in done.stderr) == (1, True)
    assert files() == before


def test_a_second_run_replaces_the_outputs_of_the_first(before):
    assert call("run", "short.mp4", *OUTPUTS).returncode == 0
    after = files()
    assert after["out.txt"] == b""
    assert 0 < len(after["out.mp4"]) < len(before["out.mp4"])
    assert sorted(path.name for path in Path("masks").iterdir()) == ["000001.png", "000002.png", "000003.png"]
    assert after.keys() <= before.keys()


@pytest.mark.slow
@pytest.mark.parametrize(("size", "budget_mb"), [((1920, 1080), 240), ((3840, 2160), 400)])
def test_rendering_large_video_stays_within_its_memory(earlier_run, tmp_path, size, budget_mb):
    video = write_video(tmp_path / "in.mp4", [np.full((*size[::-1], 3), 90, np.uint8)] * 20, preset="ultrafast")
    report = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    code = f"import sys; from edgetrack.cli.main import main; assert main(sys.argv[1:]) == 0; {report}"
    zone = "zones.all.points=[[0,0],[1,0],[1,1]]"
    command = [sys.executable, "-c", code, "run", video, "--set", zone, "--render", tmp_path / "out.mp4"]
    peak_kb = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1]
    assert int(peak_kb) / 1024 < budget_mb

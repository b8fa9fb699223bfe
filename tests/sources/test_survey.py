"""The street job's commands for recordings, as docs/recipes.md gives them, on what three makers leave."""

import csv
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from tests.support.cameras import ffmpeg, write_scene
from tests.support.command import call
from tests.support.recognition import copy_recipe
from tests.support.road import ROADS

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]

# Each holds the 33 s from 08:14:49 in Brussels, in three files.
LAYOUTS = {
    "GoPro": [f"DCIM/100GOPRO/GH0{chapter}0042.MP4" for chapter in (1, 2, 3)],
    "Frigate": [f"2026-03-01/07/street/{time}.mp4" for time in ("14.49", "15.00", "15.11")],
    "Hikvision": [f"20260301/D01_20260301{time}.mp4" for time in ("081449", "081500", "081511")],
}


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    return write_scene(tmp_path_factory.mktemp("road") / "road.mp4", ROADS["at a slant"].scene(10))


@pytest.mark.parametrize("maker", LAYOUTS)
def test_a_street_is_surveyed(tmp_path, monkeypatch, road, maker):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EDGETRACK_TIMEZONE", "Europe/Brussels")
    copy_recipe(ROOT / "deploy/street.toml", tmp_path)
    header = "-metadata creation_time=2026-03-01T08:14:49Z" if maker == "GoPro" else ""
    for index, name in enumerate(LAYOUTS[maker]):
        Path("recordings", name).parent.mkdir(parents=True, exist_ok=True)
        ffmpeg(tmp_path, f"-ss {11 * index} -t 11 -i {road} -preset ultrafast -crf 18 {header} recordings/{name}")
    ffmpeg(tmp_path, f"-i {road} -frames:v 1 recordings/latest.jpg")

    section = (ROOT / "docs/recipes.md").read_text().split("# From recordings")[1].split("\n#")[0]
    for command, output in re.findall(r"(?m)^edgetrack (.*?)(?: > (\S+))?$", section):
        if "--web" not in command:  # that one waits for the user to draw
            done = call(*shlex.split(command))
            assert done.returncode == 0, done.stderr
            Path(output or "stdout").write_text(done.stdout)

    counts = Counter()
    for row in csv.DictReader(Path("street.csv").read_text().splitlines()):
        counts[row["period_start"][:16], row["direction"]] += int(row["count"] or 0)
    assert +counts == {("2026-03-01T08:00", "in"): 1, ("2026-03-01T08:15", "in"): 1, ("2026-03-01T08:15", "out"): 2}

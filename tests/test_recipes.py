"""The jobs of docs/recipes.md: its configs and its commands, through the real daemon."""

import csv
import json
import re
import shlex
import sqlite3
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import av
import pytest

from edgetrack.cli import report
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import block
from edgetrack.sources.synthetic.paint import BLUE, ORANGE, RED
from edgetrack.sources.synthetic.scene import SyntheticScene
from tests.support.cameras import write_scene
from tests.support.command import call
from tests.support.process import Edgetrack
from tests.support.recognition import MISSING, MODEL, copy_recipe
from tests.support.road import ROADS, TOLERANCE, TRAFFIC

pytestmark = pytest.mark.slow
needs_model = pytest.mark.skipif(not MODEL.is_file(), reason=MISSING)

ROOT = Path(__file__).parents[1]
DEPLOY = ROOT / "deploy"


@pytest.fixture(autouse=True)
def state_dir(tmp_path, monkeypatch):
    """Stands in for the service's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "SERVICE_STATE_DIR", tmp_path / "service")
    if MODEL.is_file():
        monkeypatch.setenv("EDGETRACK_RECOGNITION__MODEL", str(MODEL))
    return tmp_path / "service"


def run(*args):
    done = call(*args)
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(heading):
    """Run the edgetrack commands under a heading, but for the one that waits for the user to draw."""
    section = (ROOT / "docs/recipes.md").read_text().split(f"# {heading}")[1].split("\n#")[0]
    for command, output in re.findall(r"(?m)^(?:sudo )?edgetrack (.*?)(?: > (\S+))?$", section):
        if "--web" not in command:
            Path(output or "stdout").write_text(run(*shlex.split(command)))


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def counts_by(column, rows):
    counts = Counter()
    for row in rows:
        counts[row[column]] += int(row["count"] or 0)
    return +counts


@needs_model
@pytest.mark.parametrize(("scene", "alerts"), [("car-parks", ["person"]), ("night-deer", [])])
def test_a_home_is_alerted_to_a_person_and_to_no_car_or_deer(shared_data, broker, state_dir, scene, alerts):
    subscriber = broker.subscribe("#")
    everywhere = "zones.drive.points=[[0, 0], [1, 0], [1, 1], [0, 1]]"
    video = shared_data / scene / "video.mp4"
    run(
        "run",
        video,
        "--config",
        DEPLOY / "home.toml",
        "--mqtt",
        broker.url,
        "--state-dir",
        state_dir,
        "--set",
        everywhere,
    )
    subscriber.sync()

    assert subscriber.events("track_started")
    assert [event["track"]["label"] for event in subscriber.events("zone_entered")] == alerts
    assert any(m.topic.startswith("homeassistant/") and b"drive" in m.payload for m in subscriber.messages)
    assert list(state_dir.rglob("*.jpg"))
    if alerts:
        assert any(message.topic.endswith("/snapshot") for message in subscriber.messages)
        with av.open(str(next(state_dir.rglob("*.mp4")))) as clip:
            assert sum(1 for _ in clip.decode(video=0)) > 30


def test_a_shop_has_its_visitors_in_the_report_and_at_the_broker(broker, state_dir):
    def visitor(start, x, rgb, comes_in):
        ends = (0, 1.25) if comes_in else (1.25, 0)
        return Actor(block(1.3, rgb), [(start, x, ends[0]), (start + 2.5, x, ends[1])], height=0.22)

    visitors = [
        visitor(1, 0.3, RED, True),
        visitor(1.2, 0.7, BLUE, True),
        visitor(5, 0.5, ORANGE, True),
        visitor(9, 0.6, RED, False),
        Actor(block(1.3, BLUE), [(13, 0.5, 0), (14.5, 0.5, 0.55), (16, 0.5, 0)], height=0.22),  # only looks in
    ]
    video = write_scene(Path("2026-03-01_10-00-00.mp4"), SyntheticScene(visitors, 18, (320, 240)))
    script, subscriber = (sys.executable, DEPLOY / "counts_to_sqlite.py"), broker.subscribe("#")
    with Edgetrack("--host", "127.0.0.1", "--port", broker.port, "counts.db", command=script) as keeper:
        keeper.wait_for_log("subscribed to")
        run(
            "run",
            video,
            "--config",
            DEPLOY / "shop-door.toml",
            "--mqtt",
            broker.url,
            "--state-dir",
            state_dir,
            "--set",
            "recognition={}",
        )
        with closing(sqlite3.connect("counts.db", timeout=60)) as db:
            collected = keeper.wait_until(lambda: db.execute("SELECT direction, count FROM hourly").fetchall())
    follow("A shop")

    assert counts_by("direction", rows_of("visitors.csv")) == dict(collected) == {"in": 3, "out": 1}
    assert "entrance" in Path("shop.html").read_text()
    subscriber.sync()
    inside = [message.payload for message in subscriber.messages if message.topic.endswith("/occupancy/shop/state")]
    assert json.loads(inside[-1])["inside"] == 2
    assert not [path for path in state_dir.rglob("*") if path.suffix in (".jpg", ".png", ".mp4")]


def test_a_street_is_surveyed_from_recordings(tmp_path):
    copy_recipe(DEPLOY / "street.toml", tmp_path)
    ground = ROADS["at a slant"].settings()["calibration"]  # as the user would mark it on the page
    with Path("street.toml").open("a") as recipe:
        recipe.write(f"[cameras.window.calibration]\npoints = {ground['points']}\nground_m = {ground['ground_m']}\n")
    Path("recordings").mkdir()
    write_scene(Path("recordings/2026-03-01_08-15-00.mp4"), ROADS["at a slant"].scene(10))
    follow("From recordings")

    rows = [row for row in rows_of("street.csv") if row["count"] != "0"]
    for direction, sign in (("in", 1), ("out", -1)):
        speeds = [abs(vehicle.kmh) for vehicle in TRAFFIC if vehicle.kmh * sign > 0]
        by_label = [row for row in rows if row["direction"] == direction]
        assert {row["period_start"][:16] for row in by_label} == {"2026-03-01T08:15"}
        assert sum(int(row["count"]) for row in by_label) == len(speeds)
        for row in by_label:
            assert any(float(row["speed_p50_kmh"]) == pytest.approx(speed, rel=TOLERANCE) for speed in speeds)
    assert "85th" in Path("street.html").read_text()
    assert len({row["track"] for row in rows_of("paths.csv") if row["x_m"]}) >= len(TRAFFIC)


@needs_model
def test_the_street_recipe_drops_no_vehicle_on_a_real_road(shared_data, state_dir):
    across = "points=[[0, 0.6], [1, 0.6]]"
    lines = "--set", f"lines.road.{across}", "--set", f"lines.unfiltered.{across}"
    run("run", shared_data / "highway/video.mp4", "--config", DEPLOY / "street.toml", "--state-dir", state_dir, *lines)
    follow("A street")

    Path("street.csv").write_text(run("report"))
    counts = counts_by("line", rows_of("street.csv"))
    assert counts["road"] == counts["unfiltered"] >= 25
    assert "km/h" not in Path("street.html").read_text()  # the ground has not been measured

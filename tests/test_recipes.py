"""The configs of docs/recipes.md, unchanged but for the source and the broker, through the real daemon."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
import pytest

from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import block, car, cat, person
from edgetrack.sources.synthetic.paint import BLUE, ORANGE, RED
from edgetrack.sources.synthetic.scene import SyntheticScene
from profiling.road import ROADS, TOLERANCE, TRAFFIC
from tests.support.process import Edgetrack, run_edgetrack

DEPLOY = Path(__file__).parents[1] / "deploy"


def run_recipe(name, scene, broker, folder):
    video = folder / "scene.avi"
    writer = cv2.VideoWriter(str(video), cv2.CAP_FFMPEG, cv2.VideoWriter.fourcc(*"FFV1"), scene.fps, scene.size)
    for image, _ in scene.frames():
        writer.write(image)
    writer.release()
    subscriber = broker.subscribe("#")
    result = run_edgetrack("run", video, "--config", DEPLOY / f"{name}.toml", "--mqtt", broker.url)
    assert result.returncode == 0, result.stderr
    subscriber.sync()
    return subscriber


def test_a_home_gets_a_picture_of_a_far_person_and_a_car_and_none_of_a_near_cat(broker, tmp_path):
    def to_scale(metres):
        return 0.305 * metres  # as the config's size references have it at the bottom edge

    actors = [
        Actor(cat(), [(1, -0.1, 0.97), (6, 1.1, 0.97)], to_scale(0.45)),
        Actor(person(RED), [(7, -0.05, 0.42), (15, 1.05, 0.42)], to_scale(1.75)),
        Actor(car(BLUE), [(16, 1.4, 0.7), (19, 0.5, 0.7), (22, 0.5, 0.7)], to_scale(1.5)),
    ]
    subscriber = run_recipe("home", SyntheticScene(actors, 22, (384, 288), 10, horizon=0.12), broker, tmp_path)

    assert subscriber.events("track_started")[0]["t"] < 6, "the cat was seen, and left out by its size"
    walker, vehicle = subscriber.events("zone_entered")
    assert 9 < walker["t"] < 11
    assert 17 < vehicle["t"] < 19.5
    alerts = [m for m in subscriber.messages if m.topic.endswith(("/snapshot", "/events/zone_entered"))]
    assert [m.topic.rpartition("/")[2] for m in alerts] == ["snapshot", "zone_entered"] * 2
    assert cv2.imdecode(np.frombuffer(alerts[0].payload, np.uint8), cv2.IMREAD_COLOR).shape == (288, 384, 3)
    (discovery,) = {
        m.payload for m in subscriber.messages if m.topic.startswith("homeassistant/") and b"drive" in m.payload
    }
    platforms = {component["platform"] for component in json.loads(discovery)["components"].values()}
    assert {"event", "binary_sensor"} <= platforms


def test_a_shop_door_fills_a_database_with_people_in_and_out(broker, tmp_path):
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
    database = tmp_path / "counts.db"
    script = sys.executable, DEPLOY / "counts_to_sqlite.py"
    with Edgetrack("--host", "127.0.0.1", "--port", broker.port, database, command=script) as keeper:
        keeper.wait_for_log("subscribed to")
        subscriber = run_recipe("shop-door", SyntheticScene(visitors, 18), broker, tmp_path)
        with closing(sqlite3.connect(database, timeout=60)) as db:
            rows = 2 * len(subscriber.events("counts"))
            keeper.wait_until(lambda: db.execute("SELECT count(*) FROM counts").fetchone() == (rows,))
            query = "SELECT direction, sum(count), sum(observed_s) FROM hourly GROUP BY direction ORDER BY direction"
            totals = db.execute(query).fetchall()
    assert totals == [("in", 3, pytest.approx(18, abs=0.5)), ("out", 1, pytest.approx(18, abs=0.5))]


def test_a_street_sends_only_counts_with_speeds_by_direction(broker, tmp_path):
    subscriber = run_recipe("street", ROADS["at a slant"].scene(10), broker, tmp_path)

    assert {m.topic.rpartition("/")[2] for m in subscriber.messages if m.payload} == {"status", "info", "counts"}
    rows = [row for event in subscriber.events("counts") for row in event["counts"] if row["count"]]
    for direction, sign in (("in", 1), ("out", -1)):
        speeds = [abs(vehicle.kmh) for vehicle in TRAFFIC if vehicle.kmh * sign > 0]
        own = [row for row in rows if row["direction"] == direction]  # two, if the run spans the end of a period
        assert sum(row["count"] for row in own) == len(speeds)
        assert fmean(row["mean_speed_kmh"] for row in own) == pytest.approx(fmean(speeds), rel=TOLERANCE)
        assert max(row["p85_speed_kmh"] for row in own) == pytest.approx(max(speeds), rel=TOLERANCE)

"""When counts are marked as doubtful."""

import json

import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.rules.engine import Rules
from tests.support.command import call
from tests.support.scripted import PERSON, PICTURE, RATES, Mover, trackings


def doubtful_s(movers, fps=10, picture=PICTURE, changes_at=None):
    rules, frames = Rules(CameraConfig()), 0
    for tracking, frame, t in trackings(movers, fps):
        if t == changes_at:
            rules.scene_changed(frame, t)
        rules.update(tracking, picture, frame, t)
        frames += rules.is_doubtful
    return frames / fps


def walkers(count, hidden=0, size=PERSON):
    """For 20 s; some are hidden from the fifth to the tenth."""
    way = [(0, 0.4, 0.9), (20, 0.6, 0.9)]
    return [Mover(way, size, states=((5, 10, "occluded"),) * (n < hidden)) for n in range(count)]


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize(("count", "hidden", "seconds"), [(12, 0, 0), (2, 2, 0), (12, 4, 0), (5, 3, 8)])
def test_a_crowd_is_doubtful_while_most_of_it_is_hidden_and_a_little_longer(fps, count, hidden, seconds):
    assert doubtful_s(walkers(count, hidden), fps) == pytest.approx(seconds, abs=0.3)


def test_so_are_a_blocked_view_a_dark_one_and_one_that_has_just_changed():
    assert doubtful_s(walkers(1, size=(0.7, 0.8))) > 19
    night = np.where(np.arange(32)[:, None] < 6, PICTURE, 10).astype(np.uint8)  # with a lamp, so that `health` is ok
    assert doubtful_s(walkers(1), picture=night) > 19
    assert doubtful_s(walkers(1), changes_at=5) == pytest.approx(3, abs=0.2)


@pytest.mark.slow
def test_a_packed_metro_door_says_so_in_counts_and_in_the_csv(shared_data, tmp_path):
    if not (folder := shared_data.with_name("clips") / "metro-door-2").is_dir():
        pytest.skip("needs the shared clips")
    scene = json.loads((folder / "scene.json").read_text())
    keys = "--set", f"lines.door.points={scene['line']}", "--set", f"view={scene['view']}", "--fps", scene["fps"]
    events = map(json.loads, call("run", folder / scene["video"], *keys, "--state-dir", tmp_path).stdout.splitlines())
    published = sum(event["doubtful_s"] for event in events if event["type"] == "counts")
    rows = [row.split(",") for row in call("report", "--state-dir", tmp_path).stdout.splitlines()[1:]]
    assert 15 < published == pytest.approx(sum({row[0]: float(row[-1]) for row in rows}.values()), abs=0.3)

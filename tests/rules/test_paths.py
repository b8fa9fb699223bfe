"""Stored paths: their size, and that the rules find in them what they found live."""

import random

import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.rules import paths
from edgetrack.rules.engine import Rules
from edgetrack.rules.replay import replay
from tests.support.scripted import CAR, PERSON, PICTURE, Mover, trackings

LINES = {f"x{x}": {"points": [[x, 0.98], [x, 0.02]]} for x in (0.3, 0.5)} | {"y": {"points": [[0, 0.6], [1, 0.6]]}}
CONFIG = CameraConfig(lines={name.replace(".", ""): line for name, line in LINES.items()})


def wanderer(seed):
    chance = random.Random(seed)
    waypoints = [(2.5 * n, chance.uniform(0.1, 0.9), chance.uniform(0.3, 0.95)) for n in range(chance.randint(2, 12))]
    states = ((1.0, 1.6, chance.choice(["occluded", "lost"])),)
    return Mover(waypoints, chance.choice([PERSON, CAR]), tremble=0.002, states=states, confirmed_t=0.4)


def crossings(events):
    return sorted((event.line, event.direction) for event in events if event.type == "line_crossed")


@pytest.mark.parametrize("fps", [5, 15])
def test_the_rules_find_the_same_crossings_in_a_stored_path(fps):
    live_count = differing = 0
    for seed in range(60):
        rules, recorder, live, pieces = Rules(CONFIG), paths.PathRecorder(), [], []
        for tracking, frame, t in trackings([wanderer(seed)], fps, seed):
            recorder.add(tracking.tracks, t, 4 / 3, False)
            live += rules.update(tracking, PICTURE, frame, t)
            for track in tracking.tracks:
                pieces += recorder.take(track, frame, t, False) if recorder.is_due(track, t) else []
        pieces += recorder.take(track, frame, t, True)
        path = paths.unpack([(piece.t - piece.earlier_s, piece.points) for piece in pieces])
        live_count += len(crossings(live))
        differing += crossings(*replay(CONFIG, [(path, "person")])) != crossings(live)
    assert live_count > 300 and differing <= 0.02 * live_count


def test_standing_still_costs_nothing_and_a_box_is_kept_to_a_thousandth():
    rows = np.array([(n / 15, 0.1234, 0.2, 0.3, 0.7005 + n % 2 / 1000, 0) for n in range(300)])
    packed = paths.pack(rows)
    assert len(packed) < 60
    assert paths.unpack([(5.0, packed)]).rows == pytest.approx(rows[[0, -1]] + (5, 0, 0, 0, 0, 0), abs=0.005)

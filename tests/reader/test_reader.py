"""The reader with its shipped weights, in the pipeline."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack import Pipeline
from edgetrack.reader.boxes import CANVAS_X, CANVAS_Y
from edgetrack.reader.packing import UNIT, pack
from edgetrack.reader.reader import WEIGHTS
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import car, cat
from tests.field_cases.case import LEFT, RIGHT, Take


def played(actors, seconds, **allowance):
    """The steps, and the times at which the reader was called."""
    pipeline, steps, read_at = Pipeline(), [], []
    for image, t in Take(fps=15).scene(actors, seconds).frames():
        steps.append(pipeline.step(image, t, **allowance))
        read_at += [t] * (pipeline.stage_s["reader"] > 0)
    return steps, read_at


def pair():
    take = Take(fps=15)
    return [take.person([(1, LEFT - dx, 0.7 + dy), (7, RIGHT - dx, 0.7 + dy)]) for dx, dy in ((0, 0), (0.07, 0.03))]


def test_the_weights_take_under_a_megabyte():
    assert WEIGHTS.stat().st_size < 1_000_000


@pytest.mark.parametrize(
    ("actor", "label"),
    [
        (Take(fps=15).person([(1, LEFT, 0.7), (7, RIGHT, 0.7)]), "person"),
        (Actor(car(), [(1, -0.3, 0.6), (6, 1.3, 0.6)], 0.2), "car"),
        (Actor(cat(), [(1, -0.1, 0.7), (7, 1.1, 0.7)], 0.14), "animal"),
    ],
)
def test_a_track_is_labelled_without_a_detector(actor, label):
    steps, _ = played([actor], 4)
    assert [track.label for track in steps[-1].tracks] == [label]


def test_two_who_come_in_as_one_blob_get_a_track_each():
    steps, _ = played(pair(), 5)
    assert len({track.id for step in steps for track in step.tracks}) == 2
    assert [track.box.width < 0.13 for track in steps[-1].tracks] == [True, True]


def test_an_empty_scene_is_never_read_and_a_lone_walker_seldom():
    _, read_at = played([Take(fps=15).person([(3, LEFT, 0.7), (9, RIGHT, 0.7)])], 13)
    assert min(read_at) > 3 and max(read_at) < 10
    assert 0 < sum(5 < t < 8 for t in read_at) <= 10


def test_the_allowance_bounds_the_readings_and_tracking_goes_on():
    steps, read_at = played(pair(), 5, read_every_s=0.5)
    assert np.diff(read_at).min() >= 0.5 and len(steps[-1].tracks) == 2


def test_a_replay_is_exact():
    first, second = ([(step.tracks, step.events) for step in played(pair(), 4)[0]] for _ in range(2))
    assert first == second and first[-1][0]


@pytest.mark.slow
def test_the_runtime_keeps_no_device_id_and_no_telemetry(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("ORT_", "XDG_", "CI"))}
    command = [sys.executable, "-c", "import edgetrack; edgetrack.Pipeline()"]
    subprocess.run(command, env=environment | {"HOME": str(tmp_path)}, check=True)
    assert list(tmp_path.rglob("*")) == []


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(4, 200), st.integers(4, 200), st.integers(1, 3)), min_size=1, max_size=20))
def test_packed_windows_fit_their_canvas_and_do_not_touch(sizes):
    windows, size = np.array([(0, 0, w * k, h * k, k, 0, 0) for w, h, k in sizes]), np.zeros(2, np.int64)
    pack(windows, size)
    canvas = np.zeros(size + 1, int)
    for window in windows:
        (width, height), x, y = window[2:4] // window[4], window[CANVAS_X], window[CANVAS_Y]
        assert x + width <= size[1] and y + height <= size[0]
        canvas[y : y + height + 1, x : x + width + 1] += 1
    assert canvas.max() == 1 and not (size % UNIT).any()
    assert sorted((w // k, h // k, k) for _, _, w, h, k, *_ in windows.tolist()) == sorted(sizes)

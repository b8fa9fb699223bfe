"""A detector's boxes as evidence, given by the test."""

import numpy as np
import pytest

from edgetrack import Box, Detection, Pipeline
from edgetrack.reader.boxes import COLUMNS
from edgetrack.reader.reader import Reader
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import car
from tests.field_cases.case import LEFT, RIGHT, Take

TAKE = Take(fps=10)


def played(actors, seconds, label=lambda _: "person", until_s=1e9):
    """Every other frame's true boxes arrive one frame late, dated."""
    scene, pipeline, found, steps = TAKE.scene(actors, seconds), Pipeline(), [], []
    for index, (image, t) in enumerate(scene.frames()):
        steps.append(pipeline.step(image, t, found))
        seen = [a for a in scene.labels(index) if a.visible > 0.5 and index % 2 == 0 and t < until_s]
        found = [Detection(a.box, label(a.id), 0.9, t) for a in seen]
    return steps


def ids(steps):
    return {track.id for step in steps for track in step.tracks}


def test_two_who_come_in_as_one_blob_get_a_track_each_though_the_reader_finds_neither(monkeypatch):
    monkeypatch.setattr(Reader, "read", lambda *_: np.zeros((0, COLUMNS)))
    pair = [TAKE.person([(1, LEFT - dx, 0.7 + dy), (7, RIGHT - dx, 0.7 + dy)]) for dx, dy in ((0, 0), (0.05, 0.03))]
    steps = played(pair, 5)
    assert len(ids(steps)) == 2 and len(steps[-1].tracks) == 2
    assert all(track.box.width < 0.13 for track in steps[-1].tracks)


def test_someone_in_the_first_picture_starts_a_track_with_a_sway_and_keeps_it_standing():
    steps = played([TAKE.person([(0, 0.3, 0.8), (2, 0.3, 0.8), (2.5, 0.305, 0.8), (9, 0.305, 0.8)])], 9)
    assert ids(steps[:20]) == set()
    assert all([track.state != "lost" for track in step.tracks] == [True] for step in steps[32:])
    assert len(ids(steps)) == 1 and steps[-1].tracks[0].box.height == pytest.approx(0.3, abs=0.04)


def test_a_poster_and_a_parked_car_start_no_track_though_someone_passes():
    poster, parked = (
        TAKE.person([(0, 0.3, 0.62), (9, 0.3, 0.62)]),
        Actor(car(TAKE.color()), [(0, 0.7, 0.6), (9, 0.7, 0.6)], 0.22),
    )
    steps = played(
        [poster, parked, TAKE.person(TAKE.across(1, 0.85))], 9, lambda actor: "car" if actor == 2 else "person"
    )
    assert len(ids(steps)) == 1


def test_a_detector_that_stops_seeing_someone_does_not_end_the_track():
    steps = played([TAKE.person(TAKE.across(1))], 6.5, until_s=3)
    assert len(ids(steps)) == 1 and steps[-1].tracks[0].state == "visible"


def test_an_empty_scene_raises_no_doubt():
    steps = played([], 3)
    assert not any(step.doubts for step in steps)


@pytest.mark.parametrize(
    ("detection", "cause"),
    [
        (Detection(Box(40, 30, 90, 200), "person", 0.9), "fractions of the frame"),
        (Detection(Box(0.1, 0.1, 0.2, 0.5), "truck", 0.9), "one of person"),
        (Detection(Box(0.1, 0.1, 0.2, 0.5), "person", 90), "from 0 to 1"),
    ],
)
def test_a_detection_in_another_form_is_refused_with_its_cause(detection, cause):
    with pytest.raises(ValueError, match=cause):
        Pipeline().step(next(TAKE.scene([], 1).frames())[0], 0, [detection])

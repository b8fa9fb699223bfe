"""The default tracker's parts, one at a time. `tests/accuracy` tests them together."""

import math
from dataclasses import fields

import numpy as np
import pytest

from edgetrack.core.parameters import DEFAULTS
from edgetrack.core.tracks import KINDS
from edgetrack.reader.boxes import CHANCES, COLUMNS, SCORE
from edgetrack.tracking.context import Context
from edgetrack.tracking.measurements import Measurement
from edgetrack.tracking.target import Target, begin, correct, correct_velocity, predict
from tests.support.stage import BLUE, RED, Stage, place_of


def test_the_filter_agrees_with_the_matrix_form():
    target, rng = Target(), np.random.default_rng(0)
    begin(Context(), target, Measurement(x0=10, y0=20, x1=30, y1=65))
    state, covariance = np.array([[target.x, target.y], [0, 0]]), np.diag([target.var_x, target.var_v])
    for dt in rng.uniform(0.03, 0.3, 20):
        density = (1.1 * 30) ** 2 + 0.6**2 * (state[1] ** 2).sum()
        step = np.array([[1, dt], [0, 1]])
        state = step @ state
        covariance = step @ covariance @ step.T + density * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        surprise, gain = rng.normal(0, 2, 2), covariance[0] / (covariance[0, 0] + (0.1 * 30) ** 2 + 0.25)
        state, covariance = state + np.outer(gain, surprise), covariance - np.outer(gain, covariance[0])
        predict(target, dt, 1.1, 0.6)
        correct(target, *surprise, 0.1)
        velocity, gain = rng.normal(0, 20, 2), covariance[1] / (covariance[1, 1] + 400)
        state, covariance = state + np.outer(gain, velocity - state[1]), covariance - np.outer(gain, covariance[1])
        correct_velocity(target, *velocity, 400)
        assert (target.x, target.y, target.vx, target.vy) == pytest.approx(state.ravel())


def told(*labels):
    """A stage whose reader names the things by their order, and has no word for the rest."""
    stage = Stage()

    def read(_scene, _windows, _least_score):
        rows = np.zeros((min(len(labels), len(stage.things)), COLUMNS))
        for row, (x, y, w, h), label in zip(rows, map(place_of, stage.things), labels, strict=False):
            row[: SCORE + 1], row[CHANCES + KINDS.index(label)] = (x, y, x + w, y + h, 0.9), 1
        return rows

    stage.tracker._reader.read = read
    return stage


def test_each_default_is_within_its_range():
    for field in fields(DEFAULTS):
        low, high = field.metadata["range"]
        assert low <= getattr(DEFAULTS, field.name) <= high, field.name


def test_the_trace_says_why_a_track_was_withheld_born_and_ended():
    stage, trace = told(), []
    for x in [20] * 3 + list(range(20, 118, 7)) + [None] * 40:
        stage.show(*[(RED, x, 50, 40, 30)] * (x is not None))
        trace += [(decision.id, decision.what, decision.why) for decision in stage.trace]
    assert list(dict.fromkeys(trace)) == [
        (None, "withheld", "too little motion"),
        (1, "born", "it travels"),
        (1, "ended", "it was not seen again"),
    ]


def test_what_travels_gets_a_track_though_the_reader_has_no_word_for_it():
    stage = told()
    stage.move((RED, 20, 120, 50, 40, 30), frames=20)
    assert [(track.label, stage.columns(1)) for track in stage.tracks.values()] == [
        ("unknown", pytest.approx((120, 160), abs=2))
    ]


def test_two_in_one_blob_are_parted_by_the_reader_and_keep_their_labels():
    stage = told("person", "animal")
    stage.move((RED, 20, 120), (BLUE, 38, 138, 80, 36, 20), frames=20)
    found = {track.label: stage.columns(track.id) for track in stage.tracks.values()}
    assert found == {"person": pytest.approx((120, 140), abs=3), "animal": pytest.approx((138, 174), abs=3)}


def test_between_two_readings_those_in_one_blob_are_followed_by_their_colours():
    stage = told("person", "person")
    stage.move((RED, 20, 100), (BLUE, 40, 120), frames=20)
    stage.tracker._context[0].read_t = math.inf
    stage.move((RED, 100, 100), (BLUE, 120, 120), frames=4)
    stage.move((RED, 100, 88), (BLUE, 120, 108), frames=4)
    assert sorted(map(stage.columns, stage.tracks)) == [
        pytest.approx((88, 108), abs=5),
        pytest.approx((108, 128), abs=5),
    ]


@pytest.mark.parametrize(("label", "tracks"), [("person", 1), ("car", 0)])
def test_only_a_person_gets_a_track_without_moving(label, tracks):
    stage = told(label)
    stage.move((RED, 100, 100), frames=40)
    assert len(stage.tracks) == tracks


def test_a_box_that_moves_along_inside_a_larger_one_is_part_of_it():
    stage = told("heavy", "car")
    stage.move((RED, 20, 150, 30, 120, 70), (BLUE, 100, 230, 60, 30, 30), frames=25)
    assert [track.label for track in stage.tracks.values()] == ["heavy"]


def test_a_bag_by_the_door_does_not_keep_the_track_of_someone_who_left_through_it():
    stage = told()
    stage.move((RED, 20, 200), frames=40)
    assert list(stage.tracks) == [1]
    stage.move((BLUE, 200, 200, 90, 18, 10), frames=50)
    assert 1 not in stage.tracks


@pytest.mark.parametrize(
    ("measures", "kept"),
    [({"contrast": 0.8, "variance": 0.9}, False), ({"contrast": 0.1}, False), ({"contrast": 1.5}, True)],
    ids=["a bough", "a door", "a crate"],
)
def test_what_has_no_name_and_comes_to_rest_needs_an_outline_of_its_own(measures, kept):
    stage = told()
    stage.move((RED, 40, 130, 50, 30, 30), frames=15)
    assert len(stage.tracks) == 1
    stage.measures = measures
    stage.move((RED, 130, 130, 50, 30, 30), frames=200)
    assert list(stage.tracks) == [1] * kept


def test_colours_are_those_of_the_nearest_view():
    stage, grey = told("car"), (90, 90, 90)
    for step, width in enumerate([*range(14, 70, 2), *range(70, 14, -2)]):
        stage.show((RED if width > 40 else grey, 20 + 4 * step, 50, width, width // 2))
    assert [track.colors[0].rgb for track in stage.tracks.values()] == [RED[::-1]]

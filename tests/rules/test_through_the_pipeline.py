"""The rules on real tracks, from pictures with sensor noise and compression."""

from itertools import product

import cv2
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.pipeline import Pipeline
from edgetrack.sources.synthetic.actors import Actor, prop
from edgetrack.sources.synthetic.looks import block, car, cat, person
from edgetrack.sources.synthetic.paint import BLUE, BROWN
from edgetrack.sources.synthetic.scene import SyntheticScene
from tests.support.clips import Clip
from tests.support.crossings import TARGET, tallies
from tests.support.road import ROADS, TOLERANCE, TRAFFIC, crossings
from tests.support.scripted import RATES, directions, kinds, only

GATE = {"gate": {"points": [[0.5, 0.85], [0.5, 0.3]]}}  # `in` is to the right
VISIT = ["zone_entered", "zone_left"]

pytestmark = pytest.mark.slow
every_rate = pytest.mark.parametrize("fps", RATES)


def watch(actors, fps, config, **scene):
    duration_s = max(actor.path[-1][0] for actor in actors if actor.labelled) + scene.pop("after_s", 1)
    pipeline = Pipeline(CameraConfig(**config))
    frames = SyntheticScene(actors, duration_s, (240, 180), fps, jpeg_quality=75, **scene).frames()
    return [event for image, t in frames for event in pipeline.step(image, t).events] + list(pipeline.finish().events)


def sway(start, seconds, x, y, reach):
    return [(start + n / 2, x + reach * (-1) ** n, y) for n in range(2 * seconds + 1)]


def drive(left=0.5, top=0.5, bottom=0.95, **settings):
    return {"drive": {"points": [[left, top], [0.8, top], [0.8, bottom], [left, bottom]], **settings}}


@every_rate
def test_a_car_that_waits_on_the_line_crosses_once(fps):
    waiting = Actor(car(BLUE), [(1, -0.2, 0.7), *sway(3, 20, 0.5, 0.7, 0.006), (25, 1.2, 0.7)], height=0.16)
    assert directions(watch([waiting], fps, {"lines": GATE})) == ["in"]


@every_rate
def test_touching_the_line_or_passing_its_end_is_no_crossing(fps):
    turns_back = Actor(person(), [(1, -0.1, 0.7), (3.5, 0.5, 0.7), (6, -0.1, 0.7)])
    passes_by = Actor(person(BLUE), [(7, -0.1, 0.95), (11, 1.1, 0.95)])
    events = watch([turns_back, passes_by], fps, {"lines": GATE})
    assert (len(only(events, "track_started")), directions(events)) == (2, [])


@every_rate
def test_crossings_before_confirmation_and_behind_a_van_count(fps):
    lines = {**GATE, "edge": {"points": [[0.07, 0.85], [0.07, 0.3]]}}
    van = prop(block(0.3, BROWN), 0.5, 0.8, height=0.5)
    events = watch([Actor(person(), [(1, -0.1, 0.7), (7, 1.1, 0.7)]), van], fps, {"lines": lines})
    assert [(event.line, event.direction) for event in only(events, "line_crossed")] == [("edge", "in"), ("gate", "in")]
    assert kinds(events, "track") == ["track_started", "track_occluded", "track_reappeared", "track_ended"]


@every_rate
def test_an_object_that_vanishes_inside_a_zone_leaves_it_within_seconds(fps):
    events = watch([Actor(person(), [(1, -0.1, 0.7), (4, 0.7, 0.7)])], fps, {"zones": drive()}, after_s=8)
    assert kinds(events, "zone") == VISIT
    assert (kinds(events)[-2:], events[-1].reason) == (["zone_left", "track_ended"], "lost")
    assert events[-1].t < 10


@every_rate
def test_a_box_at_the_border_is_inside_a_zone_that_reaches_it(fps):
    cut_off = Actor(person(), [(1, -0.1, 1.1), (5, 1.1, 1.1)], height=0.45)
    assert kinds(watch([cut_off], fps, {"zones": drive(top=0.9, bottom=1)}), "zone") == VISIT


@every_rate
def test_swaying_on_a_border_is_one_visit(fps):
    swaying = Actor(person(), [(1, -0.1, 0.7), *sway(3, 8, 0.5, 0.7, 0.01), (14, 1.1, 0.7)])
    assert kinds(watch([swaying], fps, {"zones": drive()}), "zone") == VISIT


@every_rate
def test_a_least_size_takes_the_far_person_and_not_the_near_cat(fps):
    references = [{"box": [0.1, 0.33, 0.3, 1]}, {"box": [0.5, 0.2, 0.55, 0.33]}]
    near = Actor(cat(), [(1, -0.15, 0.97), (5, 1.15, 0.97)], height=0.15)
    far = Actor(person(), [(5, 0.2, 0.36), (11, 1.05, 0.36)], height=0.67)
    config = {"zones": drive(top=0.2, bottom=1, min_size_m=0.7), "size_references": references}
    events = watch([near, far], fps, config, horizon=0.17)
    assert only(events, "track_started")[0].t < 5
    assert [event.t > 5 for event in only(events, "zone_entered")] == [True]


@every_rate
@pytest.mark.parametrize("row", [0.3, 0.5])
def test_smear_until_the_next_keyframe_crosses_no_line(fps, row):
    def smear(image, t):
        if 3 <= t < 5:
            last_good = round(row * len(image))
            image[last_good:] = image[last_good]

    lines = {"level": {"points": [[0, 0.75], [1, 0.75]]}, "far": {"points": [[0.85, 0], [0.85, 1]]}}
    walker = Actor(person(), [(1, -0.1, 0.6), (7, 0.7, 0.6), (11, -0.1, 0.6)], height=0.35)
    assert directions(watch([walker], fps, {"lines": lines}, effects=[smear])) == []


@pytest.mark.parametrize(("road", "fps"), [("from the side", 15), ("at a slant", 10), ("along the road", 10)])
def test_speeds_on_a_road_in_perspective(road, fps):
    speeds = [event.speed_kmh * (1 if event.direction == "in" else -1) for event in crossings(ROADS[road], fps)]
    assert speeds == pytest.approx([vehicle.kmh for vehicle in TRAFFIC], rel=TOLERANCE)


def test_crossings_of_many_lines_on_labelled_video(shared_data):
    for group, tally in tallies(Clip(shared_data / "pets09-s2l1")).items():
        assert min(tally.recall, tally.precision) >= TARGET, group


def test_health_says_when_there_are_more_objects_than_can_be_followed(monkeypatch):
    monkeypatch.setattr("edgetrack.tracking.tracker.MAX_TRACKS", 30)
    rng, pipeline, health = np.random.default_rng(0), Pipeline({"analysis_pixels": 480 * 360}), []
    ground = cv2.resize(rng.integers(150, 220, (36, 48, 3), np.uint8), (480, 360))
    colors = rng.integers(0, 90, (12, 17, 3)).tolist()
    for index in range(50):
        image = ground.copy()
        for row, place in product(range(12), range(17)):
            x = 5 * (index - 20) - 28 * place - 10
            x = x if row % 2 else 470 - x
            cv2.rectangle(image, (x, 30 * row + 4), (x + 14, 30 * row + 24), colors[row][place], cv2.FILLED)
        health.append(pipeline.step(image, index / 10).state.health)
    assert (health[35], health[-1]) == ("ok", "overloaded")

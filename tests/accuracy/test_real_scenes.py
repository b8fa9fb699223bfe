"""Floors on real video, some points under the published figures: a scene turns on a few decisions."""

from statistics import fmean

import pytest

from edgetrack import CameraConfig, Pipeline
from edgetrack.storage.history.colors import main_colors
from tests.support.clips import Clip
from tests.support.trials import headline, run_trial

pytestmark = pytest.mark.slow

FLOORS = {
    "pets09-s2l1": 75,
    "kitti-17": 36,
    "highway-shadows": 72,
    "lab": 58,
    "tud-stadtmitte": 22,
    "train-door": 76,
    "junction": 76,
}


@pytest.mark.parametrize("scene", FLOORS)
def test_a_scene_and_its_mirror_image_keep_their_floor(shared_data, scene):
    clips = [Clip(shared_data / scene, variant) for variant in ("original", "mirrored")]
    runs = [run_trial(clip, CameraConfig()).figures for clip in clips]
    assert fmean(run[headline(clips[0])] for run in runs) >= FLOORS[scene]
    assert max(run.get("false_tracks", 0) for run in runs) <= 2


def boxes(clip, frames):
    """Of the tracks that are not lost, in each of these frames."""
    pipeline, config = Pipeline(), CameraConfig()
    steps = (
        pipeline.step(image, index / clip.fps)
        for index, image in zip(range(max(frames)), clip.images(config), strict=False)
    )
    return [[track.box for track in step.tracks if track.state != "lost"] for step in steps if step.frame in frames]


@pytest.mark.parametrize(("scene", "frame", "place"), [("lab", 228, (0.1, 0.5)), ("junction", 161, (0.8, 0.65))])
def test_a_large_object_has_a_track_where_others_often_pass(shared_data, scene, frame, place):
    (found,) = boxes(Clip(shared_data / scene), [frame])
    assert any(a.left < place[0] < a.right and a.top < place[1] < a.bottom and a.height > 0.35 for a in found)


def test_a_box_shrinks_when_a_bus_leaves_the_cars_that_it_touched(shared_data):
    (found,) = boxes(Clip(shared_data / "junction"), [244])
    assert found and max(box.width * box.height for box in found) < 0.15


def events_of(clip, kind, **keys):
    pipeline = Pipeline(keys)
    steps = [pipeline.step(image, index / clip.fps) for index, image in enumerate(clip.images(CameraConfig()))]
    return [event for step in (*steps, pipeline.finish()) for event in step.events if event.type == kind]


def test_someone_who_gets_into_a_car_and_the_car_have_a_track_each(shared_data):
    ended = events_of(Clip(shared_data / "car-parks", "reversed"), "track_ended")
    assert [event.track.label for event in ended] == ["person", "car"]


def test_a_car_is_not_named_by_the_colours_that_it_had_as_a_speck(shared_data):
    ended = events_of(Clip(shared_data / "highway"), "track_ended")
    names = [(event.t, main_colors(event.track.colors)[0]) for event in ended]
    assert "red" in [name for t, name in names if 52 < t < 62]


def test_heavy_rain_starts_no_tracks_and_costs_little(shared_data):
    dry, wet = (
        run_trial(Clip(shared_data / "pets09-s2l1", name), CameraConfig()).figures for name in ("original", "rain")
    )
    assert wet["MOTA"] > dry["MOTA"] - 10 and wet["false_tracks"] <= dry["false_tracks"] + 1


def test_cars_that_touch_in_a_queue_are_counted_each(shared_data):
    crossings = events_of(
        Clip(shared_data / "junction"), "line_crossed", lines={"east": {"points": [[0.87, 0.28], [0.87, 0.66]]}}
    )
    assert 7 <= sum(event.track.velocity[0] > 0 for event in crossings) <= 11

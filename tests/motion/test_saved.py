"""The background that one run leaves to the next."""

import cv2
import numpy as np
import pytest

from edgetrack import Pipeline
from edgetrack.motion import saved
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.backdrops import street
from edgetrack.sources.synthetic.looks import car
from tests.field_cases.case import RIGHT, Take

TAKE = Take(fps=10)


def first_picture(actors=(), **more):
    return next(TAKE.scene(actors, 1, **more).frames())[0].copy()


@pytest.fixture(scope="module")
def stored():
    pipeline = Pipeline()
    for image, t in TAKE.scene([], 7, backdrop=street).frames():
        pipeline.step(image, t)
        assert (pipeline.saved_background() is None) == (t < 5)
    return pipeline.saved_background()


def restarted(stored, actors, seconds):
    pipeline = Pipeline()
    pipeline.restore_background(stored)
    return [pipeline.step(image, t) for image, t in TAKE.scene(actors, seconds, backdrop=street).frames()]


def test_someone_who_stands_in_view_at_a_restart_is_found_and_leaves_no_ghost(stored):
    steps = restarted(stored, [TAKE.person([(0, 0.3, 0.9), (3, 0.3, 0.9), (7, RIGHT, 0.9)])], 9)
    (standing,) = steps[25].tracks
    assert standing.box.foot == pytest.approx((0.3, 0.9), abs=0.03)
    assert {track.id for step in steps for track in step.tracks} == {standing.id}
    assert steps[-1].tracks == () and not steps[-1].mask.any()


def test_a_car_that_was_parked_meanwhile_does_not_arrive(stored):
    steps = restarted(stored, [Actor(car(TAKE.color()), [(0, 0.4, 0.56), (20, 0.4, 0.56)], 0.17)], 12)
    assert [event for step in steps for event in step.events] == []


def test_it_is_taken_in_a_somewhat_different_light(stored):
    image = cv2.convertScaleAbs(first_picture(backdrop=street), alpha=0.8)
    assert np.abs(saved.load(stored, image).astype(int) - image).mean() < 4


def test_it_is_taken_at_another_analysed_size(stored):
    image = cv2.resize(first_picture(backdrop=street), (213, 160))
    assert np.abs(saved.load(stored, image).astype(int) - image).mean() < 4


@pytest.mark.parametrize(
    "change",
    [
        lambda image: cv2.convertScaleAbs(image, alpha=0.4),
        lambda image: np.roll(image, 9, axis=(0, 1)),
        lambda image: np.repeat(image[..., 1:2], 3, axis=2),
        lambda image: image[:200],
        lambda _: first_picture(),
    ],
    ids=["dusk", "moved", "night mode", "cropped", "elsewhere"],
)
def test_it_is_discarded_when_the_picture_no_longer_matches(stored, change):
    assert saved.load(stored, np.ascontiguousarray(change(first_picture(backdrop=street)))) is None


@pytest.mark.parametrize("at", [0, 4, 5000])
def test_it_is_discarded_when_damaged_or_of_another_version(stored, at):
    damaged, image = bytearray(stored), first_picture(backdrop=street)
    damaged[at] ^= 2
    assert saved.load(bytes(damaged), image) is None and saved.load(stored[:at], image) is None

import random
from itertools import pairwise

import pytest

from edgetrack.core.boxes import Box
from edgetrack.core.tracks import Track
from edgetrack.recognition.scheduler import Scheduler

WHOLE = Box(0, 0, 1, 1)


def walker(number, x, height=0.05, speed=0.1, age_s=1, **fields):
    return Track(number, Box(x, 0.5, x + height / 4, 0.5 + height), (speed, 0), age_s, (), **fields)


def calls(seconds, tracks=lambda t: (), fps=25):
    scheduler, times = Scheduler(), [n / fps for n in range(seconds * fps)]
    return [(t, crop) for t in times if (crop := scheduler.next_crop(tracks(t), (), t, 4 / 3))]


def holds(crop, box):
    return all(a <= b + 1e-6 for a, b in zip((*crop[:2], *box[2:]), (*box[:2], *crop[2:]), strict=True))


def test_an_empty_scene_is_surveyed_at_the_start_and_after_traffic_and_else_gets_no_call():
    assert calls(60) == calls(60, lambda t: [walker(1, 0.5, state="lost")]) == [(0, WHOLE), (2, WHOLE), (4, WHOLE)]
    assert [t for t, crop in calls(60, lambda t: [walker(1, 0.5)] * (10 < t < 19)) if t > 19 and crop == WHOLE][-1] < 24


@pytest.mark.parametrize("fps", [5, 7, 25, 60])
def test_a_crowd_gets_between_four_and_five_calls_a_second_and_nobody_is_starved(fps):
    crowd = [walker(n, n / 40) for n in range(38)]
    crops = [crop for _, crop in calls(10, lambda t: crowd, fps)]
    assert 40 <= len(crops) <= 50
    assert all(sum(holds(crop, track.box) for crop in crops if crop != WHOLE) >= 8 for track in crowd)


def test_what_rests_is_looked_at_ever_more_seldom():
    times = [t for t, _ in calls(300, lambda t: [walker(1, 0.5, speed=0, age_s=t)], fps=5) if t > 5]
    pauses = [round(later - earlier) for earlier, later in pairwise(times)]
    assert (pauses, pauses[-1]) == (sorted(pauses), 30)


@pytest.mark.parametrize("aspect", [9 / 16, 4 / 3, 3.3])
def test_any_box_lies_in_its_crop_and_counts_as_looked_at(aspect):
    rng = random.Random(0)
    for _ in range(500):
        width, height = rng.random() ** 3, rng.random() ** 3
        x, y = (rng.choice([0, rng.random(), 1]) * (1 - side) for side in (width, height))
        track, scheduler = Track(1, Box(x, y, x + width, y + height), (0, 0), 60, ()), Scheduler()
        crops = [scheduler.next_crop([track], (), t / 2, aspect) for t in range(3)]
        assert holds(WHOLE, crops[1] or crops[0]) and holds(crops[1] or crops[0], track.box)
        assert crops[2] is None

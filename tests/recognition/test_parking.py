import pytest

from edgetrack.core.boxes import Box
from edgetrack.core.tracks import Detection, Track
from edgetrack.recognition.parking import Parking

BAY = Box(0.3, 0.5, 0.6, 0.7)


def seen_twice(label="car"):
    parking = Parking()
    for t in (0, 2):
        assert parking.parked == ()
        parking.update((), [Detection(BAY, label, 0.8)], t)
    return parking


def test_a_vehicle_stays_parked_though_the_detector_is_not_asked_again_and_a_poster_never_is():
    parking = seen_twice()
    parking.update((), [], 86_400)
    assert [(track.box, track.label) for track in parking.parked] == [(BAY, "car")]
    assert seen_twice("person").parked == ()


@pytest.mark.parametrize(
    ("box", "label", "drives_off"),
    [
        (Box(0.4, 0.5, 0.65, 0.7), "car", True),
        (Box(0.4, 0.45, 0.5, 0.7), "person", False),
        (Box(0.55, 0.5, 0.9, 0.7), "car", False),
    ],
)
def test_only_its_own_track_takes_its_place(box, label, drives_off):
    parking = seen_twice()
    (track,) = parking.update((Track(1, box, (0.1, 0), 1, (), label=label),), [], 10)
    assert (track.was_parked, track.earliest_box == BAY, not parking.parked) == (drives_off,) * 3


@pytest.mark.parametrize("seen_again", [True, False])
def test_after_traffic_it_must_be_seen_again(seen_again):
    parking = seen_twice()
    parking.update((Track(1, BAY, (0, 0), 1, (), label="person"),), [], 10)
    parking.update((), [Detection(BAY, "car", 0.8)] * seen_again, 12)
    parking.update((), [], 30)
    assert len(parking.parked) == seen_again

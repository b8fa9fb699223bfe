from contextlib import closing

import pytest

from edgetrack import CameraConfig, Pipeline
from edgetrack.core.boxes import Box
from edgetrack.core.tracks import Detection, Track, Tracking
from edgetrack.recognition.labels import Labeller
from edgetrack.sources.opener import open_source
from tests.support.scripted import only

TALL, WHEELS, WIDE = Box(0.4, 0.3, 0.5, 0.7), Box(0.39, 0.48, 0.51, 0.72), Box(0.3, 0.5, 0.6, 0.7)


def labels(looks, box=TALL):
    """After each of these looks, which is a list of (label, score) or (label, score, box)."""
    labeller, said = Labeller(gives_labels=True), []
    for t, look in enumerate(looks):
        found = [Detection((*seen, box)[2], *seen[:2], t) for seen in look]
        (track,) = labeller.update(Tracking((Track(1, box, (0, 0), 1, ()),)), found, t).tracks
        assert (track.label == "unknown") == (track.label_score == 0)
        said.append(track.label)
    return said


@pytest.mark.parametrize(
    ("looks", "expected"),
    [
        ([[("person", 0.86)], []], "person"),
        ([[("person", 0.26)]], "unknown"),
        ([[("person", 0.2)]] * 100, "unknown"),
        ([[("person", 0.8)], [("animal", 0.9)], [("animal", 0.9)]], "animal"),
        ([[("person", 0.9)], [("animal", 0.7)], [("person", 0.55)]], "person"),
        ([[("person", 0.9, Box(0.7, 0.3, 0.8, 0.7))]], "unknown"),
        ([[("unknown", 1.0)]], "unknown"),
        ([[("car", 0.8)], [("heavy", 0.81)]], "heavy"),
    ],
)
def test_a_label_takes_enough_evidence_that_agrees(looks, expected):
    assert labels(looks)[-1] == expected


@pytest.mark.parametrize("between", [[], [[("two_wheeler", 0.9)]] * 9])
def test_a_person_never_becomes_a_car(between):
    said = labels([[("person", 0.9)], *between, *[[("car", 0.95)]] * 30])
    assert said[0] == "person" and said[-1] == "unknown" and "car" not in said


def test_a_driver_does_not_make_the_car_a_person():
    assert labels([[("person", 0.95, Box(0.4, 0.52, 0.46, 0.6)), ("car", 0.7)]] * 3, WIDE)[-1] == "car"


def test_a_rider_is_told_from_someone_who_passes_a_bicycle():
    alone, riding = [("person", 0.9)], [("person", 0.9), ("two_wheeler", 0.7, WHEELS)]
    assert labels([riding] * 2)[-1] == "two_wheeler"
    assert labels([riding, alone, alone])[-1] == "person"


@pytest.mark.parametrize(
    ("label", "expected"), [("heavy", "bus"), ("unknown", "person"), ("animal", "person"), ("two_wheeler", None)]
)
def test_a_track_s_class_is_the_commonest_that_suits_its_label(label, expected):
    labeller, tracking = Labeller(gives_labels=False), Tracking((Track(1, WIDE, (0, 0), 1, (), label=label),))
    for t, name in enumerate(["truck", "bus", "bus", "person", "person", "person"]):
        seen = Detection(WIDE, "person" if name == "person" else "heavy", 0.8, t, name)
        (track,) = labeller.update(tracking, [seen], t).tracks
    assert (track.label, track.class_name) == (label, expected)


@pytest.mark.parametrize(("late_s", "expected"), [(1, ["person", "unknown"]), (5, ["unknown", "unknown"])])
def test_a_late_detection_goes_to_the_track_that_was_there_then(late_s, expected):
    labeller, elsewhere = Labeller(gives_labels=True), Box(0.7, 0.3, 0.8, 0.7)
    first, second = Track(1, TALL, (0, 0), 1, ()), Track(2, elsewhere, (0, 0), 1, ())
    labeller.update(Tracking((first, second)), [], 0)
    swapped = first._replace(box=elsewhere), second._replace(box=TALL)
    tracks = labeller.update(Tracking(swapped), [Detection(TALL, "person", 0.9, 0)], late_s).tracks
    assert [track.label for track in tracks] == expected


@pytest.mark.slow
def test_a_detector_of_the_user_s_own_labels_a_pipeline_s_events(walkers_video):
    config = CameraConfig(lines={"gate": {"points": [[0.5, 0], [0.5, 1]], "labels": ["person"]}})
    pipeline, found, events, notices = Pipeline(config), [], [], []
    with closing(open_source(CameraConfig(source=str(walkers_video)))) as source:
        for frame in iter(source.read, None):
            step = pipeline.step(frame.image, frame.t, detections=found)
            found = [Detection(a.box, "person" if a.id == 1 else "animal", 0.9, frame.t) for a in step.tracks]
            events, notices = [*events, *step.events], [*notices, *step.notices]
    assert [(event.track.id, event.track.label) for event in only(events, "line_crossed")] == [(1, "person")]
    assert [(notice.track.label, notice.reason) for notice in notices] == [("animal", "labels")]

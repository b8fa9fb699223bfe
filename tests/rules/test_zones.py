import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.boxes import Box
from edgetrack.core.clock import Clock
from edgetrack.core.events import Notice
from edgetrack.core.stream import Stamped
from edgetrack.core.tracks import Track, Tracking
from edgetrack.rules.engine import Rules
from edgetrack.storage.ledger import Ledger
from tests.support.scripted import CAR, PICTURE, RATES, Mover, kinds, only, play, trackings

SQUARE = [[0.4, 0.5], [0.7, 0.5], [0.7, 0.9], [0.4, 0.9]]
THROUGH = [(0, 0.1, 0.7), (8, 0.9, 0.7)]  # inside from 3 s to 6 s
VISIT = ["zone_entered", "zone_left"]


def drive(points=SQUARE, **settings):
    return {"drive": {"points": points, **settings}}


@pytest.mark.parametrize("fps", RATES)
def test_enter_dwell_and_leave(fps):
    _, entered, dwell, left, _ = play([Mover(THROUGH)], fps, zones=drive(dwell_s=2))
    assert kinds([entered, dwell, left]) == ["zone_entered", "zone_dwell", "zone_left"]
    assert (entered.t, dwell.t, left.t) == pytest.approx((3.1, 5.1, 6.5), abs=0.25)
    assert (dwell.duration_s, left.duration_s) == pytest.approx((2, 3), abs=0.25)


def test_each_visit_is_timed_by_itself():
    there_and_back = Mover([*THROUGH, (16, 0.1, 0.7)])
    assert kinds(play([there_and_back], zones=drive(dwell_s=5)), "zone") == VISIT * 2
    assert kinds(play([there_and_back], zones=drive(min_duration_s=4)), "zone") == []


def test_an_object_that_vanishes_inside_leaves_as_its_track_ends():
    events = play([Mover([(0, 0.1, 0.7), (4, 0.5, 0.7), (6, 0.5, 0.7)], states=[(4, 7, "lost")])], zones=drive())
    assert kinds(events)[-2:] == ["zone_left", "track_ended"]
    assert events[-2].frame == events[-1].frame


@pytest.mark.parametrize("bottom", [1, 0.99])
def test_a_box_at_the_border_is_inside_a_zone_that_reaches_it(bottom):
    zones = drive([[0.3, 0.8], [0.7, 0.8], [0.7, bottom], [0.3, bottom]])
    assert kinds(play([Mover([(0, 0.4, 1.1), (2, 0.6, 1.1)])], zones=zones), "zone") == VISIT


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize("last_x", [0.1, 0.9])
@pytest.mark.parametrize(("size", "tremble"), [((0.06, 0.24), 0.012), (CAR, 0.025)])
def test_trembling_on_the_border_is_one_visit(fps, last_x, size, tremble):
    mover = Mover([(0, 0.1, 0.7), (2, 0.4, 0.7), (22, 0.4, 0.7), (26, last_x, 0.7)], size, tremble)
    assert kinds(play([mover], fps, zones=drive()), "zone") == VISIT


def test_the_hollow_of_a_concave_zone_is_outside():
    horseshoe = [[0.2, 0.3], [0.8, 0.3], [0.8, 0.9], [0.65, 0.9], [0.65, 0.5], [0.35, 0.5], [0.35, 0.9], [0.2, 0.9]]
    assert kinds(play([Mover(THROUGH)], zones=drive(horseshoe)), "zone") == VISIT * 2


NEAR_AND_FAR = [{"box": [0.1, 0.3, 0.25, 0.95]}, {"box": [0.5, 0.2, 0.53, 0.3]}]


@pytest.mark.parametrize("references", [NEAR_AND_FAR, NEAR_AND_FAR[:1]])
def test_a_least_size_takes_a_far_person_and_not_a_near_cat_that_looks_larger(references):
    cat, person = (
        Mover([(0, 0.2, 0.95), (4, 0.8, 0.95)], (0.17, 0.13)),
        Mover([(0, 0.2, 0.32), (4, 0.8, 0.32)], (0.03, 0.12)),
    )
    zones = drive([[0.3, 0.1], [0.7, 0.1], [0.7, 1], [0.3, 1]], min_size_m=0.7)
    events = play([cat, person], zones=zones, size_references=references)
    assert [event.track.id for event in only(events, "zone_entered")] == [2]


def test_a_moment_of_looking_large_admits_nobody():
    def shadow(box, t):
        return box._replace(top=box.top - 0.4) if 4 < t < 4.3 else box

    cat = Mover(THROUGH, (0.12, 0.08), distort=shadow)
    assert kinds(play([cat], zones=drive(min_size_m=0.7), size_references=NEAR_AND_FAR), "zone") == []


@pytest.mark.parametrize(
    ("zones", "left_t"), [({}, 4), (drive(dwell_s=60), 6.5), (drive([[0, 0], [0.2, 0], [0.2, 0.2]]), 4.3)]
)
def test_a_reload_closes_a_visit_only_if_the_zone_is_gone_or_elsewhere(zones, left_t):
    rules, events = Rules(CameraConfig(zones=drive())), []
    for tracking, frame, t in trackings([Mover(THROUGH)], 15):
        if t == 4:
            assert rules.state.zones == (("drive", (1,)),)
            events += rules.reconfigure(CameraConfig(zones=zones), frame, t)
        events += rules.update(tracking, PICTURE, frame, t)
    assert kinds(events) == ["track_started", *VISIT, "track_ended"]
    assert events[2].t == pytest.approx(left_t, abs=0.15)
    assert rules.state.zones == tuple((name, ()) for name in zones)


@pytest.mark.parametrize(("still_s", "reason"), [(3.0, "absorbed"), (3600.0, "lost")])
def test_a_stay_that_ends_with_its_track_says_why_and_one_that_is_walked_out_of_does_not(still_s, reason):
    zones = {"bay": {"points": [[0.3, 0.3], [0.7, 0.3], [0.7, 1], [0.3, 1]]}}
    parks, passes = Mover([(0, 0.1, 0.6), (2, 0.5, 0.6), (9, 0.5, 0.6)]), Mover([(0, 0.1, 0.9), (3, 0.9, 0.9)])
    left = only(play([parks, passes], zones=zones, max_still_s=still_s), "zone_left")
    assert [event.to_dict().get("reason") for event in left] == [None, reason]


@pytest.mark.parametrize(("labels", "inside"), [(["car"], 1), (["person"], 0)])
def test_a_parked_vehicle_occupies_its_zone_and_leaves_it_without_having_arrived(labels, inside):
    drive = {"points": [[0.1, 0.4], [0.5, 0.4], [0.5, 0.9], [0.1, 0.9]], "labels": labels, "dwell_s": 0.5}
    config, ledger, told, counts = CameraConfig(zones={"drive": drive}), Ledger(), [], []
    rules, car = Rules(config), Mover([(2, 0.3, 0.7), (6, 0.8, 0.7)], CAR, confirmed_t=2.5, label=(0, "car"))
    parked = Track(-1, Box(0.15, 0.54, 0.45, 0.7), (0, 0), 0, (), label="car")
    ledger.redraw(config, 0, 0)
    for tracking, frame, t in trackings([car], 10):
        tracks = tuple(track._replace(was_parked=bool(track.lead_in)) for track in tracking.tracks)
        for event in rules.update(Tracking(tracks, parked=(parked,) * (t < 2.5)), PICTURE, frame, t):
            ledger.hear(Stamped("", "a", Clock().now(), event, track_id="t1"))
            told += [] if isinstance(event, Notice) else [event]
        assert ledger.state("ok").zones == rules.state.zones
        counts.append(len(rules.state.zones[0][1]))
    assert kinds(told, "zone") == ["zone_left"] * inside
    assert counts[:35] == [inside] * 35 and counts[-1] == 0

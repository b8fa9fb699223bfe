import pytest

from edgetrack.config import CameraConfig
from edgetrack.rules.engine import Rules
from tests.support.scripted import CAR, PICTURE, RATES, Mover, directions, kinds, only, play, trackings

UPRIGHT = [[0.5, 0.9], [0.5, 0.2]]  # drawn upwards, so `in` is to the right
LEVEL = [[0.1, 0.6], [0.9, 0.6]]
RIGHTWARDS = [(0, 0.2, 0.7), (4, 0.8, 0.7)]


def gate(points=UPRIGHT, **settings):
    return {"gate": {"points": points, **settings}}


def test_in_is_from_the_left_hand_to_the_right():
    down_and_up = Mover([(0, 0.5, 0.4), (2, 0.5, 0.8), (4, 0.5, 0.4)])
    assert directions(play([down_and_up], lines=gate(LEVEL))) == ["in", "out"]
    assert directions(play([down_and_up], lines=gate(LEVEL[::-1]))) == ["out", "in"]
    assert directions(play([Mover(RIGHTWARDS)], lines=gate())) == ["in"]


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("points", "start", "end"), [(UPRIGHT, (0.2, 0.6), (0.8, 0.6)), (LEVEL, (0.5, 0.3), (0.5, 0.9))]
)
def test_a_car_that_waits_on_the_line_crosses_once(fps, seed, points, start, end):
    car = Mover([(0, *start), (2, 0.5, 0.6), (22, 0.5, 0.6), (24, *end)], CAR, tremble=0.02)
    assert directions(play([car], fps, seed, lines=gate(points))) == ["in"]


@pytest.mark.parametrize("fps", RATES)
def test_touching_the_line_and_turning_back_is_no_crossing(fps):
    walker = Mover([(0, 0.2, 0.7), (2, 0.503, 0.7), (3, 0.503, 0.7), (5, 0.2, 0.7)], tremble=0.003)
    assert directions(play([walker], fps, lines=gate())) == []


@pytest.mark.parametrize("fps", RATES)
def test_passing_beyond_the_end_is_no_crossing_but_coming_back_through_is(fps):
    walker = Mover([(0, 0.2, 0.93), (3, 0.8, 0.93), (4, 0.8, 0.7), (7, 0.2, 0.7)])
    assert directions(play([walker], fps, lines=gate())) == ["out"]


def test_a_line_drawn_nearly_to_the_border_reaches_it():
    cut_off = Mover([(0, 0.2, 1.1), (3, 0.8, 1.1)])
    assert directions(play([cut_off], lines=gate([[0.5, 0.99], [0.5, 0.2]]))) == ["in"]


@pytest.mark.parametrize("fps", RATES)
def test_a_crossing_before_the_track_is_confirmed_counts(fps):
    events = play([Mover(RIGHTWARDS, confirmed_t=3)], fps, lines=gate())
    assert kinds(events) == ["track_started", "line_crossed", "track_ended"]


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize("state", ["occluded", "lost"])
def test_a_crossing_while_hidden_counts(fps, state):
    assert directions(play([Mover(RIGHTWARDS, states=[(1, 3, state)])], fps, lines=gate())) == ["in"]


def test_a_lost_track_that_coasts_over_the_line_has_not_crossed():
    assert directions(play([Mover(RIGHTWARDS, states=[(1.5, 5, "lost")])], lines=gate())) == []


@pytest.mark.parametrize("fps", RATES)
def test_a_box_that_jumps_over_the_line_for_a_frame_has_not_crossed(fps):
    def jump(box, t):
        return box._replace(left=box.left + 0.1, right=box.right + 0.1) if t == 2 else box

    assert directions(play([Mover([(0, 0.45, 0.7), (4, 0.45, 0.8)], distort=jump)], fps, lines=gate())) == []


def test_a_fast_car_seen_only_once_beyond_the_line_counts_before_its_end():
    events = play([Mover([(0, 0.15, 0.6), (0.4, 0.7, 0.6)], CAR)], 5, lines=gate())
    assert kinds(events) == ["track_started", "line_crossed", "track_ended"]


@pytest.mark.parametrize(
    ("view", "anchor", "expected"),
    [("side", None, ["in"]), ("side", "center", []), ("overhead", None, []), ("overhead", "foot", ["in"])],
)
def test_the_anchor_follows_the_view_unless_it_is_set(view, anchor, expected):
    only_the_feet_cross = Mover([(0, 0.5, 0.4), (2, 0.5, 0.68)])
    assert directions(play([only_the_feet_cross], view=view, lines=gate(LEVEL, anchor=anchor))) == expected


def test_a_least_duration_holds_a_crossing_back_and_drops_that_of_a_brief_track():
    brief, lasting = Mover([(0, 0.4, 0.7), (1, 0.6, 0.7)]), Mover([(0, 0.4, 0.7), (1, 0.6, 0.7), (4, 0.9, 0.7)])
    (crossing,) = only(play([brief, lasting], lines=gate(min_duration_s=2)), "line_crossed")
    assert (crossing.track.id, crossing.t) == (2, 2)


def test_aspect_tells_a_car_from_a_walker():
    lines = {"cars": {"points": UPRIGHT, "min_aspect": 1}, "people": {"points": UPRIGHT, "max_aspect": 1}}
    crossings = only(play([Mover(RIGHTWARDS), Mover(RIGHTWARDS, CAR)], lines=lines), "line_crossed")
    assert {(event.line, event.track.id) for event in crossings} == {("people", 1), ("cars", 2)}


@pytest.mark.parametrize(("points", "total"), [(UPRIGHT, 2), ([[0.3, 0.9], [0.3, 0.2]], 1)])
def test_a_reload_keeps_totals_and_a_crossing_under_way_but_a_dragged_line_counts_nobody(points, total):
    rules = Rules(CameraConfig(lines=gate()))
    play([Mover(RIGHTWARDS)], rules=rules)
    for tracking, frame, t in trackings([Mover(RIGHTWARDS)], 15):
        if t == 2:
            assert rules.reconfigure(CameraConfig(lines={**gate(points), "new": {"points": LEVEL}}), frame, t) == ()
            assert rules.state.open_tracks == (1,)
        rules.update(tracking, PICTURE, frame, t)
    assert rules.state.totals == (("gate", total, 0), ("new", 0, 0))


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize(("y", "bottom"), [(0.55, 1), (0.65, 0.53)], ids=["smeared", "legs hidden"])
def test_a_bottom_edge_that_jumps_for_two_seconds_has_not_crossed(fps, y, bottom):
    walker = Mover([(0, 0.2, y), (6, 0.8, y)], distort=lambda box, t: box._replace(bottom=bottom) if 2 < t < 4 else box)
    assert directions(play([walker], fps, lines=gate(LEVEL))) == []


def test_a_walker_who_crosses_while_smeared_counts_once():
    walker = Mover([(0, 0.5, 0.3), (6, 0.5, 0.9)], distort=lambda box, t: box._replace(bottom=1) if 2 < t < 4 else box)
    (crossing,) = only(play([walker], lines=gate(LEVEL)), "line_crossed")
    assert (crossing.direction, crossing.t) == ("in", pytest.approx(3.5, abs=0.5))


@pytest.mark.parametrize("hidden_t", [0.7, 1.0, 1.1, 1.2, 1.3, 2.0])
def test_a_crossing_in_a_group_has_a_speed_however_little_was_seen_before(hidden_t):
    calibration = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "ground_m": [[0, 0], [20, 0], [20, 15], [0, 15]]}
    walker = Mover(RIGHTWARDS, states=[(hidden_t, 5, "occluded")])
    (crossing,) = only(play([walker], lines=gate(), calibration=calibration), "line_crossed")
    assert crossing.speed_kmh == 10.8


def test_the_jump_of_a_revived_track_is_no_crossing():
    rules, events = Rules(CameraConfig(lines=gate())), []
    jumps = Mover([(0, 0.2, 0.7), (1.95, 0.3, 0.7), (2, 0.8, 0.7), (6, 0.2, 0.7)])
    for tracking, frame, t in trackings([jumps], 10):
        tracks = tuple(track._replace(revived=t == 2) for track in tracking.tracks)
        events += rules.update(tracking._replace(tracks=tracks), PICTURE, frame, t)
    assert directions(events) == ["out"]


def test_a_car_that_leaves_a_merged_box_crosses_where_it_really_is():
    def merged_then_alone(box, t):
        return box._replace(bottom=box.bottom + 0.3) if t < 1 else box._replace(top=box.bottom - 0.1 * t)

    car = Mover([(0, 0.5, 0.2), (1, 0.5, 0.25), (2, 0.5, 0.3), (4, 0.5, 0.8)], CAR, distort=merged_then_alone)
    (crossing,) = only(play([car], lines=gate([[0, 0.7], [1, 0.7]])), "line_crossed")
    assert crossing.t == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize(("velocity", "expected"), [((0, -0.5), ["out"]), ((0.5, 0), [])])
def test_a_car_whose_track_ends_as_it_hurries_out_has_crossed_a_line_at_the_border(velocity, expected):
    rules, events = Rules(CameraConfig(lines=gate([[0, 0.08], [1, 0.08]]))), []
    for tracking, frame, t in trackings([Mover([(0, 0.5, 0.6), (1, 0.5, 0.1)], CAR)], 10):
        tracks = tuple(track._replace(velocity=velocity) for track in tracking.tracks)
        events += rules.update(tracking._replace(tracks=tracks), PICTURE, frame, t)
    assert directions(events) == expected

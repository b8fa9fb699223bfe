"""Cars that park, queue, pass at the edge, and drive at night."""

from __future__ import annotations

from edgetrack.sources.synthetic.actors import Actor, Waypoint
from edgetrack.sources.synthetic.backdrops import street
from edgetrack.sources.synthetic.looks import car
from edgetrack.sources.synthetic.paint import Rgb
from tests.field_cases import effects
from tests.field_cases.case import LEFT, Case, Take
from tests.field_cases.checks import (
    ends_as,
    followed,
    labelled,
    no_false_tracks,
    no_track_before,
    one_track_each,
    story,
)
from tests.field_cases.things import car_and_caravan, car_at_night

_ROAD_Y = 0.56


def _drive(start_s: float, end_s: float, x0: float, x1: float, y: float, power: float) -> list[Waypoint]:
    """Speeding up from rest if `power` is 2, and braking to rest if it is -2."""
    steps = [step / 8 for step in range(9)]
    done = [step**power if power > 0 else 1 - (1 - step) ** -power for step in steps]
    return [(start_s + s * (end_s - start_s), x0 + d * (x1 - x0), y) for s, d in zip(steps, done, strict=True)]


def parks(take: Take) -> Case:
    """A car parks (ten minutes in the long form), people pass before it, and it leaves: one id for each."""
    leaves_s, y = 5 + (600 if take.long else 20), take.lane - 0.08
    parked = Actor(
        car(take.color()), _drive(2, 5, -0.3, 0.5, y, -2) + _drive(leaves_s, leaves_s + 3, 0.5, 1.3, y, 2), 0.24
    )
    starts = range(9, leaves_s - 7, 100 if take.long else 7)
    passers = [take.person(take.across(start, leftwards=index % 2 == 1)) for index, start in enumerate(starts)]
    life = story(1, "track_started", "track_stopped", "track_moved", "track_ended")
    return Case(take.scene([parked, *passers], leaves_s + 7), [one_track_each, life, ends_as(1, "left")])


def parked_at_a_restart(take: Take) -> Case:
    """A car is there in the first frame, and someone passes it: it has no track until it drives off."""
    leaves_s, y = 120 if take.long else 10, take.lane - 0.08
    parked = Actor(car(take.color()), [(0, 0.35, y), *_drive(leaves_s, leaves_s + 3.5, 0.35, 1.3, y, 2)], 0.24)
    scene = take.scene([parked, take.person(take.across(2))], leaves_s + 8)
    checks = [no_track_before(1, leaves_s), followed(1, excused=(0, leaves_s + 2)), followed(2), no_false_tracks]
    return Case(scene, checks)


def _swap_at_the_edge(take: Take, first: Rgb, second: Rgb) -> Case:
    leaving = Actor(car(first), [(2, -0.2, _ROAD_Y), (5, 1.2, _ROAD_Y)], 0.17)
    entering = Actor(car(second), [(4.75, 1.2, _ROAD_Y - 0.04), (7.75, -0.2, _ROAD_Y - 0.04)], 0.17)
    return Case(take.scene([leaving, entering], 9, backdrop=street), [one_track_each])


def swap_at_the_edge(take: Take) -> Case:
    """One car leaves the frame as another enters there, going the other way: two ids."""
    return _swap_at_the_edge(take, take.color(), take.color())


def twins_at_the_edge(take: Take) -> Case:
    """The same, with two cars of one colour: two ids."""
    color = take.color()
    return _swap_at_the_edge(take, color, color)


def two_lamps(take: Take) -> Case:
    """At night two cars come up a road, each showing as two lamps: one track for each car."""
    look = car_at_night(road=(20, 20, 19))
    cars = [Actor(look, _approach(start_s, x), 0.3) for start_s, x in ((2, 0.3), (5, 0.72))]
    scene = take.scene(cars, 10.5, horizon=0.0, backdrop_effects=[effects.gain(lambda _: 0.14)])
    # For its first 3 s a car's lamps are specks, and a box around the lamps alone is a small part of the car.
    return Case(scene, [followed(1, excused=(2, 5), fit=0.1), followed(2, excused=(5, 8), fit=0.1), no_false_tracks])


def _approach(start_s: float, x: float) -> list[Waypoint]:
    """At a steady speed towards the camera, from far off until out of the bottom of the frame."""
    rows = [1 / (6.5 - 5.8 * step / 20) for step in range(21)]
    return [(start_s + 0.22 * step, 0.5 + (x - 0.5) * y, y) for step, y in enumerate(rows)]


def queue(take: Take) -> Case:
    """Three cars draw up nose to tail, wait (two minutes in the long form), and pull away: one track each."""
    green_s, cars = 9 + (120 if take.long else 15), []
    for place in range(3):
        x, arrives_s, leaves_s = 0.8 - 0.277 * place, 2 + 1.7 * place, green_s + 0.7 * place
        path = _drive(arrives_s, arrives_s + 3.5, x - 1, x, _ROAD_Y, -2)
        cars.append(Actor(car(take.color()), path + _drive(leaves_s, leaves_s + 4, x, x + 1, _ROAD_Y, 2), 0.13))
    return Case(take.scene(cars, green_s + 6.5, backdrop=street), [one_track_each])


def driver_gets_in(take: Take) -> Case:
    """Someone walks up to a parked car and gets in, and it drives off: two tracks, each with its own label."""
    y = take.lane - 0.08
    parked = Actor(car(take.color()), [(0, 0.45, y), *_drive(8, 11.5, 0.45, 1.3, y, 2)], 0.22)
    driver = take.person([(2, LEFT, y + 0.03), (5, 0.47, y + 0.03), (6.5, 0.47, y + 0.02)], 0.27)
    checks = [followed(1, excused=(0, 10)), followed(2), labelled(1, "car"), labelled(2, "person"), no_false_tracks]
    return Case(take.scene([parked, driver], 13), checks)


def tows_a_caravan(take: Take) -> Case:
    """A car tows a caravan on a drawbar: one track, whose box may be the car's alone."""
    towing = Actor(car_and_caravan(take.color()), [(2, -0.4, _ROAD_Y), (8, 1.4, _ROAD_Y)], 0.2)
    return Case(take.scene([towing], 9, backdrop=street), [followed(1, fit=0.2), no_false_tracks])

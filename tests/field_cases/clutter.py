"""Things that move and are no objects."""

from __future__ import annotations

import math

from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.backdrops import street
from edgetrack.sources.synthetic.looks import person
from edgetrack.sources.synthetic.paint import BLACK, BLUE, NAVY, WHITE
from tests.field_cases import effects
from tests.field_cases.case import Case, Take
from tests.field_cases.checks import followed, no_false_tracks, one_track_each
from tests.field_cases.things import boat


def insects(take: Take) -> Case:
    """Bright blurs cross near the lens at night, in 0.3, 0.4 and 0.5 s: no tracks."""
    flights = [effects.insect(start_s, duration_s, take.rng) for start_s, duration_s in ((3, 0.3), (5, 0.4), (7, 0.5))]
    scene = take.scene([], 9, effects=[effects.lamp(0.55), *flights], camera_effects=[effects.grey])
    return Case(scene, [no_false_tracks])


def leaves(take: Take) -> Case:
    """A tree sways from the first frame on, and someone walks by before it: one track."""
    start_s = 60 if take.long else 8
    walker = take.person(take.across(start_s))
    return Case(
        take.scene([walker], start_s + 7.5, backdrop_effects=[effects.swaying_tree(take.rng)]), [one_track_each]
    )


def web(take: Take) -> Case:
    """A spider's web sways before the lens at night, and someone walks by behind it: one track."""
    start_s = 60 if take.long else 7
    walker = Actor(person(NAVY, BLACK), take.across(start_s))
    scene = take.scene([walker], start_s + 7.5, effects=[effects.lamp(0.7), effects.web], camera_effects=[effects.grey])
    return Case(scene, [one_track_each])


def rain(take: Take) -> Case:
    """Heavy rain starts, and someone walks through it: one track."""
    start_s = 60 if take.long else 6
    weather = [effects.gain(lambda _: 0.7), effects.between(2, start_s + 8, effects.rain(take.seed))]
    return Case(take.scene([take.person(take.across(start_s))], start_s + 7.5, effects=weather), [one_track_each])


def clock(take: Take) -> Case:
    """A clock is burnt into the picture: no tracks."""
    scene = take.scene([], 130 if take.long else 12, backdrop=street, camera_effects=[effects.clock])
    return Case(scene, [no_false_tracks])


def _snowfall(take: Take, flakes: int, wind: float = 0.0) -> Case:
    start_s = 20 if take.long else 6
    walker = Actor(person(WHITE, BLUE), take.across(start_s))
    weather = [effects.gain(lambda _: 0.3), effects.between(1, math.inf, effects.snow(flakes, take.rng, wind))]
    checks = [followed(1, excused=(start_s, start_s + 2 * (flakes > 100))), no_false_tracks]  # a blizzard delays it
    return Case(take.scene([walker], start_s + 8, effects=weather), checks)


def snow(take: Take) -> Case:
    """A few bright flakes fall through the night, and someone walks through them: one track."""
    return _snowfall(take, 20)


def heavy_snow(take: Take) -> Case:
    """The same, with many."""
    return _snowfall(take, 150)


def blown_snow(take: Take) -> Case:
    """The same, in a wind that blows it sideways."""
    return _snowfall(take, 60, wind=1.5)


def water(take: Take) -> Case:
    """Water ripples over half of the picture; someone walks along the bank, and a boat drifts by: one track each."""
    start_s = 45 if take.long else 8
    afloat = Actor(boat(take.color()), [(start_s, 1.2, 0.3), (start_s + 9, -0.2, 0.3)], 0.14)
    actors = [take.person(take.across(start_s, 0.9)), afloat]
    # A hull hardly differs from the ripples, so the boat's track may come late, and its box may be the cabin's.
    checks = [followed(1), followed(2, excused=(0, start_s + 4), fit=0.1), no_false_tracks]
    return Case(take.scene(actors, start_s + 10, backdrop_effects=[effects.water(take.rng)]), checks)

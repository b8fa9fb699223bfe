"""The light changes, or the camera does."""

from __future__ import annotations

import math

import cv2
import numpy as np

from edgetrack.core.frames import Image
from edgetrack.sources.synthetic.actors import Actor, prop
from edgetrack.sources.synthetic.backdrops import street
from edgetrack.sources.synthetic.looks import car, person
from edgetrack.sources.synthetic.paint import BLACK, BLUE, NAVY, WHITE
from edgetrack.sources.synthetic.scene import Effect
from tests.field_cases import effects
from tests.field_cases.case import Case, Take
from tests.field_cases.checks import event_count, followed, no_false_tracks, one_track_each, tracked_within


def _sudden_change(take: Take, change: Effect) -> Case:
    walker = Actor(person(BLUE, BLACK), take.across(5.4, 0.9))  # clothes that show in grey too
    scene = take.scene([walker], 12.5, backdrop=street, camera_effects=[effects.between(5, math.inf, change)])
    checks = [event_count("scene_changed", 1, 1), followed(1, excused=(5, 7)), tracked_within(1, 5, 7), no_false_tracks]
    return Case(scene, checks)


def brightens(take: Take) -> Case:
    """The picture brightens by 40% at once: one scene_changed, no tracks from it, and tracking within 2 s."""
    return _sudden_change(take, effects.gain(lambda _: 1.4))


def night_mode(take: Take) -> Case:
    """The picture turns grey at once: one scene_changed, no tracks from it, and tracking within 2 s."""
    return _sudden_change(take, effects.grey)


def _light_switched_on(take: Take, ambient: float, unseen_from_s: float) -> Case:
    before, after = effects.gain(lambda _: ambient), effects.lamp(1.1)
    light = [effects.between(0, 5.5, before), effects.between(5.5, math.inf, after)]
    scene = take.scene([take.person(take.across(3))], 10.5, effects=light)
    return Case(scene, [followed(1, excused=(unseen_from_s, 7.5)), tracked_within(1, 5.5, 7.5), no_false_tracks])


def light_on_at_dusk(take: Take) -> Case:
    """A light comes on over a walker who is already tracked: the same id within 2 s."""
    return _light_switched_on(take, ambient=0.45, unseen_from_s=5.5)


def light_on_in_the_dark(take: Take) -> Case:
    """A light comes on over a walker in the dark: one track within 2 s."""
    return _light_switched_on(take, ambient=0.04, unseen_from_s=0)


def knocked(take: Take) -> Case:
    """The camera is knocked to a new view: it is said once or twice, and a walker 3 s later is tracked."""
    scene = take.scene([take.person(take.across(7, 0.9))], 14, backdrop=street, backdrop_effects=[effects.knock(4)])
    return Case(scene, [event_count("scene_changed", 1, 2), one_track_each])


def flicker(take: Take) -> Case:
    """A lamp flickers (a minute in the long form): few events, and walkers are tracked during it and after it."""
    end_s = 3 + (60 if take.long else 14)
    switches = 3 + np.cumsum(take.rng.uniform(0.1, 1.2, 200))
    light = effects.between(0, end_s, effects.switching(switches, (1, 0.55)))
    walkers = [take.person(take.across(end_s - 7)), take.person(take.across(end_s + 2, leftwards=True))]
    floods = [event_count("scene_changed", 0, 1 + end_s // 10), event_count("track_started", 2, 3)]
    checks = [*floods, tracked_within(1, end_s - 7, end_s - 3), followed(2)]
    return Case(take.scene(walkers, end_s + 9, effects=[light]), checks)


def exposure_drift(take: Take) -> Case:
    """Exposure drifts by 20% each way, over an empty street and then a walker: one track, no scene_changed."""
    drift = effects.gain(lambda t: 1 + 0.2 * math.sin(math.tau * max(t - 2, 0) / 6))
    scene = take.scene([take.person(take.across(8, 0.9))], 15, backdrop=street, camera_effects=[drift])
    return Case(scene, [event_count("scene_changed", 0, 0), one_track_each])


def headlights(take: Take) -> Case:
    """Headlights sweep the ground at night: no tracks."""
    return Case(take.scene([], 9, effects=[effects.headlights(4, 3, ambient=0.3)]), [no_false_tracks])


def cloud(take: Take) -> Case:
    """A cloud's shadow passes: no tracks."""
    shadow = effects.cloud_shadow(3, 8, take.rng)
    return Case(take.scene([], 12, backdrop=street, effects=[shadow]), [no_false_tracks])


def infrared(take: Take) -> Case:
    """In a grey picture two people cross, and a car passes: one track each."""
    actors = [
        Actor(person(WHITE, NAVY), take.across(2, 0.86)),
        Actor(person(NAVY, BLACK), take.across(2.5, 0.92, leftwards=True)),
        Actor(car(WHITE), [(6, -0.25, 0.4), (9.5, 1.25, 0.4)], 0.2),
    ]
    return Case(take.scene(actors, 10.5, effects=[effects.lamp(0.9)], camera_effects=[effects.grey]), [one_track_each])


def level_jumps(take: Take) -> Case:
    """A grey picture's level jumps by +30, and later by -50, each time with a walker in view: one track each."""

    def jump(image: Image, t: float) -> None:
        cv2.add(image, (0 if t < 5 else 30 if t < 12 else -20,) * 4, dst=image)

    walkers = [Actor(person(BLUE, BLACK), take.across(2, 0.9)), Actor(person(NAVY, BLACK), take.across(9, 0.88))]
    return Case(take.scene(walkers, 16.5, backdrop=street, camera_effects=[effects.grey, jump]), [one_track_each])


def poster(take: Take) -> Case:
    """Headlights sweep a poster of a person at dusk: no tracks."""
    figure = prop(person(take.color(), NAVY), 0.5, 0.85, 0.5)
    return Case(take.scene([figure], 9, effects=[effects.headlights(4, 3, ambient=0.4)]), [no_false_tracks])

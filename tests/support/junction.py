"""A made-up junction: scripted vehicles go through the live rules into a real history, with their paths."""

import random
from types import SimpleNamespace

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core import events
from edgetrack.core.frames import Frame, recorded_at
from edgetrack.rules.engine import Rules
from edgetrack.rules.paths import PathRecorder
from tests.support.history import Diary, unix
from tests.support.scripted import PICTURE, Mover, trackings

DAY = "2026-03-02"  # a Monday
EIGHT = unix(f"{DAY}T08:00")
GROUND = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "ground_m": [[100, 230], [140, 230], [140, 200], [100, 200]]}
LINES = {
    "west": {"points": [[0.25, 0.8], [0.25, 0.3]], "speed_limit_kmh": 32},
    "east": {"points": [[0.75, 0.3], [0.75, 0.8]]},
    "south": {"points": [[0.7, 0.85], [0.3, 0.85]]},
}
ZONES = {"box": {"points": [[0.35, 0.4], [0.65, 0.4], [0.65, 0.75], [0.35, 0.75]]}}
MIDDLE = {"points": [[0.65, 0.9], [0.65, 0.1]]}  # a line that was not there
TRAFFIC = {"west east": 12, "east west": 8, "west south": 5, "south east": 3, "west west": 1, "east": 2}
JUNCTION = CameraConfig(lines=LINES, zones=ZONES, calibration=GROUND)
ROUTES = {
    "west east": [(0.08, 0.6), (0.5, 0.6), (0.92, 0.6)],
    "east west": [(0.92, 0.5), (0.5, 0.5), (0.08, 0.5)],
    "west south": [(0.08, 0.6), (0.45, 0.6), (0.45, 0.97)],
    "south east": [(0.55, 0.97), (0.55, 0.6), (0.92, 0.6)],
    "west west": [(0.08, 0.6), (0.5, 0.55), (0.08, 0.5)],
    "east": [(0.92, 0.5), (0.7, 0.5), (0.5, 0.5)],
}


def drive(diary, config, at, route, seconds=4.0, label="car", tremble=0.001, **more):
    """One vehicle, from `at` on. Returns its published id."""
    waypoints = [(seconds * n / (len(route) - 1), *place) for n, place in enumerate(route)]
    rules, recorder, number = Rules(config), PathRecorder(), diary.track().id
    mover, track_id = Mover(waypoints, (0.1, 0.08), tremble, label=(0, label)), diary.names.track(number)
    for tracking, frame, t in trackings([mover], 10, number):
        tracks = tuple(track._replace(id=number, **more) for track in tracking.tracks)
        recorder.add(tracks, t, 4 / 3, False)
        for event in rules.update(tracking._replace(tracks=tracks), PICTURE, frame, t):
            pieces = recorder.take(event.track, frame, t, True) if isinstance(event, events.TrackEnded) else []
            for each in (*pieces, event):
                diary.stream.send(diary.camera, each, recorded_at(at + each.t, dated=True), track_id=track_id)
    return track_id


def write_junction(folder, traffic, config=JUNCTION, start=EIGHT, hours=1.0, **diary_keys):
    """`traffic` has how many take each of the `ROUTES`. They come evenly, and every fifth is a lorry."""
    routes = [route for route, count in traffic.items() for _ in range(count)]
    chance, step_s = random.Random(1), hours * 3600 / len(routes)
    chance.shuffle(routes)
    with Diary(folder, settings=config, **diary_keys) as diary:
        for n, route in enumerate(routes):
            diary.watch(start + (n + 1) * step_s, step_s)
            label = "car" if n % 5 else "heavy"
            drive(diary, config, start + n * step_s + 0.5, ROUTES[route], chance.uniform(3, 5), label)


def film_gate(host, diary, minutes, first=0):
    """Shows the page a frame a second. In each even minute four pass, of whom the last is not counted."""
    step = SimpleNamespace(config=host.config.cameras["front"], events=())
    for second in range(60 * first, 60 * (first + minutes)):
        passes = second % 120 in (10, 20, 30, 50)
        image = np.full((24, 32, 3), 250 if passes else 90, np.uint8)
        host.site.stored.on_frame("front", Frame(image, second, (32, 24), at=recorded_at(EIGHT + second, True)), step)
        if passes and second % 120 < 50:
            diary.cross(EIGHT + second)
        diary.watch(EIGHT + second + 1, 1)

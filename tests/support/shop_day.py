"""A state folder with one made-up day in Brussels: the one on which the clocks go forward, so it has 23 hours."""

import cv2
import numpy as np

from edgetrack.core import events
from edgetrack.core.tracks import Color
from edgetrack.storage.media.library import dump_details, picture_name
from tests.support.cameras import write_video
from tests.support.history import Diary, unix

DAY = "2026-03-29"
NINE = unix(f"{DAY}T09:00+02:00")
CLIP = "media/front/run-front-c1.mp4"
RED, BLUE = ((Color(rgb, 1.0),) for rgb in ((200, 20, 20), (20, 40, 200)))


def write_shop_day(state_dir):
    """Watched from 9:00 to 12:00. Returns the ids of a red car with a clip, one who queues, and one who is left out."""
    with Diary(state_dir, lines=("gate",), zones=("till",), zone="Europe/Brussels") as diary:
        diary.watch(NINE + 3 * 3600, 3 * 3600)
        for minute in range(60):
            diary.cross(NINE + minute * 60, "in" if minute < 40 else "out", label="person", colors=BLUE)
        car = diary.cross(NINE + 3700, label="car", colors=RED, speed=31.0, clip=CLIP)
        waiter, cat = diary.track("person"), diary.track("animal")
        diary.send(NINE + 3800, events.TrackStarted, waiter)
        diary.send(NINE + 3801, events.ZoneEntered, waiter, "till")
        diary.send(NINE + 3891, events.ZoneLeft, waiter, "till", 90.0)
        diary.send(NINE + 3892, events.TrackEnded, waiter, "left", 92.0, ((0.1, 0.9), (0.4, 0.5)))
        diary.send(NINE + 3900, events.TrackStarted, cat)
        diary.send(NINE + 3901, events.LeftOut, cat, "min_size_m", 0.3, "gate", "in")
        diary.send(NINE + 3902, events.TrackEnded, cat, "left", 2.0, ((0.9, 0.9), (0.1, 0.8)))
        diary.send(NINE + 3 * 3600, events.CameraOffline, "<i>no route</i>")
    (state_dir / CLIP).parent.mkdir(parents=True, exist_ok=True)
    write_video(state_dir / CLIP, (np.full((120, 160, 3), shade * 5, np.uint8) for shade in range(40)), fps=10)
    boxes = {car: [[t, t / 5, 0.4, t / 5 + 0.2, 0.7] for t in range(5)]}
    (state_dir / CLIP).with_suffix(".json").write_bytes(dump_details(NINE + 3698, NINE + 3702, boxes))
    cv2.imwrite(str(state_dir / picture_name("front", car)), np.full((60, 80, 3), (20, 20, 200), np.uint8))
    return {
        "car": car,
        "waiter": diary.names.track(waiter.id),
        "cat": diary.names.track(cat.id),
    }

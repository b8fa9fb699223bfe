"""Who is in the saved picture. The model is a stand-in that takes in whatever it is shown."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.boxes import Box
from edgetrack.core.events import TrackEnded, TrackStarted
from edgetrack.core.frames import Frame
from edgetrack.daemon.background import BackgroundSaver
from edgetrack.motion import saved
from tests.support.publishing import track

ROOM = cv2.resize(np.random.default_rng(0).integers(60, 160, (12, 16, 3), np.uint8), (160, 120))
SITTER = track()._replace(box=Box(0.4, 0.3, 0.6, 0.8))
CHAIR = np.s_[36:96, 64:96]


def with_sitter(picture):
    picture = picture.copy()
    picture[CHAIR] = (20, 20, 250)
    return picture


def saved_after(scenes, stored=None):
    """Each scene lasts a minute: a picture, and whether the sitter stirs, is being tracked, or ends."""
    written, shown = [], []
    model = SimpleNamespace(saved_background=lambda: saved.dump(shown[-1]), restore_background=lambda stored: None)
    saver = BackgroundSaver(model, stored, written.append)
    for minute, (picture, state) in enumerate(scenes):
        shown.append(picture)
        events = {"stirs": [TrackStarted(1, 0.0, SITTER)], "ends": [TrackEnded(1, 0.0, SITTER, "absorbed", 9.0, ())]}
        tracks = (SITTER,) if state in ("stirs", "tracked") else ()
        step = SimpleNamespace(mask=picture[..., 0], events=events.get(state, ()), tracks=tracks, config=CameraConfig())
        saver.saw(Frame(picture, 60.0 * minute, (160, 120)), step)
    saver.save()
    return written[-1]


def pixels(model):
    return np.frombuffer(model[-ROOM.size :], np.uint8).reshape(ROOM.shape).astype(int)


@pytest.mark.parametrize("story", [["tracked"], ["tracked", "ends"], ["ends", None, None]])
def test_someone_who_was_tracked_and_keeps_still_is_not_in_it_also_after_a_restart(story):
    model = saved_after([(ROOM, None), *((with_sitter(ROOM), state) for state in story)])
    assert np.abs(pixels(model) - ROOM).max() <= 2
    assert np.abs(pixels(saved_after([(with_sitter(ROOM), None)] * 3, stored=model)) - ROOM).max() <= 2


def test_with_no_earlier_picture_the_place_is_painted_over():
    assert np.ptp(pixels(saved_after([(with_sitter(ROOM), "tracked")]))[CHAIR], axis=(0, 1)).max() == 0
    assert pixels(saved_after([(with_sitter(ROOM), "tracked")]))[CHAIR].max() < 160


def test_someone_who_was_there_before_their_track_is_painted_over_until_the_place_looks_as_it_did():
    turned = with_sitter(ROOM)
    turned[76:96, 64:96] = (250, 20, 20)
    story = [(with_sitter(ROOM), None), (turned, "stirs"), (turned, "ends"), (turned, None)]
    assert np.ptp(pixels(saved_after(story))[CHAIR], axis=(0, 1)).max() == 0
    assert pixels(saved_after(story))[CHAIR].max() < 160
    story = [(ROOM, None), (turned, "stirs"), (turned, "ends"), (ROOM, None)]
    assert (pixels(saved_after(story)) == ROOM).all()


def test_the_kept_pixels_follow_the_light_and_are_let_go_once_the_sitter_has_left():
    dusk = (ROOM * 0.7).astype(np.uint8)
    assert np.abs(pixels(saved_after([(ROOM, None), (with_sitter(dusk), "ends")])) - dusk).max() <= 4
    parcel = with_sitter(ROOM)[..., ::-1].copy()
    assert (
        pixels(saved_after([(ROOM, None), (with_sitter(ROOM), "ends"), (ROOM, None), (parcel, None)])) == parcel
    ).all()

"""A bright green garden, behind a privacy area, is in nothing that is shown or kept."""

import av
import cv2
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.config.loading import Loader
from edgetrack.core.errors import ConfigError
from edgetrack.motion import saved
from tests.support.cameras import RtspServer, frames, two_walkers, write_video
from tests.support.running import Running

PRIVACY = "privacy = [[[0, 0], [0.6, 0], [0.6, 0.2], [0, 0.2]], [[0.4, 0], [1, 0], [1, 0.2], [0.4, 0.2]]]\n"
KEEP_ALL = """lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]
record = {pictures = true, slices = true, clips = ["line_crossed"]}
"""


@pytest.fixture(scope="module")
def garden(tmp_path_factory):
    images = (cv2.rectangle(image, (0, 0), (319, 47), (0, 255, 0), -1) for image, _ in two_walkers().frames())
    return write_video(tmp_path_factory.mktemp("video") / "garden.mp4", images)


def shows_green(image):
    blue, green, red = cv2.split(image.astype(np.int16))
    return bool((green - np.maximum(blue, red) > 110).any())


def kept(folder):
    """Each kind of file, with whether any shows the garden."""
    shown = {}
    for path in folder.rglob("*"):
        if path.suffix == ".jpg":
            images = [cv2.imread(str(path))]
        elif path.suffix == ".mp4":
            with av.open(str(path)) as container:
                images = [picture.to_ndarray(format="bgr24") for picture in container.decode()]
        elif path.suffix == ".background":
            images = [saved.picture_in(b"ETBG" + path.read_bytes().partition(b"ETBG")[2], (240, 320))]
        else:
            continue
        kind = f"{path.parent.name}{path.suffix}"
        shown[kind] = shown.get(kind, False) or any(map(shows_green, images))
    return shown


@pytest.mark.slow
@pytest.mark.parametrize("privacy", ["", PRIVACY])
def test_nothing_that_a_recording_leaves_shows_it(tmp_path, garden, privacy):
    snapshots = f'snapshots = {{events = ["line_crossed"], folder = "{tmp_path}/snapshots"}}\n'
    text = f'[cameras.a]\nsource = "{garden}"\n{KEEP_ALL}{snapshots}{privacy}'
    with Running(tmp_path, text, state_dir=tmp_path / "state") as running:
        running.wait()
    assert [event["direction"] for event in running.events("line_crossed")] == ["in", "out"]
    assert kept(tmp_path) == dict.fromkeys(["a.jpg", "a.mp4", "slices.jpg", "snapshots.jpg"], not privacy)


@pytest.mark.slow
@pytest.mark.parametrize("restart", [False, True])
def test_a_new_area_takes_it_out_of_the_saved_background_and_the_next_clip(tmp_path, garden, restart):
    state = tmp_path / "state"
    with RtspServer(tmp_path) as server:
        server.publish(garden)
        text = f'[cameras.a]\nsource = "{server.url()}"\n{KEEP_ALL}'
        with Running(tmp_path, text, state_dir=state) as running:
            running.wait_until(lambda: running.daemon.cameras["a"].pipeline.saved_background())
            running.wait_for_frames("a", 2)
            if not restart:
                running.reload(text + PRIVACY)
                running.wait_until(lambda: running.daemon.cameras["a"].config.privacy)
                crossing = running.wait_for_event("line_crossed", count=len(running.events("line_crossed")) + 1)
    assert kept(state).get("cameras.background", False) == restart
    if restart:  # with the camera away
        with Running(tmp_path, text + PRIVACY, state_dir=state) as running:
            running.wait_until(lambda: not (state / "cameras/a.background").exists())
    else:
        with av.open(str(state / crossing["clip"])) as container:
            assert not any(shows_green(picture.to_ndarray(format="bgr24")) for picture in container.decode())


def test_a_large_turned_picture_is_black_at_both_sizes(tmp_path):
    image = cv2.rectangle(np.full((1080, 1920, 3), 128, np.uint8), (0, 540), (959, 1079), (0, 255, 0), -1)
    area = [[0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]]
    [frame] = frames(write_video(tmp_path / "a.mp4", [image]), rotate=90, privacy=[area])
    assert frame.image.shape != frame.whole().shape and frame.packets == ()
    for picture in (frame.image, frame.whole()):
        assert np.ptp(picture, axis=2).max() < 20
        assert 0.25 <= (picture.max(axis=2) == 0).mean() < 0.26


def test_a_stream_to_copy_is_refused_beside_it():
    assert CameraConfig(record={"source": "rtsp://camera/main"})
    with pytest.raises(ConfigError, match=r"record\.source is copied as it is"):
        Loader().load(f'[cameras.a]\nrecord.source = "rtsp://camera/main"\n{PRIVACY}')

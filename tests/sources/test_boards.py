import os
from contextlib import closing

import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.sources.opener import open_source
from edgetrack.sources.pipe import RawPipe
from edgetrack.sources.protocol import SourceError
from tests.support.board_helpers import install, is_alive
from tests.support.process import Edgetrack
from tests.support.waiting import need, wait_for


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A stand-in may be slow to start on a busy machine."""
    monkeypatch.setattr(CameraConfig, "silence_s", 60)


def camera(source="picamera", **keys):
    return closing(open_source(CameraConfig(source=source, **{"fps": 30} | keys)))


def assert_red_beside_white(image):
    middle = image.shape[1] // 2
    assert np.abs(image[:, : middle - 2].astype(int) - (0, 0, 255)).max() <= 2
    assert image[:, middle + 2 :].min() >= 253


@pytest.mark.parametrize("row_bytes", [64, 128])
@pytest.mark.parametrize(
    ("asked", "given"), [((640, 480), (640, 480)), ((800, 600), (768, 576)), ((320, 240), (256, 192))]
)
def test_no_pi_shears_the_picture(tmp_path, monkeypatch, row_bytes, asked, given):
    pids = install(tmp_path, "rpicam-vid", monkeypatch, ROW_BYTES=row_bytes)
    with camera(width=asked[0], height=asked[1]) as source:
        frame = [source.read() for _ in range(3)][-1]
    assert frame.source_size == frame.whole().shape[1::-1] == given
    assert frame.image.shape[1] <= 384
    assert_red_beside_white(frame.image)
    assert_red_beside_white(frame.whole())
    assert not is_alive(pids()[-1])


@pytest.mark.parametrize(
    ("source", "keys", "mode", "size", "fps"),
    [
        ("picamera", {}, "1640:1232:10", (640, 480), 30),
        ("picamera", {"width": 1920, "height": 1080, "fps": 15}, "3280:2464:10", (1920, 1442), 15),
        ("picamera", {"fps": 200}, "1640:1232:8", (640, 480), 83.7),
        ("picamera:1", {}, "2304:1296:10", (640, 360), 30),
        ("picamera:2", {"width": 1280, "height": 720}, "2028:1520:12", (1280, 960), 30),
    ],
)
def test_a_pi_sees_its_full_field_in_the_sensors_shape(tmp_path, monkeypatch, source, keys, mode, size, fps):
    install(tmp_path, "rpicam-vid", monkeypatch)
    with camera(source, **keys) as opened:
        assert (opened.read().source_size, opened.fps) == (size, fps)
    assert f"--mode {mode} " in (tmp_path / "arguments").read_text()


def test_text_among_the_frames_shifts_nothing(tmp_path, monkeypatch):
    install(tmp_path, "rpicam-vid", monkeypatch, FAULT="print")
    with camera() as source:
        for _ in range(25):  # by then its standard error would have filled an undrained pipe
            assert_red_beside_white(source.read().image)


@pytest.mark.parametrize(
    ("fault", "cause"), [("die", "has ended; it said: ERROR: Device timeout"), ("stall", "no frame")]
)
def test_a_failing_helper_is_reported_and_leaves_nothing_behind(tmp_path, monkeypatch, fault, cause):
    pids = install(tmp_path, "rpicam-vid", monkeypatch, FAULT=fault)
    pipes, start = [], RawPipe.__init__
    monkeypatch.setattr(RawPipe, "__init__", lambda self, *call: pipes.append(self) or start(self, *call))
    descriptors = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    with camera() as source:
        for _ in range(3):
            source.read()
        if fault == "stall":
            pipes[0]._silence_s = 0.3
        with pytest.raises(SourceError, match=cause):
            source.read()
    assert not is_alive(pids()[-1])
    assert len(os.listdir("/proc/self/fd")) <= descriptors  # noqa: PTH208


def test_an_absent_sensor_or_program_is_named(tmp_path, monkeypatch):
    install(tmp_path, "rpicam-vid", monkeypatch)
    with pytest.raises(SourceError, match="finds no camera 3"):
        camera("picamera:3")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SourceError, match=r"gst-launch-1\.0: the program is not installed"):
        camera("jetson")


@pytest.mark.slow
@pytest.mark.parametrize(("fps", "rate"), [(15, "15/1"), (0.5, "2/1"), (60, "30/1")])
def test_a_jetson_captures_its_full_field_and_scales_it_in_the_real_gstreamer(tmp_path, monkeypatch, fps, rate):
    pids = install(tmp_path, "gst-launch-1.0", monkeypatch, REAL_GST_LAUNCH=need("gst-launch-1.0"))
    with camera("jetson", width=426, height=240, fps=fps) as source:
        frame = [source.read() for _ in range(2)][-1]
    asked = f"sensor-mode=3 ! video/x-raw(memory:NVMM),width=1640,height=1232,framerate={rate} ! nvvidconv"
    assert asked in (tmp_path / "arguments").read_text()
    assert frame.source_size == (424, 318)
    assert np.abs(frame.image.astype(int) - (0, 0, 255)).max() <= 3
    assert not is_alive(pids()[-1])


@pytest.mark.slow
def test_the_daemon_restarts_a_helper_that_dies(tmp_path, monkeypatch):
    pids = install(tmp_path, "rpicam-vid", monkeypatch, FAULT="die")
    with Edgetrack("run", "picamera") as daemon:
        daemon.wait_for_event("camera_online", count=2)
        assert daemon.stop() == 0
    assert any("Device timeout" in event["reason"] for event in daemon.events("camera_offline"))
    wait_for(lambda: not any(map(is_alive, pids())))


@pytest.mark.slow
def test_a_stalled_helper_does_not_outlive_a_killed_daemon(tmp_path, monkeypatch):
    pids = install(tmp_path, "rpicam-vid", monkeypatch, FAULT="stall")
    with Edgetrack("run", "picamera", "--fps", 100) as daemon:
        daemon.wait_for_event("camera_online")
        assert is_alive(pids()[-1])
    wait_for(lambda: not any(map(is_alive, pids())))

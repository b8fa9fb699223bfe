"""The detector's thread, with a stand-in for the model."""

import logging
import threading
import time

import numpy as np
import pytest

from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.boxes import Box
from edgetrack.core.errors import ConfigError
from edgetrack.core.frames import Frame
from edgetrack.core.tracks import Detection
from edgetrack.daemon.recognition import Recognizer
from edgetrack.recognition import detector
from tests.support.waiting import wait_for

BOX = Box(0.4, 0.4, 0.5, 0.6)


class StandIn:
    """Finds a person in each crop, once `go` is set."""

    def __init__(self):
        self.go, self.threads, self.error = threading.Event(), [], None

    def detect(self, _image, _crop, t):
        self.threads.append(threading.get_ident())
        assert self.go.wait(30)
        if self.error:
            raise self.error
        return [Detection(BOX, "person", 0.9, t)]


@pytest.fixture
def model(monkeypatch):
    stand_in = StandIn()
    monkeypatch.setattr(detector, "Detector", lambda _path: stand_in)
    return stand_in


@pytest.fixture
def recognizer(model):
    recognizer = Recognizer(RecognitionSettings(model="model.onnx"))
    yield recognizer
    model.go.set()
    recognizer.close()


def step(recognizer, t, wait, camera="front"):
    """The times of the detections that reach this frame."""
    found = recognizer.detections(camera, wait)
    recognizer.look(camera, Frame(np.zeros((24, 32, 3), np.uint8), t, (32, 24)), (), [BOX], wait)
    return [detection.t for detection in found]


def test_a_recording_gets_each_answer_at_the_next_frame_also_when_it_is_run_again(recognizer, model):
    model.go.set()
    assert [step(recognizer, t, wait=True) for t in (0, 0.1, 0.2, 0.3, 0.4)] == [[], [0], [], [], [0.3]]
    assert [step(recognizer, t, wait=True) for t in (0, 0.1)] == [[], [0]]


def test_live_cameras_never_wait_share_one_thread_and_get_late_answers_dated(recognizer, model):
    assert not any(step(recognizer, t, False, camera) for t in range(20) for camera in ("front", "back"))
    model.go.set()
    wait_for(lambda: recognizer.costs.calls == 2)
    for camera in ("front", "back"):
        assert wait_for(lambda camera=camera: recognizer.detections(camera, wait=False))[0].t == 0
    assert model.threads == model.threads[:1] * 2 != [threading.get_ident()] * 2


def test_on_a_slow_board_a_live_camera_rests_as_long_as_a_call_took(recognizer, model, monkeypatch):
    monkeypatch.setattr(time, "thread_time", iter(range(0, 6000, 600)).__next__)
    model.go.set()
    step(recognizer, 0, wait=False)
    wait_for(lambda: recognizer.detections("front", wait=False))
    step(recognizer, 1, wait=False)
    assert recognizer.detections("front", wait=True) == []
    assert (recognizer.costs.calls, recognizer.costs.cpu_s) == (1, 600)


def test_a_failing_detector_is_logged_once_and_tried_again(recognizer, model, caplog):
    model.go.set()
    model.error = RuntimeError("no memory")
    assert [step(recognizer, t, wait=True) for t in range(3)] + [recognizer.detections("front", True)] == [[]] * 4
    model.error = None
    assert [step(recognizer, t, wait=True) for t in (3, 4)] == [[], [3]]
    assert (recognizer.costs.failures, [record.levelno for record in caplog.records]) == (3, [logging.ERROR])


def test_a_bad_model_on_a_reload_leaves_the_old_one_in_use(recognizer, model, monkeypatch, tmp_path):
    monkeypatch.undo()
    model.go.set()
    with pytest.raises(ConfigError):
        recognizer.load(RecognitionSettings(model=str(tmp_path / "missing.onnx")))
    assert [step(recognizer, t, wait=True) for t in (0, 1)] == [[], [0]]
    recognizer.load(RecognitionSettings())
    assert recognizer.detections("front", wait=True) is None

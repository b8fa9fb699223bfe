import io
import os
import threading

import cv2
import numpy as np
import pytest

from edgetrack.core.events import SceneChanged
from edgetrack.outputs import snapshots
from tests.support.publishing import Step, crossing, make_config, publishing, warnings
from tests.support.waiting import wait_for

RUN = "k3x9q2m7c1d8p"


def grey(level, size=(480, 640)):
    return np.full((*size, 3), level, np.uint8)


def decoded(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


@pytest.mark.slow
def test_each_picture_comes_just_before_its_event_and_shows_that_frame(broker):
    subscriber = broker.subscribe()
    config = make_config(broker.url, snapshots={"events": ["line_crossed"], "width": 320})
    with publishing(config, lossless=True) as publisher:
        wait_for(lambda: publisher.broker.connected)
        for n in range(1, 9):
            publisher.camera("front").step(Step(events=(SceneChanged(n, 1.0), crossing(n, t=n))), grey(20 * n))
        subscriber.wait_for(lambda: len(subscriber.events()) == 16)
    sent = [m for m in subscriber.messages if m.topic.endswith("/snapshot") or "/events/" in m.topic]
    assert [m.topic.split("/")[-1] for m in sent] == ["scene_changed", "snapshot", "line_crossed"] * 8
    pictures = [decoded(jpeg) for jpeg in subscriber.payloads("/snapshot")]
    assert [round(picture[5, 5, 0] / 20) for picture in pictures] == list(range(1, 9))
    assert pictures[0].shape == (240, 320, 3)
    assert pictures[0][round(0.41 * 239), 160, 1] > 150  # the box's top edge
    assert not any(topic.endswith("snapshot") for topic in broker.retained())


@pytest.mark.slow
@pytest.mark.parametrize("folder", [False, True])
def test_no_picture_leaves_the_board_unless_asked(broker, tmp_path, folder):
    subscriber = broker.subscribe()
    settings = {"events": ["line_crossed"], "folder": str(tmp_path / "new" / "shots")} if folder else {}
    with publishing(make_config(broker.url, snapshots=settings)) as publisher:
        wait_for(lambda: publisher.broker.connected)
        publisher.camera("front").step(Step(events=(crossing(),)), grey(90))
        event = subscriber.wait_event("line_crossed")
    assert not subscriber.payloads("/snapshot")
    assert [path.name for path in tmp_path.glob("new/shots/*")] == [f"{event['id']}.jpg"] * folder


def test_a_folder_gets_the_pictures_of_events_that_are_not_published(tmp_path):
    config = make_config(snapshots={"events": ["line_crossed"], "folder": str(tmp_path)}, publish={"events": []})
    with publishing(config, out=io.StringIO()) as publisher:
        publisher.camera("front").step(Step(events=tuple(map(crossing, range(6)))), grey(90))
    assert (len(list(tmp_path.glob("*.jpg"))), publisher.broker.delivered) == (6, 0)


def test_a_stuck_encoder_costs_pictures_and_never_frames(tmp_path, monkeypatch, caplog):
    release = threading.Event()
    monkeypatch.setattr(snapshots, "encode_jpeg", lambda *_: release.wait(200) and b"jpeg")
    config = make_config(snapshots={"events": ["line_crossed"], "folder": str(tmp_path)})
    with publishing(config, out=io.StringIO()) as publisher:
        for n in range(50):
            publisher.camera("front").step(Step(events=(crossing(n, t=n),)), grey(90))
        wait_for(lambda: publisher.broker.delivered == 50)
        release.set()
    assert len(list(tmp_path.glob("*.jpg"))) == 4
    assert len(warnings(caplog)) == 1


def test_a_folder_that_cannot_be_written_is_one_line(tmp_path, caplog):
    (tmp_path / "file").touch()
    config = make_config(snapshots={"events": ["line_crossed"], "folder": str(tmp_path / "file" / "shots")})
    with publishing(config, out=io.StringIO(), lossless=True) as publisher:
        for n in range(40):
            publisher.camera("front").step(Step(events=(crossing(n, t=n),)), grey(90, (24, 32)))
    [line] = warnings(caplog)
    assert "cannot save snapshots in" in line


def test_the_cap_deletes_this_cameras_oldest_pictures_and_nothing_else(tmp_path, monkeypatch):
    others = {"holiday.jpg", f"{RUN}-back-e1.jpg", f"{RUN}-the-front-e1.jpg"}
    for age, name in enumerate([f"{RUN}-front-e10.jpg", f"{RUN}-front-e9.jpg", *others]):
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    config = make_config(snapshots={"events": ["line_crossed"], "folder": str(tmp_path), "folder_mb": 0.00025})
    monkeypatch.setattr(snapshots, "encode_jpeg", lambda *_: bytes(100))
    with publishing(config, out=io.StringIO(), lossless=True) as publisher:
        publisher.camera("front").emit(crossing(), image=grey(90))
    kept = {f"{RUN}-front-e10.jpg", f"{publisher.run}-front-e1.jpg"}
    assert {path.name for path in tmp_path.iterdir()} == others | kept

"""Alerts, through the whole daemon to a webhook."""

import sys
import time
from datetime import datetime, timedelta
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edgetrack.outputs.alerts import dispatch
from tests.support.cameras import MjpegCamera, pacing_walker
from tests.support.inboxes import attachment, webhook
from tests.support.process import Edgetrack
from tests.support.running import Running

pytestmark = pytest.mark.slow

GATE = "lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]\n"


def config(source, inbox, alert="", top=""):
    return (
        f'device = "pi"\ntimezone = "UTC"\nweb.url = "http://porch.local:8080"\n{top}\n'
        f'[cameras.front]\nsource = "{source}"\nprivacy = [[[0, 0], [1, 0], [1, 0.2], [0, 0.2]]]\n{GATE}'
        f'[alerts.phone]\nurl = "{inbox.url}"\n{alert}\n'
    )


def test_an_alert_outlasts_a_failing_service_and_the_daemon_never_loads_apprise(tmp_path, broker):
    subscriber = broker.subscribe()
    with MjpegCamera(pacing_walker()) as camera, webhook() as inbox:
        text = config(camera.url, inbox, 'events = ["line_crossed"]\noffline_s = 0.5', f'mqtt.url = "{broker.url}"')
        (tmp_path / "c.toml").write_text(text)
        inbox.status = 500
        inbox.is_free.clear()
        with Edgetrack(
            "run", "--config", tmp_path / "c.toml", command=(sys.executable, "-X", "importtime", "-m", "edgetrack")
        ) as daemon:
            first = subscriber.wait_event("line_crossed")
            daemon.wait_until(lambda: inbox.requests)
            crossings = lambda: sum(subscriber.latest("front/state")["lines"]["gate"].values())  # noqa: E731
            before = crossings()
            daemon.wait_until(lambda: crossings() > before)  # while the service hangs
            inbox.is_free.set()
            problem = daemon.wait_until(lambda: subscriber.latest("front/state").get("problems"))
            assert problem["alerts"].startswith("alert phone: ")
            inbox.status = 200
            daemon.wait_until(lambda: inbox.messages and "problems" not in subscriber.latest("front/state"))
            camera.mode = "absent"
            daemon.wait_until(lambda: inbox.messages[-1]["title"] == "front: the camera is offline")
    message = inbox.messages[0]
    assert "crossed gate, going in" in message["title"]
    assert f"http://porch.local:8080/#visit={first['track']['id']}&t=" in message["message"]
    picture = cv2.imdecode(np.frombuffer(attachment(message), np.uint8), cv2.IMREAD_COLOR)
    assert picture.shape == (240, 320, 3) and picture[:40].max() < 8 < picture[60:].mean()
    assert "s3cret" not in daemon.log
    assert "alerts.courier" in daemon.log and "| apprise" not in daemon.log and " apprise." not in daemon.log


def test_disarming_holds_alerts_and_outlasts_a_restart(tmp_path, broker):
    subscriber = broker.subscribe()
    with MjpegCamera(pacing_walker()) as camera, webhook() as inbox:
        text = config(camera.url, inbox, 'events = ["line_crossed"]', f'mqtt.url = "{broker.url}"')
        camera.mode = "absent"
        with Running(tmp_path, text, state_dir=tmp_path / "state"):
            subscriber.wait_for(lambda: (subscriber.latest("front/state") or {}).get("armed"))
            subscriber.publish("edgetrack/pi/front/set", {"armed": False})
            subscriber.wait_for(lambda: subscriber.latest("front/state")["armed"] is False)
        camera.mode = "steady"
        with Running(tmp_path, text, state_dir=tmp_path / "state") as running:
            running.wait_for_event("line_crossed")
            running.daemon.alerts.test(running.daemon.config.alerts["phone"])
            assert running.daemon.alerts.status()["phone"].waiting == 0
            assert [message["title"] for message in inbox.messages] == ["A test from edgetrack"]
            assert attachment(inbox.messages[0]).startswith(b"\xff\xd8")
            subscriber.publish("edgetrack/pi/front/set", {"armed": True})
            running.wait_until(lambda: len(inbox.messages) == 2)


def test_a_report_that_fell_due_during_a_stop_has_the_past_weeks_counts(tmp_path, walkers_video, monkeypatch):
    now = datetime.fromisoformat(time.strftime("%Y-%m-%d %H:%M", time.gmtime()))
    with webhook() as inbox:
        text = config(walkers_video, inbox, f'report = "{now:%a} 00:00"')
        text = text.replace(GATE, f'{GATE}start = "{now - timedelta(3):%Y-%m-%dT12:00}"\n')
        with monkeypatch.context() as patch:
            patch.setattr(
                dispatch, "time", SimpleNamespace(time=lambda: time.time() - 7 * 86_400, monotonic=time.monotonic)
            )
            with Running(tmp_path, text, state_dir=tmp_path / "state") as running:
                running.wait()
        with Running(
            tmp_path, text.replace(str(walkers_video), f"http://{inbox.host}/"), state_dir=tmp_path / "state"
        ) as running:
            [message] = running.wait_until(lambda: inbox.messages)
    assert message["message"].startswith("front, gate: 1 in, 1 out")
    assert b"<html" in attachment(message)

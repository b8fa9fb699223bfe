"""Commands, reloads, counts and signals."""

import shutil
import signal
import time
from datetime import datetime

import pytest

from tests.support.cameras import MjpegCamera, pacing_walker
from tests.support.events import assert_whole
from tests.support.process import Edgetrack
from tests.support.running import Running
from tests.support.waiting import free_port

pytestmark = pytest.mark.slow

GATE = "lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]\n"
ZONE = "zones.all.points = [[0, 0], [1, 0], [1, 1], [0, 1]]\n"


@pytest.fixture
def mjpeg():
    with MjpegCamera(pacing_walker()) as camera:
        yield camera


def camera(source, name="a"):
    return f'[cameras.{name}]\nsource = "{source}"\n{GATE}'


def test_commands_from_the_broker(tmp_path, broker, mjpeg):
    subscriber = broker.subscribe()
    with Running(tmp_path, f'device = "pi"\nmqtt.url = "{broker.url}"\n' + camera(mjpeg.url)) as running:
        state = lambda: running.daemon.cameras["a"].status.rules  # noqa: E731
        subscriber.wait_event("line_crossed")
        subscriber.publish("edgetrack/pi/a/set", {"enabled": False})
        assert subscriber.wait_event("track_ended")["reason"] == "stopped_by_user"
        subscriber.wait_for(lambda: subscriber.latest("a/state")["enabled"] is False and not mjpeg.viewers)
        assert state().totals != (("gate", 0, 0),)
        counting_since = subscriber.latest("a/state")["totals_since"]
        subscriber.publish("edgetrack/pi/a/set", {"reset": "counts"})
        subscriber.wait_for(lambda: subscriber.latest("a/state")["lines"] == {"gate": {"in": 0, "out": 0}})
        assert subscriber.latest("a/state")["totals_since"] > counting_since
        subscriber.publish("edgetrack/pi/a/set", {"enabled": True})
        running.wait_for_event("track_started", count=2)
        subscriber.publish("edgetrack/pi/a/set", {"reset": "background"})
        assert running.wait_for_event("track_ended", count=2)["reason"] == "stopped_by_user"
    assert not running.events("camera_offline")
    assert [(s.event.command, s.event.sender) for s in running.stamped if s.event.type == "commanded"] == [
        (command, "mqtt") for command in ("disable", "reset_counts", "enable", "reset_background")
    ]
    assert_whole(running.events())


def test_sighup_keeps_tracks_and_totals_and_refuses_a_bad_file(tmp_path, mjpeg):
    path = tmp_path / "c.toml"
    path.write_text(camera(mjpeg.url))
    with Edgetrack("run", "--config", path) as daemon:
        first = daemon.wait_for_event("line_crossed")
        path.write_text(camera(mjpeg.url) + "zonez = 1")
        daemon.send(signal.SIGHUP)
        daemon.wait_for_log("the old one stays: ")
        assert "unknown key cameras.a.zonez; the nearest valid one is zones" in daemon.log
        path.write_text(camera(mjpeg.url) + ZONE)
        daemon.send(signal.SIGHUP)
        assert daemon.wait_for_event("zone_entered")["track"]["id"] == first["track"]["id"]
        began = time.monotonic()
        assert daemon.stop() == 0
        assert time.monotonic() - began < 5
    assert mjpeg.connections == 1
    assert [event["reason"] for event in daemon.events("track_ended")] == ["shutdown"]
    counted = sum(row["count"] for event in daemon.events("counts") for row in event["counts"])
    assert counted == len(daemon.events("line_crossed"))
    assert_whole(daemon.events())


def test_a_daemon_starts_with_no_camera_and_takes_up_a_camera_and_then_a_broker(tmp_path, broker, mjpeg):
    (tmp_path / "token").write_text("s" * 16)
    web = f'web = {{listen = {free_port()}, settings_token_file = "{tmp_path / "token"}"}}\n'
    mqtt = f'device = "pi"\nmqtt.url = "{broker.url}"\n'
    (path := tmp_path / "c.toml").write_text(web)
    subscriber = broker.subscribe()
    with Edgetrack("run", "--config", path, "--state-dir", tmp_path / "state") as daemon:

        def change(text, answer):
            before = daemon.log.count(answer)
            path.write_text(text)
            daemon.send(signal.SIGHUP)
            daemon.wait_for_log(answer, before + 1)

        daemon.wait_for_log("the web page is at")
        change(web + camera(mjpeg.url), "reloaded")
        daemon.wait_for_event("line_crossed")
        change(web + mqtt + 'mqtt.username = "a"\nmqtt.password_file = "none"\n', "the old one stays")
        change(web + mqtt + camera(mjpeg.url), "connected by MQTT")
        subscriber.wait_event("line_crossed")
        printed = len(daemon.events("line_crossed"))
        subscriber.wait_for(lambda: sum(subscriber.latest("a/state")["lines"]["gate"].values()) > printed)
        change(web + mqtt, "reloaded")
        daemon.wait_until(lambda: not mjpeg.viewers)
        assert daemon.stop() == 0
    assert [event["reason"] for event in daemon.events("track_ended")] == ["shutdown"]


def test_a_reload_adds_removes_and_repoints_cameras(tmp_path, mjpeg):
    with MjpegCamera(pacing_walker()) as second, Running(tmp_path, camera(mjpeg.url)) as running:
        running.wait_for_event("line_crossed")
        running.reload(camera(mjpeg.url, "b"))
        assert running.events("track_ended", "a")[-1]["reason"] == "stopped_by_user"
        running.wait_for_event("camera_online", "b")
        running.reload(camera(mjpeg.url) + camera(second.url, "b"))
        running.wait_for_event("track_started", "a", count=2)
        running.wait_until(lambda: (mjpeg.viewers, second.viewers) == (1, 1))
        assert running.daemon.cameras["a"].status.rules.totals != (("gate", 0, 0),)
        running.reload("")
        assert list(running.daemon.cameras) == ["a", "b"]
    assert_whole(running.events())  # so the camera that came back repeated no id


def test_counts_follow_the_clock_and_tell_a_dead_camera_from_an_empty_scene(tmp_path, mjpeg):
    mjpeg.mode = "absent"
    with Running(tmp_path, camera(mjpeg.url) + "counts_period_s = 2") as running:
        assert running.wait_for_event("counts")["observed_s"] == 0
        mjpeg.mode = "steady"
        running.wait_until(lambda: any(event["observed_s"] > 1.5 for event in running.events("counts")))
    starts = [
        datetime.fromisoformat(e["period_start"].replace("Z", "+00:00")).timestamp() for e in running.events("counts")
    ]
    assert {start % 2 for start in starts} == {0}
    assert abs(starts[-1] - time.time()) < 60


def test_a_files_counts_follow_the_video_not_the_machine(tmp_path, walkers_video):
    with Running(tmp_path, camera(walkers_video) + "counts_period_s = 2") as running:
        running.wait()
    counts = running.events("counts")
    assert len(counts) in (4, 5)
    assert sum(event["observed_s"] for event in counts) == pytest.approx(8, abs=0.4)
    assert sum(row["count"] for event in counts for row in event["counts"]) == 2


def test_totals_go_on_only_with_a_state_folder_and_a_recording_counts_once(tmp_path, walkers_video):
    totals = []
    for day, state_dir in ((1, tmp_path / "state"), (1, tmp_path / "state"), (2, tmp_path / "state"), (3, None)):
        if not (video := tmp_path / f"2026-03-0{day}_08-00-00.mp4").exists():
            shutil.copy(walkers_video, video)
        with Running(tmp_path, camera(video), state_dir=state_dir) as running:
            running.wait()
        totals += running.daemon.cameras["a"].status.rules.totals
    assert totals == [("gate", 1, 1), ("gate", 1, 1), ("gate", 2, 2), ("gate", 1, 1)]


def test_only_accepting_the_view_forgets_the_one_that_the_lines_were_drawn_on(tmp_path, walkers_video):
    running = Running(tmp_path, camera(walkers_video), stays=True)

    def view_after(command):
        running.daemon.command("a", command)
        running.wait_until(lambda: any(getattr(s.event, "command", None) == command for s in list(running.stamped)))
        return running.daemon.cameras["a"]._kit.states.views.get("a")

    with running:
        running.wait_until(lambda: running.daemon.status("a").ended)
        assert view_after("reset_background") is not None
        assert view_after("accept_view") is None


def test_a_recordings_time_and_periods_agree(tmp_path, walkers_video):
    def seconds(text):
        return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()

    with Running(tmp_path, camera(walkers_video) + "counts_period_s = 1") as running:
        running.wait()
    starts = [seconds(event["time"]) - event["t"] for event in running.events()]
    assert max(starts) - min(starts) < 0.003
    busy = [event for event in running.events("counts") if any(row["count"] for row in event["counts"])]
    for counts, crossing in zip(busy, running.events("line_crossed"), strict=True):
        assert 0 <= seconds(crossing["time"]) - seconds(counts["period_start"]) <= 1

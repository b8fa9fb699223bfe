"""What one run leaves to the next, and recordings that are played more than once."""

import csv
import os
import signal
import time
from pathlib import Path

import pytest

from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import person
from edgetrack.sources.synthetic.paint import RED
from edgetrack.sources.synthetic.scene import SyntheticScene
from edgetrack.storage import store
from edgetrack.storage.state_dir import default_state_dirs, state_dir_for_run
from tests.support.cameras import GATE, MjpegCamera, pacing_walker, write_scene
from tests.support.events import assert_whole
from tests.support.process import Edgetrack, run_edgetrack
from tests.support.publishing import make_config, publishing
from tests.support.running import Running
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow


def camera(source, keys=""):
    return f'[cameras.a]\nsource = "{source}"\n{GATE}\n{keys}\n'


def counted(events):
    return sum(row["count"] for event in events if event["type"] == "counts" for row in event["counts"])


def test_a_camera_with_no_flags_publishes_after_a_kill_what_it_had_counted():
    with MjpegCamera(pacing_walker()) as mjpeg:
        command = "run", mjpeg.url, "--set", GATE, "--set", "counts_period_s=86400"
        with Edgetrack(*command) as first:
            first.wait_for_event("line_crossed", count=3)  # the first of them is then about four seconds old
            first.send(signal.SIGKILL)
        mjpeg.mode = "absent"
        with Edgetrack(*command) as second:
            assert second.wait_for_event("track_ended")["reason"] == "crash"
            assert second.stop() == 0
    crossings = len(first.events("line_crossed"))
    assert counted(first.events()) == 0
    assert crossings - 2 <= counted(second.events()) <= crossings
    assert second.events("counts")[0]["observed_s"] > 1
    report = csv.DictReader(run_edgetrack("report").stdout.splitlines())
    assert sum(int(row["count"] or 0) for row in report) == counted(second.events())


def test_a_camera_that_was_switched_off_stays_off_when_its_state_is_destroyed(tmp_path, broker):
    def state():
        return subscriber.latest("/state") or {}

    subscriber = broker.subscribe()
    with MjpegCamera(pacing_walker()) as mjpeg:
        command = "run", mjpeg.url, "--mqtt", broker.url, "--device", "pi", "--state-dir", tmp_path / "state"
        with Edgetrack(*command) as first:
            online = subscriber.wait_event("camera_online")
            subscriber.publish(f"edgetrack/pi/{online['camera']}/set", {"enabled": False})
            subscriber.wait_for(lambda: state().get("enabled") is False)
            assert first.stop() == 0
        for path in filter(Path.is_file, (tmp_path / "state").rglob("*")):
            path.write_bytes(b"\xa5" * 4096)
        with Edgetrack(*command):
            subscriber.wait_for(lambda: state()["run"] != online["run"])
    assert (state()["enabled"], mjpeg.connections) == (False, 1)


def test_totals_and_the_switch_come_back_from_a_folder_that_appears_late(tmp_path, monkeypatch):
    def play(meanwhile):
        with Running(tmp_path, camera(mjpeg.url), state_dir=tmp_path / "disk" / "state") as running:
            meanwhile(running)
            running.wait_until(lambda: not running.daemon.status("a").enabled and not mjpeg.viewers)
        crossings.extend(running.events("line_crossed"))
        assert sum(running.daemon.status("a").rules.totals[0][1:]) == len(crossings)

    def mount(running):
        running.wait_for_event("line_crossed")
        (tmp_path / "mounted").symlink_to("away")
        (tmp_path / "mounted").replace(tmp_path / "disk")

    monkeypatch.setattr(store, "_RETRY_S", 0.05)
    crossings = []
    with MjpegCamera(pacing_walker()) as mjpeg:
        play(lambda running: (running.wait_for_event("line_crossed"), running.daemon.command("a", "disable")))
        (tmp_path / "disk").rename(tmp_path / "away")
        (tmp_path / "disk").touch()
        play(mount)
        play(lambda running: None)


def test_default_folders_keep_their_names_and_a_second_run_without_a_broker_goes_without(caplog):
    home = Path(os.environ["XDG_STATE_HOME"]) / "edgetrack"
    assert state_dir_for_run(make_config("mqtt://hub", source="0")) == home / "pi@hub-1883"
    assert state_dir_for_run(make_config("mqtt://hub", source="clip.mp4")) is None
    config = make_config(source="0")
    with publishing(config, state_dir=state_dir_for_run(config)):
        assert state_dir_for_run(config) is None
    assert "keeps nothing" in caplog.text
    assert state_dir_for_run(config) == home / "pi"
    assert default_state_dirs(None) == default_state_dirs(make_config()) == [home / "pi"]


def test_a_restart_sees_somebody_who_stands_in_its_first_picture(tmp_path):
    def foreground_share(actors, fps, state_dir):
        clip = write_scene(tmp_path / "clip.mp4", SyntheticScene(actors, 20 / fps, (320, 240), fps))
        running, shares = Running(tmp_path, camera(clip, "loop = true"), state_dir=state_dir), []
        running.observe(lambda name, frame, step: shares.append(step.mask.mean() / 255))
        with running:
            running.wait_until(lambda: len(shares) >= 20)
        return shares[5]

    stands = [Actor(person(RED), [(0, 0.3, 0.8), (9, 0.3, 0.8)], height=0.35)]
    assert foreground_share([], 2, tmp_path / "state") == 0
    assert foreground_share(stands, 15, None) == 0
    assert foreground_share(stands, 15, tmp_path / "state") > 0.01


def test_a_slow_recording_is_watched_throughout(tmp_path, walkers_video):
    with Running(tmp_path, camera(walkers_video, "fps = 0.2")) as running:
        running.wait()
    assert sum(event["observed_s"] for event in running.events("counts")) == pytest.approx(119 * 5, abs=0.2)


def test_for_the_page_a_recording_stays_takes_edits_and_plays_again(tmp_path, walkers_video):
    running, endings = Running(tmp_path, camera(walkers_video), stays=True), []
    daemon = running.daemon
    running.add(on_ended=lambda: endings.append(counted(running.events())))
    with running:
        running.wait_until(lambda: endings == [2])
        assert (daemon.status("a").ended, daemon.status("a").progress) == (True, 1.0)
        running.reload(camera(walkers_video).replace("lines.gate", "lines.door"))
        running.wait_until(lambda: daemon.status("a").rules.totals == (("door", 1, 1),))
        began = time.time()
        daemon.run_again()
        running.wait_until(lambda: endings == [2, 4])
        assert daemon.status("a").rules.totals == (("door", 1, 1),)
        assert daemon.status("a").totals_since >= began
    assert_whole(running.events())


def test_a_recording_that_plays_again_between_two_ticks_is_still_seen_to_end(tmp_path, walkers_video):
    running, endings = Running(tmp_path, camera(walkers_video), stays=True), []
    daemon = running.daemon

    def play_again_within_this_tick():
        if len(endings) == 1 and daemon.cameras["a"].plays == 1:
            daemon.run_again()
            wait_for(lambda: daemon.cameras["a"].plays == 2 and daemon.status("a").ended)

    running.add(tick=play_again_within_this_tick)
    running.add(on_ended=lambda: endings.append(counted(running.events())))
    with running:
        running.wait_until(lambda: len(endings) == 2)
    assert endings == [2, 4]

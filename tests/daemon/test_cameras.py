"""What real cameras do to a daemon."""

import io
import socket
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice, pairwise
from threading import Thread
from urllib.parse import quote

import av
import numpy as np
import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.daemon.reader import attempts
from edgetrack.sources.pictures import JpegDecoder
from tests.support.cameras import MjpegCamera, RtspServer, pacing_walker, two_walkers, web_server, write_scene
from tests.support.events import assert_whole
from tests.support.process import Edgetrack
from tests.support.proxy import Proxy
from tests.support.running import Running
from tests.support.waiting import free_port

pytestmark = pytest.mark.slow

PASSWORD = "p@/#%$ zq9"  # mediamtx cannot take a colon, so the HTTP camera adds one


def camera(name, source, *lines):
    gate = "lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]"
    return "\n".join([f"[cameras.{name}]", f'source = "{source}"', gate, *lines, ""])


def test_silent_cameras_go_offline_in_time_and_hold_up_no_other(tmp_path, walkers_video):
    with (
        RtspServer(tmp_path) as server,
        Proxy(server.port) as link,
        MjpegCamera(pacing_walker()) as mjpeg,
        MjpegCamera(two_walkers(), mode="silent") as mute,
        socket.create_server(("127.0.0.1", 0)) as deaf,
    ):
        server.publish(walkers_video)
        sources = {
            "mute": mute.url,
            "deaf": server.url(port=deaf.getsockname()[1]),
            "rtsp": server.url(port=link.port),
            "mjpeg": mjpeg.url,
            "healthy": server.url(),
        }
        with Running(tmp_path, "".join(camera(*pair) for pair in sources.items())) as running:
            began, waited = time.monotonic(), {}

            def offline(name):
                if running.events("camera_offline", name):
                    return waited.setdefault(name, time.monotonic() - began)
                return None

            running.wait_for_event("camera_online", "rtsp")
            running.wait_for_event("track_started", "mjpeg")
            link.stall()
            mjpeg.mode, silenced = "silent", time.monotonic() - began
            running.wait_until(lambda: all([offline(name) for name in ("mute", "deaf", "rtsp", "mjpeg")]))  # noqa: C419
            assert max(waited["mute"], waited["deaf"]) < max(10, silenced + 1)
            assert max(waited["rtsp"], waited["mjpeg"]) < silenced + 10
            assert running.daemon.healthy
            link.heal()
            mjpeg.mode = mute.mode = "steady"
            for name, count in (("rtsp", 2), ("mjpeg", 2), ("mute", 1)):
                running.wait_for_event("camera_online", name, count)
    assert not running.events("camera_offline", "healthy")
    assert running.events("line_crossed", "healthy")
    assert len(running.events("camera_offline", "deaf")) == 1
    assert running.events("track_ended", "mjpeg")[0]["reason"] == "camera_offline"
    assert running.events("camera_online", "mjpeg")[1]["t"] > running.events("camera_offline", "mjpeg")[0]["t"] + 5
    assert_whole(running.events())


def test_slow_processing_drops_frames_rather_than_falling_behind(tmp_path):
    with MjpegCamera(pacing_walker(fps=30)) as mjpeg, Running(tmp_path, camera("a", mjpeg.url, "fps = 30")) as running:
        meter, delays = running.daemon.cameras["a"].meter, []

        def dawdle(*_):
            delays.append(time.monotonic() - mjpeg.sent_at[meter.frames + meter.dropped - 1])
            time.sleep(0.2)

        running.observe(dawdle)
        running.wait_for_frames("a", 20)
    assert np.median(delays[10:]) < 1  # without dropping, it would be two to three seconds by then
    assert meter.dropped > 40
    assert meter.latest.dropped_frames > 0


def test_a_change_of_size_leaves_the_line_in_place(tmp_path):
    with MjpegCamera(pacing_walker()) as mjpeg, Running(tmp_path, camera("a", mjpeg.url)) as running:
        sizes = []
        running.observe(lambda _, frame, step: sizes.append((frame.source_size, step.frame)))
        shapes = set()
        running.observe(lambda _, frame, step: shapes.add((frame.source_size, step.mask.shape)))
        running.wait_for_frames("a", 2)
        mjpeg.size = (1024, 576)
        changed = running.wait_until(lambda: [number for size, number in sizes if size == (1024, 576)])[0]
        crossing = running.wait_until(lambda: [e for e in running.events("line_crossed") if e["frame"] > changed])[0]
    left, _, right, _ = crossing["track"]["box"]
    assert (left + right) / 2 == pytest.approx(0.5, abs=0.25)
    assert mjpeg.connections == 1
    assert shapes == {((320, 240), (240, 320)), ((1024, 576), (288, 512))}  # no frame met the old size's buffers
    assert_whole(running.events())


def test_a_camera_may_appear_late_and_return_in_another_format(tmp_path, walkers_video):
    other = write_scene(tmp_path / "other.mp4", two_walkers(size=(800, 448)), codec="mpeg4", b="2M")
    server = RtspServer(tmp_path)
    with Running(tmp_path, camera("a", server.url())) as running:
        sizes = set()
        running.observe(lambda _, frame, step: sizes.add(frame.source_size))
        assert "Connection refused" in running.wait_for_event("camera_offline")["reason"]
        with server:
            server.publish(walkers_video)
            running.wait_for_event("camera_online")
            server.publish(other)
            back = running.wait_for_event("camera_online", count=2)
            running.wait_until(lambda: [e for e in running.events("line_crossed") if e["seq"] > back["seq"]])
    assert sizes == {(320, 240), (800, 448)}
    assert_whole(running.events())


def test_an_awkward_password_connects_and_is_never_shown(tmp_path, walkers_video):
    (tmp_path / "secret").write_text(PASSWORD + "\r\n")
    with (
        RtspServer(tmp_path, login=("admin", PASSWORD)) as server,
        MjpegCamera(two_walkers(), login=f"admin:{PASSWORD}:") as mjpeg,
    ):
        server.publish(walkers_video)

        def url(login, **options):
            return server.url(**options).replace("//", f"//{login}@")

        (tmp_path / "c.toml").write_text(
            camera("raw", url(f"admin:{PASSWORD}"))
            + camera("http", mjpeg.url.replace("//", f"//admin:{PASSWORD}:@"))
            + camera("escaped", url(f"admin:{quote(PASSWORD, safe='')}"))
            + camera("filed", url("admin"), f'password_file = "{tmp_path}/secret"')
            + camera("wrong", url(f"admin:{PASSWORD}x"))
            + camera("astray", url(f"admin:{PASSWORD}", path="nothing?password=zq9"))
            + camera("absent", url(f"admin:{PASSWORD}", port=free_port()))
        )
        with Edgetrack("run", "--config", tmp_path / "c.toml") as daemon:
            for name in ("raw", "http", "escaped", "filed"):
                daemon.wait_for_event("camera_online", name)
            for name, cause in (
                ("wrong", "password was refused"),
                ("astray", "no stream at that path"),
                ("absent", "refused"),
            ):
                assert cause in daemon.wait_for_event("camera_offline", name)["reason"]
            assert daemon.stop() == 0
    assert "zq9" not in daemon.log + "".join(daemon.lines)


@pytest.mark.parametrize("protocol", ["rtsp", "mjpeg"])
def test_bursts_leave_speeds_right(tmp_path, protocol):
    scene = pacing_walker(duration_s=12)  # a quarter of the width a second
    with RtspServer(tmp_path) as server, Proxy(server.port) as link, MjpegCamera(scene, mode="bursts") as mjpeg:
        if protocol == "rtsp":
            server.publish(write_scene(tmp_path / "a.mp4", scene))
        source = server.url(port=link.port) if protocol == "rtsp" else mjpeg.url
        with Running(tmp_path, camera("a", source)) as running:
            speeds = []
            running.observe(
                lambda _, frame, step: speeds.extend(abs(track.velocity[0]) for track in step.tracks if step.t > 2)
            )
            running.wait_for_event("camera_online")
            deadline = time.monotonic() + 120
            while len(speeds) < 60 and time.monotonic() < deadline:
                link.stall()
                time.sleep(2)
                link.heal()
                time.sleep(0.1)
    assert np.percentile(speeds, 70) == pytest.approx(0.25, rel=0.3)
    directions = [event["direction"] for event in running.events("line_crossed")]
    assert directions
    assert all(a != b for a, b in pairwise(directions))


def test_a_file_on_a_web_server_is_read_once_and_whole(tmp_path):
    write_scene(tmp_path / "a.mkv", two_walkers())
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as web:
        Thread(target=web.serve_forever, args=(0.05,), daemon=True).start()
        home = f"http://127.0.0.1:{web.server_port}"
        with Running(tmp_path, camera("a", f"{home}/a.mkv")) as running:
            running.wait()
        web.shutdown()
    assert running.daemon.cameras["a"].meter.frames == 120


def test_a_missing_file_does_not_stop_the_other_camera(tmp_path, walkers_video):
    text = camera("bad", tmp_path / "gone.mp4") + camera("good", walkers_video)
    with pytest.raises(EdgetrackError, match=r"gone\.mp4: No such file"), Running(tmp_path, text) as running:
        running.wait()
    assert len(running.events("line_crossed", "good")) == 2
    assert [event["type"] for event in running.events(camera="bad") if event["type"] != "counts"] == ["camera_offline"]


def test_a_bug_in_the_pipeline_costs_a_live_camera_only_its_tracks(tmp_path, caplog):
    with MjpegCamera(pacing_walker()) as mjpeg, Running(tmp_path, camera("a", mjpeg.url)) as running:
        pipeline = running.daemon.cameras["a"].pipeline

        def fail_once(*_, **__):
            del pipeline.step
            raise ZeroDivisionError

        running.wait_for_event("track_started")
        pipeline.step = fail_once
        running.wait_for_event("track_started", count=2)
    assert "ZeroDivisionError" in caplog.text
    assert_whole(running.events())


def test_retries_back_off_and_never_end(monkeypatch):
    delays = []
    monkeypatch.setattr("edgetrack.daemon.reader.pause", lambda seconds, unless: delays.append(seconds))
    list(islice(attempts(threading.Event()), 8))
    assert delays == [0.5, 1, 2, 4, 8, 10, 10]


def test_a_stream_that_waits_long_for_its_first_key_frame_is_not_offline(tmp_path, monkeypatch):
    monkeypatch.setattr("edgetrack.daemon.camera._SILENCE_GRACE_S", -3.5)  # the limit is then 2.5 s, not 8
    data = write_scene(tmp_path / "a.ts", pacing_walker(duration_s=8), g="60", sc_threshold="0").read_bytes()
    with av.open(io.BytesIO(data)) as video:
        starts = [packet.pos for packet in video.demux() if packet.size]
    tables = data[: starts[0]]

    def respond(request):
        request.answer()
        request.wfile.write(tables)
        for start, end in pairwise(starts[1:]):
            request.wfile.write(data[start:end])
            time.sleep(1 / 15)

    with web_server(respond) as url, Running(tmp_path, camera("a", url)) as running:
        assert running.wait_for_event("camera_online")["seq"] == 1


def test_a_reader_that_hangs_is_left_and_the_camera_is_opened_again(tmp_path, monkeypatch):
    released, frame, hangs = threading.Event(), JpegDecoder.frame, iter([False] * 5 + [True])

    def stalling(*call):
        if next(hangs, False):
            released.wait(120)
        return frame(*call)

    monkeypatch.setattr(JpegDecoder, "frame", stalling)
    monkeypatch.setattr("edgetrack.daemon.camera._HUNG_S", -4)
    with MjpegCamera(pacing_walker()) as mjpeg, Running(tmp_path, camera("a", mjpeg.url)) as running:
        assert "has hung" in running.wait_for_event("camera_offline")["reason"]
        running.wait_for_event("camera_online", count=2)
        released.set()
        running.wait_until(lambda: mjpeg.viewers == 1)

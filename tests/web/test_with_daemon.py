"""The server inside the real daemon."""

import json
import re
import signal
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from edgetrack.evaluation.budget import RSS_MB
from tests.support.process import Edgetrack, run_edgetrack
from tests.support.waiting import free_port, wait_for
from tests.support.web import Client, url_of

pytestmark = pytest.mark.slow

ENDLESS = ("run", "synthetic", "--camera", "front", "--realtime", "--set", "loop=true", "--web", "0")


def metric(client, name):
    return float(re.search(rf"(?m)^{name}\S* (\S+)$", client.ask("/metrics").body.decode())[1])


def test_viewers_who_stop_reading_hold_up_neither_the_tracking_nor_the_page():
    with Edgetrack(*ENDLESS) as daemon, ExitStack() as viewers:
        client = Client(url_of(daemon))
        daemon.wait_for_event("camera_online")
        for viewer in range(3):
            connection = viewers.enter_context(socket.socket())
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)  # far less than one picture
            connection.settimeout(120)
            connection.connect(("127.0.0.1", client.port))
            request = f"GET {client.camera}/frame?viewer={viewer} HTTP/1.1\r\nHost: localhost\r\n\r\n"
            connection.sendall(request.encode() * 100)
            assert connection.recv(12).startswith(b"HTTP/1.1 20")
        frames = metric(client, "edgetrack_frames_total")
        daemon.wait_until(lambda: metric(client, "edgetrack_frames_total") > frames + 60)
        overlay, picture = daemon.wait_until(lambda: (got := client.frame()) and got[0]["tracks"] and got)
        assert picture.shape == (480, 640, 3)
        assert overlay["tracks"][0]["colors"]
        assert client.ask("/healthz").status == 200
        assert daemon.stop() == 0


def test_memory_is_within_the_budget_while_every_view_is_used_and_a_line_is_saved(config_path):
    assert run_edgetrack("run", "synthetic").returncode == 0  # the budget is for a warm cache
    with Edgetrack(*ENDLESS, "--config", config_path) as daemon:
        client = Client(url_of(daemon))
        daemon.wait_for_event("track_started")
        for query in ("", "mask=1") * 5:
            daemon.wait_until(lambda query=query: client.frame(query))
        today = client.ask("/api/history").json["today"]
        for path in ("heat.png", "/api/visits", f"/api/report.html?from={today}&to={today}"):
            assert client.ask(path).status == 200
        assert client.add_line().json["unsaved"] is None
        assert 20 < metric(client, "process_resident_memory_bytes") / 2**20 < RSS_MB


def test_no_password_or_token_is_in_any_answer(config_path):
    closed, token = free_port(), "token-hunter2-0123456789"
    config_path.write_text(
        f'[mqtt]\nurl = "mqtt://pi:hunter2@127.0.0.1:{closed}"\n[web]\ntoken = "{token}"\n'
        f'[cameras.front]\nsource = "rtsp://admin:hunter2@127.0.0.1:{closed}/live?password=hunter2"\n'
    )
    config_path.chmod(0o444)
    with Edgetrack("run", "--config", config_path, "--web", "0") as daemon:
        client = Client(url_of(daemon), token=token)
        daemon.wait_until(lambda: client.ask("events").json and client.ask("/api/status").json["broker"]["problem"])
        today = client.ask("/api/history").json["today"]
        answers = [client.add_line()]
        answers += map(
            client.ask, ["/api/status", "events", "drawing", "/api/timeline?day=" + today, "/metrics", "/healthz", "/"]
        )
        assert {answer.status for answer in answers} == {200}
        assert answers[1].json["cameras"][0]["problem"]
        assert "hunter2" not in "".join(answer.body.decode() for answer in answers) + daemon.log


def test_commands_reach_the_camera_and_a_change_to_web_waits_for_a_restart(config_path):
    with Edgetrack(*ENDLESS, "--config", config_path) as daemon:
        client = Client(url_of(daemon))
        daemon.wait_for_event("track_started")
        client.ask("command", "POST", {"command": "disable"})
        daemon.wait_until(lambda: metric(client, "edgetrack_camera_enabled") == 0)
        config_path.write_text(config_path.read_text() + "[web]\nmax_viewers = 1\n")
        daemon.send(signal.SIGHUP)
        daemon.wait_for_log("a change to [web] needs a restart")


def test_the_demo_serves_the_page_and_saves_to_a_file_that_it_clears_away():
    with Edgetrack("demo", "--web", "0") as demo:
        client = Client(url_of(demo), camera="plaza")
        demo.wait_until(lambda: "camera_online" in "".join(demo.lines))
        assert client.add_line("kerb").json["unsaved"] is None
        config = Path(re.search(r"saved to (\S+),", demo.log)[1])
        assert "[cameras.plaza.lines.kerb]" in config.read_text()
        demo.wait_until(lambda: "kerb" in json.dumps(client.ask("/api/status").json["cameras"][0]["rules"]))
        assert demo.stop() == 0
    assert not config.exists()


def test_an_open_address_without_a_token_is_a_config_error():
    result = run_edgetrack("run", "synthetic", "--web", "0.0.0.0:0")
    assert result.returncode == 78
    assert "needs a token" in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_inside_follows_a_swap_and_a_new_line_under_an_old_name_starts_from_nothing(config_path, walkers_video):
    down, elsewhere = {"points": [[0.5, 0.65], [0.5, 0.98]]}, {"points": [[0, 0.02], [0.1, 0.02]]}
    up = {"points": down["points"][::-1]}
    config_path.write_text(
        f'[occupancy.shop]\nlines = ["front.door"]\n[cameras.front]\nsource = "{walkers_video}"\n'
        f"lines.door.points = {up['points']}\nlines.line2.points = {up['points']}\n"
    )
    with Edgetrack("run", "--config", config_path, "--state-dir", config_path.parent / "state", "--web", "0") as daemon:
        daemon.wait_for_log("the page stays")
        client = Client(url_of(daemon))

        def figures():
            status = client.ask("/api/status").json
            return status["cameras"][0]["rules"]["totals"], status["cameras"][0]["today"], status["inside"]["shop"]

        assert figures() == ([["door", 1, 0], ["line2", 1, 0]], {"door": [1, 0], "line2": [1, 0]}, 1)
        client.change("lines", ("line2", up), None)
        client.change("lines", None, ("line2", elsewhere))
        client.change("lines", ("door", up), ("door", down))
        expected = [["door", 0, 1], ["line2", 0, 0]], {"door": [0, 1], "line2": [0, 0]}, 0
        wait_for(lambda: figures() == expected, what=figures)

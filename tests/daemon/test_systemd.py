import os
import socket
import threading

import pytest

from edgetrack.daemon import service
from tests.support.running import Running
from tests.support.waiting import free_port, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(params=["path", "abstract"])
def heard(request, monkeypatch, tmp_path_factory):
    """The messages on a real notify socket."""
    name = str(tmp_path_factory.mktemp("n") / "s") if request.param == "path" else f"@edgetrack-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    messages = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0", 1) if name.startswith("@") else name)

        def listen():
            while data := listener.recv(4096):
                messages.extend(data.decode().splitlines())

        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        yield messages
        listener.sendto(b"", listener.getsockname())
        thread.join()


def test_a_dead_camera_and_broker_delay_nothing_and_starve_no_watchdog(tmp_path, heard):
    text = f'mqtt.url = "mqtt://127.0.0.1:{free_port()}"\ncameras.a.source = "rtsp://127.0.0.1:{free_port()}/a"'
    with Running(tmp_path, text) as running:
        running.wait_for_event("camera_offline")
        fed = heard.count("WATCHDOG=1")
        wait_for(lambda: heard.count("WATCHDOG=1") >= fed + 3)
    wait_for(lambda: "STOPPING=1" in heard)
    order = [message.partition("=")[0] for message in heard]
    assert order.index("EXTEND_TIMEOUT_USEC") < order.index("READY")


@pytest.mark.parametrize("heard", ["path"], indirect=True)
def test_one_hung_pipeline_starves_the_watchdog(tmp_path, heard, monkeypatch):
    monkeypatch.setattr(service, "_HUNG_S", 1)
    text = "".join(f'[cameras.{name}]\nsource = "synthetic"\nrealtime = true\nloop = true\n' for name in "ab")
    hung, release = threading.Event(), threading.Event()
    with Running(tmp_path, text) as running:
        pipeline = running.daemon.cameras["a"].pipeline

        def hang(*frame, **keys):
            hung.set()
            release.wait(200)
            del pipeline.step
            return pipeline.step(*frame, **keys)

        wait_for(lambda: "WATCHDOG=1" in heard)
        pipeline.step = hang
        assert hung.wait(90)
        wait_for(lambda: not running.daemon.healthy)
        fed = heard.count("WATCHDOG=1")
        running.wait_for_frames("b", 30)  # twenty feeding times
        assert heard.count("WATCHDOG=1") <= fed + 1
        release.set()
        wait_for(lambda: heard.count("WATCHDOG=1") > fed + 2)

"""Finding cameras, asking for their streams, and trying them. Probes are sent only inside a network namespace."""

import os
import re
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.sources.discovery import plugged_in
from edgetrack.sources.onvif import streams
from edgetrack.sources.probe import check_typed_source, probe, with_login
from tests.support.cameras import RtspServer, web_server
from tests.support.onvif import onvif_camera
from tests.support.waiting import free_port, need

LOGIN = "admin", "p@ss/word"


@pytest.mark.slow
def test_discover_finds_an_onvif_camera_and_then_its_streams():
    apart, path = [need("unshare"), "--map-root-user", "--net"], f"{os.environ['PATH']}:{Path(need('ip')).parent}"
    if subprocess.run([*apart, "true"], capture_output=True).returncode:
        pytest.skip("needs a network namespace")
    command = [*apart, sys.executable, "-m", "tests.support.onvif"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], env=os.environ | {"PATH": path}, capture_output=True)
    lines = [line for line in done.stdout.decode().splitlines() if not line.startswith(("usb", "ribbon"))]
    assert [re.sub(r":\d+/onvif", "/onvif", line) for line in lines] == [
        "onvif   http://10.77.0.2/onvif/device_service  Acme Porch C1",
        'source = "rtsp://admin@10.77.0.2:8554/sub?a=1&b=2"',
        'record.source = "rtsp://10.77.0.2:8554/main?a=1&b=2"',
    ], done.stderr


@pytest.mark.parametrize(
    ("profiles", "media2", "chosen"),
    [
        ([("a", "H264", 1920, 1080), ("b", "JPEG", 640, 480), ("c", "H264", 640, 480)], False, ["c", "a"]),
        ([("a", "H265", 3840, 2160), ("b", "H264", 1280, 720), ("c", "H265", 640, 360)], True, ["c", "b"]),
        ([("a", "H265", 3840, 2160), ("b", "H264", 640, 360)], True, ["b", None]),
        ([("a", "H264", 176, 144)], False, ["a", None]),
    ],
)
def test_the_small_stream_is_analysed_and_the_largest_that_can_be_copied_is_recorded(profiles, media2, chosen):
    with onvif_camera(LOGIN, profiles, media2) as address:
        assert list(streams(address, *LOGIN)) == [name and f"rtsp://127.0.0.1:8554/{name}?a=1&b=2" for name in chosen]


def test_onvif_says_why_it_has_no_streams():
    with onvif_camera(LOGIN) as camera, onvif_camera(LOGIN, ()) as bare, web_server(lambda _: None) as other:
        for address, password, cause in (
            (camera, "s3cret", "password was refused"),
            (bare, LOGIN[1], "with an RTSP stream"),
            (other, "s3cret", "not the address of an ONVIF camera"),
            (f"127.0.0.1:{free_port()}", "s3cret", "Connection refused"),
            ("a b", "s3cret", "not the address"),
        ):
            with pytest.raises(EdgetrackError, match=cause) as failure:
                streams(address, LOGIN[0], password)
            assert password not in str(failure.value)


def test_cameras_that_are_plugged_in_are_listed_by_names_that_last(tmp_path, monkeypatch):
    usb = "dev/v4l/by-id/usb-046d_C270-video-index"
    files = {f"{usb}0": "", f"{usb}1": "", "sys/class/video4linux/video0/name": "vi-output, imx219 9-0010\n"}
    files["rpicam-vid"] = "#!/bin/sh\necho '0 : imx708 [4608x2592] (/base/i2c@88000)\n1 : C270 [640x480] (/base/usb@2)'"
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "rpicam-vid").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert list(plugged_in(tmp_path)) == [
        ("ribbon", "imx708", "picamera"),
        ("ribbon", "imx219 9-0010", "jetson"),
        ("usb", "046d C270", f"/{usb}0"),
    ]


@pytest.mark.slow
def test_a_probe_gives_the_picture_or_the_reason(tmp_path, walkers_video):
    with RtspServer(tmp_path, LOGIN) as server:
        server.publish(walkers_video)
        right = with_login(server.url(), *LOGIN)
        jpeg, size, _ = probe(CameraConfig(source=right, record={"source": server.url()}))
        assert cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).shape[1::-1] == size == (320, 240)
        for keys, cause in (
            ({"source": right + "2"}, "no stream at that path"),
            ({"source": with_login(right, "admin", "word")}, "password was refused"),
            ({"source": with_login(server.url(port=free_port()), *LOGIN)}, "check the port"),
            ({"source": right, "record": {"source": server.url("large")}}, "^record.source .*no stream at that path"),
        ):
            with pytest.raises(EdgetrackError, match=cause) as failure:
                probe(CameraConfig(**keys))
            assert "p@ss" not in str(failure.value)


def test_a_typed_source_is_never_a_file():
    for text in ("rtsp://camera/a", "picamera:1", "/dev/video0"):
        check_typed_source(text)
    for text in ("clip.mp4", "/dev/v4l/../../home/clip.mp4"):
        with pytest.raises(ConfigError):
            check_typed_source(text)

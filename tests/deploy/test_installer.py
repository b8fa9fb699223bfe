"""The installer on made-up boards: a folder for the system, and stand-ins for the programs that would change it."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from edgetrack.config.loading import Loader

pytestmark = pytest.mark.slow

INSTALLER = Path(__file__).parents[2] / "deploy" / "install.sh"
USB_CAMERA = "dev/v4l/by-id/usb-046d_C270_HD_WEBCAM_200901010001-video-index0"
PI_CAMERA = """Available cameras
-----------------
0 : imx708 [4608x2592 10-bit RGGB] (/base/axi/pcie@120000/rp1/i2c@88000/imx708@1a)
    Modes: 'SRGGB10_CSI2P' : 1536x864 [120.13 fps - (768, 432)/3072x1728 crop]"""


class Board:
    def __init__(self, root):
        self.root, self.config_file = root, root / "etc/edgetrack/edgetrack.toml"
        for folder in ("stand-ins", "run/systemd/system", "usr/local/bin"):
            (root / folder).mkdir(parents=True)
        for name in ("useradd", "usermod", "systemctl", "pip"):
            self.program(name, f'echo {name} "$@" >>"$INSTALL_ROOT/calls"')
        for name in ("sync", "cc", "apt-get"):
            self.program(name, "")
        self.program("id", '[ "$1" = -u ] && echo 0')
        self.program("getent", '[ "$2" = video ]')
        self.program("runuser", 'shift 3; exec "$@"')
        self.program("install", '[ "$2" != -o ] || { shift 7; exec mkdir -p "$@"; }; exec /usr/bin/install "$@"')
        self.program("rpicam-vid", "echo 'No cameras available!'")
        # The environment is this one, and kernels need no compiling for a config to be written.
        venv = 'ln -s "$INSTALL_ROOT/stand-ins" "$3/bin"'
        self.program("python", f'case $1 in -m) {venv} ;; -c) ;; *) exec {shlex.quote(sys.executable)} "$@" ;; esac')
        self.edgetrack('echo "$*" | grep -q probe && echo "FAILED  camera front"; true')

    def edgetrack(self, check):
        self.program("edgetrack", f'case $1 in model) echo "$2/yolox_nano.onnx" ;; *) {check} ;; esac')

    def program(self, name, script):
        self.file(f"stand-ins/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)

    def file(self, name, text=""):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def install(self, *options):
        programs = self.root / "stand-ins"
        env = os.environ | {
            "INSTALL_ROOT": str(self.root),
            "PATH": f"{programs}:{os.environ['PATH']}",
            "PYTHON": str(programs / "python"),
            "PYTHONPATH": str(INSTALLER.parents[1]),
            "SUDO_USER": "pi",
        }
        done = subprocess.run([INSTALLER, *options], env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    @property
    def config(self):
        return Loader(self.config_file).load()

    @property
    def calls(self):
        return (self.root / "calls").read_text()


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path)


@pytest.mark.parametrize(
    ("listed", "names", "source"),
    [
        ("No cameras available!", ["bcm2835-codec-decode", "C270 HD WEBCAM"], f"/{USB_CAMERA}"),
        (PI_CAMERA, ["C270 HD WEBCAM"], "picamera"),
        ("", ["C270 HD WEBCAM", "vi-output, imx219 9-0010"], "jetson"),
        ("", ["C270 HD WEBCAM"], f"/{USB_CAMERA}"),
    ],
    ids=["a Pi with USB only", "a Pi with both", "a Jetson with both", "a Jetson with USB only"],
)
def test_it_picks_a_camera_that_is_there(board, listed, names, source):
    board.program("rpicam-vid", f"echo {shlex.quote(listed)}" if listed else "exit 127")
    if not listed:
        board.file("etc/nv_tegra_release")
    board.file(USB_CAMERA)
    for number, name in enumerate(names):
        board.file(f"sys/class/video4linux/video{number}/name", name)
    board.install()
    assert board.config.cameras["front"].source == source


def test_it_says_whether_frames_came(board):
    board.edgetrack(f'exec {shlex.quote(sys.executable)} -m edgetrack "$@"')
    (board.root / "no.mp4").touch()
    assert "started; no frames came" in board.install("--recipe", "shop-door", "--source", str(board.root / "no.mp4"))
    board.config_file.write_text("cameras.door.source = 'synthetic'")
    assert "started; frames came" in board.install()
    assert board.calls.splitlines()[-2:] == ["systemctl stop edgetrack", "systemctl restart edgetrack"]


@pytest.mark.parametrize("has_render", [True, False])
def test_the_user_joins_render_where_it_exists(board, has_render):
    if has_render:
        board.program("getent", "true")
    board.install()
    assert "--groups video edgetrack" in board.calls
    assert ("--groups render edgetrack" in board.calls) == has_render


def test_the_page_is_on_loopback_and_an_upgrade_leaves_it_as_it_is(board):
    said = board.install()
    assert "ssh -L 8080:127.0.0.1:8080 pi@" in said
    assert Path(board.config.web.settings_token_file).read_text().strip() in said
    assert board.config.web.listen == "8080"
    before = board.config_file.read_bytes()
    assert "is kept" in board.install("--web", "0.0.0.0:80", "--model")
    assert board.config_file.read_bytes() == before


def test_a_street_has_no_speeds_until_its_own_ground_is_measured(board):
    board.install("--recipe", "street")
    assert board.config.cameras["window"].calibration is None


@pytest.mark.parametrize("options", [("--lan",), ("--web", "0.0.0.0:8080")])
def test_a_page_on_the_network_gets_two_private_tokens_which_are_printed_once(board, options):
    said, web = board.install(*options), board.config.web
    assert (web.listen, web.url in said) == ("0.0.0.0:8080", True)
    files = Path(web.token_file), Path(web.settings_token_file)
    tokens = {file.read_text().strip() for file in files}
    assert [len(token) for token in tokens] == [32, 32]
    assert all(token in said for token in tokens) and not any(file.stat().st_mode & 0o077 for file in files)
    said = board.install()
    assert not any(token in said for token in tokens) and f"sudo cat {web.settings_token_file}" in said


@pytest.mark.parametrize("options", [(), ("--lan",)])
def test_the_page_is_left_to_add_the_first_camera(board, options):
    if options:
        board.file(USB_CAMERA)
    board.edgetrack(f'exec {shlex.quote(sys.executable)} -m edgetrack "$@"')
    assert "started; no camera runs yet" in board.install(*options)
    assert (board.config.cameras, board.config.mqtt.url) == ({}, None)
    assert "[alerts]" in board.calls


def test_an_upgrade_opens_no_settings(board):
    board.file("etc/edgetrack/edgetrack.toml", "web.listen = 8080\ncameras.a.source = 'picamera'")
    assert "Settings are off" in board.install("--lan")
    assert [path.name for path in board.config_file.parent.iterdir()] == ["edgetrack.toml"]


@pytest.mark.parametrize("options", [("--model",), ("--recipe", "home"), ("--recipe", "street")])
def test_the_model_is_fetched_when_asked_for_or_needed(board, options):
    board.install(*options)
    assert board.config.recognition.model == str(board.root / "var/lib/edgetrack/models/yolox_nano.onnx")

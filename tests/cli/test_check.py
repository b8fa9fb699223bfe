import pytest

from edgetrack.cli.main import main
from tests.support.cameras import MjpegCamera, two_walkers
from tests.support.command import call
from tests.support.waiting import free_port


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "c.toml").write_text(text)
        code = main(["check", "--config", str(tmp_path / "c.toml"), *flags])
        return code, *capsys.readouterr()

    return run


def test_a_valid_config_is_summed_up_without_its_secrets_or_any_connection(check):
    with MjpegCamera(two_walkers()) as camera:
        url = camera.url.replace("//", "//pi:hunter2@")
        code, out, err = check(f'[cameras.a]\nsource = "{url}"\nlines.gate.points = [[0, 0], [1, 1]]')
    assert (code, err, camera.connections) == (0, "", 0)
    assert "is valid" in out
    assert "line gate" in out
    assert "hunter2" not in out


def test_a_missing_password_file_is_found_without_a_probe(check, tmp_path):
    code, _, err = check(
        f'[mqtt]\nurl = "mqtt://pi@127.0.0.1"\npassword_file = "{tmp_path}/no"\n[cameras.a]\nsource = 0'
    )
    assert code == 78
    assert "password_file" in err


def test_a_size_limit_without_a_size_reference_is_pointed_out(check):
    text = "[cameras.a]\nsource = 0\nlines.gate = {points = [[0, 0], [1, 1]], min_size_m = 0.85}\n"
    code, out, _ = check(text)
    assert (code, "until the camera has a size reference" in out) == (0, True)
    assert "size reference" not in check(text + "size_references = [{box = [0.4, 0.4, 0.5, 0.9]}]")[1]


def test_labels_need_a_model_only_with_a_tracker_that_has_no_reader(check, tmp_path):
    text = "cameras.a = {source = 0, lines.gate = {points = [[0, 0], [1, 1]], labels = ['person']}}\n"
    assert check(text)[0] == 0
    with_model = text + f"recognition.model = '{tmp_path}/missing.onnx'"
    for wrong in (text.replace("source = 0", "source = 0, tracker = 'mkcf'"), with_model):
        code, _, err = check(wrong)
        assert (code, "edgetrack model" in err) == (78, True)


@pytest.mark.slow
def test_a_probe_tries_each_camera_and_the_broker(check, broker, walkers_video):
    text = f'mqtt.url = "{broker.url}"\ncameras.file.source = "{walkers_video}"\n'
    with MjpegCamera(two_walkers()) as camera:
        code, out, _ = check(text + f'cameras.live.source = "{camera.url}"', "--probe")
    assert code == 0
    for line in ("camera file: 320x240 at 15 fps", "camera live: 320x240", "broker"):
        assert f"ok      {line}" in out
    broker.kill()
    code, out, err = check(text + f'cameras.live.source = "rtsp://127.0.0.1:{free_port()}"', "--probe")
    assert code == 1
    assert [line.split(":")[0] for line in out.splitlines()[-3:]] == [
        "ok      camera file",
        "FAILED  camera live",
        "FAILED  broker",
    ]
    assert "Connection refused" in err


@pytest.mark.parametrize("source", ["SYNTHETIC", "no/such/clip.mp4"])
def test_a_source_that_does_not_exist_is_not_valid(source):
    done = call("check", source)
    assert (done.returncode, done.stdout) == (1, "") and f"{source}: No such file or directory" in done.stderr

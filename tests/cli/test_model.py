import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from edgetrack.cli.main import main
from edgetrack.recognition import download
from tests.support.models import model_bytes

WEIGHTS = model_bytes("YOLOX")


@pytest.fixture
def makers(monkeypatch):
    """A server on loopback in the place of the makers'. It gives the answers in its list, one for each request."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(max(len(body), len(WEIGHTS))))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "MODEL_URL", f"http://127.0.0.1:{server.server_port}/yolox_nano.onnx")
        monkeypatch.setattr(download, "MODEL_SHA256", hashlib.sha256(WEIGHTS).hexdigest())
        monkeypatch.setattr(download, "MODEL_BYTES", len(WEIGHTS))
        yield answers
        server.shutdown()


def test_the_model_is_fetched_once_and_again_if_it_is_damaged(makers, tmp_path, capsys):
    path = tmp_path / "new" / "models" / "yolox_nano.onnx"
    makers += [(200, WEIGHTS)] * 2
    assert [main(["model", str(path.parent)]) for _ in range(2)] == [0, 0]
    assert (capsys.readouterr().out, len(makers), path.stat().st_mode & 0o777) == (f"{path}\n" * 2, 1, 0o644)
    path.write_bytes(WEIGHTS[::-1])
    assert (main(["model", str(path.parent)]), path.read_bytes(), list(path.parent.iterdir())) == (0, WEIGHTS, [path])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [((200, WEIGHTS[::-1]), "SHA-256"), ((200, WEIGHTS[:999]), "SHA-256"), ((404, b""), "(Not Found)")],
)
def test_a_bad_download_gets_one_line_and_changes_nothing(makers, tmp_path, capsys, answer, cause):
    path = tmp_path / "yolox_nano.onnx"
    path.write_bytes(b"earlier")
    makers.append(answer)
    assert main(["model", str(tmp_path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"earlier")


def test_a_download_that_fails_its_trial_call_is_not_kept(makers, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(download, "MODEL_SHA256", hashlib.sha256(WEIGHTS[::-1]).hexdigest())
    makers.append((200, WEIGHTS[::-1]))
    assert main(["model", str(tmp_path)]) != 0
    assert "no ONNX model" in capsys.readouterr().err and not list(tmp_path.iterdir())

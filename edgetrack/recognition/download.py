"""Fetching the default model from its makers."""

from __future__ import annotations

import hashlib
import os
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from tqdm import tqdm

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.files import PART, whole_file

MODEL_NAME = "yolox_nano.onnx"
MODEL_URL = f"https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0/{MODEL_NAME}"
MODEL_SHA256 = "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d"
MODEL_BYTES = 3_659_407
_TIMEOUT_S = 20.0


def default_folder() -> Path:
    """Root's is where the service can read it."""
    if os.geteuid() == 0:
        return Path("/var/lib/edgetrack/models")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "edgetrack" / "models"


def download(folder: Path) -> Path:
    """The model's path in this folder. A right file there is kept, and a wrong one is replaced only by a right one."""
    path = folder.absolute() / MODEL_NAME
    if path.is_file() and path.stat().st_size == MODEL_BYTES and _is_right(path.read_bytes()):
        return path
    from edgetrack.recognition.network import Network  # `--help` needs no runtime

    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as file:
        file.write(_fetch(path))
        file.flush()
        os.fchmod(file.fileno(), 0o644)  # the service runs as another user
        Network(Path(f"{path}{PART}"), "cpu")  # makes a trial call
    return path


def _fetch(path: Path) -> bytes:
    data = b""
    try:
        with (
            urlopen(MODEL_URL, timeout=_TIMEOUT_S) as response,
            tqdm(desc=MODEL_NAME, total=MODEL_BYTES, unit="B", unit_scale=True, disable=None, leave=False) as bar,
        ):
            while len(data) <= MODEL_BYTES and (chunk := response.read(32_768)):
                data += chunk
                bar.update(len(chunk))
    except (OSError, HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise EdgetrackError(
            f"cannot download {MODEL_URL} ({cause}); fetch it elsewhere, and copy it to {path}"
        ) from None
    if not _is_right(data):
        raise EdgetrackError(f"what came from {MODEL_URL} has the wrong SHA-256, so nothing was saved; try again")
    return data


def _is_right(data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == MODEL_SHA256

"""Pictures of events. Encoding and saving have a thread each, so the camera's thread waits for neither."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from edgetrack.config.publishing import PublishSettings, SnapshotSettings
from edgetrack.core.boxes import Box
from edgetrack.core.events import TrackEvent
from edgetrack.core.files import cause_of
from edgetrack.core.frames import Frame, Image
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.stream import Stamped
from edgetrack.core.worker import Worker
from edgetrack.storage.capped_folder import CappedFolder

log = logging.getLogger(__name__)

_MAX_FRAMES_WAITING = 4
_MAX_FILES_WAITING = 32
_OUTLINE_BGR = (0, 220, 255)
_TOO_FAST = "snapshots are asked for faster than they can be made; some are skipped"


class Snapshots:
    """Hears the stream. Unless `lossless`, a picture is skipped when the encoder or the disk is too far behind."""

    def __init__(
        self, cameras: Mapping[str, PublishSettings], lossless: bool, run: str, state_dir: Path | None
    ) -> None:
        self.cameras = cameras
        self._lossless, self._run, self._state_dir = lossless, run, state_dir
        self._encoder = Worker("snapshot-encoder", _MAX_FRAMES_WAITING, self._failed)
        self._saver = Worker("snapshot-saver", _MAX_FILES_WAITING)
        self._latest: tuple[str, tuple[str, float], Future[bytes] | None] = "", ("", 0.0), None  # event, frame, JPEG
        self._folders: dict[tuple[str, str], CappedFolder] = {}
        self._log = ThrottledLog(log)

    def hear(self, stamped: Stamped) -> None:
        if (camera := self.cameras.get(stamped.camera)) and camera.snapshots.folder:
            self.picture(stamped)

    def picture(self, stamped: Stamped) -> Future[bytes] | None:
        """The JPEG of the event that is being heard, if its camera asks for one. Each is encoded and saved once."""
        camera = self.cameras.get(stamped.camera)
        if camera is None or stamped.frame is None or stamped.event.type not in camera.snapshots.events:
            return None
        event_id, held, jpeg = self._latest
        if event_id != stamped.id:
            frame = stamped.camera, stamped.frame.t
            job = partial(self._encode, stamped.frame, stamped, camera.snapshots)
            if (jpeg := self._encoder.submit(job, 0 if jpeg and frame == held else 1, self._lossless)) is None:
                self._log.say(_TOO_FAST)
            self._latest = stamped.id, frame, jpeg
        return jpeg

    def close(self) -> None:
        self._encoder.close()
        self._saver.close()

    def _failed(self, error: Exception) -> None:
        self._log.say(f"cannot make a snapshot: {' '.join(str(error).split())}")

    def _encode(self, frame: Frame, stamped: Stamped, settings: SnapshotSettings) -> bytes:
        box = stamped.event.track.box if settings.box and isinstance(stamped.event, TrackEvent) else None
        jpeg = encode_jpeg(frame.whole(), box, settings)
        save = partial(self._save, jpeg, stamped.camera, stamped.id, settings)
        if settings.folder and not self._saver.submit(save, wait=self._lossless):
            self._log.say(_TOO_FAST)
        return jpeg

    def _save(self, jpeg: bytes, camera: str, event_id: str, settings: SnapshotSettings) -> None:
        """Only files that are named after this camera's events are ever deleted."""
        path, ours = Path(settings.folder or "").expanduser(), rf"[0-9a-z]{{13}}-{re.escape(camera)}-e[0-9]+\.jpg"
        is_private = self._state_dir is not None and path.resolve().is_relative_to(self._state_dir.resolve())
        made = CappedFolder(path, ours, self._run, 0o640 if is_private else 0o666)
        folder = self._folders.setdefault((str(path), camera), made)
        folder.max_bytes = settings.folder_mb * 1e6
        try:
            folder.save(path / f"{event_id}.jpg", jpeg)
        except OSError as error:
            self._log.say(f"cannot save snapshots in {path}: {cause_of(error)}")


def encode_jpeg(image: Image, box: Box | None, settings: SnapshotSettings) -> bytes:
    import cv2  # not at the top: `check --probe` and a publisher without snapshots do without it

    height, width = image.shape[:2]
    if width > settings.width:
        height, width = max(1, round(height * settings.width / width)), settings.width
        image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    if box is not None:
        image = image.copy()
        corner, opposite = ((round(x * (width - 1)), round(y * (height - 1))) for x, y in (box[:2], box[2:]))
        cv2.rectangle(image, corner, opposite, _OUTLINE_BGR, max(2, width // 400))
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, settings.quality])[1].tobytes()

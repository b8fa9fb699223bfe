"""What a camera's recordings are, when they were made, and whether the state folder can take them."""

from __future__ import annotations

import hashlib
import os
import time
from contextlib import closing, suppress
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from edgetrack import __version__
from edgetrack.config import CameraConfig
from edgetrack.config.source import shown_path
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.sources.file import VideoFile
from edgetrack.sources.opener import open_source
from edgetrack.sources.plan import Plan, plan_recording, start_time
from edgetrack.storage.history.recordings import RecordedFile, made_up_start, others_at_their_times
from edgetrack.storage.reading import reading


class Playback(NamedTuple):
    """How the command line asks for recordings to be played."""

    jobs: int = 1
    may_replace: bool = False  # other footage of the same time
    may_resume: bool = True


def require_files(config: CameraConfig) -> None:
    for path in config.paths:
        if not path.exists():
            VideoFile.open(path, config)  # raises, with the cause and what may have been meant


class Footage(NamedTuple):
    plan: Plan | None  # None for a folder of images, or the drawn scene
    files: list[RecordedFile]
    frame_count: int | None

    @classmethod
    def find(
        cls, camera: str, config: CameraConfig, zone: tzinfo, state_dir: Path | None, playback: Playback
    ) -> Footage:
        """Raises ConfigError if the camera has other results for the same time."""
        if (plan := plan_recording(config, zone)) is not None:
            files = [
                RecordedFile(part.path.resolve(), part.id, part.start, part.end, part.dated) for part in plan.parts
            ]
            found = cls(plan, files, plan.frame_count)
        else:
            with closing(open_source(config, zone=zone)) as source:
                count, length_s = source.frame_count, (source.frame_count or 0) / source.fps
            path, start = (
                Path(str(config.source)).resolve() if config.paths else Path("synthetic"),
                start_time(config, zone),
            )
            content, begins = hashlib.sha256(os.fsencode(path)).hexdigest()[:16], start or time.time()
            found = cls(None, [RecordedFile(path, content, begins, begins + length_s, start is not None)], count)
        others, earlier = [], None
        if state_dir is not None:
            with suppress(EdgetrackError), reading(state_dir) as db:  # the store says what is wrong with the folder
                others = list(others_at_their_times(db, camera, found.files))
                earlier = made_up_start(db, camera, found.files[0].content)
        for path, other in others:
            keep_both = "to keep both, give another --camera or --state-dir"
            if other is None:
                raise ConfigError(f"{shown_path(path)}: camera {camera} has watched that time live; {keep_both}")
            if not playback.may_replace:
                raise ConfigError(
                    f"{shown_path(path)}: camera {camera} has that time from {shown_path(other)}; {keep_both}, "
                    "or else --replace to put these recordings in its place"
                )
        return found._moved(earlier - found.files[0].start) if earlier and not found.files[0].dated else found

    def key(self, config: CameraConfig, recognition: RecognitionSettings) -> str:
        """The same for two runs that would give the same results."""
        files = [(file.content, round(file.start, 3)) for file in self.files]
        return hashlib.sha256(
            ascii((__version__, config.model_dump(exclude={"source"}), recognition.model_dump(), files)).encode()
        ).hexdigest()

    def _moved(self, by_s: float) -> Footage:
        """Undated files keep the times that their first run gave them."""
        plan = self.plan
        if plan is not None:
            parts = [p._replace(origin=p.origin + by_s, start=p.start + by_s, end=p.end + by_s) for p in plan.parts]
            plan = replace(plan, parts=tuple(parts), origin=plan.origin + by_s)
        files = [file._replace(start=file.start + by_s, end=file.end + by_s) for file in self.files]
        return Footage(plan, files, self.frame_count)

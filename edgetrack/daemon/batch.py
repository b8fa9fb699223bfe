"""The loop for recordings: take each finished stretch, publish it, and store it whole with how far the run has come."""

from __future__ import annotations

import itertools
import logging
import math
import sqlite3
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from edgetrack.config import CameraConfig
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.events import CameraOnline, EndReason, Interrupted
from edgetrack.core.frames import Frame, recorded_at
from edgetrack.core.plain import Json
from edgetrack.core.status import Meter
from edgetrack.daemon.footage import Footage
from edgetrack.daemon.kit import Kit
from edgetrack.daemon.reporter import Reporter
from edgetrack.daemon.seams import Seams
from edgetrack.daemon.stretches import Stretch, Task, play, unpacked
from edgetrack.daemon.watcher import Seen
from edgetrack.daemon.workers import in_workers
from edgetrack.storage.database import saved_values
from edgetrack.storage.history.recordings import drop_unknown_media, make_way

if TYPE_CHECKING:
    from edgetrack.pipeline import Step

log = logging.getLogger(__name__)

_PART_S = 20.0, 900.0  # of a worker: a shorter part is not worth its warm-up, and a longer one is long in coming
_WARM_UP_S = 10.0, 30.0
_WARM_UP_SHARE = 0.05  # of a worker's part, within those bounds
_SAME_FRAME_S = 0.002


class Batch:
    """One play of one camera's recordings, on the camera's thread."""

    def __init__(self, camera: str, footage: Footage, reporter: Reporter, meter: Meter, kit: Kit) -> None:
        self.footage, self.played = footage, 0
        self._camera, self._reporter, self._meter, self._kit = camera, reporter, meter, kit
        self._library = kit.store.history.library if kit.store.folder else None
        self._seams = Seams(self._library)
        self._key: str | None = None  # of the settings, once the play has begun
        self._reached: float | None = None  # the `t` of the last stretch, on the recording's own clock
        self._later_s = reporter.t  # a camera's `t` and frame numbers never fall, also when it plays again
        self._later_frames = 0
        self._is_online = False

    def begin(self, config: CameraConfig, may_resume: bool) -> None:
        """Go on where a run with the same files and settings stopped, or else take back what these files gave."""
        kit, key = self._kit, self.footage.key(config, self._kit.config().recognition)
        if self._library is None:
            return

        def prepare(db: sqlite3.Connection) -> None:
            assert self._library is not None
            if earlier := saved_values(db).get(f"run/{self._camera}"):
                drop_unknown_media(db, self._library, self._camera, earlier["run"])
            taken = []
            if earlier and may_resume and earlier["key"] == key and earlier["reached"] is not None:
                self._reached, self._seams = earlier["reached"], Seams(self._library, earlier)
            else:
                taken = make_way(db, self._library, self._camera, self.footage.files)
            kit.store.history.play(self._camera, self.footage.files)
            with kit.stream.lock:
                self._key = key
                self._reporter.ledger.take_back(taken)
                kit.store.keep(f"run/{self._camera}", self._dump)

        self._store(prepare)
        if self._reached is not None:
            when = datetime.fromtimestamp(self._origin + self._reached, kit.config().tzinfo)
            share = self._done_frames(self._reached) / (self.footage.frame_count or 1)
            log.info("going on where the last run stopped, at %s (%s)", f"{when:%Y-%m-%d %H:%M:%S}", f"{share:.0%}")

    def go_on(self, config: CameraConfig, is_interrupted: Callable[[], bool]) -> bool:
        """Play until the end, and return True, or until `is_interrupted`, which is asked many times a second."""
        tasks, was_interrupted = self._tasks(config), False

        def ask() -> bool:
            nonlocal was_interrupted
            return (was_interrupted := is_interrupted() or was_interrupted)

        def count(frames: int) -> None:  # with the warm-ups, hence the bound
            self.played = min(self.played + frames, self.footage.frame_count or 0)

        self.played = 0 if self._reached is None else self._done_frames(self._reached) + 1
        results = in_workers(tasks, self._kit.playback.jobs, count) if tasks[1:] else self._alone(tasks[0], ask)
        with closing(results):
            for task, stretch in results:
                if stretch is not None:
                    self._publish(stretch, task, counts_frames=bool(tasks[1:]))
                if tasks[1:] and ask():
                    break
        if not was_interrupted:
            self._end_all("shutdown")
            self._forget_strays(is_finished=True)
        return not was_interrupted

    def redraw(self, config: CameraConfig) -> None:
        """The settings change in mid-play, so no later run can go on from this one."""
        self._key, self._seams.is_redrawn = "", True
        gone = [key for key in self._seams.open if key[1] is not None and key[1] not in config.zones]
        self._send(
            self._seams.end(gone, "stopped_by_user", self._reporter.frame - self._later_frames, self._reached or 0.0)
        )

    def abandon(self, reason: EndReason) -> None:
        """End what is open for the subscribers. The history leaves it open, for the run that goes on."""
        if self._key is not None:
            self._kit.store.put(f"run/{self._camera}", self._dump())
        self._reporter.announce(Interrupted(self._reporter.frame, self._reporter.t))
        self._end_all(reason)
        if self._key is not None and self._kit.store.is_working:
            self._forget_strays(is_finished=False)

    @property
    def _origin(self) -> float:
        return self.footage.plan.origin if self.footage.plan else self.footage.files[0].start

    def _dump(self) -> Json:
        return {"key": self._key, "run": self._kit.stream.run, "reached": self._reached, **self._seams.dump()}

    def _done_frames(self, t: float) -> int:
        plan, count, [first, *_] = self.footage.plan, self.footage.frame_count or 0, self.footage.files
        share = plan.done_s(self._origin + t) / plan.length_s if plan else t / max(first.end - first.start, 0.001)
        return round(count * share)

    def _tasks(self, config: CameraConfig) -> list[Task]:
        """One for each worker's part, so many that every job has the same number."""
        kit, plan, origin = self._kit, self.footage.plan, self._origin
        since = -math.inf if self._reached is None else self._reached + _SAME_FRAME_S
        task = Task(
            kit.stream.new_names(self._camera),
            config,
            kit.config().recognition,
            None,
            recorded_at(origin, self.footage.files[0].dated),
            since,
            math.inf,
            kit.states.views.get(self._camera),
            kit.store.folder,
            kit.store.ages,
            wants_thumbnails=kit.config().web.listen is not None,
        )
        if plan is None:
            return [task]
        jobs, done_s = kit.playback.jobs, plan.done_s(origin + since)
        left_s = plan.length_s - done_s
        count = max(1, min(jobs * math.ceil(left_s / jobs / _PART_S[1]), int(left_s / _PART_S[0]))) if jobs > 1 else 1
        warm_up_s = min(max(_WARM_UP_SHARE * left_s / count, _WARM_UP_S[0]), _WARM_UP_S[1])
        starts_s = [done_s + index * left_s / count for index in range(count)]
        seams = [since, *(plan.time_at(start_s) - origin + _SAME_FRAME_S for start_s in starts_s[1:]), math.inf]
        return [
            task._replace(
                names=kit.stream.new_names(self._camera) if index else task.names,
                plan=plan.cut(plan.time_at(max(0.0, starts_s[index] - (warm_up_s if index else _WARM_UP_S[1])))),
                since=after,
                until=until,
            )
            for index, (after, until) in enumerate(itertools.pairwise(seams))
        ]

    def _alone(self, task: Task, is_interrupted: Callable[[], bool]) -> Generator[tuple[Task, Stretch | None]]:
        def on_frame(frame: Frame, step: Step, stage_s: dict[str, float]) -> None:
            self.played += 1
            self._meter.count(stage_s)
            for feature in self._kit.features:
                feature.on_frame(self._camera, frame, step, self.played)

        with closing(play(task, on_frame, is_interrupted, self._kit.store.history.deletions.tracks)) as stretches:
            yield from ((task, stretch) for stretch in stretches)

    def _publish(self, stretch: Stretch, task: Task, counts_frames: bool) -> None:
        reporter, store, t = self._reporter, self._kit.store, stretch.t + self._later_s
        if stretch.is_opening or not self._is_online:
            self._later_frames = reporter.frame - (stretch.frame if stretch.is_opening else 0)
        frame = stretch.frame + self._later_frames
        if counts_frames:
            self._meter.frames += frame - reporter.frame
        with self._kit.stream.lock:  # so that no commit holds a part of a stretch
            if stretch.after_gap:
                self._end_all("camera_offline")
            reporter.arrived(t, stretch.at)
            reporter.frame, reporter.ledger.is_doubtful = frame, stretch.is_doubtful
            if not reporter.watching:
                reporter.start_watching()
            if not self._is_online:
                self._is_online = True
                reporter.announce(CameraOnline(frame, t))
                self._send(list(self._seams.starts(stretch.frame, stretch.t)))
            self._send(self._seams.join(stretch, task.names))
            reporter.catch_up()
            if not stretch.after_gap:
                self._reached = stretch.t
            reporter.show(stretch.health)
        reporter.channel.show_tracks(stretch.tracks, task.names, stretch.at.wall, frame, t)
        if stretch.view is not None:
            self._kit.states.save_view(self._camera, stretch.view)
        if store.failure or store.history.is_crowded(self._camera):
            self._store(lambda db: None)

    def _send(self, seen: list[Seen]) -> None:
        self._reporter.report(
            each._replace(
                event=replace(each.event, frame=each.event.frame + self._later_frames, t=each.event.t + self._later_s),
                frame=each.frame and unpacked(each.frame),
            )
            for each in seen
        )

    def _end_all(self, reason: EndReason) -> None:
        reporter = self._reporter
        with self._kit.stream.lock:
            self._send(
                self._seams.end(
                    self._seams.open, reason, reporter.frame - self._later_frames, reporter.t - self._later_s
                )
            )
            reporter.stop_watching()

    def _forget_strays(self, is_finished: bool) -> None:
        """Delete the files of stretches that were not stored."""

        def tidy(db: sqlite3.Connection) -> None:
            assert self._library is not None
            drop_unknown_media(db, self._library, self._camera, self._kit.stream.run)
            if is_finished:
                self._kit.store.put(f"run/{self._camera}", None)

        if self._library is not None:
            self._store(tidy)

    def _store(self, action: Callable[[sqlite3.Connection], None]) -> None:
        try:
            self._kit.store.change(action)
        except EdgetrackError as error:
            raise EdgetrackError(
                f"{error}; camera {self._camera}'s counts are not all stored, so run this again"
            ) from None

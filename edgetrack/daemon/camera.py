"""One camera's thread: it takes orders, and watches a live source or plays recordings."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from edgetrack.config import CameraConfig
from edgetrack.config.source import SourceSettings, source_kind
from edgetrack.core.commands import Command, Sender
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.events import CameraOffline, CameraOnline, Commanded, EndReason, Event
from edgetrack.core.frames import Frame
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.status import CameraStatus, Meter
from edgetrack.daemon.background import BackgroundSaver, reveals
from edgetrack.daemon.batch import Batch
from edgetrack.daemon.footage import Footage
from edgetrack.daemon.kit import Kit
from edgetrack.daemon.mailbox import Captured, Ended, Failed, Timeline
from edgetrack.daemon.reader import Reader
from edgetrack.daemon.reporter import Reporter
from edgetrack.daemon.watcher import Watcher

if TYPE_CHECKING:
    from edgetrack.pipeline import Pipeline

log = logging.getLogger(__name__)

_TURN_S = 0.2
_READER_EXIT_S = 1.2
_SILENCE_GRACE_S = 2.0  # lets the source's own timeout, which knows the cause, come first
_HUNG_S = 45.0  # an open stream times itself out, and may be waiting for a key frame or a segment of HLS
_MAX_WAITING_COMMANDS = 256


class Camera:
    """Only its own thread touches the pipeline; other threads leave orders, which it takes between frames."""

    def __init__(
        self, name: str, config: CameraConfig, pipeline: Pipeline, reporter: Reporter, kit: Kit, found: Footage | None
    ) -> None:
        self.name = name
        self.config = config
        self.pipeline = pipeline
        self.meter = Meter(time.monotonic())
        self.turned_at = time.monotonic()
        self.ended = False  # its recording is over, or it has failed; its loop goes on, to take orders
        self.plays = 0  # how often a recording has played to its end
        self.failure: Exception | None = None
        self.frame_count: int | None = None  # of its recording
        self._kit, self._reporter, self._ledger, self._found = kit, reporter, reporter.ledger, found
        self._watcher: Watcher | None = None  # once it has had a live source
        self._background: BackgroundSaver | None = None
        self._batch: Batch | None = None  # while it plays recordings
        self._may_resume = kit.playback.may_resume
        self._is_restored = False
        self._timeline = Timeline()
        self._log = ThrottledLog(log)
        self._orders: deque[Callable[[], None]] = deque()
        self._stop_reason: EndReason | None = None
        self._thread: threading.Thread | None = None
        self._reader: Reader | None = None
        self._heard_at = 0.0
        self._online = False
        self._problem: str | None = None
        self._frames_before_play = 0
        reporter.redraw(config)

    @property
    def played(self) -> int:
        """How many frames of its recording are done."""
        batch = self._batch
        return batch.played if batch else self.meter.frames + self.meter.dropped - self._frames_before_play

    @property
    def status(self) -> CameraStatus:
        meter, frame_count, played = self.meter, self.frame_count, self.played
        return CameraStatus(
            online=self._online and self._ledger.enabled and not self.ended,
            enabled=self._ledger.enabled,
            armed=self._reporter.channel.armed,
            ended=self.ended,
            problem=self._problem,
            frames=meter.frames,
            dropped_frames=meter.dropped,
            fps=meter.latest.fps,
            stage_ms=meter.latest.stage_ms,
            rules=self._reporter.state,
            totals_since=self._ledger.totals_since,
            stalled_s=time.monotonic() - self.turned_at,
            progress=(1.0 if self.ended else min(1.0, played / frame_count)) if frame_count else None,
        )

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        """A camera may be started again after it has stopped; its ids and times then go on."""
        self._stop_reason, self.failure, self.ended, self.turned_at = None, None, False, time.monotonic()
        self._thread = threading.Thread(target=self._run, name=f"track {self.name}", daemon=True)
        self._thread.start()

    def command(self, command: Command, sender: Sender) -> None:
        if len(self._orders) < _MAX_WAITING_COMMANDS:
            self._orders.append(partial(self._obey, command, sender))

    def reconfigure(self, config: CameraConfig) -> None:
        self._orders.append(partial(self._apply, config))

    def play_again(self) -> None:
        """Play a recording from its start, with the scene unlearned and the totals at zero."""
        self._orders.append(self._rewind)

    def stop(self, reason: EndReason) -> None:
        self._stop_reason = reason

    def nudge(self) -> None:
        """Wake the loop if it has overslept. One that hangs in its work stays hung, for the watchdog to find."""
        if (reader := self._reader) and time.monotonic() - self.turned_at > 4 * _TURN_S:
            reader.mailbox.nudge()

    def join(self, timeout: float) -> None:
        if self._thread is not None:
            self._thread.join(timeout)

    def _run(self) -> None:
        self._online, self._problem = False, None
        if not self._ledger.enabled:
            log.warning("camera %s was switched off by a command, and stays off until the next", self.name)
        try:
            while self._stop_reason is None:
                self._turn_or_fail()
            self._take_orders()  # a camera that was switched off a moment ago must stay off
            self._finish(self._stop_reason)
        except Exception as error:  # even ending what was open has failed
            self.failure, self.ended = error, True

    def _turn_or_fail(self) -> None:
        try:
            self._turn()
        except Exception as error:
            self._finish("camera_offline")
            self.failure, self.ended = error, True

    def _turn(self) -> None:
        if not self._is_restored and self._kit.store.saved is not None:  # the folder may be read late
            self._is_restored = True
            if (view := self._kit.states.views.get(self.name)) is not None:
                self.pipeline.rules.restore_view(view)
            if not self._ledger.enabled:
                self._switch_off()
        self._take_orders()
        self._reporter.show()
        if self.config.is_batch and not self.ended:
            self._play()
            return
        # A camera that is switched off is let go of. A file that is played as one goes on unseen.
        if self._reader is None and not self.ended and (self._ledger.enabled or not self.config.live):
            self._reader = Reader(self.name, self.config, zone=self._kit.config().tzinfo)
            self._heard_at = time.monotonic()
        if self._reader is None:
            time.sleep(_TURN_S / 4)
        delivery = self._reader.mailbox.take(_TURN_S) if self._reader else None
        now = self._keep_turning()
        if isinstance(delivery, Captured):
            self._heard_at, self.frame_count = now, self._reader.frame_count if self._reader else None
            self.meter.dropped += delivery.dropped_before
            self._process(self._timeline.place(delivery))
        else:
            self._notice(delivery, now)

    def _keep_turning(self) -> float:
        now = self.turned_at = time.monotonic()
        self.meter.renew(now)
        self._show_clip_problem(self._reader.clips.problem if self._reader and self._reader.clips else None)
        if self._reporter.channel.stats_due():
            self._reporter.channel.show_stats(self.meter.latest)
        return now

    def _show_clip_problem(self, cause: str | None) -> None:
        problem = (
            cause and f"camera {self.name}'s clips are from its analysed stream, since record.source fails: {cause}"
        )
        if problem != self._kit.problems.current.get(part := f"record.source of {self.name}"):
            self._kit.problems.show(part, problem)
            if problem:
                self._log.say(problem)

    def _take_orders(self) -> None:
        while self._orders:
            self._orders.popleft()()
            self._reporter.show()

    def _play(self) -> None:
        """Until the recording's end, or the next order. That of a camera that is switched off is passed over."""

        def is_interrupted() -> bool:
            self._keep_turning()
            return bool(self._orders or self._stop_reason)

        kit = self._kit
        try:
            if self._batch is None and self._ledger.enabled:
                found = self._found or Footage.find(
                    self.name, self.config, kit.config().tzinfo, kit.store.folder, kit.playback
                )
                self._batch, self._found = Batch(self.name, found, self._reporter, self.meter, kit), None
                self._batch.begin(self.config, self._may_resume)
                self.frame_count, self._may_resume, self._online = found.frame_count, False, True
            if self._batch is None or self._batch.go_on(self.config, is_interrupted):
                self._batch = None
                self._notice(Ended(), self.turned_at)
        except EdgetrackError as error:
            self._notice(Failed(str(error), final=True), self.turned_at, error)

    def _process(self, frame: Frame) -> None:
        reporter, kit = self._reporter, self._kit
        if frame.after_gap:
            self._stop_watching("camera_offline")
        reporter.arrived(frame.t, frame.at)
        if not self._ledger.enabled:
            reporter.pass_time(frame.at)
            return
        if self._watcher is None:
            names = kit.stream.new_names(self.name)
            self._watcher = Watcher(names, self.config, self.pipeline, kit.recognizer, kit.media)
        if self._background is None and kit.store.folder is not None:
            write = partial(kit.states.save_background, self.name)
            self._background = BackgroundSaver(self.pipeline, self._stored_background(), write)
        if not reporter.watching:
            reporter.start_watching()
            self._came_online(frame)
        try:
            step, seen = self._watcher.step(frame)
        except Exception as error:
            if not self.config.live:
                raise
            # Nobody is there to restart the daemon, and its other cameras are fine.
            self._log.say(
                f"camera {self.name} hit a bug in edgetrack, and learns its scene again", logging.ERROR, error
            )
            self._tell(self.pipeline.reset_background)
            return
        reporter.frame = step.frame
        self._ledger.is_doubtful = self.pipeline.rules.is_doubtful
        reporter.report(seen)
        reporter.end_frame(self.pipeline.rules.waiting)
        reporter.show(step.state.health)
        reporter.channel.show_tracks(step.tracks, self._watcher.names, frame.at.wall, step.frame, step.t)
        if (view := self.pipeline.rules.saved_view) is not None:
            kit.states.save_view(self.name, view)
        if self._background:
            self._background.saw(frame, step)
        self.meter.count(self.pipeline.stage_s)
        for feature in kit.features:
            feature.on_frame(self.name, frame, step, step.frame + self.meter.dropped)

    def _notice(self, news: Failed | Ended | None, now: float, cause: Exception | None = None) -> None:
        is_streaming = self._reader and self._reader.is_open and source_kind(str(self.config.source)) == "stream"
        limit_s = math.inf if is_streaming else self.config.silence_s + _SILENCE_GRACE_S
        if isinstance(news, Ended):
            self._finish("shutdown")
            self.plays += 1
            self.ended = True
        elif isinstance(news, Failed):
            self._went_offline(news.reason)
            if news.final:
                raise cause or EdgetrackError(news.reason)
            self._log.say(f"camera {self.name} is offline, and is being tried again: {news.reason}")
        elif self._reader and self.config.live and (hung_s := self._reader.hung_s) > self.config.silence_s + _HUNG_S:
            # Nothing can wake a thread that hangs in a driver or a decoder. Should it return, it closes its camera.
            self._close_source()
            self._notice(Failed(f"{self.config.shown_source}: reading it has hung for {hung_s:.0f} s"), now)
        elif self._reader and self.config.live and self._problem is None and now - self._heard_at > limit_s:
            self._notice(Failed(f"{self.config.shown_source}: no frame for {limit_s:.0f} s"), now)
        elif self.config.live and not (self._reporter.watching or self.ended):
            self._reporter.pass_time(self._reporter.present)  # while frames come, they alone end a period

    def _came_online(self, frame: Frame) -> None:
        if self._online:
            return
        self._online, self._problem = True, None
        if self.config.live:
            self._log.forget()
            self._log.say("camera {} is online, {}x{}".format(self.name, *frame.source_size), logging.INFO)
        self._reporter.announce(CameraOnline(self._reporter.frame + 1, frame.t), frame.at)

    def _went_offline(self, reason: str) -> None:
        is_news, self._online, self._problem = self._problem is None, False, reason
        if is_news:
            self._stop_watching("camera_offline")
            self._reporter.announce(CameraOffline(self._reporter.frame, self._reporter.t, reason))

    def _obey(self, command: Command, sender: Sender) -> None:
        if command == "reset_counts":
            self._reset_totals()
        elif command == "reset_background":
            self._forget_scene()
        elif command == "accept_view":
            self.pipeline.rules.forget_view()
            self._kit.states.views.pop(self.name, None)
        elif command == "enable":
            self._kit.states.set_enabled(self.name, True)
        elif command == "disable":
            self._switch_off()
        else:
            self._reporter.channel.arm(command == "arm")
            self._kit.store.touch()
        self._reporter.announce(Commanded(self._reporter.frame, self._reporter.t, command, sender))

    def _reset_totals(self) -> None:
        with self._kit.stream.lock:
            self._ledger.reset_totals()

    def _switch_off(self) -> None:
        self._stop_watching("stopped_by_user")
        self._kit.states.set_enabled(self.name, False)
        if self._background:
            self._background.discard()
        if self.config.live:
            self._close_source()

    def _apply(self, config: CameraConfig) -> None:
        old, reporter = self.config, self._reporter
        if any(getattr(old, key) != getattr(config, key) for key in (*SourceSettings.model_fields, "clip_source")):
            self._finish("stopped_by_user")
            self._problem, self._found = None, None
            reporter.forget_source()
        elif config.live and old.analysis_pixels != config.analysis_pixels:
            self._close_source()  # it shrinks frames to the old size
        if config.privacy != old.privacy:
            self._forget_scene()
            self._background = None  # it holds a picture of the scene
        if config.source != old.source or (self.failure and not any(each.stays for each in self._kit.features)):
            self.ended, self.failure = False, None
        if config.size_warning:
            self._log.say(f"camera {self.name}: {config.size_warning}")
        self.config = config
        self._drop_revealing_background()
        self._tell(partial(self.pipeline.reconfigure, config))
        if self._watcher:
            if config.lines != old.lines:
                reporter.report(self._watcher.end_slices())  # under their lines' old names
            self._watcher.config = config
        if self._batch and config != old:
            self._batch.redraw(config)
        reporter.redraw(config)
        self._kit.store.touch()

    def _rewind(self) -> None:
        if not self.config.live:
            self._finish("stopped_by_user")
            self._forget_scene()
            self._reset_totals()
            self._frames_before_play = self.meter.frames + self.meter.dropped
            self._problem, self.failure, self.ended, self._may_resume = None, None, False, False

    def _stored_background(self) -> bytes | None:
        stored = self._kit.states.read_background(self.name)
        return None if stored is None or reveals(stored, self.config.privacy) else stored

    def _drop_revealing_background(self) -> None:
        """It may date from before a privacy area, and the camera may stay offline for long."""
        if self.config.privacy and self._stored_background() is None:
            self._kit.states.save_background(self.name, None)

    def _forget_scene(self) -> None:
        self._tell(self.pipeline.reset_background)
        if self._background:
            self._background.discard()

    def _tell(self, change: Callable[[], tuple[Event, ...]]) -> None:
        """Change the pipeline between frames, which may end its tracks."""
        if self._background:
            self._background.pause()
        if (events := change()) and self._watcher:
            self._reporter.report(self._watcher.tell(events))

    def _close_source(self) -> None:
        if self._reader is not None:
            self._reader.stop(_READER_EXIT_S)
            self._reader = None
            self._show_clip_problem(None)

    def _stop_watching(self, reason: EndReason) -> None:
        reporter, batch, self._batch = self._reporter, self._batch, None
        if batch is not None:
            batch.abandon(reason)
        elif reporter.watching and self._watcher:
            if self._background:
                self._background.pause()
            reporter.report(self._watcher.finish(reason))
            reporter.stop_watching()
        reporter.channel.show_tracks((), None, reporter.at.wall, reporter.frame, reporter.t)

    def _finish(self, reason: EndReason) -> None:
        """End all that is open, and let go of the source."""
        self._stop_watching(reason)
        self._reporter.end_period()
        self._reporter.show()
        if self._background:
            self._background.save()
        self._close_source()

"""`edgetrack run`."""

from __future__ import annotations

import argparse
import logging
import os
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from edgetrack.cli.options import KEY_FLAGS, add_config_arguments, chosen_camera, loader_for, overrides
from edgetrack.config import Config
from edgetrack.config.loading import Loader
from edgetrack.config.source import source_kind
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.system import tune_allocator
from edgetrack.daemon.signals import Signals
from edgetrack.storage.reading import as_stored
from edgetrack.storage.state_dir import state_dir_for_run

log = logging.getLogger(__name__)

_MAX_JOBS = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser, *KEY_FLAGS)
    parser.add_argument("--realtime", action="store_true", help="play a file at its rate, as a camera would")
    parser.add_argument("--mot", type=Path, metavar="FILE", help="write the tracks as MOTChallenge text")
    parser.add_argument("--masks", type=Path, metavar="DIR", help="write each frame's foreground as a PNG")
    parser.add_argument("--render", type=Path, metavar="OUT.mp4", help="write a video with the tracks drawn on")
    parser.add_argument("--trace", action="store_true", help="show in that video why tracks begin, merge and end")
    parser.add_argument(
        "--state-dir", type=Path, metavar="DIR", help="keep the history, totals and waiting events here"
    )
    parser.add_argument("--jobs", type=_job_count, default=1, metavar="N", help="track recordings on this many cores")
    parser.add_argument(
        "--replace", action="store_true", help="let these recordings take the place of other footage of the same time"
    )


def execute(args: argparse.Namespace) -> int:
    signals = Signals().install()
    if args.trace and not args.render:
        raise ConfigError("--trace is drawn on a video, so it needs --render")
    loader, config = _load(args)
    has_source = any(camera.source for camera in config.cameras.values())
    is_new = not config.cameras and config.web.settings_token_file is not None  # the page adds the first camera
    if not (has_source or is_new) and args.state_dir and config.web.listen:  # the page shows what is stored
        from edgetrack.daemon.web_bridge import review

        return review(config, args.state_dir, config.web.listen, signals)
    state_dir = args.state_dir or state_dir_for_run(config)
    _refuse_to_overwrite_inputs(args, config, state_dir)
    if args.config is None and args.state_dir:
        with suppress(EdgetrackError):  # the store says what is wrong with the folder
            config = as_stored(config, args.state_dir, "timezone")
    tune_allocator()
    # Only now: `--help` and a bad config need no OpenCV.
    from edgetrack.cli.progress import Progress
    from edgetrack.daemon.build import build_daemon
    from edgetrack.daemon.footage import Playback

    with ExitStack() as stack:
        if state_dir is None and config.web.listen is not None:  # the page shows the history
            state_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edgetrack-")))
        progress = stack.enter_context(Progress())
        writes_files = bool(args.mot or args.masks or args.render)  # these need every frame, so nothing is resumed
        playback = Playback(_usable_jobs(args, config, writes_files), args.replace, may_resume=not writes_files)
        daemon = build_daemon(config, loader=loader, state_dir=state_dir, out=progress.stdout, playback=playback)
        daemon.add(progress.follow(lambda: list(daemon.cameras.values())))
        if writes_files:
            from edgetrack.daemon.recorder import Outputs, Recorder

            camera = chosen_camera(args, list(config.cameras), "each of --mot, --masks and --render")
            outputs = Outputs(args.mot, args.masks, args.render, args.trace)
            daemon.add(stack.enter_context(Recorder(camera, outputs, config.output.mot_hindsight)))
        plays_files = config.has_an_end and all(camera.is_batch and camera.paths for camera in config.cameras.values())
        if plays_files and args.state_dir is None:
            log.info("without --state-dir, nothing is kept for `edgetrack report`")
        code = daemon.run(signals)
        if daemon.output_closed:
            raise BrokenPipeError  # a failure, so the outputs replace nothing
        if plays_files and args.state_dir and not all(each.ended for each in daemon.cameras.values()):
            log.warning("stopped before the end, so the rest counts as unwatched until this is run again")
    if daemon.restarts and not signals.stop:
        sys.stdout.flush()
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    return code


def _load(args: argparse.Namespace) -> tuple[Loader, Config]:
    """A recording on the command line is a trial, unless a flag asks for it to be published."""
    loader, flags = loader_for(args), dict(overrides(args))
    config = loader.load()
    sources = [*args.source, *(value for key, value in flags.items() if key.split(".")[-1] == "source")]
    is_recording = any(source_kind(source) in ("path", "synthetic") for source in sources)
    if not is_recording or flags.keys() & {"mqtt.url", "device"}:
        return loader, config
    if config.mqtt.url is not None:
        log.info("events go to standard output, apart from the live device's; --mqtt or --device publishes them")
    loader = replace(loader, trial=True)
    return loader, loader.load()


def _usable_jobs(args: argparse.Namespace, config: Config, writes_files: bool) -> int:
    if args.jobs > 1 and (writes_files or config.web.listen):
        log.warning("--jobs is not used: --render, --masks, --mot and --web need every frame")
        return 1
    return int(args.jobs)


def _job_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= _MAX_JOBS):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {_MAX_JOBS}")
    return int(text)


def _refuse_to_overwrite_inputs(args: argparse.Namespace, config: Config, state_dir: Path | None) -> None:
    """The writers refuse any file that is not of their kind. These are in use even if they are, or are empty."""
    sources = [path for camera in config.cameras.values() for path in camera.paths]
    tables = (config.mqtt, config.web, *config.alerts.values(), *config.cameras.values())
    files = [Path(value) for table in tables for key, value in table if key.endswith("_file") and value]
    taken = [*sources, *files, *filter(None, [args.config])]
    for flag in ("mot", "masks", "render"):
        if (path := getattr(args, flag)) is None:
            continue
        if any(_same(path, other) for other in taken) or (
            state_dir and _same(path.resolve().parent, state_dir) and ".sqlite3" in path.resolve().name
        ):
            raise ConfigError(f"--{flag} {path} would overwrite a file that this run uses")
        if flag == "render" and any(_same(path.resolve().parent, source) for source in sources):
            raise ConfigError(f"--render {path} is in the folder that is read, and would be taken for a recording")
        taken.append(path)


def _same(path: Path, other: Path) -> bool:
    """Whether they are one file, also through a hard link, or would be once it exists."""
    return path.samefile(other) if path.exists() and other.exists() else path.resolve() == other.resolve()

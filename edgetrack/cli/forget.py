"""`edgetrack forget`."""

from __future__ import annotations

import argparse
from pathlib import Path

from edgetrack.cli.report import state_folders
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.core.files import cause_of
from edgetrack.storage.database import FAILURES
from edgetrack.storage.forget import forget
from edgetrack.storage.state_dir import is_locked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state-dir", type=Path, metavar="DIR", help="the state folder; by default the one that `report` reads"
    )


def execute(args: argparse.Namespace) -> int:
    folder, *others = state_folders(args.state_dir and [args.state_dir], None)
    if others:
        raise ConfigError(f"say with --state-dir which to forget: {', '.join(map(str, (folder, *others)))}")
    if is_locked(folder):
        raise EdgetrackError(f"edgetrack is running on {folder}; stop it first")
    try:
        forget(folder)
    except FAILURES as error:
        raise EdgetrackError(f"cannot forget what is in {folder}: {cause_of(error)}") from None
    print(f"the history, pictures and clips in {folder} are deleted")
    return 0

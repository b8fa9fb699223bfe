"""`edgetrack backup`."""

from __future__ import annotations

import argparse
import sqlite3
from pathlib import Path

from edgetrack.cli.report import SERVICE_CONFIG, SERVICE_STATE_DIR, state_folders
from edgetrack.config.loading import Loader
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.storage.backup import back_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the backup, which holds passwords")
    add("--state-dir", type=Path, metavar="DIR", help="the state folder; by default the service's")
    add("--config", type=Path, metavar="FILE", help="the config; with the service's state folder, by default its own")


def execute(args: argparse.Namespace) -> int:
    folder, *others = state_folders(args.state_dir and [args.state_dir], args.config and Loader(args.config).load())
    if others:
        raise ConfigError(f"say with --state-dir which to back up: {', '.join(map(str, (folder, *others)))}")
    config = args.config or (SERVICE_CONFIG if folder == SERVICE_STATE_DIR else None)
    try:
        back_up(args.file, folder, config)
    except sqlite3.Error as error:
        raise EdgetrackError(f"cannot copy the history in {folder}: {error}") from None
    print(f"{args.file} holds {folder}" + (f", and {config} with its passwords" if config else ", but no --config"))
    return 0

"""`edgetrack restore`."""

from __future__ import annotations

import argparse

from edgetrack.cli import backup
from edgetrack.cli.report import SERVICE_CONFIG, SERVICE_STATE_DIR
from edgetrack.core.errors import ConfigError
from edgetrack.storage.backup import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    backup.add_arguments(parser)
    parser.add_argument("--replace", action="store_true", help="delete the config and the state that are there")


def execute(args: argparse.Namespace) -> int:
    if args.state_dir is None and (args.config not in (None, SERVICE_CONFIG) or not SERVICE_STATE_DIR.is_dir()):
        raise ConfigError("give --state-dir, unless this is for the service and it has been installed")
    folder = args.state_dir or SERVICE_STATE_DIR
    config = args.config or (SERVICE_CONFIG if folder == SERVICE_STATE_DIR else None)
    has_config = restore(args.file, folder, config, args.replace)
    rest = f", and so is {config}" if config else "; --config FILE would restore the config too"
    print(f"{folder} is restored" + (rest if has_config else "; the backup holds no config"))
    return 0

"""The `edgetrack` command: picks a subcommand, and turns its failures into one line and an exit code."""

from __future__ import annotations

import argparse
import gc
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from edgetrack import __version__
from edgetrack.core.errors import ConfigError, EdgetrackError, redacted

# Each module in edgetrack.cli has `add_arguments(parser)` and `execute(args) -> int`, and is imported only if chosen.
COMMANDS = {
    "run": ("run", "track a camera or recordings, and publish its events"),
    "demo": ("demo", "play a built-in scene, and print its events"),
    "check": ("check", "validate a config; --probe also tries each camera and the broker"),
    "discover": ("discover", "list the ONVIF, USB and ribbon cameras that can be found"),
    "report": ("report", "counts from the history, as CSV or as a page to print"),
    "forget": ("forget", "delete the history and media, and keep what waits for the broker"),
    "backup": ("backup", "write the config and the state folder to one file, also while the daemon runs"),
    "restore": ("restore", "put a backup in place"),
    "model": ("model", "download the model that says what each object is, and print its path"),
    "eval": ("eval", "score a result against labels: HOTA, MOTA, IDF1 and Smith's errors"),
    "follow": ("follow", "follow one object from a given box; prints x,y,w,h for each frame"),
    "--budget-report": ("budget", "time per stage and memory, each beside its budget"),
}

# Read as the libraries load, so set before any is imported.
_LIBRARY_SETTINGS = {
    "OPENBLAS_NUM_THREADS": "1",  # there is no matrix work worth a thread per core
    "OPENCV_FOR_THREADS_NUM": "1",  # on small pictures, workers cost more CPU than they save time
    "OPENCV_LOG_LEVEL": "SILENT",  # failures are reported once, by us, not at every retry
    "OPENCV_IO_MAX_IMAGE_PIXELS": str(8192**2),
}

EXIT_FAILURE = 1
EXIT_USAGE = 2
EXIT_CONFIG = 78
EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse quotes what it did not understand, which may be a URL, or half of one that the shell split.
        message = re.sub(r"\S*://.*|\S*(@|password|token).*", "...", redacted(message))
        self.exit(EXIT_USAGE, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    for name, value in _LIBRARY_SETTINGS.items():
        os.environ.setdefault(name, value)
    _start_logging()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not be UTF-8
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it flushes at exit
        return EXIT_FAILURE
    except (EdgetrackError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
        print("edgetrack:", *redacted(cause).splitlines(), file=sys.stderr)
        return EXIT_CONFIG if isinstance(error, ConfigError) else EXIT_FAILURE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return code


def _dispatch(words: list[str]) -> int:
    name = "--budget-report" if "--budget-report" in words else words[0] if words else ""
    if name not in COMMANDS:
        _overview(words)
    words.remove(name)
    module_name, summary = COMMANDS[name]
    module = _imported(f"edgetrack.cli.{module_name}")
    parser = _Parser(prog=f"edgetrack {name}", description=summary, allow_abbrev=False)
    module.add_arguments(parser)
    return int(module.execute(parser.parse_intermixed_args(words)))


@cache
def _imported(name: str) -> ModuleType:
    """Imports leave hardly any garbage, and looking for it, then and later, takes a tenth of a short command's time."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _overview(words: list[str]) -> NoReturn:
    table = "\n".join(f"  {name:<17}{summary}" for name, (_, summary) in COMMANDS.items())
    parser = _Parser(
        prog="edgetrack",
        usage="edgetrack COMMAND [--help] ...",
        description=f"Tracks what moves before a fixed camera, and publishes events over MQTT.\n\ncommands:\n{table}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"edgetrack {__version__}")
    parser.parse_known_args(words[:1])
    parser.error(f"choose a command from {', '.join(COMMANDS)}" + (f", not {words[0]!r}" if words else ""))


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        record.message = redacted(record.message)
        return super().formatMessage(record)


def _start_logging() -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(f"{stamp}%(levelname)s %(message)s", "%H:%M:%S"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.getLogger("edgetrack").setLevel(logging.INFO)

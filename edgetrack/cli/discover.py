"""`edgetrack discover`."""

from __future__ import annotations

import argparse
import getpass
import logging
import sys

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", nargs="?", metavar="ADDRESS", help="an ONVIF camera, whose streams to print as config keys")
    add("--user", default="", metavar="NAME", help="its user; the password is asked for, or read from standard input")


def execute(args: argparse.Namespace) -> int:
    from edgetrack.sources.discovery import discover  # `--help` needs no decoder
    from edgetrack.sources.onvif import streams
    from edgetrack.sources.probe import with_login

    if args.address is None:
        for camera in (found := discover()):
            print(f"{camera.kind:<8}{camera.address}  {camera.name}")
        if not found:
            log.info("no camera was found; a network camera must be on this network, with ONVIF turned on")
        return 0
    password = args.user and (getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n"))
    small, large = streams(args.address, args.user, password)
    print(f'source = "{with_login(small, args.user)}"')
    if large:
        print(f'record.source = "{large}"')
    return 0

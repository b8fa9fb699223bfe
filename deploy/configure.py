"""The installer's part that reads and writes TOML. It writes the first config, and prints how to reach the page."""

from __future__ import annotations

import argparse
import os
import secrets
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

import tomlkit

from edgetrack.config.loading import Loader
from edgetrack.config.web import WebSettings, is_loopback, split_address
from edgetrack.core.errors import ConfigError, redacted
from edgetrack.core.files import whole_file
from edgetrack.sources.discovery import plugged_in

_WITHOUT_CAMERA = """# The web page adds the first camera here. Every key is described in docs/config.md.
# After a change by hand:   sudo systemctl reload edgetrack
version = 1
"""


def write_first_config(args: argparse.Namespace) -> dict[str, str]:
    """Returns the new tokens, by their keys."""
    config = tomlkit.parse(sys.stdin.read())
    if source := args.source or default_source(args):
        [camera] = config["cameras"].values()
        camera["source"] = source
    else:
        config = tomlkit.parse(_WITHOUT_CAMERA)
    if args.mqtt:
        config.setdefault("mqtt", {})["url"] = args.mqtt
    if args.model:
        config.setdefault("recognition", {})["model"] = args.model
    web = config.setdefault("web", {})
    web["listen"] = args.web or ("0.0.0.0:8080" if args.lan else "8080")
    host, port = split_address(web["listen"])
    files = {"settings_token_file": args.config.with_name("settings-token")}
    if not is_loopback(host):
        files["token_file"], web["url"] = args.config.with_name("web-token"), f"http://{board_name()}:{port}"
    web.update({key: str(path) for key, path in files.items()})
    Loader(environ={}).load(tomlkit.dumps(config))
    os.umask(0o027)
    tokens = {key: secrets.token_hex(16) for key in files}
    for key, path in files.items():
        with whole_file(path) as file:
            file.write(f"{tokens[key]}\n".encode())
    with args.config.open("x", encoding="utf-8") as file:
        tomlkit.dump(config, file)
    return tokens


def default_source(args: argparse.Namespace) -> str | None:
    """A recipe is for a camera, also one that is plugged in later."""
    if args.lan and not args.recipe:
        return None
    return next((found.address for found in plugged_in(args.root)), "/dev/video0" if args.recipe else None)


def board_name() -> str:
    return f"{socket.gethostname().partition('.')[0]}.local"


def way_to_the_page(web: WebSettings, user: str, tokens: dict[str, str]) -> Iterator[str]:
    if web.listen is None:
        yield "the web page is off; `listen` under [web] turns it on"
        return
    host, port = split_address(web.listen)
    if is_loopback(host):
        address = f"[{host}]" if ":" in host else host
        tunnel = f"ssh -L {port}:{address}:{port} {user}@{board_name()}"
        yield f"for the page, run `{tunnel}` on your own computer, and open http://localhost:{port}"
    else:
        yield f"the page is at {web.url or f'http://{board_name()}:{port}'}"
    for key, name in (("token_file", "the page's token"), ("settings_token_file", "the settings token")):
        if path := getattr(web, key):
            yield (
                f"{name} is {tokens[key]}, and is kept in {path}"
                if key in tokens
                else f"`sudo cat {path}` shows {name}"
            )
    if web.settings_token_file is None:
        yield "its Settings are off; `settings_token_file` under [web] turns them on"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="if it does not exist, it is made from the one on standard input")
    for name in ("source", "mqtt", "web", "model", "user", "lan", "recipe"):
        parser.add_argument(f"--{name}")
    parser.add_argument("--root", type=Path)
    args = parser.parse_args()
    try:
        tokens = {} if args.config.exists() else write_first_config(args)
        print(*way_to_the_page(Loader(args.config, environ={}).load().web, args.user, tokens), sep="\n  ")
    except ConfigError as error:
        sys.exit(f"edgetrack: {redacted(str(error))}")
    except ValueError as error:
        sys.exit(f"edgetrack: --web {error}")


if __name__ == "__main__":
    main()

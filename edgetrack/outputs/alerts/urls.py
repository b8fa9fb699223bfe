"""An alert's URL, which is a password: no message here quotes any of it."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import unquote

from edgetrack.config.alerts import AlertSettings
from edgetrack.config.loading import read_text
from edgetrack.core.errors import ConfigError

# Others of Apprise's services run programs, and some options name a file to read.
_TYPED_SERVICES = re.compile(r"(ntfys?|tgram|mailtos?|jsons?|forms?|gotifys?|pover|discord|slack)://|https://ntfy\.sh/")
_TYPED_OPTIONS = {"auth", "bcc", "cc", "format", "from", "method", "mode", "name", "pass", "priority", "silent"}
_TYPED_OPTIONS |= {"smtp", "sound", "tags", "to", "token", "topic", "user", "verify"}


def url_of(settings: AlertSettings) -> str:
    if settings.url is not None:
        return settings.url.get_secret_value().strip()
    return read_text(Path(settings.url_file or "").expanduser()).strip()


def check_typed_url(url: str) -> None:
    """Whoever may change settings from the page may not have a file read, or a program run."""
    if not _TYPED_SERVICES.match(url := url.strip()) or not url.isprintable():
        raise ConfigError(
            "an alert's address starts with ntfys://, tgram://, mailtos://, jsons:// (a webhook), "
            "gotifys://, pover://, discord:// or slack://"
        )
    for option in filter(None, re.split("[?&;]", url.partition("?")[2])):
        key = unquote(option.partition("=")[0])
        if key not in _TYPED_OPTIONS and not key.startswith(("+", "-")):  # a webhook's header, or its own query
            raise ConfigError(f"here, the address takes only the options {', '.join(sorted(_TYPED_OPTIONS))}")

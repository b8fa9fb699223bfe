"""Hands one message to Apprise, in a process that ends with it: Apprise takes 38 MB, and a service may hang."""

from __future__ import annotations

import logging
import os
import pickle
import re
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from mimetypes import guess_type
from typing import TYPE_CHECKING

from edgetrack.core.errors import ConfigError, EdgetrackError

if TYPE_CHECKING:
    from edgetrack.outputs.alerts.messages import Message

_SEND_S = 60.0
_UNKNOWN_URL = 78
_HINTS = dict.fromkeys(("401", "403"), "; check its login") | {
    "400": "; check its address, and that it takes attachments",
    "404": "; check its address",
}


def require_apprise() -> None:
    if find_spec("apprise") is None:
        raise ConfigError("Apprise is not installed; run the installer again, or pip install 'edgetrack[alerts]'")


def send(url: str, message: Message) -> None:
    """Raises ConfigError where trying again cannot help, and else EdgetrackError."""
    require_apprise()
    order = pickle.dumps((url, *message[:3], message.attachment and tuple(message.attachment)))
    try:  # on standard input, since anybody may read a command line
        done = subprocess.run([sys.executable, "-m", __name__], input=order, capture_output=True, timeout=_SEND_S)
    except subprocess.TimeoutExpired:
        raise EdgetrackError(f"the service did not answer in {_SEND_S:.0f} s") from None
    if done.returncode == _UNKNOWN_URL:
        raise ConfigError("Apprise cannot read its URL; a webhook's starts with json:// or jsons://")
    if done.returncode:
        raise EdgetrackError(_cause(done.stderr.decode(errors="replace")))


def _cause(log: str) -> str:
    """In our own words, since Apprise's may quote a topic or a token."""
    if status := re.search(r"error[=: ]+([45]\d\d)\b", log):
        return f"the service answered with HTTP error {status[1]}{_HINTS.get(status[1], '')}"
    if "CERTIFICATE_VERIFY_FAILED" in log:
        return "the service's certificate is not trusted"
    if re.search(r"\(53[045],", log):
        return "the mail server refused the login"
    return "the service cannot be reached" if "connection error" in log.lower() else "the service did not take it"


def _main() -> int:
    with suppress(OSError):
        os.nice(10)
    import apprise
    from apprise.attachment.memory import AttachMemory

    logging.basicConfig(level=logging.DEBUG)  # only that level has a failure's cause
    url, title, text, link, attachment = pickle.load(sys.stdin.buffer)
    if (service := apprise.Apprise.instantiate(url)) is None:
        return _UNKNOWN_URL
    if link and getattr(service, "click", "") is None:
        service.click = link  # ntfy opens it at a tap
    attach = attachment and AttachMemory(
        content=attachment[1], name=attachment[0], mimetype=guess_type(attachment[0])[0]
    )
    body = f"{text}\n{link}" if link else text
    return 0 if apprise.Apprise(service).notify(body, title, body_format="text", attach=attach) else 1


if __name__ == "__main__":
    sys.exit(_main())

"""The `edgetrack` command, which also prints each event as it is made, to compare with what the broker gets.

Its clock runs ahead by the seconds in the file that CHAOS_CLOCK names, since a test may not set the machine's.
"""

from __future__ import annotations

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from edgetrack.cli.main import main
from edgetrack.storage.store import Store
from tests.support.publishing import witness

_open, _time = Store.open, time.time


def _open_witnessed(store: Store) -> None:
    witness(store.outbox, _print)
    _open(store)


def _print(event: dict[str, Any]) -> None:
    os.write(1, json.dumps(event | {"made_at": time.monotonic()}).encode() + b"\n")


if __name__ == "__main__":
    Store.open = _open_witnessed
    if step_file := os.environ.get("CHAOS_CLOCK"):
        time.time = lambda: _time() + float(Path(step_file).read_text())
    sys.exit(main())

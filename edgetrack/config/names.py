"""Names of devices, cameras, lines and zones.

They become MQTT topic levels, file names, Home Assistant ids and CSV cells, so only what is safe in all is allowed.
"""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import AfterValidator

MAX_NAME_LENGTH = 64
_FORBIDDEN = re.compile(r"[^A-Za-z0-9_-]")


def check_name(name: str) -> str:
    """Return the name, or raise ValueError with the reason why it cannot be one."""
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} characters, not {len(name)}")
    if forbidden := _FORBIDDEN.search(name):
        raise ValueError(
            f"the name {name!r} holds {forbidden.group()!r}; names go into MQTT topics and Home Assistant ids, "
            "so use only A-Z, a-z, 0-9, '_' and '-'"
        )
    if name.startswith("-"):
        raise ValueError(f"the name {name!r} starts with '-', which shells read as a flag and spreadsheets as a sum")
    return name


Name = Annotated[str, AfterValidator(check_name)]

"""What a camera can be told, and how `<camera>/set` says it."""

from __future__ import annotations

import json
from typing import Literal

Command = Literal["enable", "disable", "arm", "disarm", "reset_counts", "reset_background", "accept_view"]
Sender = Literal["mqtt", "page"]

MAX_COMMAND_BYTES = 1024
MAX_INSIDE = 1_000_000

_SWITCHES: dict[str, tuple[Command, Command]] = {"enabled": ("disable", "enable"), "armed": ("disarm", "arm")}
_RESETS: dict[str, Command] = {"counts": "reset_counts", "background": "reset_background", "view": "accept_view"}


def parse_commands(payload: bytes) -> tuple[Command, ...]:
    """All that a message asks for, or a ValueError that says what is wrong with it and quotes none of it."""
    message = _parse(payload, example='{"enabled": false}')
    if not isinstance(message, dict) or not message or not message.keys() <= {*_SWITCHES, "reset"}:
        raise ValueError('a command is an object with "enabled", "armed" or "reset"')
    commands: list[Command] = []
    for key, positions in _SWITCHES.items():
        if key in message:
            if not isinstance(message[key], bool):
                raise ValueError(f'"{key}" is true or false')
            commands.append(positions[message[key]])
    if "reset" in message:
        if not isinstance(message["reset"], str) or message["reset"] not in _RESETS:
            raise ValueError('"reset" is "counts", "background" or "view"')
        commands.append(_RESETS[message["reset"]])
    return tuple(commands)


def parse_inside(payload: bytes) -> int:
    """The number that a message on `occupancy/<name>/set` corrects the count to, or a ValueError."""
    message = _parse(payload, example='{"inside": 3}')
    inside = message["inside"] if isinstance(message, dict) and message.keys() == {"inside"} else None
    if type(inside) is not int or not 0 <= inside <= MAX_INSIDE:
        raise ValueError(f'a correction is an object with "inside", a whole number from 0 to {MAX_INSIDE}')
    return inside


def _parse(payload: bytes, example: str) -> object:
    if len(payload) > MAX_COMMAND_BYTES:
        raise ValueError(f"a command has at most {MAX_COMMAND_BYTES} bytes")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError(f"it is not JSON, such as {example}") from None

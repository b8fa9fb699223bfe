"""Which keys exist, read from the models themselves."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from edgetrack.config.root import Config

Key = tuple[str | int, ...]


def bare(annotation: Any) -> Any:
    """The type without its constraints and without `| None`."""
    if get_origin(annotation) is Annotated:
        return bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not NoneType]
        return bare(members[0]) if len(members) == 1 else annotation
    return annotation


def fields_of(annotation: Any) -> dict[str, Any]:
    """The keys of a table and their types; none for anything but a table."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {info.alias or name: bare(info.annotation) for name, info in annotation.model_fields.items()}
    return {}


def type_at(key: Sequence[str | int]) -> Any:
    """None if there is no such key."""
    annotation: Any = Config
    for part in key:
        if get_origin(annotation) in (dict, list):
            annotation = bare(get_args(annotation)[-1])
        else:
            annotation = fields_of(annotation).get(str(part))
    return annotation


def takes_text(key: Key) -> bool:
    annotation = type_at(key)
    if get_origin(annotation) is Literal:
        return all(isinstance(choice, str) for choice in get_args(annotation))
    return annotation is str or getattr(annotation, "__name__", "") == "SecretStr"


def spell(key: Key) -> str:
    """As in `cameras.front.ignore[0]`, on one line whatever the names hold."""
    parts = (
        f"[{part}]" if isinstance(part, int) else "." + (part if part.isprintable() and part else repr(part))[:80]
        for part in key
    )
    return "".join(parts).removeprefix(".")

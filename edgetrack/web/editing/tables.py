"""Keys in nested tables."""

from __future__ import annotations

from typing import Any

from edgetrack.config.loading import Table

Keys = tuple[str, ...]


def value_at(data: Any, path: Keys) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def put(table: Table, path: Keys, value: Any) -> None:
    """Set a nested key. None removes it."""
    if value is None and value_at(table, path) is None:
        return
    for key in path[:-1]:
        table = table.setdefault(key, {})
    if value is None:
        del table[path[-1]]
    else:
        table[path[-1]] = value

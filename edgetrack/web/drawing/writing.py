"""A camera's drawing in the config file's text."""

from __future__ import annotations

from edgetrack.config.loading import Table, parse
from edgetrack.web.drawing.shapes import NAMED_KEYS, references, renames
from edgetrack.web.editing import config_file, toml_edit
from edgetrack.web.editing.tables import put, value_at


def with_change(text: str, camera: str, before: Table, after: Table) -> str:
    """The file's text with only the keys changed in which the two drawings differ."""
    place, table = ("cameras", camera), parse(text)
    changes = [*config_file.differences(table, place, before, after), *references(table, camera, before, after)]
    for path, value in changes:
        put(table, path, value)
    for key in NAMED_KEYS:
        for old, new in renames(before[key], after[key]).items():
            text = toml_edit.with_table_renamed(text, (*place, key, old), new)
    text = config_file.with_table(text, table)
    # A camera may have had no table but those just deleted.
    return text if value_at(parse(text), place) is not None else f"{text}[cameras.{camera}]\n"

"""What to change by hand, when the page cannot write the config file."""

from __future__ import annotations

from typing import NamedTuple

from edgetrack.config.loading import Table, parse
from edgetrack.web.drawing.shapes import changed_parts, references
from edgetrack.web.editing import toml_edit
from edgetrack.web.editing.tables import Keys, value_at


class Step(NamedTuple):
    words: str
    toml: str = ""


def steps(text: str, camera: str, before: Table, after: Table) -> list[Step]:
    """How to turn the file's `text`, which holds the drawing `before`, into one that holds `after`."""
    in_file, place = parse(text), ("cameras", camera)
    # A table can be pasted at the end of a file, unless it is part of an inline one. `ignore` is no table.
    parts = dict.fromkeys(
        part if _takes_tables(text, (*place, *part[:-1])) else part[:1] for part in changed_parts(before, after)
    )
    gone = [".".join((*place, *part)) for part in parts if value_at(in_file, (*place, *part)) is not None]
    pairs: Table = {}
    tables = []
    for part in parts:
        value, header = value_at(after, part), ".".join((*place, *part))
        if not value:
            continue
        if part[0] == "size_references":
            tables += [f"[[{header}]]\n{toml_edit.as_pairs(item)}" for item in value]
        elif part[0] == "calibration" or len(part) == 2:
            tables.append(f"[{header}]\n{toml_edit.as_pairs(value)}")
        else:
            pairs[part[0]] = value
    if pairs and _takes_header(text, place):
        tables.insert(0, f"[cameras.{camera}]\n{toml_edit.as_pairs(pairs)}")
        pairs = {}

    found = []
    if gone:
        found.append(Step(f"Delete what the file has for {', '.join(gone)}."))
    if pairs:
        depth = next((depth for depth in (2, 1) if toml_edit.has_header(text, place[:depth])), 0)
        where = f"directly under [{'.'.join(place[:depth])}]" if depth else "at the top of the file"
        dotted = {".".join((*place[depth:], key)): value for key, value in pairs.items()}
        found.append(Step(f"Put this {where}:", toml_edit.as_pairs(dotted)))
    if tables:
        found.append(Step("Add this at the end of the file:", "\n" + "\n".join(tables)))
    for (section, name, key), names in references(in_file, camera, before, after):
        found.append(Step(f"Under [{section}.{name}], replace {key} with this:", toml_edit.as_pairs({key: names})))
    return found


def _takes_tables(text: str, parent: Keys) -> bool:
    return _takes_header(text, (*parent, '"a new table"'))


def _takes_header(text: str, path: Keys) -> bool:
    try:
        parse(f"{text}\n[{'.'.join(path)}]\n")
    except ValueError:
        return False
    return True

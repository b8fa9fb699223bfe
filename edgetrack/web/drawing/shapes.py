"""A camera's drawing: the part of the config that the page sets without the settings token."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from edgetrack.config import CameraConfig, Config
from edgetrack.config.loading import Table
from edgetrack.web.editing.tables import Keys, value_at

DRAWN_KEYS = ("ignore", "privacy", "size_references", "calibration", "lines", "zones")
NAMED_KEYS = ("lines", "zones")


class Shape(NamedTuple):
    name: str | None  # only lines and zones have one
    value: Any  # as the file spells it


class Change(NamedTuple):
    """One shape under `key` is added, replaced or deleted."""

    key: str
    before: Shape | None
    after: Shape | None

    def applied_to(self, drawing: Table) -> Table | None:
        """None if the drawing has another shape in its place. A change that is sent twice is made once."""
        key, before, after = self
        shapes = _shapes(drawing, key)
        if before in shapes:
            shapes = [new for shape in shapes if (new := after if shape == before else shape)]
        elif after is None:
            return None if before and before.name and before.name in drawing[key] else drawing
        elif after in shapes:
            return drawing
        elif before is None:
            shapes.append(after)
        else:
            return None
        values = [shape.value for shape in shapes]
        if key in NAMED_KEYS:
            return drawing | {key: dict(shapes)} if len(dict(shapes)) == len(shapes) else None
        if not values:
            return {other: value for other, value in drawing.items() if other != key}
        if key == "calibration":
            return None if values[1:] else drawing | {key: values[0]}
        return drawing | {key: values}


def _shapes(drawing: Table, key: str) -> list[Shape]:
    if key in NAMED_KEYS:
        return [Shape(*item) for item in drawing[key].items()]
    values = [drawing[key]] if key == "calibration" and key in drawing else drawing.get(key, [])
    return [Shape(None, value) for value in values]


def drawing_of(camera: CameraConfig) -> Table:
    """The shapes as the file would spell them: no key that is unset or empty, but `lines` and `zones` always."""
    dumped = camera.model_dump(mode="json", include=set(DRAWN_KEYS), exclude_unset=True, exclude_none=True)
    return {key: dumped.get(key, {}) for key in DRAWN_KEYS if dumped.get(key) or key in NAMED_KEYS}


def revision_of(drawing: Table) -> int:
    return zlib.crc32(json.dumps(drawing).encode())


def with_drawing(config: Config, name: str, drawing: Table) -> Config:
    """The config with these shapes for one camera. Raises ValidationError if the whole is not valid."""
    old = config.cameras[name]
    others = {key: getattr(old, key) for key in old.model_fields_set - set(DRAWN_KEYS)}
    changes: Table = {"cameras": {**config.cameras, name: CameraConfig.model_validate(others | drawing)}}
    for (section, key, field), names in references(config.model_dump(), name, drawing_of(old), drawing):
        tables = changes.setdefault(section, dict(getattr(config, section)))
        tables[key] = tables[key].model_copy(update={field: names})
    Config.model_validate(dict(config) | changes)
    return config.model_copy(update=changes)


def references(config: Table, camera: str, before: Table, after: Table) -> Iterator[tuple[Keys, list[str]]]:
    """Inside counts and alerts name lines and zones, so they follow one that is renamed."""
    moved = {f"{camera}.{old}": f"{camera}.{new}" for old, new in renames(before["lines"], after["lines"]).items()}
    for name, count in config.get("occupancy", {}).items():
        if moved.keys() & count.get("lines", ()):
            yield ("occupancy", name, "lines"), [moved.get(line, line) for line in count["lines"]]
    moved = {old: new for key in NAMED_KEYS for old, new in renames(before[key], after[key]).items()}
    drawings = (config.get("cameras", {}) | {camera: after}).values()
    in_use = {name for drawing in drawings for key in NAMED_KEYS for name in drawing.get(key, ())}
    for name, alert in config.get("alerts", {}).items():
        shapes = alert.get("shapes") or []
        if camera in (alert.get("cameras") or [camera]) and (new := [moved[old] for old in shapes if old in moved]):
            kept = [shape for shape in shapes if shape not in moved or shape in in_use]
            yield ("alerts", name, "shapes"), list(dict.fromkeys(kept + new))


def renames(before: Table, after: Table) -> dict[str, str]:
    """Old names and new: a line or zone is renamed if one goes while another with the same points comes."""
    come = {name: shape["points"] for name, shape in after.items() if name not in before}
    found = {}
    for old, shape in before.items():
        if old not in after and (new := next((name for name in come if come[name] == shape["points"]), None)):
            found[old] = new
            del come[new]
    return found


def changed_parts(before: Table, after: Table) -> list[Keys]:
    """The keys under which two drawings differ. Each line and each zone is a part of its own."""
    parts: list[Keys] = [(key,) for key in DRAWN_KEYS if key not in NAMED_KEYS]
    parts += [(key, name) for key in NAMED_KEYS for name in {**before[key], **after[key]}]
    return [part for part in parts if value_at(before, part) != value_at(after, part)]

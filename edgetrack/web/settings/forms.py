"""The forms of Settings: the keys that each may set, and what it is shown.

No key here names a file or a program. An address is shown without its login and its path, where some cameras take
their password.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from werkzeug.exceptions import BadRequest, Forbidden

from edgetrack.config import Config
from edgetrack.config.loading import Table
from edgetrack.web.editing.tables import Keys, value_at
from edgetrack.web.settings import alerts, broker, cameras
from edgetrack.web.settings.draft import Draft


class Form(NamedTuple):
    keys: tuple[str, ...]  # of its table, set as they are given
    texts: tuple[str, ...] = ()  # further fields, for `edit`
    edit: Callable[[Draft, Keys, Table], None] = lambda *_: None
    show: Callable[[Any], Table] = lambda _: {}


_RECORD = ("record.pictures", "record.slices", "record.clips", "record.days", "record.size_mb")
_CAMERA = ("view", "rotate", "tls_verify", "snapshots.events", *_RECORD)
_WHEN = ("events", "cameras", "shapes", "labels", "direction", "hours", "interval_s", "offline_s", "report")
FORMS = {
    "general": Form(("timezone", "units", "web.url", "history.days")),
    "mqtt": Form(("home_assistant",), broker.TEXTS, broker.edit, broker.show),
    "cameras": Form(_CAMERA, cameras.TEXTS, cameras.edit, cameras.show),
    "alerts": Form(_WHEN, alerts.TEXTS, alerts.edit, alerts.show),
    "occupancy": Form(("lines", "reset_at")),
}
NAMED = ("cameras", "alerts", "occupancy")


def place_of(form: str, name: str | None) -> Keys:
    return () if form == "general" else (form,) if name is None else (form, name)


def show(config: Config) -> Table:
    def values(form: Form, table: Any) -> Table:
        dumped = table.model_dump(include={key.partition(".")[0] for key in form.keys})
        return {key: value_at(dumped, tuple(key.split("."))) for key in form.keys} | form.show(table)

    shown = {"general": values(FORMS["general"], config), "mqtt": values(FORMS["mqtt"], config.mqtt)}
    for form in NAMED:
        shown[form] = {name: values(FORMS[form], table) for name, table in getattr(config, form).items()}
    places = [(name, camera.lines, camera.zones) for name, camera in config.cameras.items()]
    return shown | {"shapes": {name: {"lines": list(lines), "zones": list(zones)} for name, lines, zones in places}}


def check(form: Form, values: Table) -> None:
    for key, value in values.items():
        if key not in (*form.keys, *form.texts):
            raise Forbidden(f"this form sets only {', '.join((*form.keys, *form.texts))}")
        if key in form.texts or isinstance(value, str | list | dict):
            texts = value if isinstance(value, list) and key in form.keys else [value]
            if not all(isinstance(text, str) and text.isprintable() for text in texts):
                raise BadRequest(f"{key} must be text on one line")


def fill(draft: Draft, form: Form, place: Keys, values: Table) -> None:
    """`values` has only the fields that were changed, so that what was edited by hand meanwhile stays."""
    form.edit(draft, place, values)
    for key in filter(values.__contains__, form.keys):
        draft.set((*place, *key.split(".")), values[key])

"""The broker's address and login."""

from __future__ import annotations

from edgetrack.config.loading import Table
from edgetrack.config.publishing import MqttSettings
from edgetrack.web.editing.tables import Keys
from edgetrack.web.settings.draft import Draft
from edgetrack.web.settings.logins import typed_login, typed_url

TEXTS = ("address", "username", "password")


def show(mqtt: MqttSettings) -> Table:
    url = mqtt.broker
    return {
        "address": mqtt.address,
        "username": mqtt.username or (url and url.username),
        "has_password": bool(mqtt.password or mqtt.password_file or (url and url.password)),
    }


def edit(draft: Draft, place: Keys, values: Table) -> None:
    """An empty address means no broker."""
    if not values.keys() & TEXTS:
        return
    old, url, username, password = show(draft.config.mqtt), None, None, None
    if address := (values.get("address", old["address"]) or "").strip():
        url = str(typed_url(address if "://" in address else f"mqtt://{address}"))
        username, password = typed_login(values, old["username"], old["has_password"])
    draft.set(place, {"url": url, "username": username or None, "password": None})
    draft.set_secret((*place, "password_file"), password)

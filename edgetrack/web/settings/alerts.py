"""Where an alert goes: Apprise's URL, from what a user knows of the service."""

from __future__ import annotations

import re
from contextlib import suppress
from urllib.parse import quote, urlencode

from edgetrack.config.alerts import AlertSettings
from edgetrack.config.loading import Table
from edgetrack.core.errors import ConfigError
from edgetrack.outputs.alerts.urls import check_typed_url, url_of
from edgetrack.web.editing.tables import Keys
from edgetrack.web.settings.draft import Draft

_NEEDS = {
    "ntfy": ("topic",),
    "telegram": ("bot_token", "chat"),
    "mail": ("server", "username", "password", "to"),
    "webhook": ("hook",),
    "apprise": ("url",),
}
TEXTS = ("service", *(field for fields in _NEEDS.values() for field in fields))


def show(alert: AlertSettings) -> Table:
    """Of the URL, only its scheme."""
    scheme = None
    with suppress(ConfigError):
        scheme = re.match(r"\w+(?=://)", url_of(alert))
    return {"scheme": scheme and scheme[0], "events": alert.wanted_events}


def edit(draft: Draft, place: Keys, values: Table) -> None:
    """A URL is only ever replaced whole, so no part of the old one reaches another server."""
    if place[-1] in draft.config.alerts and not values.get("service"):
        if "report" in values:  # the default for `events` depends on it
            draft.set((*place, "events"), draft.config.alerts[place[-1]].wanted_events)
        return
    needs = _NEEDS.get(service := values.get("service", ""), ())
    if not (needs and all(values.get(field, "").strip() for field in needs)):
        raise ConfigError("choose a service, and fill in each of its fields")
    check_typed_url(url := _url(service, values))
    draft.set((*place, "url"), None)
    draft.set_secret((*place, "url_file"), url)


def _url(service: str, values: Table) -> str:
    first, *others = (values[field].strip() for field in _NEEDS[service])
    if service == "telegram":
        return f"tgram://{first}/{others[0]}"
    if service == "mail":
        host, _, port = first.partition(":")
        sender, to = others[0], others[2]
        options = {"smtp": host, "mode": "ssl" if port == "465" else "starttls", "user": sender, "to": to}
        options |= {"pass": values["password"], "from": sender if "@" in sender else to}
        return f"mailtos://{first}?{urlencode(options, quote_via=quote)}"
    if service == "ntfy":
        return re.sub("^http", "ntfy", first) if "://" in first else f"ntfys://ntfy.sh/{first}"
    if service == "webhook":  # Apprise passes on only those keys of a query that start with a minus
        return re.sub(r"([?&])(?=[^&])", r"\1-", re.sub("^http", "json", first))
    return str(first)

"""Adding a camera for a job, changing its address and login, and removing it."""

from __future__ import annotations

import re

from edgetrack.config import CameraConfig
from edgetrack.config.fields import split_url
from edgetrack.config.loading import Table
from edgetrack.config.source import source_kind
from edgetrack.core.errors import ConfigError
from edgetrack.sources.probe import check_typed_source, with_login
from edgetrack.web.editing.tables import Keys
from edgetrack.web.settings.draft import Draft
from edgetrack.web.settings.logins import typed_login

# `onvif` is a found camera's service, in place of `address`. An empty `large` ends the use of `record.source`.
TEXTS = ("job", "onvif", "address", "large", "username", "password")
_HOST = re.compile(r"[\w.-]+(:\d+)?")
_ACROSS = [[0.2, 0.6], [0.8, 0.6]]  # from left to right, so `in` is down the picture
_ALERTING = ["zone_entered", "line_crossed"]
# The shapes are there to be dragged into place.
_JOBS: dict[str, Table] = {
    "home": {
        "zones": {
            "drive": {
                "points": [[0.3, 0.35], [0.7, 0.35], [0.85, 0.95], [0.15, 0.95]],
                "labels": ["person"],
                "strict_labels": True,
            }
        },
        "lines": {"path": {"points": _ACROSS}},
        "snapshots": {"events": _ALERTING},
        "record": {"pictures": True, "clips": _ALERTING},
    },
    "shop": {"view": "overhead", "lines": {"entrance": {"points": [[0.05, 0.5], [0.95, 0.5]]}}},
    "street": {"lines": {"road": {"points": [[0.5, 0.9], [0.5, 0.3]], "labels": ["two_wheeler", "car", "heavy"]}}},
    "other": {},
}


def show(camera: CameraConfig) -> Table:
    url = split_url(camera.source) if isinstance(camera.source, str) and _is_url(camera.source) else None
    return {
        "shown_address": camera.shown_source,
        "shown_large": camera.record.source and str(split_url(camera.record.source)),
        "username": url and url.username,
        "has_password": bool(url and (url.password or camera.password_file)),
    }


def with_streams(old: CameraConfig | None, values: Table) -> Table:
    """Asks a camera that was found, or of which only the host was typed, for its addresses. They stay on the board."""
    address = values.get("address", "").strip()
    if not (host := values.get("onvif") or (_HOST.fullmatch(address) and source_kind(address) == "path" and address)):
        return values
    from edgetrack.sources.onvif import streams  # httpx takes 4 MB

    small, large = streams(host, *_login(old, values))
    return values | {"address": small, "large": large if large and not (old and old.privacy) else ""}


def edit(draft: Draft, place: Keys, values: Table) -> None:
    old, address = draft.config.cameras.get(place[-1]), values.get("address", "").strip()
    if old is None and not address:
        raise ConfigError("choose a camera that was found, or type its address")
    if address or values.get("large") or values.keys() & {"username", "password", "tls_verify"}:
        _connect(draft, place, old, address or str(old and old.source), values)
    elif "large" in values:
        draft.set((*place, "record", "source"), None)
    if old is None:
        _prepare(draft, place, values.get("job", "other"))


def remove(draft: Draft, name: str) -> None:
    """Its history and its clips stay until they age out."""
    for other, count in draft.config.occupancy.items():
        if (lines := [line for line in count.lines if line.partition(".")[0] != name]) != count.lines:
            draft.set(("occupancy", other), {"lines": lines} if lines else None)
    for other, alert in draft.config.alerts.items():
        if alert.cameras == [name]:
            raise ConfigError(f"the alert {other} is for this camera alone; change or remove it first")
        if alert.cameras and name in alert.cameras:
            draft.set(("alerts", other, "cameras"), [camera for camera in alert.cameras if camera != name])


def _connect(draft: Draft, place: Keys, old: CameraConfig | None, address: str, values: Table) -> None:
    """The large stream gets the camera's login, so it does not outlast a new address."""
    check_typed_source(address)
    username, password = _login(old, values) if _is_url(address) else ("", "")
    draft.set((*place, "source"), with_login(address, username) if _is_url(address) else address)
    draft.set_secret((*place, "password_file"), password)
    if "large" in values or values.get("address"):
        draft.set((*place, "record", "source"), with_login(values["large"], "") if values.get("large") else None)


def _login(old: CameraConfig | None, values: Table) -> tuple[str, str]:
    shown = show(old) if old else {}
    return typed_login(values, shown.get("username"), shown.get("has_password", False))


def _prepare(draft: Draft, place: Keys, job: str) -> None:
    if job not in _JOBS:
        raise ConfigError(f"the job is one of {', '.join(_JOBS)}")
    draft.set(place, _JOBS[job])
    if job == "shop":
        door, shop = f"{place[-1]}.entrance", draft.config.occupancy.get("shop")
        draft.set(
            ("occupancy", "shop"), {"lines": [*shop.lines, door]} if shop else {"lines": [door], "reset_at": "03:00"}
        )


def _is_url(source: str) -> bool:
    return source_kind(source) == "stream"

"""The one rule for passwords: a stored one goes only to the address that it was typed for."""

from __future__ import annotations

from edgetrack.config.fields import Url, split_url
from edgetrack.config.loading import Table
from edgetrack.core.errors import ConfigError


def typed_url(text: str) -> Url:
    try:
        return split_url(text)
    except ValueError as error:
        raise ConfigError(str(error)) from None


def typed_login(values: Table, username: str | None, has_password: bool) -> tuple[str, str]:
    """The user name and the password for a new or changed address. The arguments tell of the old login."""
    url = typed_url(values["address"]) if "://" in values.get("address", "") else None
    name = (url and url.username) or values.get("username", username or "")
    password = (url and url.password) or values.get("password", "")
    if password and not name:
        raise ConfigError("a password needs a user name")
    if name and has_password and not password:
        raise ConfigError("type the password again: the stored one is never used with a changed address or user")
    return name, password

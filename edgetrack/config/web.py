"""Where the web page is served, and to whom."""

from __future__ import annotations

import ipaddress
import re
from typing import Annotated, Any

from pydantic import Field, SecretStr, field_validator, model_validator

from edgetrack.config.fields import Settings

_ADDRESS = re.compile(r"(?:(?P<host>[A-Za-z0-9.-]+):|\[(?P<ipv6>[0-9A-Fa-f:.]+)\]:)?(?P<port>[0-9]{1,5})")
_TOKEN = re.compile(r"[!-~]{16,256}")


def split_address(listen: str) -> tuple[str, int]:
    """`[HOST:]PORT` as a host and a port. The host defaults to loopback."""
    found = _ADDRESS.fullmatch(listen)
    if found is None or int(found["port"]) > 65535:
        raise ValueError("must be PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080")
    return found["host"] or found["ipv6"] or "127.0.0.1", int(found["port"])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_token(token: str) -> None:
    if not _TOKEN.fullmatch(token):
        raise ValueError("a token must be 16 to 256 ASCII characters without spaces; `openssl rand -hex 16` makes one")


class WebSettings(Settings):
    """The `[web]` table. A change takes a restart."""

    listen: str | None = Field(
        None, description="`PORT` or `HOST:PORT` for the web page; the host defaults to 127.0.0.1. Off if unset."
    )
    token: SecretStr | None = Field(None, description="What a viewer must give. Required on any address but loopback.")
    token_file: str | None = Field(None, description="A file that holds the token, in place of `token`.")
    read_token: SecretStr | None = Field(None, description="A second token, which may look but change nothing.")
    read_token_file: str | None = Field(None, description="A file that holds it, in place of `read_token`.")
    settings_token_file: str | None = Field(
        None, description="A file that holds the token for the Settings view, which is off without one."
    )
    url: str | None = Field(
        None,
        pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$",
        description="The page's address as a phone reaches it, for the links in alerts.",
    )
    hosts: list[Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]+$")]] = Field(
        [], max_length=64, description="More names by which the page is reached, such as a reverse proxy's."
    )
    max_viewers: int = Field(4, ge=1, le=32, description="How many pages may watch the live picture at once.")

    @field_validator("listen", mode="before")
    @classmethod
    def _a_port_may_be_a_number(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str | None) -> str | None:
        if listen is not None:
            split_address(listen)
        return listen

    @field_validator("token", "read_token")
    @classmethod
    def _is_hard_to_guess(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None:
            check_token(token.get_secret_value())
        return token

    @model_validator(mode="after")
    def _only_loopback_is_open(self) -> WebSettings:
        if self.token and self.token_file:
            raise ValueError("set web.token or web.token_file, not both")
        if self.read_token and self.read_token_file:
            raise ValueError("set web.read_token or web.read_token_file, not both")
        if (self.read_token or self.read_token_file) and not (self.token or self.token_file):
            raise ValueError("web.read_token needs web.token too; without one, anybody may change everything")
        if self.listen and not is_loopback(split_address(self.listen)[0]) and not (self.token or self.token_file):
            raise ValueError(
                f"others can reach {self.listen}, so it needs a token: set web.token, web.token_file "
                "or EDGETRACK_WEB__TOKEN"
            )
        return self

"""A change to the config file and its password files, which can be tried before it is saved."""

from __future__ import annotations

import re
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from edgetrack.config import Config
from edgetrack.config.loading import Loader, Table, parse, read_text
from edgetrack.core.errors import ConfigError
from edgetrack.core.files import whole_file
from edgetrack.web.editing import config_file
from edgetrack.web.editing.tables import Keys, put, value_at

_OWN_FILE = re.compile(r"[\w-]+-[0-9a-f]{8}\.secret")


class Draft:
    """Close it, saved or not: that deletes the password files which the config does not name."""

    def __init__(self, loader: Loader) -> None:
        assert loader.path is not None
        self._loader, self._path = loader, loader.path.absolute()
        self._text = read_text(self._path)
        self.config = loader.load(self._text)  # as it was
        self._table = parse(self._text)
        self._changes: dict[Keys, Any] = {}
        self._secrets = {path for path in _texts(self._table) if self._is_own(Path(path))}

    def set(self, path: Keys, value: Any) -> None:
        """None removes the key."""
        if isinstance(value, dict):
            for key, inner in value.items():
                self.set((*path, key), inner)
        else:
            put(self._table, path, value)
            self._changes[path] = value

    def set_secret(self, path: Keys, secret: str | None) -> None:
        """`path` is the key that names the file. Its name is new each time, so that the daemon sees a change."""
        if not secret:
            return self.set(path, None)
        file = self._path.with_name(f"{'-'.join(path[:-1])}-{secrets.token_hex(4)}.secret")
        self._secrets.add(str(file))
        try:
            with whole_file(file) as opened:
                opened.write(f"{secret}\n".encode())
        except OSError as error:
            raise ConfigError(f"the password cannot be kept in {file.parent}: {error.strerror}") from None
        return self.set(path, str(file))

    def load(self) -> Config:
        """What a restart would have. A password from a variable must not follow an address from the page."""
        config = self._loader.load(config_file.with_table(self._text, self._table))
        loaded = config.model_dump(exclude_unset=True)
        for path, value in self._changes.items():
            if value_at(loaded, path) != value:
                raise ConfigError(f"{'.'.join(path)} is set by a flag or a variable, so it cannot be changed here")
        return config

    def save(self) -> None:
        config_file.write(self._path, config_file.with_table(self._text, self._table))

    def take_back(self) -> None:
        config_file.write(self._path, self._text)

    def close(self) -> None:
        with suppress(ConfigError, OSError):
            text = read_text(self._path)
            for path in map(Path, self._secrets):
                if path.name not in text:
                    path.unlink(missing_ok=True)

    def _is_own(self, path: Path) -> bool:
        return path.parent == self._path.parent and _OWN_FILE.fullmatch(path.name) is not None


def _texts(table: Table) -> Iterator[str]:
    for value in table.values():
        if isinstance(value, dict):
            yield from _texts(value)
        elif isinstance(value, str):
            yield value

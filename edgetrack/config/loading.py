"""One config from its three layers: flags override variables, which override the file."""

from __future__ import annotations

import json
import logging
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from edgetrack.config.explain import Key, explain, spell, takes_text
from edgetrack.config.publishing import MqttSettings
from edgetrack.config.root import CameraConfig, Config
from edgetrack.core.errors import ConfigError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

log = logging.getLogger(__name__)

MAX_CONFIG_BYTES = 1_000_000
_PREFIX = "EDGETRACK_"
_DEFAULT_CAMERA = "camera"
_MAX_KEY_DEPTH = 50

Table = dict[str, Any]


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path}: larger than the limit of {MAX_CONFIG_BYTES:,} bytes")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff"))


def parse(text: str) -> Table:
    """Raises a ValueError that gives the place, and none of the values."""
    # The parser takes quadratic time and memory in the length of a dotted key.
    if any(line.count(".") > _MAX_KEY_DEPTH for line in re.findall(r"(?m)^[^=#,\n]*", text)):
        raise ValueError("a key is nested too deeply")
    try:
        return dict(tomllib.loads(text))
    except RecursionError:
        raise ValueError("a value is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[“”„‘’]", line):
        return '; use straight quotes (")'
    if re.search("[\u00a0\u200b\u202f]", line):
        return "; the line holds a no-break or zero-width space"
    if "\\" in line:
        return "; put text with a backslash in single quotes"
    if re.search(r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", line):
        return "; write true or false"
    return "; text needs quotes" if re.search(r"=\s*[A-Za-z/]", line) else ""


@dataclass(frozen=True)
class Loader:
    """Remembers what the command line said, so that a reload gives it the same weight."""

    path: Path | None = None
    source: str | list[str] | None = field(default=None, repr=False)
    camera: str | None = None
    # Dotted keys and their values as typed. A camera's key on its own applies to every camera that runs.
    overrides: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    environ: Mapping[str, str] = field(default_factory=lambda: os.environ, repr=False)
    trial: bool = False  # a recording is tried with a config that a service may be running with

    def load(self, text: str | None = None) -> Config:
        """`text` stands in for the file's, to check an edit before it is saved. Raises ConfigError."""
        layers = _Layers(self._file_table(text), f"{self.path}" if self.path else "")
        for name in sorted(self.environ):
            if name.startswith(_PREFIX):
                layers.set_variable(name, self.environ[name])
        flags = [(tuple(key.strip().split(".")), value) for key, value in self.overrides]
        for key, value in flags:
            if key[0] not in CameraConfig.model_fields or key[0] in Config.model_fields:
                layers.set(key, value, "command line")
        cameras = self._choose_cameras(layers)
        for key, value in flags:
            if key[0] in CameraConfig.model_fields and key[0] not in Config.model_fields:
                for camera in cameras:
                    layers.set(("cameras", camera, *key), value, "command line")
        config = layers.validate()
        return self._apart_from_the_service(config) if self.trial else config

    def _apart_from_the_service(self, config: Config) -> Config:
        """Without the broker, the alerts, the live cameras and the page's port, which the service holds."""
        cameras = {name: camera for name, camera in config.cameras.items() if not camera.live}
        occupancy = {
            name: count
            for name, count in config.occupancy.items()
            if all(line.partition(".")[0] in cameras for line in count.lines)
        }
        apart = {"cameras": cameras, "occupancy": occupancy, "mqtt": MqttSettings(), "alerts": {}}
        if not any(key == "web.listen" for key, _ in self.overrides):
            apart["web"] = config.web.model_copy(update={"listen": None})
        return config.model_copy(update=apart)

    def _file_table(self, text: str | None) -> Table:
        if text is None:
            text = read_text(self.path) if self.path else ""
        try:
            return parse(text)
        except ValueError as error:
            raise ConfigError(f"{self.path or 'config'}: {error}") from None

    def _choose_cameras(self, layers: _Layers) -> list[str]:
        names = list(layers.cameras)
        if self.camera is not None and names and self.camera not in names:
            raise ConfigError(f"--camera: the config has no camera {self.camera!r}, only {_listed(names)}")
        if self.camera is not None:
            names = [self.camera]
        if self.source is not None:
            if len(names) > 1:
                raise ConfigError(f"say with --camera whose source to replace: {_listed(names)}")
            names = names or [_DEFAULT_CAMERA]
            layers.set(("cameras", names[0], "source"), self.source, "command line")
        return names


def require_sources(config: Config) -> None:
    """A config without sources is valid as far as it goes, but there is nothing to run, unless the page can add one."""
    if not config.cameras and not (config.web.listen and config.web.settings_token_file):
        raise ConfigError("no camera: give a SOURCE, or a --config with a [cameras.NAME] table")
    for name, camera in config.cameras.items():
        if camera.source is None:
            raise ConfigError(f"cameras.{name}.source: is missing")


def _listed(names: list[str]) -> str:
    return ", ".join(spell((name,)) for name in names)


class _Layers:
    """The merged tables, and where each override came from."""

    def __init__(self, table: Table, origin: str) -> None:
        self._table = table
        self._origins: dict[Key, str] = {(): origin}

    @property
    def cameras(self) -> Table:
        cameras = self._table.get("cameras")
        return cameras if isinstance(cameras, dict) else {}

    def set(self, key: tuple[str, ...], text: str | list[str], origin: str) -> None:
        table = self._table
        for depth, part in enumerate(key[:-1], 1):
            if part not in table:
                self._origins[key[:depth]] = origin
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise ConfigError(f"{origin}: cannot set {spell(key)}, since {spell(key[:depth])} is not a table")
        table[key[-1]] = text if isinstance(text, list) or takes_text(key) else _typed(text)
        self._origins[key] = origin

    def set_variable(self, name: str, text: str) -> None:
        parts = name.removeprefix(_PREFIX).lower().split("__")
        if len(parts) == 1 and parts[0] not in Config.model_fields:
            # Not an error: container platforms make up such variables from the name of a service.
            log.warning("%s is not a setting and is ignored; tables and keys are joined by two underscores", name)
        elif text:
            self.set(self._as_spelled(parts), text, name)

    def _as_spelled(self, parts: list[str]) -> tuple[str, ...]:
        """A variable's name has no case and no hyphens, so FRONT_DOOR finds the camera Front-door."""
        table: object = self._table
        key = []
        for part in parts:
            known = table if isinstance(table, dict) else {}
            key.append(next((name for name in known if name.lower().replace("-", "_") == part), part))
            table = known.get(key[-1])
        return tuple(key)

    def validate(self) -> Config:
        try:
            return Config.model_validate(self._table)
        except ValidationError as failure:
            errors = failure.errors()
        # A newer format explains every other error, and a misspelt key explains a missing one.
        first = min(errors, key=lambda error: (error["loc"] != ("version",), error["type"] != "extra_forbidden"))
        key = first["loc"]
        origin = next(self._origins[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self._origins)
        more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        raise ConfigError(f"{origin}{': ' if origin else ''}{explain(first)}{more}")


def _typed(text: str) -> object:
    """A TOML value if it is one, else the text itself, which the models will then refuse by name."""
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    try:
        return parse(f"value = {text}")["value"]
    except ValueError:
        return text

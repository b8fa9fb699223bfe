"""Puts one shape from the page in force, and in the config file.

A request names the shape as the page last saw it. If the file no longer has it so, the request is refused.
"""

from __future__ import annotations

import logging
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import ValidationError
from werkzeug.exceptions import Conflict, UnprocessableEntity

from edgetrack.config import CameraConfig, Config
from edgetrack.config.explain import explain
from edgetrack.config.loading import Table, read_text
from edgetrack.core.errors import ConfigError
from edgetrack.web.drawing.shapes import Change, drawing_of, revision_of, with_drawing
from edgetrack.web.host import Host

log = logging.getLogger(__name__)


class _Unsaved(NamedTuple):
    changes: list[Change]
    reason: str
    steps: list[dict[str, str]]


class Editor:
    """Call `change` and `amend` with the host's `changing` lock held."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._unsaved: dict[str, _Unsaved] = {}

    def state(self, name: str, camera: CameraConfig) -> dict[str, Any]:
        """What a page must follow."""
        unsaved = self._unsaved.get(name)
        return {
            "revision": revision_of(drawing_of(camera)),
            "unsaved": unsaved and {"reason": unsaved.reason, "steps": unsaved.steps},
        }

    def describe(self, name: str, camera: CameraConfig) -> dict[str, Any]:
        return {"drawing": drawing_of(camera), **self.state(name, camera)}

    def change(self, name: str, change: Change) -> None:
        """Shapes that were edited by hand come into force too, so that the page can show what it conflicts with."""
        config, text, problem = self._host.config, "", None
        earlier = self._unsaved[name].changes if name in self._unsaved else []
        try:
            text = self._read()
            in_file = self._load(text, name)
            config = with_drawing(config, name, _replayed(in_file, earlier))
        except ConfigError as error:
            text, problem = "", str(error)
            in_file = _replayed(drawing_of(config.cameras[name]), _undoing(earlier))
        except ValidationError:
            problem = "the config has edits by hand that need a reload first"
        if (drawing := change.applied_to(drawing_of(config.cameras[name]))) is None:
            self._host.apply(config)
            raise Conflict("It was also changed elsewhere: on another page, or in the config file.")
        _keep_counted_line(config, name, change)
        try:
            config = with_drawing(config, name, drawing)
        except ValidationError as failure:
            raise UnprocessableEntity(explain(failure.errors()[0])) from None
        self._host.apply(config)
        drawing = drawing_of(config.cameras[name])
        problem = problem or self._save(name, text, in_file, drawing)
        if problem and not earlier:
            log.warning("%s: the drawing from the web page is in force, but not saved: %s", name, problem)
        self._note(name, text, in_file if problem else drawing, drawing, _joined(earlier, change), problem or "")

    def amend(self, loaded: Config) -> Config:
        """A config that was just reloaded, with each unsaved change whose shape the file has left alone."""
        for name, unsaved in list(self._unsaved.items()):
            del self._unsaved[name]
            with suppress(KeyError, ValidationError):  # its camera has gone, or it no longer fits
                in_file, text = drawing_of(loaded.cameras[name]), ""
                loaded = with_drawing(loaded, name, _replayed(in_file, unsaved.changes))
                with suppress(ConfigError):
                    text = self._read()
                self._note(name, text, in_file, drawing_of(loaded.cameras[name]), unsaved.changes, unsaved.reason)
        return loaded

    def _save(self, name: str, text: str, before: Table, after: Table) -> str | None:
        """Returns why it is not saved, if so."""
        from edgetrack.web.drawing import writing  # tomlkit takes 2 MB, and most runs never save
        from edgetrack.web.editing import config_file

        assert self._host.loader.path is not None
        try:
            if (edited := writing.with_change(text, name, before, after)) != text:
                config_file.write(self._host.loader.path, edited)
            is_overridden = self._load(edited, name) != after
        except ConfigError as error:
            return str(error)
        return "--set or a variable overrides the config file" if is_overridden else None

    def _note(self, name: str, text: str, in_file: Table, in_force: Table, changes: list[Change], reason: str) -> None:
        from edgetrack.web.drawing import paste

        if in_file == in_force:
            self._unsaved.pop(name, None)
        else:
            steps = [step._asdict() for step in paste.steps(text, name, in_file, in_force)]
            self._unsaved[name] = _Unsaved(changes, reason, steps)

    def _read(self) -> str:
        if self._host.loader.path is None:
            raise ConfigError("edgetrack was started without --config")
        return read_text(self._host.loader.path)

    def _load(self, text: str, name: str) -> Table:
        """The drawing that a restart would have, with the same flags and variables."""
        try:
            return drawing_of(self._host.loader.load(text).cameras[name])
        except KeyError:
            raise ConfigError(f"the config was left alone, since it has no camera {name} any more") from None
        except ConfigError as error:
            raise ConfigError(f"the config was left alone, since it does not load: {error}") from None


def _replayed(drawing: Table, changes: list[Change]) -> Table:
    for change in changes:
        drawing = change.applied_to(drawing) or drawing
    return drawing


def _joined(changes: list[Change], latest: Change) -> list[Change]:
    """One change for each shape, so that a shape which has been pasted into the file is not added again."""
    for earlier in changes:
        if latest.before and (earlier.key, earlier.after) == (latest.key, latest.before):
            return [each._replace(after=latest.after) if each is earlier else each for each in changes]
    return [*changes, latest]


def _undoing(changes: list[Change]) -> list[Change]:
    return [Change(change.key, change.after, change.before) for change in reversed(changes)]


def _keep_counted_line(config: Config, camera: str, change: Change) -> None:
    if change.key == "lines" and change.before and not change.after:
        for name, count in config.occupancy.items():
            if f"{camera}.{change.before.name}" in count.lines:
                raise UnprocessableEntity(
                    f"{change.before.name} counts who is inside; "
                    f"first end that in Settings, or take it out of [occupancy.{name}]"
                )

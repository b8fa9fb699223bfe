"""The routes of Settings, which `access.py` opens only to the settings token.

POST adds a table, PATCH changes one, and either only tries it if the query has `try`.
"""

from __future__ import annotations

import base64
import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, Conflict, NotFound, TooManyRequests, UnprocessableEntity
from werkzeug.routing import Rule

from edgetrack.config import Config
from edgetrack.config.fields import check_name
from edgetrack.config.loading import Table
from edgetrack.core.errors import EdgetrackError
from edgetrack.outputs.mqtt.probe import probe_broker
from edgetrack.sources.discovery import discover
from edgetrack.sources.probe import probe
from edgetrack.web.drawing.editor import Editor
from edgetrack.web.host import Host, changing
from edgetrack.web.messages import json_body, json_response
from edgetrack.web.settings import cameras, forms
from edgetrack.web.settings.draft import Draft

log = logging.getLogger(__name__)

_MAX_WAITING = 2  # calls that wait for the network, each of which holds one of the server's workers


class SettingsRoutes:
    def __init__(self, host: Host, editor: Editor) -> None:
        self._host, self._editor = host, editor
        self._waiting = threading.Semaphore(_MAX_WAITING)

    def rules(self) -> list[Rule]:
        named = f"/api/settings/<any({', '.join(forms.NAMED)}):form>/<name>"
        return [
            Rule("/api/settings", endpoint=self._show, methods=["GET"]),
            Rule("/api/settings/discover", endpoint=self._discover, methods=["POST"]),
            Rule("/api/settings/<any(general, mqtt):form>", endpoint=self._change, methods=["PATCH"]),
            Rule(named, endpoint=self._change, methods=["POST", "PATCH"]),
            Rule(named, endpoint=self._remove, methods=["DELETE"]),
        ]

    def _show(self, _: Request) -> Response:
        with self._explained():
            return json_response(forms.show(self._host.loader.load()))

    def _discover(self, _: Request) -> Response:
        with self._on_the_network():
            return json_response([found._asdict() for found in discover()])

    def _change(self, request: Request, form: str, name: str | None = None) -> Response:
        values = json_body(request)
        forms.check(forms.FORMS[form], values)
        with self._explained():
            if form == "cameras":
                with self._on_the_network():
                    values = cameras.with_streams(self._host.loader.load().cameras.get(name or ""), values)
            if "try" in request.args:
                with self._on_the_network(), self._filled(request, form, name, values) as draft:
                    return json_response(self._try(draft.load(), form, name or ""))
            with changing(self._host), self._filled(request, form, name, values) as draft:
                return self._save(draft, form, name)

    def _remove(self, request: Request, form: str, name: str) -> Response:
        with self._explained(), changing(self._host), self._draft(request, form, name) as draft:
            if form == "cameras":
                cameras.remove(draft, name)
            draft.set((form, name), None)
            return self._save(draft, form, name)

    def _try(self, config: Config, form: str, name: str) -> Table:
        if form == "cameras":
            jpeg, size, fps = probe(config.cameras[name], config.tzinfo)
            return {"jpeg": base64.b64encode(jpeg).decode(), "size": size, "fps": fps}
        if form == "alerts":
            self._host.test_alert(config.alerts[name])
            return {}
        if form == "mqtt" and config.mqtt.url:
            return {"words": probe_broker(config)}
        raise BadRequest("there is nothing to try")

    def _save(self, draft: Draft, form: str, name: str | None) -> Response:
        """The file comes first, since a daemon that restarts for the change reads it again."""
        config = draft.load()
        draft.save()
        try:
            restarts = self._host.apply(self._editor.amend(config))
        except EdgetrackError:
            draft.take_back()
            raise
        log.info("the settings of %s were changed on the web page", name or form)
        return json_response(forms.show(config) | {"restarts": restarts})

    @contextmanager
    def _draft(self, request: Request, form: str, name: str | None) -> Iterator[Draft]:
        with closing(Draft(self._host.loader)) as draft:
            if name is not None:
                try:
                    is_there = check_name(name) in getattr(draft.config, form)
                except ValueError as error:
                    raise BadRequest(str(error)) from None
                if is_there and request.method == "POST":
                    raise Conflict(f"the name {name} is taken")
                if not is_there and request.method != "POST":
                    raise NotFound(f"the config has no {name} any more")
            yield draft

    @contextmanager
    def _filled(self, request: Request, form: str, name: str | None, values: Table) -> Iterator[Draft]:
        with self._draft(request, form, name) as draft:
            forms.fill(draft, forms.FORMS[form], forms.place_of(form, name), values)
            yield draft

    @contextmanager
    def _on_the_network(self) -> Iterator[None]:
        if not self._waiting.acquire(blocking=False):
            raise TooManyRequests("earlier tries are still waiting for an answer; try again in a moment")
        try:
            yield
        finally:
            self._waiting.release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except EdgetrackError as error:
            raise UnprocessableEntity(str(error).removeprefix(f"{self._host.loader.path}: ")) from None

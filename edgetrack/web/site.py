"""The web page as the daemon sees it."""

from __future__ import annotations

from edgetrack.config.web import split_address
from edgetrack.web.api import Api
from edgetrack.web.app import App
from edgetrack.web.guard import Guard
from edgetrack.web.host import Host
from edgetrack.web.server import Server


class Site:
    """Serves from the moment it is made. Each camera's frames and events go to `monitor(camera)`."""

    def __init__(self, host: Host, listen: str) -> None:
        settings = host.config.web
        address, port = split_address(listen)
        api = Api(host)
        self._server = Server(App(host, api, Guard(settings, address)), address, port, settings.max_viewers)
        self.monitor = api.monitor
        self.url = self._server.url

    def close(self) -> None:
        self._server.close()

"""Asks an ONVIF camera for the addresses of its streams.

That is four kinds of request. An ONVIF library would load the whole standard's schemas for them.
"""

from __future__ import annotations

import base64
import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from edgetrack.config.fields import split_url
from edgetrack.config.source import SourceSettings
from edgetrack.sources.access import refused
from edgetrack.sources.http_client import HttpClient
from edgetrack.sources.probe import with_login
from edgetrack.sources.protocol import SourceError

_MIN_ANALYSED_PIXELS = 320 * 240
_DEVICE, _MEDIA, _MEDIA2 = (
    f"http://www.onvif.org/{path}/wsdl" for path in ("ver10/device", "ver10/media", "ver20/media")
)
_WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss"
_ENVELOPE = """<?xml version="1.0" encoding="UTF-8"?>
<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:t="http://www.onvif.org/ver10/schema">
<s:Header>{header}</s:Header><s:Body><{request} xmlns="{service}">{arguments}</{request}></s:Body></s:Envelope>"""
_SECURITY = """<Security xmlns="{wss}-wssecurity-secext-1.0.xsd"><UsernameToken><Username>{username}</Username>
<Password Type="{wss}-username-token-profile-1.0#PasswordDigest">{digest}</Password>
<Nonce EncodingType="{wss}-soap-message-security-1.0#Base64Binary">{nonce}</Nonce>
<Created xmlns="{wss}-wssecurity-utility-1.0.xsd">{created}</Created></UsernameToken></Security>"""
_OVER_RTSP = {
    _MEDIA: "<StreamSetup><t:Stream>RTP-Unicast</t:Stream>"
    "<t:Transport><t:Protocol>RTSP</t:Protocol></t:Transport></StreamSetup>",
    _MEDIA2: "<Protocol>RTSP</Protocol>",
}


class Streams(NamedTuple):
    small: str  # to analyse
    large: str | None  # to record, if there is a larger one that can be copied


class _Profile(NamedTuple):
    pixels: int
    is_jpeg: bool
    is_h264: bool
    token: str
    sensor: str | None


def streams(address: str, username: str = "", password: str = "") -> Streams:
    """`address` is the camera's host, or its device service's URL. Of several sensors, the first is taken."""
    try:
        camera = _Camera(address if "://" in address else f"http://{address.strip()}", username, password)
        camera.follow_its_clock()
        service, path = camera.media_service()
        profiles = camera.profiles(service, path)
        small = min([each for each in profiles if each.pixels >= _MIN_ANALYSED_PIXELS] or [max(profiles)])
        large = max((each for each in profiles if each.is_h264 and each.pixels > small.pixels), default=None)
        return Streams(camera.stream(service, path, small), large and camera.stream(service, path, large))
    except ValueError:
        raise SourceError("that is not the address of an ONVIF camera with an RTSP stream") from None


class _Camera:
    """Every request, and so the login, goes to the address that was given, whatever others the camera names."""

    def __init__(self, address: str, username: str, password: str) -> None:
        self._url = split_url(address)
        self._path = self._url.rest if self._url.rest.strip("/") else "/onvif/device_service"
        self._http = HttpClient(SourceSettings.model_validate({"source": with_login(address, username, password)}))
        self._username, self._password = username, password
        self._ahead = timedelta()

    def follow_its_clock(self) -> None:
        """A login is valid only near the camera's own time, which is often years out."""
        with suppress(ValueError):
            now = self._ask(_DEVICE, self._path, "GetSystemDateAndTime", signed=False)
            fields = ("Year", "Month", "Day", "Hour", "Minute", "Second")
            text = " ".join(now.findtext(f".//{{*}}UTCDateTime//{{*}}{field}", "") for field in fields)
            self._ahead = datetime.strptime(f"{text} Z", "%Y %m %d %H %M %S %z") - datetime.now(timezone.utc)

    def media_service(self) -> tuple[str, str]:
        """Its namespace and path. Only the newer one knows H.265, and only newer cameras know `GetServices`."""
        with suppress(ValueError):
            answer = self._ask(_DEVICE, self._path, "GetServices", "<IncludeCapability>false</IncludeCapability>")
            for each in answer.iterfind(".//{*}Service"):
                if each.findtext("{*}Namespace") == _MEDIA2:
                    return _MEDIA2, split_url(each.findtext("{*}XAddr", "")).rest
        answer = self._ask(_DEVICE, self._path, "GetCapabilities", "<Category>Media</Category>")
        return _MEDIA, split_url(answer.findtext(".//{*}Media/{*}XAddr", "")).rest

    def profiles(self, service: str, path: str) -> list[_Profile]:
        answer, found = self._ask(service, path, "GetProfiles", "<Type>All</Type>" * (service == _MEDIA2)), []
        for profile in answer.iterfind(".//{*}Profiles"):
            if (encoder := profile.find(".//{*}Resolution/..")) is not None:
                width, height = (int(encoder.findtext(f".//{{*}}{side}", "")) for side in ("Width", "Height"))
                coding, sensor = encoder.findtext("{*}Encoding"), profile.findtext(".//{*}SourceToken")
                token = profile.get("token", "")
                found.append(_Profile(width * height, coding == "JPEG", coding == "H264", token, sensor))
        return [profile for profile in found if profile.sensor == found[0].sensor]

    def stream(self, service: str, path: str, profile: _Profile) -> str:
        arguments = f"{_OVER_RTSP[service]}<ProfileToken>{escape(profile.token)}</ProfileToken>"
        url = split_url(self._ask(service, path, "GetStreamUri", arguments).findtext(".//{*}Uri", ""))
        return replace(url, host=self._url.host, username=None).with_secrets()

    def _ask(
        self, service: str, path: str, request: str, arguments: str = "", signed: bool = True
    ) -> ElementTree.Element:
        """Raises ValueError if the camera does not know the request."""
        header = self._security() if signed and self._username else ""
        envelope = _ENVELOPE.format(header=header, service=service, request=request, arguments=arguments)
        headers = {"Content-Type": f'application/soap+xml; charset=utf-8; action="{service}/{request}"'}
        status, body = self._http.post(path, headers, envelope.encode())
        if signed and (status in (401, 403) or (status != 200 and b"NotAuthorized" in body)):
            raise SourceError(f"{refused(self._http.name)}; some cameras keep separate users for ONVIF")
        with suppress(ElementTree.ParseError, LookupError):
            if status == 200:
                return ElementTree.fromstring(body)
        raise ValueError(request)

    def _security(self) -> str:
        nonce, created = os.urandom(16), f"{datetime.now(timezone.utc) + self._ahead:%Y-%m-%dT%H:%M:%SZ}"
        digest = hashlib.sha1(nonce + created.encode() + self._password.encode()).digest()
        encoded = {"nonce": base64.b64encode(nonce).decode(), "digest": base64.b64encode(digest).decode()}
        return _SECURITY.format(wss=_WSS, username=escape(self._username), created=created, **encoded)

"""Finds the cameras that are plugged in, and the ONVIF cameras that answer on the local networks."""

from __future__ import annotations

import re
import socket
import struct
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from edgetrack.config.fields import split_url
from edgetrack.sources.boards import pi_cameras
from edgetrack.sources.protocol import SourceError

_GROUP = "239.255.255.250", 3702
_ROUNDS, _ROUND_S = 3, 1.0  # multicast over Wi-Fi is often lost
_MAX_FOUND = 256
# WS-Discovery of 2005, which is the one that ONVIF uses.
_PROBE = """<?xml version="1.0" encoding="UTF-8"?>
<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing"
 xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery" xmlns:dn="http://www.onvif.org/ver10/network/wsdl">
<s:Header><a:MessageID>urn:uuid:{id}</a:MessageID><a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To>
<a:ReplyTo><a:Address>http://schemas.xmlsoap.org/ws/2004/08/addressing/role/anonymous</a:Address></a:ReplyTo>
<a:Action>http://schemas.xmlsoap.org/ws/2005/04/discovery/Probe</a:Action></s:Header>
<s:Body><d:Probe><d:Types>dn:NetworkVideoTransmitter</d:Types></d:Probe></s:Body></s:Envelope>"""


class Found(NamedTuple):
    kind: Literal["onvif", "usb", "ribbon"]
    name: str
    address: str  # its `source`, or for ONVIF the URL of its device service


def discover() -> list[Found]:
    return [*plugged_in(), *on_the_network()]


def plugged_in(root: Path = Path("/")) -> Iterator[Found]:
    with suppress(SourceError):  # this is no Pi
        for number, listing in pi_cameras().items():
            if "/usb" not in listing:
                yield Found("ribbon", listing.split()[0], f"picamera:{number}".removesuffix(":0"))
    names = (path.read_text(errors="replace") for path in sorted(root.glob("sys/class/video4linux/*/name")))
    for number, name in enumerate(name for name in names if name.startswith("vi-output")):
        yield Found("ribbon", name.removeprefix("vi-output,").strip(), f"jetson:{number}".removesuffix(":0"))
    # A Pi's own codecs are /dev/video* too. These names are for USB cameras only, and outlast a reboot.
    for path in sorted(root.glob("dev/v4l/by-id/*-video-index0")):
        name = path.name.removeprefix("usb-").removesuffix("-video-index0").replace("_", " ")
        yield Found("usb", name, f"/{path.relative_to(root)}")


def on_the_network() -> list[Found]:
    found: dict[str, Found] = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        for _ in range(_ROUNDS):
            probe, deadline = _PROBE.format(id=uuid.uuid4()).encode(), time.monotonic() + _ROUND_S
            for index, _name in socket.if_nameindex():
                with suppress(OSError):  # it is down
                    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, struct.pack("8xi", index))
                    link.sendto(probe, _GROUP)
            while (left_s := deadline - time.monotonic()) > 0 and len(found) < _MAX_FOUND:
                link.settimeout(left_s)
                with suppress(OSError, ValueError, LookupError, ElementTree.ParseError):
                    answer, (host, _port) = link.recvfrom(65535)
                    found |= {camera.address: camera for camera in _matches(answer, host)}
    return sorted(found.values(), key=lambda camera: socket.inet_aton(split_url(camera.address).host))


def _matches(answer: bytes, host: str) -> Iterator[Found]:
    """A camera may state an address that it once had, or another's. The one that answered is the one to log in to."""
    for match in ElementTree.fromstring(answer).iterfind(".//{*}ProbeMatch"):
        scopes = dict(re.findall(r"onvif://www\.onvif\.org/(\w+)/(\S+)", match.findtext("{*}Scopes", "")))
        urls = [split_url(text) for text in match.findtext("{*}XAddrs", "").split() if text.startswith("http")]
        if scopes and urls:  # printers and computers answer too
            url = replace(min(urls, key=lambda url: url.host != host), host=host, username=None)
            name, model = (unquote(scopes.get(key, "")) for key in ("name", "hardware"))
            name = "".join(filter(str.isprintable, name if model in name else f"{name} {model}")).strip()
            yield Found("onvif", name[:80] or "camera", url.with_secrets())

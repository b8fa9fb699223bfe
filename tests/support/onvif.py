"""An ONVIF camera. `python -m tests.support.onvif` runs `edgetrack discover` beside one, in a network namespace."""

import base64
import hashlib
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree

SCHEMA, MEDIA2 = "http://www.onvif.org/ver10/schema", "http://www.onvif.org/ver20/media/wsdl"
STALE = "192.0.2.64"  # the address that it had at the factory
PROFILES = (("main", "H264", 2560, 1440), ("sub", "H264", 640, 360), ("tiny", "JPEG", 176, 144))


def envelope(body):
    soap = "http://www.w3.org/2003/05/soap-envelope"
    return (
        f'<s:Envelope xmlns:s="{soap}" xmlns:t="{SCHEMA}" xmlns:m="urn:m"><s:Body>{body}</s:Body></s:Envelope>'.encode()
    )


@contextmanager
def onvif_camera(login, profiles=PROFILES, media2=False):
    """Yields its host and port. Its clock is a year behind, and it names its own address wrongly."""

    def now():
        return datetime.now(timezone.utc) - timedelta(365)

    def is_signed(request):
        user, digest, nonce, created = (
            request.findtext(f".//{{*}}UsernameToken/{{*}}{key}", "")
            for key in ("Username", "Password", "Nonce", "Created")
        )
        right = hashlib.sha1(base64.b64decode(nonce) + created.encode() + login[1].encode()).digest()
        return (user, base64.b64decode(digest)) == (login[0], right) and abs(
            datetime.strptime(created, "%Y-%m-%dT%H:%M:%S%z") - now()
        ) < timedelta(seconds=60)

    def profile(token, coding, width, height):
        size = f"<t:Resolution><t:Width>{width}</t:Width><t:Height>{height}</t:Height></t:Resolution>"
        source, encoder = "<t:SourceToken>0</t:SourceToken>", f"<t:Encoding>{coding}</t:Encoding>{size}"
        parts = f"<t:VideoSourceConfiguration>{source}</t:VideoSourceConfiguration>"
        parts += f"<t:VideoEncoderConfiguration>{encoder}</t:VideoEncoderConfiguration>"
        if media2:
            parts = f"<m:Configurations>{parts.replace('Configuration', '')}</m:Configurations>"
        return f'<m:Profiles token="{token}">{parts}</m:Profiles>'

    def answer(path, request):
        call = request.find("{*}Body")[0]
        service, name = call.tag[1:].split("}")
        if name == "GetSystemDateAndTime":
            time = "".join(f"<t:{key}>{getattr(now(), key.lower())}</t:{key}>" for key in ("Hour", "Minute", "Second"))
            date = "".join(f"<t:{key}>{getattr(now(), key.lower())}</t:{key}>" for key in ("Year", "Month", "Day"))
            return 200, f"<t:UTCDateTime><t:Time>{time}</t:Time><t:Date>{date}</t:Date></t:UTCDateTime>"
        if not is_signed(request):
            return (
                400,
                "<s:Fault><s:Code><s:Subcode><s:Value>ter:NotAuthorized</s:Value></s:Subcode></s:Code></s:Fault>",
            )
        is_media = path == "/onvif/media" and (service == MEDIA2) == media2
        if name == "GetServices" and media2:
            return (
                200,
                f"<m:Service><m:Namespace>{MEDIA2}</m:Namespace><m:XAddr>http://{STALE}/onvif/media</m:XAddr></m:Service>",
            )
        if name == "GetCapabilities" and not media2:
            return 200, f"<t:Media><t:XAddr>http://{STALE}/onvif/media</t:XAddr></t:Media>"
        if name == "GetProfiles" and is_media:
            return 200, "".join(profile(*each) for each in profiles)
        if name == "GetStreamUri" and is_media and call.findtext(".//{*}Protocol") == "RTSP":
            return 200, f"<t:Uri>rtsp://{STALE}:8554/{call.findtext('{*}ProfileToken')}?a=1&amp;b=2</t:Uri>"
        return 500, "<s:Fault>ter:ActionNotSupported</s:Fault>"

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, body = answer(
                self.path, ElementTree.fromstring(self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(status)
            self.end_headers()
            self.wfile.write(envelope(body))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"{HOST}:{server.server_port}"
        finally:
            server.shutdown()


def answer_probes(link, port):
    """As the camera, and as a printer and a broken device."""
    scopes = "onvif://www.onvif.org/name/Acme%20Porch%1B onvif://www.onvif.org/hardware/C1"
    while True:
        probe, sender = link.recvfrom(65535)
        if ElementTree.fromstring(probe).findtext(".//{*}Probe/{*}Types").endswith(":NetworkVideoTransmitter"):
            link.sendto(b"<not xml", sender)
            for scope, path in ((scopes, "onvif/device_service"), ("", "printer")):
                match = f"<m:Scopes>{scope}</m:Scopes><m:XAddrs>http://{STALE}:{port}/{path}</m:XAddrs>"
                link.sendto(envelope(f"<m:ProbeMatches><m:ProbeMatch>{match}</m:ProbeMatch></m:ProbeMatches>"), sender)


HOST = "127.0.0.1"

if __name__ == "__main__":
    if subprocess.run(["ip", "-o", "address"], capture_output=True, check=True).stdout:
        sys.exit("this needs a network namespace of its own: unshare --map-root-user --net")
    HOST = "10.77.0.2"
    for command in ("link set lo up multicast on", f"address add {HOST}/24 dev lo"):
        subprocess.run(["ip", *command.split()], check=True)
    with onvif_camera(("admin", "p@ss <word>")) as address, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("", 3702))
        group = socket.inet_aton("239.255.255.250") + socket.inet_aton(HOST)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
        threading.Thread(target=answer_probes, args=(listener, address.split(":")[1]), daemon=True).start()
        discover = [sys.executable, "-m", "edgetrack", "discover"]
        print(listed := subprocess.run(discover, stdout=subprocess.PIPE, text=True).stdout, end="", flush=True)
        found = next(line.split()[1] for line in listed.splitlines() if line.startswith("onvif"))
        subprocess.run([*discover, found, "--user", "admin"], input=b"p@ss <word>\n", check=True)

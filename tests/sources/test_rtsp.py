import socketserver
import threading

import pytest

from edgetrack.sources.container import AV_MAJOR
from edgetrack.sources.protocol import SourceError
from tests.support.cameras import RtspServer, frames, self_signed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["IP:127.0.0.1", "DNS:other.example"])
def test_a_certificate_is_verified(tmp_path, walkers_video, name):
    tls = self_signed(tmp_path, name)
    with RtspServer(tmp_path, login=("admin", "zq9"), tls=tls) as server:
        server.publish(walkers_video)
        url = f"rtsps://admin:zq9@127.0.0.1:{server.tls_port}/camera"
        trusting = {"ca_file": str(tls[0])}
        for keys in [{}] if name.startswith("IP") else [{}, trusting]:
            with pytest.raises(SourceError, match=r"not trusted.*ca_file.*tls_verify = false"):
                frames(url, limit=1, **keys)
        [frame] = frames(url, limit=1, **(trusting if name.startswith("IP") else {"tls_verify": False}))
    assert frame.packets[-1].key


def test_a_refused_login_names_the_digest_that_ffmpeg_cannot_answer():
    challenges = 'WWW-Authenticate: Digest realm="cam", nonce="n", algorithm="SHA-256"\r\n'

    class Camera(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                if line.startswith(b"CSeq"):
                    self.wfile.write(b"RTSP/1.0 401 Unauthorized\r\n" + line + challenges.encode() + b"\r\n")

    cause = "password was refused" + (".*to MD5" if AV_MAJOR < 19 else "$")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            with pytest.raises(SourceError, match=cause):
                frames(f"rtsp://admin:zq9@127.0.0.1:{server.server_address[1]}/camera")
        finally:
            server.shutdown()

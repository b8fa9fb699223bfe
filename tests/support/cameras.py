"""Video files and network cameras that show synthetic scenes."""

import base64
import hashlib
import os
import ssl
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice

import av
import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.sources.opener import open_source
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import person
from edgetrack.sources.synthetic.paint import BLUE, RED
from edgetrack.sources.synthetic.scene import SyntheticScene
from tests.support.waiting import free_port, listening, need, wait_for

GATE = "lines.gate.points=[[0.5,0.98],[0.5,0.02]]"  # for --set; left to right is `in`


def two_walkers(size=(320, 240), fps=15):
    """One crosses to the right, then one to the left. It starts and ends empty, so it loops."""
    walkers = [
        Actor(person(RED), [(1, -0.1, 0.85), (4, 1.1, 0.85)], height=0.35),
        Actor(person(BLUE), [(4, 1.1, 0.5), (7, -0.1, 0.5)], height=0.3),
    ]
    return SyntheticScene(walkers, duration_s=8, size=size, fps=fps)


def pacing_walker(size=(320, 240), fps=15, duration_s=240):
    """One who comes in and then never leaves, so that a track is open whenever something happens."""
    slowing = ((-0.25, 0.1875), (0, 0.21), (0.25, 0.1875))  # nobody turns round at full speed
    turns = [
        (t + dt, 0.5 + (x if t % 4 == 0 else -x), 0.8) for t in range(2, duration_s, 2) for dt, x in slowing[t == 2 :]
    ]
    return SyntheticScene([Actor(person(RED), [(1, -0.1, 0.8), *turns], height=0.35)], duration_s, size, fps)


def write_video(path, images, fps=15, codec="libx264", **options):
    with av.open(str(path), "w") as container:
        stream = None
        for image in images:
            if stream is None:
                quick = {"preset": "ultrafast", "crf": "20", "g": str(round(fps))} if codec == "libx264" else {}
                stream = container.add_stream(codec, rate=fps, options=quick | options)
                stream.codec_context.height, stream.codec_context.width = image.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="bgr24")))
        container.mux(stream.encode(None))
    return path


def write_scene(path, scene, **options):
    return write_video(path, (image for image, _ in scene.frames()), scene.fps, **options)


def ffmpeg(folder, arguments):
    """Returns the file that it wrote, which is the last argument."""
    *options, name = arguments.split()
    subprocess.run([need("ffmpeg"), "-v", "error", "-y", *options, "-threads", "1", name], cwd=folder, check=True)
    return folder / name


def numbered(count, first=0, size=(160, 48)):
    """Pictures that show their own number, as ten stripes, beside noise that moves."""
    noise = np.random.default_rng(0).integers(0, 256, (size[1] // 2, size[0], 1), np.uint8)
    for number in range(first, first + count):
        stripes = np.array([[[40 + 170 * (number >> bit & 1)] * 3 for bit in range(10)]], np.uint8)
        image = cv2.resize(stripes, size, interpolation=cv2.INTER_NEAREST)
        image[size[1] // 2 :] = np.roll(noise, number, axis=1)
        yield image


def numbers(read):
    """What frames made by `numbered` show."""
    rows = [frame.image[frame.image.shape[0] // 8, :, 1] for frame in read]
    return [sum(int(row[(2 * bit + 1) * len(row) // 20] > 125) << bit for bit in range(10)) for row in rows]


def frames(source, limit=None, full_size=False, zone=None, plan=None, **keys):
    config = CameraConfig(source=list(map(str, source)) if isinstance(source, list) else str(source), **keys)
    with closing(open_source(config, full_size, zone=zone, plan=plan)) as opened:
        return list(islice(iter(opened.read, None), limit))


class RtspServer:
    """mediamtx on loopback. With `login`, readers need that user name and password.

    With `tls`, a pair of paths as from `self_signed`, it also serves rtsps:// on `tls_port`.
    """

    def __init__(self, folder, login=None, tls=None):
        self._mediamtx, self._ffmpeg = need("mediamtx"), need("ffmpeg")
        self._folder = folder
        self._login = login
        self._server = None
        self._publishers = {}
        self._tls = tls
        self.port, self.tls_port = free_port(), free_port()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def url(self, path="camera", port=None):
        return f"rtsp://127.0.0.1:{port or self.port}/{path}"

    def start(self):
        self._folder.mkdir(parents=True, exist_ok=True)
        reader = "user: any"
        if self._login:
            digest = base64.b64encode(hashlib.sha256(self._login[1].encode()).digest()).decode()
            reader = f"user: {self._login[0]}, pass: 'sha256:{digest}'"
        tls = ""
        if self._tls:
            tls = f"rtspEncryption: optional\nrtspsAddress: 127.0.0.1:{self.tls_port}\n"
            tls += f"rtspServerCert: {self._tls[0]}\nrtspServerKey: {self._tls[1]}\n"
        (self._folder / "mediamtx.yml").write_text(
            f"rtspAddress: 127.0.0.1:{self.port}\n{tls}"
            "authInternalUsers:\n"
            "  - {user: any, permissions: [{action: publish}]}\n"
            f"  - {{{reader}, permissions: [{{action: read}}]}}\n"
            "paths: {all_others: }\n"
        )
        # As variables, since a release that does not know one ignores it.
        only_rtsp = {f"MTX_{name}": "no" for name in ("RTMP", "HLS", "WEBRTC", "SRT", "MOQ")}
        with (self._folder / "mediamtx.log").open("w") as log:
            self._server = subprocess.Popen(
                [self._mediamtx, "mediamtx.yml"],
                cwd=self._folder,
                env=os.environ | only_rtsp | {"MTX_RTSPTRANSPORTS": "tcp"},
                stdout=log,
                stderr=log,
            )
        wait_for(lambda: listening(self.port), what=self.log)

    def log(self):
        return (self._folder / "mediamtx.log").read_text()

    def publish(self, video, path="camera"):
        """Play a file round and round, in real time."""
        self.publish_together({path: video})

    def publish_together(self, videos):
        """By path. They are in step, as a camera's streams are, and end together."""
        inputs, outputs = [], []
        for number, (path, video) in enumerate(videos.items()):
            self.unpublish(path)
            inputs += ["-re", "-stream_loop", "-1", "-i", video]
            outputs += ["-map", str(number), "-c", "copy", "-f", "rtsp", "-rtsp_transport", "tcp", self.url(path)]
        before = self.log().count(f"is publishing to path '{path}'")
        self._publishers[path] = subprocess.Popen([self._ffmpeg, "-v", "quiet", "-nostdin", *inputs, *outputs])
        wait_for(lambda: self.log().count(f"is publishing to path '{path}'") > before, what=self.log)

    def unpublish(self, path="camera"):
        if publisher := self._publishers.pop(path, None):
            publisher.kill()
            publisher.wait()

    def kill(self):
        for path in list(self._publishers):
            self.unpublish(path)
        self._server.kill()
        self._server.wait()


def self_signed(folder, name="IP:127.0.0.1"):
    """The paths of a certificate for that name, and of its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=camera -addext"
    arguments = [*request.split(), f"subjectAltName={name}", "-out", certificate, "-keyout", key]
    subprocess.run([need("openssl"), *arguments], check=True, capture_output=True)
    return certificate, key


@contextmanager
def web_server(respond, tls=None):
    """Calls `respond` with each request, which has `answer(body, status, **headers)`. Yields the server's URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(OSError):
                respond(self)

        def answer(self, body=None, status=200, **headers):
            self.send_response(status)
            for name, values in (({} if body is None else {"Content_Length": len(body)}) | headers).items():
                for value in values if isinstance(values, list) else [values]:
                    self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class MjpegCamera:
    """Serves a scene over HTTP in real time, from its start for each connection.

    `mode` may change at any time: "steady", "bursts" (two seconds' frames at once), "silent" (the socket stays open)
    or "absent" (503, and open connections close). So may `size`.
    """

    def __init__(self, scene, mode="steady", login=None):
        self.scene, self.mode, self.size = scene, mode, scene.size
        self.connections = self.viewers = 0
        self.sent_at = []  # of each frame, monotonic
        camera = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                camera.connections += 1
                if login and self.headers["Authorization"] != f"Basic {base64.b64encode(login.encode()).decode()}":
                    self.send_response(401)
                    self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                    self.end_headers()
                    return
                if camera.mode == "absent":
                    self.send_error(503)
                    return
                self.send_response(200)
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                camera.viewers += 1
                with suppress(OSError):
                    camera._stream(self.wfile)
                camera.viewers -= 1

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/video"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.mode = "absent"
        self._server.shutdown()
        self._server.server_close()

    def _stream(self, out):
        began, held = time.monotonic(), []
        for image, t in self.scene.frames(loop=True):
            jpeg = cv2.imencode(".jpg", cv2.resize(image, self.size))[1].tobytes()
            time.sleep(max(0, began + t - time.monotonic()))
            if self.mode == "absent":
                return
            if self.mode != "silent":
                held.append(
                    b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg)
                )
            if held and (self.mode != "bursts" or len(held) >= 2 * self.scene.fps):
                self.sent_at += [time.monotonic()] * len(held)
                out.write(b"".join(held))
                held.clear()

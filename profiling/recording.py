"""What recording costs: the CPU for copying clips from a 1080p stream, and the memory with everything on.

    python -m profiling.recording --model yolox_nano.onnx [--seconds N]

CPU: two daemons read one RTSP stream at once, and one keeps a clip of every track, so it records nearly all the time.
Memory: one 640x480 camera with the history, pictures, slices, clips, a broker, the model and the page with a viewer,
once as H.264, which is copied, and once as MJPEG, which is encoded. Needs mosquitto, mediamtx and ffmpeg.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.error import URLError
from urllib.request import urlopen

from edgetrack import Pipeline
from edgetrack.sources.synthetic.plaza import plaza
from profiling.stream_cost import encode
from tests.support.broker import Broker
from tests.support.cameras import GATE, MjpegCamera, RtspServer, write_scene
from tests.support.process import Edgetrack
from tests.support.usage import usage
from tests.support.waiting import free_port

FRAME_PATH = "/api/cameras/camera/frame"
MAX_ADDED_CPU = 0.10
MAX_RSS_MB = 200
CLIPS = 'record.clips=["track_started","line_crossed","track_ended"]'


def start(source: str, state: Path, *settings: str) -> Edgetrack:
    return Edgetrack("run", source, "--state-dir", state, *(f"--set={setting}" for setting in (GATE, *settings)))


def clip_mb(daemon: Edgetrack, state: Path) -> float:
    """Stops the daemon. A run that recorded nothing has measured nothing."""
    daemon.stop()
    return sum(path.stat().st_size for path in state.glob("media/*/*.mp4")) / 1e6 or sys.exit(f"no clip:\n{daemon.log}")


def added_cpu(folder: Path, server: RtspServer, seconds: float) -> float:
    scene = write_scene(folder / "plaza.mp4", plaza((960, 540)), crf="12")
    server.publish(encode(scene, folder / "1080.mp4", min(seconds, 24), height=1080, mbits=4, fps=15))
    with start(server.url(), folder / "plain") as plain, start(server.url(), folder / "clips", CLIPS) as copying:
        for daemon in (plain, copying):
            daemon.wait_for_event("track_started")
        before = [usage(daemon.process.pid).cpu_s for daemon in (plain, copying)]
        time.sleep(seconds)
        plain_s, copying_s = (usage(d.process.pid).cpu_s - s for d, s in zip((plain, copying), before, strict=True))
        stored_mb = clip_mb(copying, folder / "clips")
    added = copying_s / plain_s - 1
    print(f"1080p: {plain_s:.2f} s of CPU, and {copying_s:.2f} s while copying {stored_mb:.0f} MB: {added:+.1%}")
    return added


def peak_rss_mb(folder: Path, server: RtspServer, model: Path, seconds: float) -> float:
    server.publish(write_scene(folder / "480.mp4", plaza()))
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder / "broker"))
        subscriber = broker.subscribe("edgetrack/+/+/events/#")
        sources = {"copied": server.url(), "encoded": stack.enter_context(MjpegCamera(plaza())).url}
        ports = {name: free_port() for name in sources}
        shared = [CLIPS, "record.pictures=true", "record.slices=true", f"recognition.model={model}"]
        daemons = {}
        for name, source in sources.items():
            own = f"device={name}", f"mqtt.url={broker.url}", f"web.listen=127.0.0.1:{ports[name]}"
            daemons[name] = daemon = stack.enter_context(start(source, folder / name, *shared, *own))
            daemon.wait_until(lambda name=name: any(event["device"] == name for event in subscriber.events()))
        end, viewed = time.monotonic() + seconds, set()
        while time.monotonic() < end:
            for name, port in ports.items():
                with suppress(URLError), urlopen(f"http://127.0.0.1:{port}{FRAME_PATH}") as answer:
                    viewed |= {name} if answer.read() else set()
            time.sleep(0.2)
        if viewed != ports.keys():
            sys.exit("a page gave no picture")
        peaks = {name: usage(daemon.process.pid).peak_rss_mb for name, daemon in daemons.items()}
        for name, daemon in daemons.items():
            print(f"640x480, {name}: peak RSS {peaks[name]:.0f} MB; {clip_mb(daemon, folder / name):.1f} MB of clips")
    return max(peaks.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", type=Path, required=True, help="as `edgetrack model` prints it")
    parser.add_argument("--seconds", type=float, default=24, help="for each of the two parts")
    parser.add_argument("--only", choices=["cpu", "memory"])
    args = parser.parse_args()
    Pipeline()  # warms the cache
    with tempfile.TemporaryDirectory() as name, RtspServer(folder := Path(name)) as server:
        cheap = args.only == "memory" or added_cpu(folder, server, args.seconds) <= MAX_ADDED_CPU
        small = args.only == "cpu" or peak_rss_mb(folder, server, args.model, args.seconds) <= MAX_RSS_MB
    return 0 if cheap and small else 1


if __name__ == "__main__":
    sys.exit(main())

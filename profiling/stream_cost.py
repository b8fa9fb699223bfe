"""The whole daemon on a 1080p H.264 RTSP stream, against a process that only decodes the same stream.

    python -m profiling.stream_cost [--video FILE] [--seconds N] [--mbits N] [--fps N]

The video, by default the synthetic scene, is encoded as a camera would: High profile, no B-frames, a fixed bit rate.
All readers run at once, each with one decoder thread. The daemon has a broker, a line and its history.
A second daemon analyses a small stream of the same video, and copies its clips from the large one.
With --fps 30 the cap on the analysed rate takes effect. Needs mosquitto, mediamtx and ffmpeg.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from edgetrack import Pipeline
from edgetrack.sources.synthetic.plaza import plaza
from tests.support.broker import Broker
from tests.support.cameras import GATE, RtspServer, write_scene
from tests.support.process import Edgetrack
from tests.support.usage import usage
from tests.support.waiting import need

TARGETS = {"edgetrack run": 1.0, "edgetrack run on 640x360, with clips from 1080p": 0.5}
READERS = {
    "decoding alone (FFmpeg, pictures left in YUV)": """
import av, sys
stream = av.open(sys.argv[1], options={"rtsp_transport": "tcp"})
stream.streams.video[0].thread_count = 1
for picture in stream.decode(video=0):
    if picture.key_frame:
        print(flush=True)
""",
    "cv2.VideoCapture.read (decoding to BGR)": """
import cv2, sys
capture = cv2.VideoCapture(sys.argv[1], cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
delivered, image = capture.read()
print(flush=True)
while capture.read(image)[0]:
    pass
""",
}


def encode(source: Path, target: Path, seconds: float, height: int, mbits: float, fps: int) -> Path:
    picture = f"setpts=N/{fps}/TB,scale={height * 16 // 9}:{height},noise=alls=4:allf=t,format=yuv420p"
    rate = f"-b:v {mbits}M -maxrate {mbits}M -bufsize {2 * mbits}M"
    output = f"-an -t {seconds} -vf {picture} -r {fps} -c:v libx264 -preset veryfast -bf 0 -g {2 * fps} {rate}"
    subprocess.run([need("ffmpeg"), "-v", "error", "-i", source, *output.split(), target], check=True)
    return target


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--video", type=Path)
    parser.add_argument("--seconds", type=float, default=24)
    parser.add_argument("--fps", type=int, default=15)
    parser.add_argument("--mbits", type=float, default=4)
    args = parser.parse_args()
    Pipeline()  # warms the cache
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, server = stack.enter_context(Broker(folder / "broker")), stack.enter_context(RtspServer(folder))
        source = args.video or write_scene(folder / "plaza.mp4", plaza((960, 540), args.fps), crf="12")
        for path, height, mbits in (("camera", 1080, args.mbits), ("small", 360, args.mbits / 8)):
            server.publish(encode(source, folder / f"{path}.mp4", min(args.seconds, 12), height, mbits, args.fps), path)
        subscriber = broker.subscribe("edgetrack/+/+/stats")
        processes = {
            name: stack.enter_context(Edgetrack(server.url(), command=(sys.executable, "-c", code)))
            for name, code in READERS.items()
        }
        for reader in processes.values():
            reader.wait_until(lambda reader=reader: reader.lines)
        clips = ("--set", f"record.source={server.url()}", "--set", 'record.clips=["line_crossed"]')
        for name, path, more in zip(TARGETS, ("camera", "small"), ((), clips), strict=True):
            flags = ("--mqtt", broker.url, "--device", path, "--state-dir", folder / path, "--set", GATE, *more)
            daemon = processes[name] = stack.enter_context(Edgetrack("run", server.url(path), *flags))
            daemon.wait_until(lambda path=path: (subscriber.latest(f"{path}/camera/stats") or {}).get("frames"))
        before = {name: usage(running.process.pid).cpu_s for name, running in processes.items()}
        time.sleep(args.seconds)
        after = {name: usage(running.process.pid) for name, running in processes.items()}
        stats = subscriber.latest("camera/camera/stats")
    cpu_ms = {name: 1000 * (after[name].cpu_s - before[name]) / (args.seconds * args.fps) for name in processes}
    decoding_ms = next(iter(cpu_ms.values()))
    print("| Process | CPU ms per frame | Against decoding alone | RSS, MB |\n|---|---|---|---|")
    for name, ms in cpu_ms.items():
        print(f"| {name} | {ms:.2f} | {ms / decoding_ms:.2f} | {after[name].rss_mb:.0f} |")
    print(f"\n{stats['frames']} frames tracked, {stats['dropped_frames']} dropped; stages in ms: {stats['stage_ms']}")
    return 0 if all(cpu_ms[name] <= target * decoding_ms for name, target in TARGETS.items()) else 1


if __name__ == "__main__":
    sys.exit(main())

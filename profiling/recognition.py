"""How right the labels are, and what recognition costs beside a detector that runs on every frame.

    python -m profiling.recognition labels [SCENE...]
    python -m profiling.recognition cost --peer-python PYTHON [--rounds N]

The model is found as the tests find it. Exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from statistics import median

import cv2

from edgetrack import CameraConfig, Pipeline
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.daemon.recognition import Recognizer
from edgetrack.sources.opener import open_source
from tests.support.clips import DATA, Clip
from tests.support.recognition import MISSING, MODEL, scene_labels

PEOPLE = "pets09-s2l1", "tud-stadtmitte", "kitti-17", "lab", "mall-corridor", "office-hall", "lounge"
VEHICLES = "highway", "highway-shadows", "shaking-camera"
WITHOUT_PEOPLE = *VEHICLES, "night-deer"
SCENES = *PEOPLE, *WITHOUT_PEOPLE, "car-parks", "junction", "train-door"
CROWD, CROWD_FPS = DATA / "tud-stadtmitte" / "video.mp4", 25


def labels(scenes: list[str]) -> bool:
    people: Counter[str] = Counter()
    vehicles: Counter[str] = Counter()
    false_people = 0
    for name in scenes:
        tracks = scene_labels(Clip(DATA / name))
        true, other = (Counter(seen[-1] for seen, is_true in tracks if is_true == kind) for kind in (True, False))
        print(f"{name:<16} {dict(true)}; tracks on no true object: {dict(other)}", flush=True)
        people.update(true if name in PEOPLE else ())
        vehicles.update(true if name in VEHICLES else ())
        false_people += sum("person" in seen for seen, _ in tracks) if name in WITHOUT_PEOPLE else 0
    found = people["person"], vehicles["car"] + vehicles["heavy"]
    print(f"people called person: {found[0]} of {people.total()} (target 95%)")
    print(f"vehicles called car or heavy: {found[1]} of {vehicles.total()} (target 90%)")
    print(f"vehicles, animals and shadows ever called person: {false_people} (target 0)")
    return found[0] >= 0.95 * people.total() and found[1] >= 0.9 * vehicles.total() and not false_people


def own_ms_per_frame() -> float:
    """The CPU time of both threads, with decoding left out as the peer leaves it out."""
    pipeline, tracking_s, count = Pipeline(), 0.0, 0
    with (
        closing(Recognizer(RecognitionSettings(model=str(MODEL)))) as recognizer,
        closing(open_source(CameraConfig(source=str(CROWD)))) as source,
    ):
        for count, frame in enumerate(iter(source.read, None), 1):  # noqa: B007
            started = time.thread_time()
            step = pipeline.step(frame.image, frame.t, recognizer.detections("crowd", wait=True))
            recognizer.look("crowd", frame, step.tracks, step.doubts, wait=True)
            tracking_s += time.thread_time() - started
    return 1e3 * (tracking_s + recognizer.costs.cpu_s) / count


def peer_ms_per_frame(python: Path, scratch: Path) -> float:
    peer = DATA.parent / "tools" / "neural_peer.py"
    output = subprocess.check_output([python, peer, MODEL, CROWD, scratch / "peer.txt", "--fps", str(CROWD_FPS)])
    return float(json.loads(output)["cpu_ms_per_frame"])


def peak_rss_mb(scratch: Path) -> float:
    """Of a whole `edgetrack run`. A child inherits its parent's peak, so call this while this process is small."""
    command = [sys.executable, "-m", "edgetrack", "run", str(CROWD), "--state-dir", str(scratch / "state")]
    child = subprocess.Popen([*command, "--set", f"recognition.model={MODEL}"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("edgetrack run failed")
    return usage.ru_maxrss / 1024


def cost(python: Path, rounds: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        rss_mb = peak_rss_mb(Path(scratch))
        pairs = [(own_ms_per_frame(), peer_ms_per_frame(python, Path(scratch))) for _ in range(rounds)]
    share = median(own / peer for own, peer in pairs)
    print("CPU ms a frame, edgetrack / peer:", ", ".join(f"{own:.2f} / {peer:.2f}" for own, peer in pairs))
    print(f"share of the peer's CPU: {share:.0%} (target 33%); peak RSS: {rss_mb:.0f} MiB (target 150)")
    return share <= 1 / 3 and rss_mb < 150


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("labels").add_argument("scenes", nargs="*", default=SCENES, metavar="SCENE")
    timed = parts.add_parser("cost")
    timed.add_argument("--peer-python", type=Path, required=True, help="a Python that has the peer's packages")
    timed.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if not MODEL.is_file():
        sys.exit(MISSING)
    cv2.setNumThreads(1)
    return not (labels(args.scenes) if args.part == "labels" else cost(args.peer_python, args.rounds))


if __name__ == "__main__":
    sys.exit(main())

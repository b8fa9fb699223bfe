"""The default pipeline's CPU time on PETS09 S2L1, beside the peer's, on one thread in one run. Decoding is left out.

python -m profiling.speed --peer-python PYTHON [--rounds N]

PYTHON is an interpreter that has the peer's packages. Each round times everything once, in turn; figures are medians
over the rounds, so that a machine whose speed drifts favours nobody.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.background.mmm import MultipleModeMean
from edgetrack.config import CameraConfig
from edgetrack.pipeline import Pipeline
from edgetrack.sources.synthetic import paint
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import person
from edgetrack.sources.synthetic.scene import SyntheticScene
from edgetrack.types import Array, Image
from profiling.clips import DATA

VIDEO, FPS = DATA / "pets09-s2l1" / "video.avi", 7
PEER = DATA.parent / "tools" / "peer.py"
WARM_FRAMES = 60  # of a synthetic scene: the walkers enter, and are confirmed

Frames = Iterable[tuple[Image, float]]


class Ratio(NamedTuple):
    what: str
    ours: str
    other: str
    limit: float | None


RATIOS = [
    Ratio("pipeline / peer", "pipeline", "peer", 1 / 10),
    Ratio("pipeline / peer at half size", "pipeline", "peer at half size", 1 / 4),
    Ratio("MMM / MOG2, at full size", "MMM at full size", "MOG2", 1 / 10),
    Ratio("MMM / absdiff, at full size", "MMM at full size", "absdiff", None),
    Ratio("p99 / mean", "pipeline, p99", "pipeline", 3),
    Ratio("empty / busy, on this video", "pipeline, nobody in view", "pipeline", 1 / 2),
    Ratio("empty / 5 objects", "0 objects", "5 objects", 1 / 2),
    Ratio("50 objects / 5 objects", "50 objects", "5 objects", 10),
]


def video() -> Iterator[tuple[Image, float]]:
    """Decoded between the timed calls, as the peer does it."""
    capture, image, index = cv2.VideoCapture(str(VIDEO), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1]), None, 0
    while (read := capture.read(image))[0]:
        image = read[1]
        yield image, index / FPS
        index += 1


def deserted() -> Iterator[tuple[Image, float]]:
    """The same video with the people taken out, and its noise left in."""
    empty = np.median([image.copy() for image, t in video() if round(t * FPS) % 40 == 0], axis=0).astype(np.uint8)
    for image, t in video():
        moved = (cv2.cvtColor(cv2.absdiff(image, empty), cv2.COLOR_BGR2GRAY) > 15).view(np.uint8)
        yield cv2.copyTo(empty, cv2.dilate(moved, np.ones((15, 15), np.uint8)), image), t


def walkers(count: int) -> Frames:
    """This many people of one size, who walk to and fro in rows and never touch."""
    shirts = (paint.RED, paint.BLUE, paint.GREEN, paint.YELLOW, paint.PURPLE)
    actors = []
    for index in range(count):
        x, y = 0.03 + 0.085 * (index // 5), 0.24 + 0.18 * (index % 5)
        path = [(1 + 3 * leg, x + 0.16 * (leg % 2), y) for leg in range(7)]
        actors.append(Actor(person(shirts[index % 5]), path, 0.13))
    return SyntheticScene(actors, 18, (640, 480), 15).frames()


def cost_ms(frames: Frames, work: Callable[[Image, float], object]) -> Array:
    """Of all threads, for each frame."""
    costs = []
    for image, t in frames:
        start = time.process_time()
        work(image, t)
        costs.append(time.process_time() - start)
    return 1e3 * np.array(costs)


def crowd_ms(count: int) -> float:
    pipeline, tracked = Pipeline(CameraConfig()), []
    costs = cost_ms(walkers(count), lambda image, t: tracked.append(len(pipeline.step(image, t).tracks)))
    if statistics.median(tracked) != count:
        raise SystemExit(f"{statistics.median(tracked)} of {count} walkers were tracked, so the time means nothing")
    return float(costs[WARM_FRAMES:].mean())


def peer_ms(python: Path, scale: float) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        command = [python, PEER, VIDEO, Path(scratch) / "result.txt", "--fps", FPS, "--scale", scale]
        printed = subprocess.run([str(word) for word in command], check=True, capture_output=True).stdout
    return float(json.loads(printed)["cpu_ms_per_frame"])


def one_round(python: Path) -> dict[str, float]:
    first = next(video())[0]
    mmm, mog2, difference = MultipleModeMean(first, 0.0), cv2.createBackgroundSubtractorMOG2(), first.copy()
    pipeline = cost_ms(video(), Pipeline().step)
    return {
        "pipeline": float(pipeline.mean()),
        "pipeline, p99": float(np.percentile(pipeline, 99)),
        "peer at half size": peer_ms(python, 0.5),
        "pipeline, nobody in view": float(cost_ms(deserted(), Pipeline().step).mean()),
        "peer": peer_ms(python, 1),
        "MMM at full size": float(cost_ms(video(), lambda image, t: mmm.apply(image, t, ())).mean()),
        "MOG2": float(cost_ms(video(), lambda image, _: mog2.apply(image)).mean()),
        "absdiff": float(cost_ms(video(), lambda image, _: cv2.absdiff(image, first, difference)).mean()),
        **{f"{count} objects": crowd_ms(count) for count in (0, 5, 50)},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer-python", type=Path, required=True)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    rounds = [one_round(args.peer_python) for _ in range(args.rounds)]
    print("| Work | CPU ms per frame |\n|---|---|")
    for name in rounds[0]:
        print(f"| {name} | {statistics.median(each[name] for each in rounds):.3f} |")
    print("\n| Ratio | Measured | At most |\n|---|---|---|")
    missed = 0
    for what, ours, other, limit in RATIOS:
        ratio = statistics.median(each[ours] / each[other] for each in rounds)
        over = limit is not None and ratio > limit
        missed += over
        print(f"| {what} | {ratio:.3f}{' (missed)' * over} | {'' if limit is None else f'{limit:g}'} |")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

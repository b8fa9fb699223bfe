"""The default pipeline's CPU time beside the peer's, on one thread in one run. Decoding is left out.

python -m profiling.speed --peer-python PYTHON [--rounds N]

PYTHON is an interpreter that has the peer's packages. A shared machine's speed drifts by half within seconds, so what
is compared takes turns of a fraction of a second on one core. Figures are medians over the rounds.
"""

from __future__ import annotations

import argparse
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.frames import Image
from edgetrack.motion.mmm import MultipleModeMean
from edgetrack.pipeline import Pipeline
from edgetrack.sources.synthetic import paint
from edgetrack.sources.synthetic.actors import Actor
from edgetrack.sources.synthetic.looks import person
from edgetrack.sources.synthetic.scene import SyntheticScene
from tests.support.clips import DATA, Clip

PETS = Clip(DATA / "pets09-s2l1")
PEER = DATA.parent / "tools" / "peer.py"
TURN_FRAMES, PEER_TURN_S = 50, 0.2
WARM_FRAMES = 60  # of a synthetic scene: the walkers enter, and are confirmed

Frames = Iterable[tuple[Image, float]]


class Ratio(NamedTuple):
    what: str
    ours: str
    other: str
    limit: float | None


RATIOS = [
    Ratio("pipeline / peer", "pipeline, beside the peer", "peer", 1 / 15),
    Ratio("nobody in view / peer", "empty, beside the peer", "peer, beside the empty scene", 1 / 60),
    Ratio("MMM / MOG2, at full size", "MMM at full size", "MOG2", 1 / 10),
    Ratio("MMM / absdiff, at full size", "MMM at full size", "absdiff", None),
    Ratio("p99 / mean", "pipeline, p99", "pipeline", 3),
    Ratio("50 objects / 5 objects", "50 objects", "5 objects", 10),
]


def video(clip: Clip = PETS) -> Iterator[tuple[Image, float]]:
    """Decoded between the timed calls, as the peer does it."""
    capture, image, index = cv2.VideoCapture(str(clip.video), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1]), None, 0
    while (read := capture.read(image))[0]:
        image = read[1]
        yield image, index / clip.fps
        index += 1


def deserted() -> Iterator[tuple[Image, float]]:
    """The same video with the people taken out, and its noise left in."""
    empty = np.median([image.copy() for image, t in video() if round(t * PETS.fps) % 40 == 0], axis=0).astype(np.uint8)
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


def costs_ms(frames: Frames, work: Callable[[Image, float], object]) -> Iterator[float]:
    """Of all threads, for each frame."""
    for image, t in frames:
        start = time.process_time()
        work(image, t)
        yield 1e3 * (time.process_time() - start)


def in_turns(jobs: dict[str, Iterator[float]]) -> dict[str, list[float]]:
    costs: dict[str, list[float]] = {name: [] for name in jobs}
    while any((turns := {name: list(islice(job, TURN_FRAMES)) for name, job in jobs.items()}).values()):
        for name, turn in turns.items():
            costs[name] += turn
    return costs


def crowd_ms(count: int) -> Iterator[float]:
    pipeline, tracked = Pipeline(CameraConfig()), []
    costs = costs_ms(walkers(count), lambda image, t: tracked.append(len(pipeline.step(image, t).tracks)))
    yield from islice(costs, WARM_FRAMES, None)
    if statistics.median(tracked) != count:
        raise SystemExit(f"{statistics.median(tracked)} of {count} walkers were tracked, so the time means nothing")


def beside_peer(python: Path, frames: Callable[[], Frames]) -> tuple[float, float]:
    """The pipeline's mean and the peer's. The peer is paused while the pipeline, which has more passes, has a turn."""
    costs: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        command = [python, PEER, PETS.video, Path(scratch) / "result.txt", "--fps", PETS.fps]
        peer = subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        while peer.poll() is None:
            one_pass = costs_ms(frames(), Pipeline().step)
            while peer.poll() is None:
                peer.send_signal(signal.SIGSTOP)
                try:
                    turn = list(islice(one_pass, TURN_FRAMES))
                finally:
                    peer.send_signal(signal.SIGCONT)
                if not turn:
                    break
                costs += turn
                time.sleep(PEER_TURN_S)
            costs += one_pass  # every frame counts equally
        printed, complaint = peer.communicate()
    if peer.returncode:
        raise SystemExit(complaint.decode())
    return statistics.fmean(costs), float(json.loads(printed)["cpu_ms_per_frame"])


def one_round(python: Path) -> dict[str, float]:
    first = next(video())[0]
    mmm, mog2, difference = MultipleModeMean(first, 0.0), cv2.createBackgroundSubtractorMOG2(), first.copy()
    jobs = {
        "pipeline": costs_ms(video(), Pipeline().step),
        "MMM at full size": costs_ms(video(), lambda image, t: mmm.apply(image, t, ())),
        "MOG2": costs_ms(video(), lambda image, _: mog2.apply(image)),
        "absdiff": costs_ms(video(), lambda image, _: cv2.absdiff(image, first, difference)),
    }
    costs = in_turns(jobs) | in_turns({f"{count} objects": crowd_ms(count) for count in (5, 50)})
    means = {name: statistics.fmean(each) for name, each in costs.items()}
    means["pipeline, p99"] = float(np.percentile(costs["pipeline"], 99))
    means["pipeline, beside the peer"], means["peer"] = beside_peer(python, video)
    means["empty, beside the peer"], means["peer, beside the empty scene"] = beside_peer(python, deserted)
    return means


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer-python", type=Path, required=True)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the peer inherits it
    rounds = [one_round(args.peer_python) for _ in range(args.rounds)]
    print("| Work | CPU ms per frame |\n|---|---|")
    for name in rounds[0]:
        print(f"| {name} | {statistics.median(each[name] for each in rounds):.3f} |")
    print("\n| Ratio | Median | Range | At most |\n|---|---|---|---|")
    missed = 0
    for what, ours, other, limit in RATIOS:
        ratios = [each[ours] / each[other] for each in rounds]
        ratio, spread = statistics.median(ratios), f"{min(ratios):.3f} to {max(ratios):.3f}"
        over = limit is not None and ratio > limit
        missed += over
        print(f"| {what} | {ratio:.3f}{' (missed)' * over} | {spread} | {'' if limit is None else f'{limit:g}'} |")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

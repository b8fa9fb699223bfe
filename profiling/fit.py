"""Fit the tracker's parameters to the mean of the real scenes and their variants.

The method is simultaneous perturbation (Spall 1992). One clip is run twice, with every parameter moved one way and
then the other, and the difference in score is credited to each parameter by its sign. Each round steps along the sum.
Drawn field cases are sampled too, the more often the nearer they are to failing.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.frames import Array
from edgetrack.core.parameters import Parameters
from tests.field_cases.case import Take
from tests.field_cases.catalog import CASES, RATES
from tests.field_cases.replay import Replay
from tests.support.clips import CLIPS, Clip, scene_folders
from tests.support.trials import headline, run_trial

NAMES = [field.name for field in fields(Parameters)]
LOW, HIGH = np.array([field.metadata["range"] for field in fields(Parameters)], float).T
VARIANTS = ["original", "mirrored", "reversed", "half-rate", "third-rate", "from-15", "from-30", "from-45"]
SPREAD = 0.2  # of each range
STEP = 0.09  # of a range, for a credit of one standard error
MAX_DIFFERENCE = 10.0  # points: one lost track in a short clip must not decide a round
FAULT = 10.0  # points, for a field case that fails
FIELD_SHARE = 0.2
# Points lost for each of these. The last makes a reading pay for its time.
COSTS = {
    "false_tracks": 1,
    "idle_tracks": 4,
    "extra_tracks": 2,
    "false_people": 4,
    "missed_visits": 4,
    "read_share": 40,
}


class Sample(NamedTuple):
    scene: Clip | str  # a field case by its name
    seed: int
    place: Array  # each parameter from 0 to 1 within its range
    signs: Array


def parameters_at(place: Array) -> Parameters:
    return Parameters(*[float(f"{value:.3g}") for value in LOW + place.clip(0, 1) * (HIGH - LOW)])


def difference(sample: Sample) -> float:
    rng = np.random.default_rng(sample.seed)
    pair = [parameters_at(sample.place + sign * SPREAD * sample.signs) for sign in (1, -1)]
    if isinstance(sample.scene, str):
        case = CASES[sample.scene](Take(rng.choice(RATES), sample.seed))
        frames = [(image.copy(), t) for image, t in case.scene.frames()]
        scene: Any = SimpleNamespace(frames=lambda: frames, labels=case.scene.labels)
        up, down = (-FAULT * bool(case.faults(Replay(scene, case.config, parameters=p))) for p in pair)
    else:
        up, down = (_score(Clip(sample.scene.folder, VARIANTS[sample.seed % len(VARIANTS)]), p) for p in pair)
    return float(np.clip(up - down, -MAX_DIFFERENCE, MAX_DIFFERENCE))


def _score(clip: Clip, parameters: Parameters) -> float:
    figures = run_trial(clip, CameraConfig(), parameters=parameters).figures
    score = 2 * figures.get("people_named", 0) - sum(cost * figures.get(name, 0) for name, cost in COSTS.items())
    if "real" in figures:  # a few imagined crossings keep a scene of three from counting as much as one of thirty
        wrong = figures["real"] - figures["right"] + figures["false"]
        score -= 150 * (wrong + 0.2 * (figures["right"] - figures["right_label"])) / (2 * figures["real"] + 12)
    if headline(clip) == "MOTA":
        score += figures["MOTA"] + figures["IDF1"] / 2 * clip.has_true_ids
    return score


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m profiling.fit", description=__doc__)
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--samples", type=int, default=250, help="in each round; one takes about a second")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--first", choices=NAMES, default=NAMES[0], metavar="NAME", help="leave those before it as they are"
    )
    args = parser.parse_args()
    rng, clips = np.random.default_rng(args.seed), [Clip(folder) for folder in scene_folders() + scene_folders(CLIPS)]
    clips = [clip for clip in clips if clip.has_visits or headline(clip) in ("MOTA", "count_F")]
    chances, frailty = np.array([len(clip) ** -0.5 for clip in clips]), np.ones(len(CASES))
    place, scenes = (np.array([getattr(Parameters(), name) for name in NAMES]) - LOW) / (HIGH - LOW), [*clips, *CASES]
    moved = np.arange(len(NAMES)) >= NAMES.index(args.first)
    with ProcessPoolExecutor() as pool:
        for _ in range(args.rounds):
            odds = [*chances * (1 - FIELD_SHARE) / chances.sum(), *frailty * FIELD_SHARE / frailty.sum()]
            samples = [
                Sample(scenes[index], int(rng.integers(2**31)), place, rng.choice([-1, 1], len(NAMES)) * moved)
                for index in rng.choice(len(scenes), args.samples, p=odds)
            ]
            differences = np.array(list(pool.map(difference, samples)))
            decided = [sample.scene for sample, change in zip(samples, differences, strict=True) if change]
            frailty += [4 * (name in decided) for name in CASES]
            errors = differences @ np.array([sample.signs for sample in samples]) / np.linalg.norm(differences)
            # What chance explains moves nothing.
            place = (place + STEP * np.sign(errors) * np.clip(np.abs(errors) - 0.7, 0, 3)).clip(0, 1)
            print(parameters_at(place), flush=True)


if __name__ == "__main__":
    main()

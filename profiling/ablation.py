"""Take each rule out in turn, and show what the mean of the real scenes and the drawn field cases lose without it."""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.core.parameters import DEFAULTS
from edgetrack.reader.boxes import COLUMNS
from profiling.counts import scenes, summary
from tests.field_cases.case import Take
from tests.field_cases.catalog import CASES
from tests.field_cases.replay import Replay
from tests.support.clips import Clip
from tests.support.trials import Figures, run_trial

SHOWN = ("count F", "MOTA", "extra tracks", "idle tracks")


class Without(NamedTuple):
    """How a rule is taken out: by a parameter's value, or by a stand-in for a name under `edgetrack`."""

    name: str
    value: Any
    variants: tuple[str, ...] = ("original", "mirrored", "from-30")  # on which it should pay


def _nothing(*_: object) -> None:
    return None


RULES = {
    "reader": Without("reader.reader.Reader.read", lambda *_: np.zeros((0, COLUMNS))),
    "shake": Without("motion.mmm.find_shift", _nothing),
    "exposure": Without("motion.exposure.MIN_CHANGE", math.inf),
    "haze": Without("motion.haze.MAX_SHARE", 0, ("hazy",)),
    "smoothing": Without("motion.denoise.NOISY", math.inf, ("night",)),
    "hard shadows": Without("motion.shadows.HardShadows.erase", _nothing),
    "joined ghosts": Without("motion.joined_ghosts.JoinedGhosts.absorb", _nothing),
    "ghosts and light": Without("motion.false_blobs.FalseBlobs._absorb", _nothing),
    "flow's hold": Without("travelling_path", 100),
    "textured is no shadow": Without("detail_levels", 255),
    "unproven background": Without("proven_s", 0),
    "colour in the cost": Without("color_cost", 0),
    "placing by colour": Without("placed_noise", 100),
}


def _taken_out(rule: str) -> tuple[AbstractContextManager[Any], Any]:
    if rule not in RULES:
        return nullcontext(), DEFAULTS
    name, value, _ = RULES[rule]
    if "." in name:
        return patch(f"edgetrack.{name}", value), DEFAULTS
    return nullcontext(), replace(DEFAULTS, **{name: value})


def _figures(job: tuple[str, Clip]) -> Figures:
    (patched, parameters), clip = _taken_out(job[0]), job[1]
    with patched:
        return run_trial(clip, CameraConfig(), parameters=parameters).figures


def _fails(job: tuple[str, str]) -> bool:
    (patched, parameters), case = _taken_out(job[0]), CASES[job[1]](Take(fps=5))
    with patched:
        return bool(case.faults(Replay(case.scene, case.config, parameters=parameters)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m profiling.ablation", description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(RULES), metavar="RULE")
    known: dict[tuple[str, str], Figures] = {}

    def mean(rule: str, variants: tuple[str, ...], name: str) -> float:
        for variant in variants:
            if (rule, variant) not in known:
                clips = scenes(variant)
                known[rule, variant] = summary(clips, list(pool.map(_figures, [(rule, clip) for clip in clips])))
        return fmean(known[rule, variant][name] for variant in variants)

    print("| Without |", " | ".join(SHOWN), "| Field cases that break |\n|---|" + "---:|" * len(SHOWN) + "---|")
    with ProcessPoolExecutor() as pool:
        failing = list(pool.map(_fails, [("", name) for name in CASES]))
        for rule in parser.parse_args().rules:
            variants = RULES[rule].variants
            changes = [f"{mean(rule, variants, name) - mean('', variants, name):+.1f}" for name in SHOWN]
            fails = pool.map(_fails, [(rule, name) for name in CASES])
            broken = [name for name, now, was in zip(CASES, fails, failing, strict=True) if now and not was]
            print("|", " | ".join([rule, *changes, ", ".join(broken)]), "|", flush=True)


if __name__ == "__main__":
    main()

"""Counts, labels and false alarms over all labelled scenes, and over mirrored and late-started copies of them.

Frames are decoded once into a cache of about 12 GB in the temporary folder.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, stdev

from edgetrack.config import CameraConfig
from edgetrack.pipeline import Pipeline
from tests.support.clips import CLIPS, HARDSHIPS, VARIANTS, Clip, scene_folders
from tests.support.trials import Figures, headline, run_trial

COPIES = ("original", "mirrored", "from-15", "from-30")
MIN_CROSSINGS = 4  # a scene with fewer turns on one decision
GROUPS = ("road", "people", "overhead")
SUMMED = ("idle_tracks", "extra_tracks", "missed_visits", "false_people")


def scenes(variant: str) -> list[Clip]:
    clips = [Clip(folder, variant) for folder in scene_folders() + scene_folders(CLIPS)]
    return [clip for clip in clips if clip.group or headline(clip) == "MOTA"]


def summary(clips: Sequence[Clip], runs: Sequence[Figures]) -> Figures:
    pairs = list(zip(clips, runs, strict=True))
    counted = [(clip, run) for clip, run in pairs if run.get("real", 0) >= MIN_CROSSINGS]
    boxed = [(clip, run) for clip, run in pairs if headline(clip) == "MOTA"]

    def total(name: str) -> float:
        return sum(run.get(name, 0) for run in runs)

    return {
        "count F": fmean(run["count_F"] for _, run in counted),
        **{group: fmean(run["count_F"] for clip, run in counted if clip.group == group) for group in GROUPS},
        "right labels, %": 100 * total("right_label") / total("labelled"),
        "people named, %": 100 * total("people_named") / total("person_visits"),
        **{name.replace("_", " "): total(name) for name in SUMMED},
        "MOTA": fmean(run["MOTA"] for _, run in boxed),
        "PETS09 IDF1": next(run["IDF1"] for clip, run in boxed if clip.folder.name == "pets09-s2l1"),
        "share of the pixels read, %": 100 * fmean(run["read_share"] for run in runs),
    }


def _figures(job: tuple[Clip, bool]) -> Figures:
    return run_trial(job[0], CameraConfig(), with_model=job[1]).figures


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m profiling.counts", description=__doc__)
    parser.add_argument("-v", "--variants", nargs="+", default=COPIES, choices=[*VARIANTS, *HARDSHIPS], metavar="NAME")
    parser.add_argument("--model", action="store_true", help="with the detector, found as the tests find it")
    args, columns = parser.parse_args(), []
    Pipeline()  # compiles the kernels once, not in every worker
    with ProcessPoolExecutor() as pool:
        for clips in map(scenes, args.variants):
            columns.append(summary(clips, list(pool.map(_figures, [(clip, args.model) for clip in clips]))))
    print("|", " | ".join(["", *args.variants, "Mean ± sd"]), "|\n|---|" + "---:|" * (len(columns) + 1))
    for name in columns[0]:
        row = [column[name] for column in columns]
        spread = f"{fmean(row):.1f} ± {stdev(row) if len(row) > 1 else 0:.1f}"
        print("|", " | ".join([name, *(f"{figure:.1f}".removesuffix(".0") for figure in row), spread]), "|")


if __name__ == "__main__":
    main()

"""`edgetrack eval`: score a tracker's result against labels."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from edgetrack.evaluation.labels import read_labels, read_result
from edgetrack.evaluation.metrics import score

_MEANINGS = {
    "HOTA": "% detection and identity together",
    "MOTA": "% CLEAR: 100 less misses, false boxes and id switches",
    "IDF1": "% of boxes that have the right id",
    "recall": "% of labels matched at IoU 0.5",
    "precision": "% of boxes matched at IoU 0.5",
    "id_switches": "times an object's id changed",
    "false_tracks": "tracks that mostly touch nothing labelled",
    "false_per_frame": "boxes that touch nothing labelled",
    "covered": "% of the labelled area found, however the boxes fit",
    "ids": "ids in the result",
    "true_ids": "ids in the labels",
    "smith_FP": "% Smith: boxes on no object",
    "smith_FN": "% Smith: objects under no box",
    "smith_MT": "% Smith: further boxes on one object",
    "smith_MO": "% Smith: further objects under one box",
    "smith_accuracy": "% 100 less smith_FP and smith_FN; more lenient than MOTA",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labels", type=Path, metavar="LABELS", help="the truth, as MOTChallenge text or CVML XML")
    parser.add_argument("result", type=Path, metavar="RESULT", help="what a tracker wrote, such as `run --mot`")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(args: argparse.Namespace) -> int:
    scores = score(read_labels(args.labels), read_result(args.result))._asdict()
    if args.json:
        print(json.dumps({name: round(value, 2) for name, value in scores.items()}))
        return 0
    for name, value in scores.items():
        figure = f"{value:.2f}" if isinstance(value, float) else str(value)
        print(f"{name:<16}{figure:>8}  {_MEANINGS[name]}")
    return 0

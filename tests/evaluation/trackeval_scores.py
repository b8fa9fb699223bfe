"""Run by TrackEval's own Python: prints its scores for each sequence of a folder laid out as MOTChallenge's are."""

import contextlib
import json
import sys

import trackeval

folder, lengths = sys.argv[1], json.loads(sys.argv[2])
scores = {}
with contextlib.redirect_stdout(sys.stderr):
    dataset = trackeval.datasets.MotChallenge2DBox(
        {
            "GT_FOLDER": folder,
            "GT_LOC_FORMAT": "{gt_folder}/{seq}.gt",
            "TRACKERS_FOLDER": folder,
            "TRACKERS_TO_EVAL": ["results"],
            "TRACKER_SUB_FOLDER": "",
            "SKIP_SPLIT_FOL": True,
            "BENCHMARK": "MOT15",
            "SEQ_INFO": lengths,
        }
    )
    for name in lengths:
        data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("results", name), "pedestrian")
        clear = trackeval.metrics.CLEAR().eval_sequence(data)
        scores[name] = {
            "HOTA": 100 * trackeval.metrics.HOTA().eval_sequence(data)["HOTA"].mean(),
            "MOTA": 100 * clear["MOTA"],
            "IDF1": 100 * trackeval.metrics.Identity().eval_sequence(data)["IDF1"],
            "recall": 100 * clear["CLR_Re"],
            "precision": 100 * clear["CLR_Pr"],
            "id_switches": int(clear["IDSW"]),
        }
print(json.dumps(scores))

import json

import pytest

from tests.support.command import call
from tests.support.process import run_edgetrack
from tests.support.recognition import MISSING, MODEL

pytestmark = pytest.mark.slow


def test_the_report_on_the_synthetic_scene_holds():
    done = run_edgetrack("--budget-report", "--json")
    report = json.loads(done.stdout)
    assert (report["frames"], report["width"], report["height"]) == (360, 640, 480)
    assert 20 <= report["object_model_bytes"] <= 52 < report["track_bytes"]
    assert 0 < report["refit_share"] <= 0.15
    assert 30 < report["rss_mb"] <= 200
    assert 0 < report["cpu_ms_per_frame"] < 1000 / 15
    assert all(0 <= times["p50_ms"] <= times["p99_ms"] > 0 for times in report["stages"].values())
    assert {"resize", "background", "reader", "tracker"} <= report["stages"].keys()
    assert done.returncode == (0 if report["ok"] else 1)  # a busy machine may break the limit on wall time


def test_a_broken_budget_is_marked_and_fails(walkers_video):
    done = run_edgetrack("--budget-report", walkers_video, "--set", "gate=off")
    [row] = [line for line in done.stdout.splitlines() if "refitted" in line]
    assert row.split()[-4:] == ["at", "most", "0.15", "BROKEN"]
    assert done.returncode == 1
    assert "over budget" in done.stderr


@pytest.mark.skipif(not MODEL.is_file(), reason=MISSING)
def test_the_detectors_calls_and_their_cost_are_shown(walkers_video):
    report = json.loads(call("--budget-report", walkers_video, "--set", f"recognition.model={MODEL}", "--json").stdout)
    assert report["detector_calls"] == pytest.approx(8 * report["detector_calls_per_s"])
    assert report["budgets"]["detector_calls_per_s"]["ok"]
    detector_ms = report["detector_calls"] * report["detector_ms_per_call"]
    assert 0 < detector_ms < report["frames"] * report["cpu_ms_per_frame"]

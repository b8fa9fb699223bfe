"""The real model, on real video."""

import json
from collections import Counter

import pytest

from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.errors import ConfigError
from edgetrack.recognition.detector import Detector
from tests.support.clips import Clip
from tests.support.process import run_edgetrack
from tests.support.recognition import MISSING, MODEL, scene_labels

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not MODEL.is_file(), reason=MISSING)]


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_a_model_that_is_cut_anywhere_is_refused(tmp_path, share):
    weights = MODEL.read_bytes()
    (tmp_path / "cut.onnx").write_bytes(weights[: int(share * len(weights))])
    with pytest.raises(ConfigError, match="cut short"):
        Detector(RecognitionSettings(model=str(tmp_path / "cut.onnx")))


@pytest.mark.parametrize(("scene", "right"), [("kitti-17", {"person"}), ("highway-shadows", {"car", "heavy"})])
def test_people_and_vehicles_get_their_labels(shared_data, scene, right):
    labels = Counter(seen[-1] for seen, is_true in scene_labels(Clip(shared_data / scene)) if is_true)
    assert sum(labels[label] for label in right) >= 0.85 * labels.total() > 0
    assert set(labels) <= {*right, "unknown"}


def test_no_deer_is_ever_a_person(shared_data):
    labels = {label for seen, _ in scene_labels(Clip(shared_data / "night-deer")) for label in seen}
    assert labels == {"animal", "unknown"}


def test_a_zone_for_people_takes_the_driver_and_not_the_car_on_every_run(shared_data, tmp_path):
    config = tmp_path / "edgetrack.toml"
    config.write_text(f"""
        recognition.model = "{MODEL}"
        [cameras.yard]
        source = "{shared_data / "car-parks" / "video.mp4"}"
        zones.all = {{ points = [[0, 0], [1, 0], [1, 1], [0, 1]], labels = ["person"], strict_labels = true }}
    """)

    def run():
        events = map(json.loads, run_edgetrack("run", "--config", config).stdout.splitlines())
        return [(e["type"], e["track"]["label"], e["track"]["label_score"], e["t"]) for e in events if "track" in e]

    first = run()
    assert [label for kind, label, *_ in first if kind == "zone_entered"] == ["person"]
    assert {label for kind, label, *_ in first if kind == "track_ended"} == {"car", "person"}
    assert run() == first

import numpy as np
import onnxruntime
import pytest

from edgetrack.cli.main import main
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.boxes import Box
from edgetrack.core.errors import ConfigError
from edgetrack.reader.reader import WEIGHTS
from edgetrack.recognition.detector import Detector
from tests.support.models import LAYOUTS, model_bytes

PERSON, BICYCLE, BUS, DOG, CAKE = 0, 1, 5, 16, 55
PICTURE = np.full((720, 1280, 3), (10, 10, 204), np.uint8)  # 0.8 of full red


@pytest.fixture
def load(tmp_path):
    def load(content, **settings):
        if content is not None:
            (tmp_path / "model.onnx").write_bytes(content)
        return Detector(RecognitionSettings(model=str(tmp_path / "model.onnx"), **settings))

    return load


def detect(detector, crop=(0, 0, 1, 1)):
    return detector.detect(PICTURE, Box(*crop), 7.0)


@pytest.mark.parametrize(
    ("layout", "how"), [*((layout, {}) for layout in LAYOUTS), ("YOLOv8", {"half": True}), ("YOLOv8", {"free": True})]
)
def test_each_layout_is_told_by_its_file_and_gives_the_same_detection(load, layout, how):
    detector = load(model_bytes(layout, [(32, 18, 64, 54, BUS), (80, 10, 120, 30, CAKE)], **how))
    (found,) = detect(detector, crop=(0.5, 0.5, 1, 1))
    rows = 96 if layout == "FastestDet" else 72  # the others keep the picture's shape
    assert found.box == pytest.approx((0.625, 0.5 + 9 / rows, 0.75, 0.5 + 27 / rows), abs=0.002)
    assert found[1:] == ("heavy", pytest.approx(0.8, abs=0.01), 7, "bus")
    assert layout.split()[0].replace("suppressed", "suppression") in str(detector)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_model_s_own_classes_are_named_by_its_file_or_else_numbered(load, layout):
    content, name = (
        model_bytes(layout, [(32, 18, 64, 54, 0)], ["fox"]),
        "0" if "YOLOX" in layout or "Det" in layout else "fox",
    )
    assert [(found.label, found.class_name) for found in detect(load(content, classes={name: "animal"}))] == [
        ("animal", name)
    ]
    with pytest.raises(ConfigError, match=f"^recognition.classes must give a label .*'{name}'$"):
        load(content)
    with pytest.raises(ConfigError, match=f"no class 'wolf'; it has '{name}'$"):
        load(content, classes={"wolf": "animal"})


def test_a_class_can_be_dropped(load):
    assert detect(load(model_bytes("YOLOX", [(32, 18, 64, 54, DOG)]), classes={"dog": "unknown"})) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"", "cut short"),
        (model_bytes("YOLOX")[:999], "cut short"),
        (b"<!DOCTYPE html>", "no ONNX model"),
        (WEIGHTS.read_bytes(), "failed on one picture"),
        (model_bytes("YOLOv8", task="pose"), "for the task 'pose'"),
        (model_bytes("YOLOv8", free=True, imgsz=[64, 64]), r"gives \[\[1, 84, 252\]\]"),
        (model_bytes("suppressed", [(0.5, 0.5, 0.2, 0.2, 0)]), r"gives \[\[1, 300, 6\]\]"),  # as RT-DETR
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_file_gets_one_line_that_says_what_was_expected(load, content, cause, capfd):
    with pytest.raises(ConfigError, match=f"^recognition.model: .*{cause}.*expected .*YOLOX.*`edgetrack model`.*$"):
        load(content)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("provider", ["cuda", "azure", "gpu"])
def test_a_missing_provider_is_an_error(load, provider):
    with pytest.raises(ConfigError, match=f"^recognition.provider: this onnxruntime has no '{provider}', only cpu$"):
        load(model_bytes("YOLOX"), provider=provider)


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_a_provider_that_is_listed_but_does_not_start_is_no_fall_to_the_processor(load, monkeypatch):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider"])
    with pytest.raises(ConfigError, match=r"^recognition\.provider: cuda did not start"):
        load(model_bytes("YOLOX"), provider="CUDAExecutionProvider")


def test_check_says_what_ran_and_what_a_call_costs(tmp_path, capsys):
    (tmp_path / "model.onnx").write_bytes(model_bytes("YOLOv5"))
    assert main(["check", "synthetic", "--set", f"recognition.model={tmp_path / 'model.onnx'}"]) == 0
    assert "detector: YOLOv5 at 128x96, on cpu; a call takes " in capsys.readouterr().out


def test_one_object_gets_one_box_but_a_rider_keeps_the_bicycle(load):
    objects = [(30, 10, 60, 60, PERSON), (31, 10, 61, 60, PERSON), (30, 14, 60, 62, BICYCLE)]
    assert sorted(found.label for found in detect(load(model_bytes("YOLOX", objects)))) == ["person", "two_wheeler"]


def test_what_the_crop_cuts_is_dropped_and_what_the_frame_cuts_is_kept(load):
    detector = load(model_bytes("YOLOX", [(-3, 20, 20, 60, PERSON)]))
    assert detect(detector, crop=(0.2, 0, 0.7, 1)) == []
    assert detect(detector, crop=(0, 0, 0.5, 1))[0].box.left == 0

"""A few steps of the reader's training, and its export against the package's runtime."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edgetrack.core.tracks import KINDS, Scene
from edgetrack.reader.boxes import CHANCES, SCORE, WINDOW
from edgetrack.reader.reader import Reader
from edgetrack.tracking.geometry import iou
from training import layout
from training.pictures import example

pytestmark = pytest.mark.slow
NEEDS = 'needs PyTorch: pip install ".[train]"'


def read(drawn, least_score, weights=None):
    grey = (drawn.before @ [0.25, 0.5, 0.25]).round().astype(np.uint8)
    scene = Scene(drawn.now, None, None, None, 0, before=grey, background=lambda _: drawn.background)
    return grey, Reader(drawn.overhead, weights).read(
        scene, np.array([[0, 0, layout.SIDE, layout.SIDE, 1, 0, 0]]), least_score
    )


def test_the_shipped_weights_find_and_name_what_is_drawn_with_another_seed():
    found = []
    for index in range(120):
        drawn = example(np.random.default_rng([99, index]))
        _, boxes = read(drawn, 0.3)
        for *box, kind, is_asked in drawn.boxes.tolist():
            if is_asked and len(drawn.boxes) < 8 and kind < len(KINDS):
                found.append([row[CHANCES:WINDOW].argmax() == kind for row in boxes if iou(row, box) > 0.5])
    assert len(found) > 50
    assert np.mean([bool(labels) for labels in found]) > 0.6
    assert np.mean([labels[0] for labels in found if labels]) > 0.75


def test_a_seed_gives_the_same_weights_twice(tmp_path):
    pytest.importorskip("torch", reason=NEEDS)
    few = ["--steps", "4", "--batch", "4", "--examples", "32", "--kept", "32", "--checkpoint", tmp_path / "run.pt"]
    for name in ("first.onnx", "second.onnx"):
        command = [sys.executable, "-m", "training", *few, "--out", tmp_path / name]
        subprocess.run(command, cwd=Path(layout.__file__).parents[1], check=True)
    assert (tmp_path / "first.onnx").read_bytes() == (tmp_path / "second.onnx").read_bytes()


def test_the_runtime_reads_an_export_as_pytorch_does(tmp_path):
    torch = pytest.importorskip("torch", reason=NEEDS)
    from training.export import export
    from training.network import COARSE, EDGE_UNIT, FINE, MIX, Network, planes

    torch.manual_seed(0)
    network, drawn = Network(), example(np.random.default_rng(3))._replace(overhead=True)
    with torch.no_grad():
        network.view.normal_()
        network.fine.weight[:4] *= 30  # clear peaks, so that one cell alone gives a box
        network(torch.randn(8, 5, 64, 64), torch.ones(8))  # moves the statistics that the export folds in
    export(network, tmp_path / "reader.onnx")
    grey, boxes = read(drawn, 1e-9, tmp_path / "reader.onnx")
    with torch.no_grad():
        x = planes(torch.from_numpy(np.dstack([drawn.now, grey, drawn.background]))[None], MIX[None])
        fine, coarse = network(x, torch.ones(1))
    grids = {FINE: torch.pixel_shuffle(fine, 2)[0].flatten(1), COARSE: coarse[0].flatten(1)}
    assert len(boxes) > 10
    for box in boxes[:10]:
        stride, grid = min(grids.items(), key=lambda pair: (pair[1][0].sigmoid() - box[SCORE]).abs().min())
        cell = int((grid[0].sigmoid() - box[SCORE]).abs().argmin())
        assert box[SCORE] == pytest.approx(float(grid[0, cell].sigmoid()), rel=1e-3)
        assert box[CHANCES:WINDOW] == pytest.approx(grid[5:, cell].softmax(0).numpy(), abs=1e-3)
        center = (np.array(divmod(cell, layout.SIDE // stride))[::-1] + 0.5) * stride
        edges = np.tile(center, 2) + grid[1:5, cell].exp().numpy() * EDGE_UNIT * stride * [-1, -1, 1, 1]
        assert box[:SCORE] == pytest.approx(edges.clip(0, layout.SIDE), abs=stride)

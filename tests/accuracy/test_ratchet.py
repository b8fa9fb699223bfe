"""Accuracy on synthetic scenes may rise, and then so should these floors. They are never lowered to let a change in."""

from dataclasses import replace

import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.sources.synthetic.plaza import plaza
from tests.field_cases.crowds import crowd
from tests.field_cases.replay import Replay

SCENES = {
    "plaza": lambda seed: replace(plaza((320, 240), 15, seed), jpeg_quality=75),
    "crowd": lambda seed: crowd(seed, fps=15),
    "crowd at 5 fps": lambda seed: crowd(seed, fps=5),
}
# The mean of three seeds, less a few points for the differences between versions of OpenCV and NumPy.
FLOORS = {
    "plaza": {"HOTA": 85, "MOTA": 94, "IDF1": 90},
    "crowd": {"HOTA": 79, "MOTA": 91, "IDF1": 93},
    "crowd at 5 fps": {"HOTA": 77, "MOTA": 89, "IDF1": 91},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_accuracy_has_not_fallen(name):
    runs = [Replay(SCENES[name](seed), CameraConfig()).scores()._asdict() for seed in range(3)]
    means = {figure: round(float(np.mean([run[figure] for run in runs])), 1) for figure in FLOORS[name]}
    print(name, means)  # shown by pytest -s, to raise the floors from
    assert all(means[figure] >= floor for figure, floor in FLOORS[name].items()), means

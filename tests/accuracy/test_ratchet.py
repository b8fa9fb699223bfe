"""Floors on drawn scenes. When accuracy rises, so should they."""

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
    "plaza": {"HOTA": 80, "MOTA": 95, "IDF1": 95},
    "crowd": {"HOTA": 71, "MOTA": 87, "IDF1": 91},
    "crowd at 5 fps": {"HOTA": 69, "MOTA": 84, "IDF1": 89},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_accuracy_has_not_fallen(name):
    runs = [Replay(SCENES[name](seed), CameraConfig()).scores()._asdict() for seed in range(3)]
    means = {figure: round(float(np.mean([run[figure] for run in runs])), 1) for figure in FLOORS[name]}
    print(name, means)  # shown by pytest -s, to raise the floors from
    assert all(means[figure] >= floor for figure, floor in FLOORS[name].items()), means

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.core.frames import analysis_size
from edgetrack.motion.shrink import Shrinker


@pytest.mark.parametrize(
    ("size", "analysed"),
    [
        ((320, 240), (320, 240)),
        ((640, 360), (426, 240)),
        ((1280, 720), (426, 240)),
        ((640, 480), (320, 240)),
        ((768, 576), (384, 288)),
        ((1920, 1080), (480, 270)),
    ],
)
def test_frames_shrink_to_about_the_pixels_that_are_asked_for(size, analysed):
    assert analysis_size(*size, 110_000) == analysed


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 8192), st.integers(1, 8192), st.integers(4_000, 2_100_000))
def test_a_frame_that_a_source_has_shrunk_is_not_shrunk_again(width, height, pixels):
    once = analysis_size(width, height, pixels)
    assert analysis_size(*once, pixels) == once


@pytest.mark.parametrize("factor", [2, 4])
def test_shrinking_averages_the_pixels(factor):
    image = np.random.default_rng(0).integers(0, 256, (60 * factor, 80 * factor, 3), np.uint8)
    means = image.reshape(60, factor, 80, factor, 3).mean(axis=(1, 3))
    assert Shrinker(4800)(image) == pytest.approx(means, abs=1.1)


def test_halving_rounds_each_mean_exactly():
    image = np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8)
    sums = image.reshape(60, 2, 80, 2, 3).sum(axis=(1, 3))
    assert np.array_equal(Shrinker(4800)(image), (sums + 2) // 4)

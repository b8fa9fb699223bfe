from dataclasses import replace

import numpy as np
import pytest

from edgetrack.sources.synthetic.actors import Actor, prop
from edgetrack.sources.synthetic.looks import block, car, cat, person
from edgetrack.sources.synthetic.paint import BLUE, GREEN
from edgetrack.sources.synthetic.plaza import plaza
from edgetrack.sources.synthetic.scene import SyntheticScene

ACROSS = [(0, 0, 0.7), (4, 1, 0.7)]


def test_a_seed_fixes_the_frames_in_any_order():
    scene = plaza((160, 120), fps=5)
    played = [image.copy() for image, _ in scene.frames()]
    assert len(played) == 120
    assert np.array_equal(plaza((160, 120), fps=5).render(33), played[33])
    assert not np.array_equal(replace(scene, seed=1).render(33), played[33])


@pytest.mark.parametrize("look", [person(), car(BLUE), cat(), block(0.5, GREEN)])
def test_a_label_bounds_what_is_drawn(look):
    scene = SyntheticScene([Actor(look, ACROSS, 0.4)], 4, noise=0)
    changed = np.abs(scene.render(30).astype(int) - replace(scene, actors=[]).render(30)).max(axis=2) > 60
    rows, columns = np.nonzero(changed)
    (label,) = scene.labels(30)
    drawn = [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
    assert np.array(label.box) * [320, 240, 320, 240] == pytest.approx(drawn, abs=4)
    assert label.box.foot == pytest.approx((0.5, 0.7), abs=0.015)
    assert label.box.height == pytest.approx(0.4, abs=0.015)


def test_what_is_nearer_hides_what_is_farther():
    wall = block(1, GREEN)
    for wall_y, visible in ((0.8, 0), (0.69, 1)):
        scene = SyntheticScene([Actor(person(), ACROSS), prop(wall, 0.5, wall_y, 0.5)], 4)
        assert [(label.id, label.visible) for label in scene.labels(30)] == [(1, visible)]


def test_things_shrink_towards_the_horizon():
    scene = SyntheticScene([Actor(person(), [(0, 0.5, 1), (4, 0.5, 0.2)], 0.4)], 4, horizon=0.2)
    assert scene.labels(30)[0].box.height == pytest.approx(0.2, abs=0.01)


def test_noise_has_the_stated_deviation_and_is_new_each_frame():
    scene = SyntheticScene([], 1, noise=3)
    difference = scene.render(0).astype(float) - scene.render(1)
    assert difference.std() == pytest.approx(3 * 2**0.5, rel=0.05)


def test_the_plaza_loops_without_a_jump():
    scene = replace(plaza((160, 120)), noise=0)
    assert not scene.labels(0)
    assert np.array_equal(scene.render(scene.frame_count - 1), scene.render(scene.frame_count))
    assert scene.labels(scene.frame_count + 90) == scene.labels(90) != ()


def test_a_path_out_of_order_is_refused():
    with pytest.raises(ValueError, match="rising order"):
        Actor(person(), ACROSS[::-1])

from itertools import product

import pytest

from edgetrack.config import CameraConfig
from edgetrack.config.rules import Calibration
from edgetrack.core.boxes import Box
from edgetrack.rules.sizing import Ground, Ruler
from tests.support.road import ROADS, Pinhole

CAMERA = Pinhole(height_m=4, tilt_deg=18)
CORNERS = [[-3, 8], [3, 8], [3, 30], [-3, 30]]
CALIBRATION = {"points": [list(CAMERA.project(x, y)) for x, y in CORNERS], "ground_m": CORNERS}


def standing(height_m, x, y):
    (left, bottom), (right, _) = CAMERA.project(x - 0.25, y), CAMERA.project(x + 0.25, y)
    return Box(left, CAMERA.project(x, y, height_m)[1], right, bottom)


@pytest.mark.parametrize(
    ("config", "tolerance"),
    [
        ({"size_references": [{"box": list(standing(1.75, 0, y))} for y in (7, 25)]}, 0.1),
        ({"calibration": CALIBRATION}, 0.15),  # it cannot know how the tilt foreshortens heights
    ],
)
@pytest.mark.parametrize("height_m", [0.3, 1.8])
def test_sizes_are_right_near_and_far(config, tolerance, height_m):
    ruler = Ruler(CameraConfig(**config), 4 / 3)
    assert not ruler.is_guess
    for x, y in [(0, 6), (2, 12), (-5, 40)]:
        assert ruler.measure(standing(height_m, x, y)).size_m == pytest.approx(height_m, rel=tolerance)


@pytest.mark.parametrize("distance_m", [6, 10, 20])
def test_with_nothing_drawn_the_guess_still_parts_cats_from_people(distance_m):
    ruler = Ruler(CameraConfig(), 4 / 3)
    assert ruler.is_guess
    assert (
        ruler.measure(standing(0.3, 0, distance_m)).size_m < 0.6 < ruler.measure(standing(1.75, 0, distance_m)).size_m
    )


def test_overhead_there_is_no_perspective_and_size_is_the_longer_side():
    ruler = Ruler(CameraConfig(view="overhead", size_references=[{"box": [0, 0, 0.1, 0.1], "size_m": 0.5}]), 2)
    assert ruler.measure(Box(0.5, 0.6, 0.55, 1))[:2] == pytest.approx((1, 0.25))


def test_above_the_horizon_there_is_no_ground_and_nothing_breaks():
    assert (
        Ground(Calibration(**CALIBRATION)).speed_kmh([(n / 10, Box(n / 10, 0, n / 10, 0.01)) for n in range(9)], False)
        is None
    )
    assert Ruler(CameraConfig(calibration=CALIBRATION), 4 / 3).measure(Box(0.1, 0, 0.2, 0.02)).size_m > 0


@pytest.mark.parametrize("origin", [0, 5_400_000])
def test_speed_survives_bad_boxes_and_map_coordinates(origin):
    ground = Ground(Calibration(points=CALIBRATION["points"], ground_m=[[x + origin, y + origin] for x, y in CORNERS]))
    places = [(n / 15, CAMERA.project(1, 8 + n * 10 / 15)) for n in range(20)]
    places[3], places[19] = (0.2, (0.9, 0.9)), (19 / 15, (0.1, 0.3))
    assert ground.speed_kmh([(t, Box(*place, *place)) for t, place in places], False) == 36
    assert ground.speed_kmh([(0, Box(0.4, 0.4, 0.5, 0.5))], False) is None


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("plan", [(4.3, 1.8, 1.5), (12, 2.5, 3), (1.8, 0.6, 1.7)], ids=["car", "bus", "bicycle"])
def test_a_solid_vehicles_speed_is_that_of_its_middle(road, plan):
    def box_at(along):
        corners = product((along - plan[0] / 2, along + plan[0] / 2), (-plan[1] / 2, plan[1] / 2), (0, plan[2]))
        xs, ys = zip(*(ROADS[road]._project(*corner) for corner in corners), strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))

    ground = Ground(Calibration(**ROADS[road].settings()["calibration"]))
    speed = ground.speed_kmh([(n / 10, box_at(n - 4)) for n in range(10)], overhead=False)
    assert speed == pytest.approx(36, rel=0.03 if plan[0] < 10 else 0.1)

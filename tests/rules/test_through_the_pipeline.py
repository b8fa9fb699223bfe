"""The rules on real tracks."""

import pytest

from profiling.road import ROADS, TOLERANCE, TRAFFIC, crossings


@pytest.mark.parametrize(("road", "fps"), [("from the side", 15), ("at a slant", 10), ("along the road", 10)])
def test_speeds_on_a_road_in_perspective(road, fps):
    speeds = [event.speed_kmh * (1 if event.direction == "in" else -1) for event in crossings(ROADS[road], fps)]
    assert speeds == pytest.approx([vehicle.kmh for vehicle in TRAFFIC], rel=TOLERANCE)

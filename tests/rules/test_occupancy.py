"""Inside now, and today's totals."""

import datetime
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from edgetrack.config import Config
from edgetrack.config.storage import OccupancySettings
from edgetrack.core.events import InsideCorrected, Redrawn
from edgetrack.rules.occupancy import RunningCounts
from tests.support.history import unix

BRUSSELS = ZoneInfo("Europe/Brussels")
NOON = unix("2026-03-10T12:00+01:00")


def shop(saved=None, reset_at="03:00", now=NOON):
    counts = RunningCounts(
        {"shop": OccupancySettings(lines=["front.door", "back.door"], reset_at=reset_at)}, BRUSSELS, saved
    )
    counts.advance(now)
    return counts


def test_it_is_in_less_out_over_its_lines_and_never_owes_anybody():
    counts, seen = shop(), []
    for camera, direction in [("back", "out"), ("front", "in"), ("side", "in"), ("back", "in"), ("front", "out")]:
        counts.cross(camera, "door", direction, NOON)
        seen.append(counts.inside()["shop"])
    assert seen == [0, 1, 1, 2, 1]
    assert counts.today("back", "door") == (1, 1)


def test_a_restart_keeps_both_unless_midnight_or_the_reset_came_meanwhile():
    counts = shop()
    counts.hear("front", InsideCorrected(0, 0.0, "shop", 7, "page"), NOON)
    counts.cross("front", "door", "in", NOON)
    later = [shop(counts.dump(), now=NOON + hours * 3600) for hours in (11, 13, 15)]
    assert [(run.inside()["shop"], run.today("front", "door")) for run in later] == [
        (8, (1, 0)),
        (8, (0, 0)),
        (0, (0, 0)),
    ]
    assert shop(counts.dump(), reset_at=None, now=NOON + 1e7).inside() == {"shop": 8}


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
def test_the_reset_comes_once_on_a_day_that_skips_or_repeats_its_time(day):
    start = unix(f"{day}T00:00+00:00") - 3600
    counts, resets = shop(reset_at="02:30", now=start), 0
    for now in range(int(start), int(start) + 8 * 3600, 60):
        counts.cross("front", "door", "in", now)
        counts.advance(now)
        resets += counts.inside()["shop"] == 0
    assert resets == 1


def test_today_follows_a_renamed_and_swapped_line():
    counts = shop()
    counts.cross("side", "a", "in", NOON)
    counts.hear("side", Redrawn(0, 0.0, "line", "a", "b", swapped=True), NOON)
    assert (counts.today("side", "a"), counts.today("side", "b")) == ((0, 0), (0, 1))


@pytest.mark.parametrize("given", ["3:00", "03:00", "03:00:00", datetime.time(3)])
def test_a_reset_time_may_be_written_in_any_usual_way(given):
    assert OccupancySettings(lines=["a.b"], reset_at=given).reset_time == datetime.time(3)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"lines": ["front.dor"]}, "the lines are front.door"),
        ({"lines": ["door"]}, "front.door"),
        ({"lines": ["front.door", "front.door"]}, "twice"),
        ({"lines": ["front.door"], "reset_at": "3 pm"}, "24-hour clock"),
    ],
)
def test_a_wrong_table_is_explained(table, said):
    cameras = {"front": {"lines": {"door": {"points": [[0.5, 0.1], [0.5, 0.9]]}}}}
    with pytest.raises(ValidationError, match=said):
        Config.model_validate({"cameras": cameras, "occupancy": {"shop": table}})

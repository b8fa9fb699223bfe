import tracemalloc

import pytest

from edgetrack.config import CameraConfig
from edgetrack.core import events
from edgetrack.core.clock import Moment
from edgetrack.core.events import LineCount, ZoneCount
from edgetrack.rules.counts import PeriodCounter, Tally
from tests.support.publishing import DRIVE, GATE, track

CONFIG = CameraConfig(lines=GATE, zones=DRIVE, counts_period_s=60)
NOON = 1_800_000_000  # a whole minute


def crossing(direction="in", speed_kmh=None, label="unknown", line="gate"):
    return events.LineCrossed(1, 0.0, track()._replace(label=label), line, direction, speed_kmh)


def period(counter, happened):
    counter.period_end(Moment(NOON + 20, 20, "boot", True))
    for event in happened:
        counter.add(event)
    return counter.finish(1, 0.0)


def test_totals_go_on_from_earlier_ones_and_are_never_taken_below_zero():
    tally = Tally()
    tally.add_totals([("gate", 5, 1)])
    for event in (crossing(), events.SceneChanged(1, 0.0), crossing("out"), crossing("out", line="door")):
        tally.hear(event)
    assert tally.totals(["new", "gate"]) == (("new", 0, 0), ("gate", 6, 2))
    tally.add_totals([("gate", -2, -3)])
    assert tally.totals(["gate"]) == (("gate", 4, 0),)


def test_a_period_is_aligned_and_reports_labels_and_zeros():
    counts = period(PeriodCounter(CONFIG), [crossing(label="car"), crossing(label="car"), crossing()])
    assert (counts.period_start, counts.period_s) == (NOON, 60)
    assert counts.to_dict()["counts"] == [
        {"line": "gate", "direction": "in", "count": 3, "labels": {"car": 2, "unknown": 1}},
        {"line": "gate", "direction": "out", "count": 0, "labels": {}},
    ]


def test_mean_and_85th_percentile_leave_out_crossings_with_no_speed():
    traffic = [crossing("out", float(speed)) for speed in range(100, 0, -1)] + [crossing("out")]
    assert period(PeriodCounter(CONFIG), traffic).counts[1] == LineCount(
        "gate", "out", 101, 50.5, 85.0, {"unknown": 101}
    )


def test_a_visit_counts_where_it_ends_and_whoever_stays_counts_towards_the_next_peak():
    counter, enter = PeriodCounter(CONFIG), events.ZoneEntered(1, 0.0, track(), "drive")
    leave = lambda stay_s: events.ZoneLeft(1, 0.0, track(), "drive", stay_s)  # noqa: E731
    stories = [enter, enter, enter, leave(2.0), leave(7.0)], [], [leave(130.0)], []
    assert [period(counter, story).zones for story in stories] == [
        (ZoneCount("drive", 2, 3, 4.5, 7.0),),
        (ZoneCount("drive", 0, 1),),
        (ZoneCount("drive", 1, 1, 130.0, 130.0),),
        (ZoneCount("drive", 0, 0),),
    ]


def test_the_open_period_follows_a_line_that_is_renamed_and_turned_round():
    story = [crossing(), events.Redrawn(1, 0.0, "line", "gate", "door", swapped=True)]
    rows = period(PeriodCounter(CONFIG), story).counts
    assert [(row.line, row.direction, row.count) for row in rows] == [("door", "in", 0), ("door", "out", 1)]


@pytest.mark.parametrize("shapes", [{}, {"zones": DRIVE}])
def test_only_a_camera_with_lines_or_zones_reports(shapes):
    assert (period(PeriodCounter(CameraConfig(**shapes)), []) is not None) == bool(shapes)


def test_memory_does_not_grow_with_the_traffic():
    counter, traffic = PeriodCounter(CONFIG), [crossing("in", 20 + n / 300) for n in range(10_000)]
    tracemalloc.start()
    for event in traffic:
        counter.add(event)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 100_000

"""A camera's events, periods and ledger, with made-up frames and clocks."""

import io
import json
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from edgetrack.core import events
from edgetrack.core.clock import Moment
from edgetrack.core.plain import iso_time
from edgetrack.daemon.reporter import Reporter
from edgetrack.daemon.watcher import Seen
from tests.support.power_cut import copy_in_use
from tests.support.publishing import DRIVE, GATE, Bench, crossing, make_config, track
from tests.support.schemas import validator

NOON = 1_800_000_000  # a whole minute
YEAR_S = 365 * 86_400
SHAPES = {"lines": GATE, "zones": DRIVE, "counts_period_s": 60}


@contextmanager
def reporting(state_dir=None, **camera):
    """`run.printed` is complete once the block has been left."""
    config, out = make_config(**(SHAPES | camera)), io.StringIO()
    bench = Bench(config, out=out, lossless=True, state_dir=state_dir)
    run = SimpleNamespace(heard=[], bench=bench)
    bench.stream.listen(run.heard.append)
    bench.start()
    run.reporter = Reporter(
        "front",
        config.cameras["front"],
        bench.stream,
        bench.states.ledger("front"),
        bench.channel("front"),
        bench.clock,
    )
    run.reporter.redraw(config.cameras["front"])
    yield run
    run.reporter.stop_watching()
    run.reporter.end_period()
    run.reporter.show()
    bench.close()
    run.printed = [json.loads(line) for line in out.getvalue().splitlines()]
    run.counts = [event for event in run.printed if event["type"] == "counts"]
    for event in run.printed:
        validator("event").validate(event)


def see(reporter, t, happened=(), waiting=(), step_s=0):
    reporter.arrived(t, Moment(NOON + t + step_s, t, "boot", True))
    if not reporter.watching:
        reporter.start_watching()
    reporter.frame += 1
    reporter.report(
        Seen(event, f"run-front-t{event.track.id}" if hasattr(event, "track") else None) for event in happened
    )
    reporter.end_frame(waiting)
    reporter.show()


def summary(counts):
    return [(event["period_start"][14:16], event["observed_s"], event["counts"][0]["count"]) for event in counts]


def test_events_and_periods_are_dated_by_their_frames():
    with reporting() as run:
        for t in range(20, 131):
            see(run.reporter, t, [crossing(t, t)] if t in (59, 60) else [])
    assert [e["time"] for e in run.printed if e["type"] == "line_crossed"] == [iso_time(NOON + t) for t in (59, 60)]
    assert summary(run.counts) == [("00", 40, 1), ("01", 60, 1), ("02", 10, 0)]
    assert sum(s.event.duration_s for s in run.heard if isinstance(s.event, events.Watched)) == 110


@pytest.mark.parametrize("every_s", [0.04, 7, 150])
def test_a_source_is_watched_however_slow_it_is(every_s):
    with reporting() as run:
        for n in range(int(300 / every_s) + 2):
            see(run.reporter, n * every_s)
    assert [event["observed_s"] for event in run.counts[:5]] == [60] * 5


def test_observed_time_tells_nobody_came_from_camera_down():
    with reporting() as run:
        for t in range(241):
            if 90 < t < 180:
                run.reporter.stop_watching()
                run.reporter.pass_time(Moment(NOON + t, t, "boot", True))
            else:
                see(run.reporter, t)
    assert [event["observed_s"] for event in run.counts[:4]] == [60, 30, 0, 60]


def test_an_event_that_waited_for_its_label_keeps_its_time_and_its_period():
    held, later = crossing(2, 59.5), crossing(3, 60.5)
    with reporting() as run:
        see(run.reporter, 59)
        see(run.reporter, 59.5, waiting=[held])
        see(run.reporter, 60.5, waiting=[held, later])
        see(run.reporter, 61.5, [held, later])
    assert [(event["type"], event["t"]) for event in run.printed[:3]] == [
        ("line_crossed", 59.5),
        ("counts", 60.5),
        ("line_crossed", 60.5),
    ]
    assert run.printed[0]["time"] == iso_time(NOON + 59.5)
    assert summary(run.counts) == [("00", 1, 1), ("01", 1.5, 1)]


@pytest.mark.parametrize("step_s", [YEAR_S, -YEAR_S, 3 * 86_400 + 17, 45, -45, 1, -1])
@pytest.mark.parametrize("at", [30, 119])
def test_a_step_of_the_clock_loses_no_crossing_and_floods_nothing(step_s, at):
    with reporting(publish={"events": ["counts"]}) as run:
        for t in range(300):
            see(run.reporter, t, [crossing(t, t)], step_s=step_s * (t >= at))
    assert sum(count for _, _, count in summary(run.counts)) == 300
    assert 4 <= len(run.counts) <= 7
    assert all(event["period_start"].endswith(":00.000Z") and event["observed_s"] <= 60 for event in run.counts)
    assert run.counts[-1]["period_start"][:16] == iso_time(NOON + 299 + step_s)[:16]


def test_what_was_counted_before_the_clock_was_set_is_dated_by_the_right_one():
    with reporting() as run:
        for t in range(60):
            see(run.reporter, t, [crossing(t, t)], step_s=-3 * 86_400 * (t < 30))
    [counts] = run.counts
    assert (counts["period_start"], counts["counts"][0]["count"]) == (iso_time(NOON), 60)


def test_the_filter_takes_events_from_the_published_ones_alone():
    with reporting(publish={"events": ["line_crossed"], "event_interval_s": {"line_crossed": 2}}) as run:
        for t in range(4):
            see(run.reporter, t, [events.SceneChanged(t, t), crossing(t, t)])
    heard = {s.id: s.event for s in run.heard if not isinstance(s.event, events.Notice)}
    assert len(heard) == 9
    assert [(event["seq"], heard[event["id"]]) for event in run.printed] == [(1, crossing(0, 0)), (2, crossing(2, 2))]


def test_only_a_reload_that_changes_the_lines_ends_the_period():
    with reporting() as run:
        for t in range(60):
            see(run.reporter, t, [crossing(t, t)] if t < 20 else [])
            if lines := {10: GATE, 30: GATE | {"door": {"points": [[0, 0], [1, 1]]}}}.get(t):
                run.reporter.redraw(make_config(**SHAPES | {"lines": lines}).cameras["front"])
    assert summary(run.counts) == [("00", 30, 20), ("00", 29, 0)]
    assert [len(event["counts"]) for event in run.counts] == [2, 4]


def test_the_period_that_a_crash_left_open_is_published_once_by_the_next_run(tmp_path):
    person = track(1)._replace(label="person", label_score=0.9)
    with reporting(tmp_path / "state") as first:
        see(first.reporter, 10, [events.TrackStarted(1, 10, person), events.ZoneEntered(1, 10, person, "drive")])
        see(first.reporter, 25, [events.LineCrossed(2, 25, person, "gate", "in", 4.2)])
        with first.bench.store._disk_lock:
            first.bench.store.flush()
            survivor = copy_in_use(tmp_path / "state", tmp_path / "copy")
    with reporting(survivor) as second:
        pass
    left, ended, counts = second.printed
    assert (left["reason"], left["duration_s"], ended["reason"]) == ("crash", 15, "crash")
    assert left["track"] == ended["track"] == first.printed[0]["track"]
    assert counts["time"] == iso_time(NOON + 25)
    for key in ("period_start", "observed_s", "counts", "zones"):
        assert counts[key] == first.counts[0][key]
    with reporting(survivor) as third:
        pass
    assert (third.printed, third.reporter.state.totals) == ([], (("gate", 1, 0),))

"""Stamping, switching and slowing, seen on stdout."""

import io
import json
import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from edgetrack.config.publishing import EVENT_TYPES
from edgetrack.core.clock import Clock
from edgetrack.core.events import SceneChanged, TrackEnded, TrackStarted
from edgetrack.core.tracks import Tracking
from edgetrack.rules.engine import Rules
from edgetrack.storage.outbox import MEMORY_EVENTS
from tests.support.publishing import DRIVE, GATE, Bench, crossing, make_config, publishing, track
from tests.support.waiting import free_port, wait_for


def printed(config, act, **options):
    out = io.StringIO()
    publisher = Bench(config, out=out, lossless=True, **options)
    publisher.start()
    act(publisher)
    assert publisher.close() == 0
    return [json.loads(line) for line in out.getvalue().splitlines()]


def test_an_event_is_stamped_as_documented():
    [event] = printed(make_config(), lambda publisher: publisher.camera("front").emit(crossing(4, 27.4)))
    run = event["run"]
    assert {key: value for key, value in event.items() if not key.startswith("time")} == {
        **{"v": 1, "id": f"{run}-front-e1", "run": run, "seq": 1, "device": "pi", "camera": "front"},
        **{"frame": 4, "t": 27.4, "type": "line_crossed", "line": "gate", "direction": "in"},
        "track": {
            **{"id": f"{run}-front-t4", "box": [0.47, 0.41, 0.53, 0.66], "velocity": [0.08, 0.0], "age_s": 3.2},
            "colors": [{"rgb": [182, 40, 38], "share": 0.55}, {"rgb": [30, 32, 50], "share": 0.45}],
            **{"label": "unknown", "label_score": 0.0},
        },
    }


def test_each_camera_counts_on_its_own_even_if_it_is_removed_and_added():
    both = make_config(cameras={"a": {}, "b": {}})

    def act(publisher):
        for config in (both, make_config(cameras={"a": {}}), both):
            publisher.reconfigure(config)
            for name in config.cameras:
                publisher.camera(name).emit(crossing())

    assert [f"{event['camera']}{event['seq']}" for event in printed(both, act)] == ["a1", "b1", "a2", "a3", "b2"]


def test_slowing_leaves_out_events_in_between_and_keeps_pairs_whole():
    config = make_config(publish={"event_interval_s": {"scene_changed": 10, "track_started": 10, "track_ended": 99}})
    events = [SceneChanged(1, t) for t in (0.0, 4.0, 9.9, 10.0, 15.0)]
    events += [TrackStarted(n, t, track(n)) for n, t in ((1, 20.0), (2, 21.0), (3, 30.0))]
    events += [TrackEnded(n, 31.0, track(n), "left", 1.0, ()) for n in (1, 2, 3)]
    out = printed(config, lambda publisher: publisher.camera("front").emit(*events))
    assert [event["t"] for event in out[:2]] == [0.0, 10.0]
    assert [(event["type"][6:], event["frame"]) for event in out[2:]] == [
        *(("started", n) for n in (1, 3)),
        *(("ended", n) for n in (1, 3)),
    ]


def test_a_step_of_the_wall_clock_changes_nothing_but_time():
    class Stepping(Clock):
        step_s = 0

        def now(self):
            moment = super().now()
            return moment._replace(wall=moment.wall + self.step_s)

    def run(steps_s):
        clock, rules = Stepping(), Rules(CONFIG.cameras["front"])

        def act(publisher):
            for frame in range(30):
                clock.step_s = steps_s[frame // 10]
                events = rules.update(Tracking((track(1, 0.2 + frame / 50),)), PICTURE, frame, frame / 5)
                publisher.camera("front").emit(*events)
            publisher.camera("front").emit(*rules.end_all("shutdown", 30, 6.0))

        return printed(CONFIG, act, clock=clock)

    steady, stepped = run([0, 0, 0]), run([0, 366 * 86400, -366 * 86400])
    assert len({event["time"][:4] for event in stepped}) == 3
    assert [[e.get(key) for key in ("type", "t", "duration_s")] for e in stepped] == [
        [e.get(key) for key in ("type", "t", "duration_s")] for e in steady
    ]


CONFIG = make_config(lines=GATE, zones=DRIVE)
PICTURE = np.random.default_rng(0).integers(0, 255, (48, 64, 3), np.uint8)
# A moment of a life: where each object is, or something that befalls the camera.
places = st.dictionaries(st.integers(0, 2), st.sampled_from([0.1, 0.35, 0.45, 0.6, 0.9]))
moments = st.one_of(places, places, places, st.sampled_from(["offline", "reload"]))
publish_tables = st.fixed_dictionaries(
    {
        "events": st.sets(st.sampled_from(["line_crossed", "zone_dwell", "track_stopped"])).map(
            lambda off: [kind for kind in EVENT_TYPES if kind not in off]
        ),
        "event_interval_s": st.dictionaries(
            st.sampled_from(["track_started", "track_ended", "zone_entered", "zone_left"]), st.sampled_from([1, 4])
        ),
    }
)


def live(channel, story, crash):
    rules = Rules(CONFIG.cameras["front"])
    numbers, frame, issued = {}, 0, 0
    for moment in story:
        if moment == "offline":
            channel.emit(*rules.end_all("camera_offline", frame, frame / 4), state=rules.state)
            numbers = {}
        elif moment == "reload":
            for config in (make_config(lines=GATE), CONFIG):
                channel.emit(*rules.reconfigure(config.cameras["front"], frame, frame / 4), state=rules.state)
        else:
            numbers = {slot: numbers.get(slot) or (issued := issued + 1) for slot in moment}
            tracking = Tracking(tuple(track(numbers[slot], x) for slot, x in moment.items()))
            for frame in range(frame + 1, frame + 5):  # noqa: B020
                channel.emit(*rules.update(tracking, PICTURE, frame, frame / 4), state=rules.state)
    if not crash:
        channel.emit(*rules.end_all("shutdown", frame, frame / 4), state=rules.state)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(st.lists(st.tuples(st.lists(moments, min_size=3, max_size=10), st.booleans()), max_size=3), publish_tables)
def test_ids_are_unique_seq_has_no_gap_and_each_start_has_one_end(runs, publish):
    config, events, totals = make_config(lines=GATE, zones=DRIVE, publish=publish), [], []
    with tempfile.TemporaryDirectory() as folder:
        for story, crash in [*runs, ([], False)]:

            def act(publisher, story=story, crash=crash):
                live(publisher.camera("front"), story, crash)
                totals[:] = publisher.camera("front").ledger.totals.totals(["gate"])

            run = printed(config, act, state_dir=Path(folder))
            assert [event["seq"] for event in run] == list(range(1, len(run) + 1))
            assert [event["t"] for event in run] == sorted(event["t"] for event in run)
            events += run
    assert len({event["id"] for event in events}) == len(events)
    opened = set()
    for event in events:
        key = (event["track"]["id"], event.get("zone"))
        if event["type"] in ("track_started", "zone_entered"):
            assert key not in opened
            opened.add(key)
        elif event["type"] in ("track_ended", "zone_left"):
            opened.remove(key)
    assert not opened
    if "line_crossed" in publish["events"]:
        crossed = Counter(event["direction"] for event in events if event["type"] == "line_crossed")
        assert totals == [("gate", crossed["in"], crossed["out"])]


def test_a_reader_that_does_not_read_holds_up_nothing_and_one_that_leaves_is_noticed():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as out, publishing(make_config(), out=out) as publisher:
        for n in range(1000):  # many times what a pipe holds
            publisher.camera("front").emit(crossing(n))
        assert publisher.broker.outbox_depth > 500
        assert not publisher.output_closed
        os.close(reading)
        wait_for(lambda: publisher.output_closed)


def test_the_status_counts_what_a_full_outbox_has_lost():
    with publishing(make_config(f"mqtt://127.0.0.1:{free_port()}")) as publisher:
        publisher.camera("front").emit(*(SceneChanged(n, 0.0) for n in range(MEMORY_EVENTS + 17)))
        assert (publisher.broker.outbox_depth, publisher.broker.dropped) == (MEMORY_EVENTS, 17)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"url": "http://broker"}, "mqtt:// or mqtts://"),
        ({"url": "mqtt://broker/topic"}, "ends with its host and port"),
        ({"url": "mqtt://broker", "mqtt": {"ca_file": "ca.pem"}}, "need an mqtts://"),
        ({"url": "mqtt://broker", "mqtt": {"password": "x"}}, "needs a username"),
        ({"mqtt": {"password": "x", "password_file": "y"}}, "not both"),
        ({"mqtt": {"key_file": "y"}}, "needs cert_file"),
        ({"mqtt": {"discovery_prefix": "home/#"}}, "a prefix is"),
        ({"publish": {"events": ["line_cross"]}}, "line_crossed"),
        ({"publish": {"event_interval_s": {"counts": 60}}}, "counts_period_s"),
        ({"snapshots": {"events": ["counts"]}}, "belongs to no frame"),
        ({"snapshots": {"events": ["zone_left"]}, "publish": {"events": []}}, "leaves out"),
        *(({"device": f"a{odd}b"}, "MQTT topics") for odd in '/+#<"é \0'),
        *(({"cameras": {f"a{odd}b": {}}}, "MQTT topics") for odd in '/+#<"é \0'),
        *(({"zones": {f"a{odd}b": DRIVE["drive"]}}, "MQTT topics") for odd in "'{"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        make_config(**settings)

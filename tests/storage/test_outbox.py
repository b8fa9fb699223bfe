"""Outages, crashes, disks and clocks, through the whole publisher."""

import io
import json
import shutil
import sqlite3
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import datetime

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from edgetrack.core.clock import Clock, Moment
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.events import Counts, SceneChanged, TrackEnded, TrackStarted, ZoneEntered
from edgetrack.outputs.mqtt import delivery
from edgetrack.storage import outbox, store
from edgetrack.storage.database import FILE_NAME, unpack
from edgetrack.storage.reading import reading
from tests.support.broker import Broker
from tests.support.power_cut import copy_in_use
from tests.support.proxy import Proxy
from tests.support.publishing import Bench, crossing, first_arrivals, make_config, publishing, track, warnings
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

DAY = 86400
CHECKPOINT = "SELECT value FROM saved WHERE key LIKE 'ledger%'"


@pytest.fixture
def link(broker):
    """The way to the broker, down at first."""
    with Proxy(broker.port) as proxy:
        proxy.url = f"mqtt://127.0.0.1:{proxy.port}"
        proxy.refuse()
        yield proxy


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def power_cut(state):
    return copy_in_use(state, state.with_name(f"copy-{time.monotonic_ns()}"))


def stored(state, query="SELECT count(*) FROM outbox"):
    copy = power_cut(state)
    try:
        with closing(sqlite3.connect(copy / FILE_NAME)) as db:
            return (db.execute(query).fetchone() or [None])[0]
    except sqlite3.DatabaseError:  # the copy was taken in the middle of a write
        return None
    finally:
        shutil.rmtree(copy)


def held_by_the_outbox():
    traces = (
        tracemalloc.take_snapshot()
        .filter_traces([tracemalloc.Filter(True, f"*/edgetrack/{part}/*") for part in ("outputs", "storage")])
        .traces
    )
    return sum(trace.size for trace in traces)


def accounted_for(events, run):
    """The `seq` of each event of the run that came or is declared lost."""
    seqs = [event["seq"] for event in first_arrivals(events) if event["run"] == run]
    for report in first_arrivals(events):
        if report["type"] == "events_dropped" and report["dropped_run"] == run:
            assert report["count"] == report["last_seq"] - report["first_seq"] + 1
            seqs += range(report["first_seq"], report["last_seq"] + 1)
    return sorted(seqs)


def test_a_long_outage_takes_no_memory_and_is_replayed_in_order(broker, link, state, monkeypatch):
    monkeypatch.setattr(delivery, "REPLAY_PER_S", 5000)
    subscriber = broker.subscribe()
    with publishing(make_config(link.url), state_dir=state) as publisher:
        tracemalloc.start()
        try:
            for rounds in range(1, 4):
                publisher.camera("front").emit(*map(crossing, range(500)))
                wait_for(lambda rounds=rounds: stored(state) == rounds * 500)
            wait_for(lambda: held_by_the_outbox() < 100_000)  # 1,500 events are over 1 MB
        finally:
            tracemalloc.stop()
        link.heal()
        publisher.camera("front").emit(crossing())
        subscriber.wait_for(lambda: len(subscriber.payloads("line_crossed")) == 1501)
        wait_for(lambda: stored(state) == 0 == publisher.broker.outbox_depth)
    assert [event["seq"] for event in subscriber.events()] == list(range(1, 1502))


def test_events_that_are_acknowledged_in_time_never_reach_the_outboxs_table(broker, state, monkeypatch):
    monkeypatch.setattr(store, "_COMMIT_S", 60.0)  # on a busy machine an acknowledgement may take a second
    with publishing(make_config(broker.url), state_dir=state) as publisher:
        for n in range(1, 16):
            publisher.camera("front").emit(SceneChanged(n, float(n)))
            wait_for(lambda n=n: publisher.broker.delivered == n)
            assert publisher.store.flush() and stored(state) == 0


def test_a_replay_is_paced_so_that_a_subscriber_who_takes_200_a_second_loses_none(tmp_path, state):
    received = []

    def take_slowly(client, userdata, message):
        received.append(json.loads(message.payload)["seq"])
        time.sleep(0.004)

    with Broker(tmp_path / "broker", "max_queued_messages 1000") as broker, Proxy(broker.port) as link:
        link.refuse()
        client, subscribed = Client(CallbackAPIVersion.VERSION2), []
        client.on_message, client.on_subscribe = take_slowly, lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("edgetrack/+/+/events/#", qos=1)
        client.loop_start()
        with publishing(make_config(f"mqtt://127.0.0.1:{link.port}"), state_dir=state) as publisher:
            publisher.camera("front").emit(*map(crossing, range(2000)))
            wait_for(lambda: subscribed)
            link.heal()
            wait_for(lambda: len(received) == 2000, timeout=60, what=lambda: len(received))
        client.disconnect()
        client.loop_stop()
    assert received == list(range(1, 2001))


@pytest.mark.parametrize("camera_is_still_there", [True, False])
def test_after_a_power_cut_the_next_run_delivers_and_ends_what_was_open(broker, link, state, camera_is_still_there):
    subscriber = broker.subscribe()
    with publishing(make_config(link.url), state_dir=state) as first:
        channel = first.camera("front")
        first.states.save_view("front", b"\x01view")
        channel.ledger.totals.add_totals([("gate", 7, 3)])
        channel.set_enabled(False)
        channel.emit(TrackStarted(1, 4.0, track(1)), TrackStarted(1, 4.0, track(2)), ZoneEntered(2, 5.0, track(1), "z"))
        channel.emit(TrackEnded(3, 7.0, track(2), "left", 6.2, ()))
        wait_for(lambda: stored(state) == 4)
        survivor = power_cut(state)
    link.heal()
    config = make_config(link.url, cameras={"front" if camera_is_still_there else "back": {}})
    for _ in range(2):  # and the run after that ends nothing again
        with publishing(config, state_dir=survivor) as publisher:
            wait_for(lambda: publisher.broker.connected and not publisher.broker.outbox_depth)
            channel = publisher.camera("front")
            assert (channel.totals, channel.ledger.enabled, publisher.states.views["front"]) == (
                (("gate", 7, 3),),
                False,
                b"\x01view",
            )
    subscriber.sync()
    *old, left, ended = subscriber.events()
    assert [(event["run"], event["seq"]) for event in old] == [(first.run, seq) for seq in (1, 2, 3, 4)]
    assert [(e["type"], e["seq"], e["reason"], e["duration_s"]) for e in (left, ended)] == [
        ("zone_left", 1, "crash", 2.0),
        ("track_ended", 2, "crash", 6.2),
    ]
    assert left["track"] == ended["track"] == old[0]["track"]
    assert left["run"] != first.run


def test_every_commit_has_an_event_with_its_total_and_its_row_in_the_history(link, state):
    books = "SELECT (SELECT count(*) FROM outbox), (SELECT count(*) FROM crossings), value FROM saved WHERE key = ?"
    with publishing(make_config(link.url), state_dir=state) as publisher, ThreadPoolExecutor(1) as camera:
        sending = camera.submit(
            lambda: [(publisher.camera("front").emit(crossing(n)), time.sleep(0.001)) for n in range(800)]
        )
        found = set()
        while not sending.done():
            publisher.store.flush()
            with reading(state) as db:
                waiting, rows, ledger = db.execute(books, ["ledger/front"]).fetchone()
            found.add((waiting, rows, sum(row[1] for row in unpack(ledger)["totals"])))
    assert len(found) > 3 and all(len(set(counts)) == 1 for counts in found)


def test_counts_are_on_the_disk_before_they_are_delivered(broker, state):
    with publishing(make_config(broker.url), state_dir=state) as publisher:
        wait_for(lambda: publisher.broker.connected)
        with publisher.store._disk_lock:
            publisher.camera("front").emit(crossing(), Counts(1, 1.0, 0.0, 900, 900.0, ()), crossing())
            assert {entry.type for entry in publisher.store.outbox.read()} <= {"line_crossed"}
        wait_for(lambda: publisher.broker.delivered == 3)


def test_a_full_outbox_drops_the_oldest_and_says_which_even_after_a_restart(broker, link, state, caplog):
    subscriber = broker.subscribe()
    config = make_config(link.url, {"outbox_mb": 0.1})
    with publishing(config, state_dir=state) as first:
        for _ in range(3):
            dropped = first.broker.dropped
            first.camera("front").emit(*map(crossing, range(300)))
            wait_for(lambda dropped=dropped: first.broker.dropped > dropped)
        wait_for(lambda: 50 < (stored(state) or 0) == first.broker.outbox_depth < 300)
    assert (state / FILE_NAME).stat().st_size < 600_000
    link.heal()
    with publishing(config, state_dir=state):
        report = subscriber.wait_event("events_dropped")
    assert (report["reason"], report["first_seq"], report["count"]) == ("outbox_full", 1, first.broker.dropped)
    assert accounted_for(subscriber.events(), first.run) == list(range(1, 901))
    assert sum("outbox is full" in line for line in warnings(caplog)) == 1


@contextmanager
def full_disk(publisher):
    """SQLite's cap on a file's pages gives the very error that a full disk does."""

    def cap(pages):
        with publisher.store._disk_lock:
            if publisher.store.is_working or pages > 1:
                with suppress(AttributeError):
                    publisher.store._connection.db.execute(f"PRAGMA max_page_count = {pages}")

    cap(1)
    yield
    cap(100_000)


@pytest.mark.parametrize("disk", ["none", "unwritable", "full"])
def test_without_a_disk_the_newest_wait_in_memory(broker, link, tmp_path, caplog, monkeypatch, disk):
    monkeypatch.setattr(outbox, "MEMORY_EVENTS", 100)
    subscriber = broker.subscribe()
    (tmp_path / "file").touch()
    state = {"none": None, "unwritable": tmp_path / "file" / "state", "full": tmp_path / "state"}[disk]
    with publishing(make_config(link.url), state_dir=state) as publisher, full_disk(publisher):
        publisher.camera("front").emit(*map(crossing, range(250)))
        if state:
            wait_for(lambda: "cannot write in the state folder" in caplog.text)
        link.heal()
        report = subscriber.wait_event("events_dropped")
    assert (report["first_seq"], report["last_seq"]) == (1, 150)
    assert [event["seq"] for event in subscriber.events()] == list(range(151, 252))


def test_saving_goes_on_when_the_disk_has_room_again(link, state, caplog, monkeypatch):
    monkeypatch.setattr(store, "_RETRY_S", 0.1)
    with publishing(make_config(link.url), state_dir=state) as publisher:
        with full_disk(publisher):
            publisher.camera("front").emit(*map(crossing, range(20)))
            wait_for(lambda: "cannot write in the state folder" in caplog.text)
        wait_for(lambda: stored(state) == 20)
        assert unpack(stored(state, CHECKPOINT))["totals"] == [["gate", 20, 0]]


def test_totals_and_the_switch_are_restored_from_a_file_that_cannot_be_written(state, caplog):
    with publishing(make_config(), state_dir=state) as publisher:
        publisher.camera("front").ledger.totals.add_totals([("gate", 7, 3)])
        publisher.camera("front").set_enabled(False)
    (state / f"{FILE_NAME}-wal").mkdir()  # unlike a permission, this stops root too
    with publishing(make_config(), state_dir=state) as publisher:
        assert (publisher.camera("front").totals, publisher.camera("front").ledger.enabled) == (
            (("gate", 7, 3),),
            False,
        )
    [line] = warnings(caplog)
    assert "cannot write in the state folder" in line


def overwrite_all(data):
    return b"not a database " * 300


def zero_a_page(data):
    page = data.rindex(b"x\x9c", 0, len(data) * 3 // 4) // 1024 * 1024  # one that holds something packed
    return data[:page] + bytes(1024) + data[page + 1024 :]


def change_a_byte(data):
    at = data.rindex(b"x\x9c", 0, len(data) * 3 // 4) + 40
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize(("damage", "least_saved"), [(overwrite_all, 0), (zero_a_page, 280), (change_a_byte, 299)])
def test_a_damaged_file_is_set_aside_and_what_can_be_read_is_sent(broker, link, state, caplog, damage, least_saved):
    subscriber = broker.subscribe()
    with publishing(make_config(link.url), state_dir=state) as first:
        first.camera("front").emit(*map(crossing, range(300)))
    damaged = damage((state / FILE_NAME).read_bytes())
    (state / FILE_NAME).write_bytes(damaged)
    link.heal()
    with publishing(make_config(link.url), state_dir=state) as publisher:
        report = subscriber.wait_event("events_dropped")
        publisher.camera("front").emit(SceneChanged(1, 1.0))
        subscriber.wait_event("scene_changed")
        wait_for(lambda: publisher.broker.outbox_depth == 0)
        assert publisher.camera("front").totals == ((("gate", 300, 0),) if least_saved else ())
    seqs = [event["seq"] for event in first_arrivals(subscriber.events("line_crossed"))]
    assert least_saved <= len(seqs) < 300
    assert seqs == sorted(set(seqs))
    assert (report["reason"], report["count"]) == ("outbox_damaged", None)
    assert len((state / f"{FILE_NAME}.damaged").read_bytes()) == len(damaged)
    assert sum("is damaged" in line for line in warnings(caplog)) == 1


def test_a_second_daemon_on_the_folder_is_refused_until_the_first_ends(state):
    with publishing(make_config(), state_dir=state), pytest.raises(EdgetrackError, match="another edgetrack is using"):
        Bench(make_config(), state_dir=state).start()
    with publishing(make_config(), state_dir=state) as publisher:
        assert publisher.store.is_working


def test_a_run_without_a_broker_leaves_the_waiting_events_alone(link, state):
    with publishing(make_config(link.url), state_dir=state) as publisher:
        publisher.camera("front").emit(crossing(), crossing())
    out = io.StringIO()
    with publishing(make_config(), state_dir=state, out=out) as publisher:
        publisher.camera("front").emit(SceneChanged(1, 1.0))
        wait_for(lambda: publisher.broker.delivered)
    assert (json.loads(out.getvalue())["type"], stored(state)) == ("scene_changed", 2)


class BoardClock(Clock):
    """Behind and not synchronised, until `sync`."""

    def __init__(self, boot, behind_s, service=False):
        self.boot, self.behind_s, self.service = boot, behind_s, service
        self.skipped_s = 0.0

    def now(self):
        return Moment(time.time() - self.behind_s, time.monotonic() + self.skipped_s, self.boot, self.synced())

    def synced(self):
        return not self.behind_s

    def sync_expected(self):
        return self.service and not self.synced()


def age_s(text):
    return time.time() - datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()


@pytest.mark.parametrize("behind_s", [3 * DAY, 365 * DAY, -365 * DAY])
def test_waiting_events_of_this_boot_get_the_right_time_and_others_say_that_theirs_is_not(
    broker, link, state, behind_s
):
    subscriber = broker.subscribe()
    config = make_config(link.url)
    with publishing(config, state_dir=state, clock=BoardClock("earlier boot", behind_s)) as publisher:
        publisher.camera("front").emit(crossing())
    clock = BoardClock("this boot", behind_s)
    with publishing(config, state_dir=state, clock=clock) as publisher:
        publisher.camera("front").emit(crossing())
    with publishing(config, state_dir=state, clock=clock) as publisher:
        publisher.camera("front").emit(Counts(1, 1.0, clock.now().wall - 900, 900, 900.0, ()))
        clock.behind_s = 0
        link.heal()
        subscriber.wait_event("counts")
    earlier_boot, earlier_run, counts = subscriber.events()
    assert earlier_boot["time_synced"] is False
    assert age_s(earlier_boot["time"]) == pytest.approx(behind_s, abs=200)
    for event in (earlier_run, counts):
        assert "time_synced" not in event
        assert -1 < age_s(event["time"]) < 200
    assert 899 < age_s(counts["period_start"]) < 1100


def test_old_events_wait_a_little_for_a_time_server_that_is_about_to_answer(broker, link):
    subscriber = broker.subscribe()
    clock = BoardClock("boot", 3 * DAY, service=True)
    with publishing(make_config(link.url), clock=clock) as publisher:
        publisher.camera("front").emit(crossing())
        clock.skipped_s = 600
        link.heal()
        subscriber.wait_for(lambda: subscriber.latest("front/status"))
        clock.behind_s = 0
        event = subscriber.wait_event("line_crossed")
    assert "time_synced" not in event
    assert 599 < age_s(event["time"]) < 800


def test_a_new_walk_skips_no_stored_event_while_acknowledged_ones_await_deletion(link, state):
    with publishing(make_config(link.url), state_dir=state) as publisher:
        publisher.camera("front").emit(*map(crossing, range(300)))
    with publishing(make_config(link.url), state_dir=state) as publisher, publisher.store._disk_lock:
        publisher.camera("front").emit(*map(crossing, range(80)))
        for number in range(1, 51):
            publisher.store.outbox.acknowledge(number)
        walked = [0]
        while batch := publisher.store.outbox.read(after=walked[-1]):
            walked += [entry.number for entry in batch]
    assert walked[1:] == list(range(51, 381))

"""What the history stores, and that it lasts: through bounds, faults of the disk and a clock that is set late."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from edgetrack.core import events
from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.history import keeper, overview
from edgetrack.storage.history.counts import line_rows, zone_rows
from edgetrack.storage.history.selection import Selection
from edgetrack.storage.history.visits import VisitFilter, find_visits
from tests.support.history import UTC, Diary, SetClock, counted, unix
from tests.support.waiting import wait_for

T = unix("2026-03-01T08:00")
HOUR, DAY = 3600, 86_400


def by_line(folder):
    found = {}
    for row in line_rows(Selection((folder,), UTC, every_s=DAY)):
        found[row.line, row.direction] = found.get((row.line, row.direction), 0) + (row.crossings or 0)
    return found


def fill(diary, hours, each_hour):
    for start in range(int(T), int(T) + hours * HOUR, HOUR):
        for second in range(each_hour):
            diary.cross(start + second)
        diary.watch(start + HOUR, HOUR)


def test_a_line_that_was_added_later_was_not_watched_before(tmp_path):
    with Diary(tmp_path) as diary:
        diary.watch(T + HOUR, HOUR)
        diary.lines = ("door", "gate")
        diary.watch(T + 2 * HOUR, HOUR)
    rows = [row for row in line_rows(Selection((tmp_path,), UTC)) if row.direction == "in"]
    assert [(row.line, row.observed_s, row.crossings) for row in rows] == [
        ("door", HOUR, 0),
        ("gate", 0, None),
        ("door", HOUR, 0),
        ("gate", HOUR, 0),
    ]


def test_counts_and_visits_follow_a_renamed_and_swapped_line(tmp_path):
    with Diary(tmp_path, lines=("door", "gate")) as diary:
        diary.cross(T, "in", "gate")
        first = diary.cross(T + 1, "in")
        diary.cross(T + 2, "in")
        diary.watch(T + 3, 3)
        diary.send(T + 3, events.Redrawn, "line", "door", "gate", True)  # the old gate was deleted
        diary.lines = ("gate",)
        diary.cross(T + 4, "in")
        diary.watch(T + 5, 2)
    assert {key: count for key, count in by_line(tmp_path).items() if count} == {
        ("gate", "out"): 2,
        ("gate", "in"): 1,
        ("gate (removed 1)", "in"): 1,
    }
    visits, _ = find_visits(tmp_path, VisitFilter(line="gate"))
    assert [visit.crossings[0][1:3] for visit in visits] == [("gate", "in"), ("gate", "out"), ("gate", "out")]
    assert visits[-1].id == first


def test_a_zone_has_visits_stays_and_a_peak_also_while_nobody_comes_or_goes(tmp_path):
    with Diary(tmp_path, zones=("queue",)) as diary:
        brief, patient = diary.track(), diary.track()
        diary.send(T + 10, events.ZoneEntered, patient, "queue")
        diary.send(T + 20, events.ZoneEntered, brief, "queue")
        diary.send(T + 50, events.ZoneLeft, brief, "queue", 30.0)
        diary.watch(T + 1810, 1810)
        diary.send(T + 1810, events.ZoneLeft, patient, "queue", 1800.0)
        diary.watch(T + HOUR, HOUR - 1810)
    quarters = Selection((tmp_path,), UTC, T, T + 4500, every_s=900)
    assert [row[6:10] for row in zone_rows(quarters)] == [
        (1, 30, 30, 2),
        (0, None, None, 1),
        (1, 1800, 1800, 1),
        (0, None, None, 0),
        (None, None, None, None),
    ]
    assert [row[6:10] for row in zone_rows(Selection((tmp_path,), UTC))] == [(2, 915, 1800, 2)]


def test_outages_and_commands_are_noted(tmp_path):
    with Diary(tmp_path) as diary:
        diary.send(T, events.CameraOffline, "caf\udce9.mp4: no route")
        diary.send(T + 5, events.Commanded, "disable", "page")
    assert overview.notes(tmp_path, None, T, T + 10) == [
        (T + 5, "front", "disable", "Tracking was stopped from the page"),
        (T, "front", "camera_offline", "Offline: caf?.mp4: no route"),
    ]


def test_age_is_counted_from_when_a_row_was_stored(tmp_path):
    def run(now, filmed):
        with Diary(tmp_path, clock=SetClock(now, boot=str(now)), days=10) as diary:
            diary.cross(filmed)
            diary.watch(filmed + 1, 1)
        return [start for start, _, _ in counted(tmp_path)]

    old = T - 100 * DAY
    assert run(T, old) == [old]
    assert run(T + 9 * DAY, T) == [old, T]
    assert run(T + 11 * DAY, T + DAY) == [T, T + DAY]
    assert len(find_visits(tmp_path, VisitFilter())[0]) == 2


@pytest.mark.slow
def test_a_full_history_drops_visits_before_counts_and_then_the_oldest_counts(tmp_path):
    def shrink(size_mb):
        with Diary(tmp_path) as diary:
            config = diary.store.history.config
            diary.store.configure(
                config.model_copy(update={"history": config.history.model_copy(update={"size_mb": size_mb})})
            )
            wait_for(lambda: diary.store.flush() and not diary.store.history.is_urgent)
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= size_mb * 1e6
        return counted(tmp_path), find_visits(tmp_path, VisitFilter(), limit=5000)[0]

    with Diary(tmp_path) as diary:
        fill(diary, hours=20, each_hour=200)
    whole = counted(tmp_path)
    counts, visits = shrink(1.2)
    assert counts == whole
    assert 0 < len(visits) < 4000 and visits[0].start == T + 19 * HOUR + 199
    counts, visits = shrink(0.25)
    assert not visits
    assert 0 < len(counts) < 20 and counts[1:] == whole[-len(counts) + 1 :]


@pytest.mark.parametrize("says_synced", [False, True])
def test_times_are_corrected_when_the_clock_is_set_late(tmp_path, says_synced):
    clock = SetClock(1000.0, synced=says_synced)
    with Diary(tmp_path, clock=clock) as diary:
        diary.cross(clock.now())
        clock.advance(600)
        diary.watch(clock.now(), 600)
        diary.store.flush()
        diary.cross(clock.now())  # this one still waits when the clock steps
        clock.set(T + 1200)
        clock.advance(10)
        diary.watch(clock.now(), 10)
    assert counted(tmp_path, every_s=900) == [(T, 300, 1), (T + 900, 310, 1)]
    assert [visit.start for visit in find_visits(tmp_path, VisitFilter())[0]] == [T + 1200, T + 600]


def test_a_later_run_of_the_same_boot_corrects_the_first_and_another_boot_does_not(tmp_path):
    for boot, wall in (("earlier", T - DAY), ("this", 1000.0)):
        clock = SetClock(wall, synced=False, boot=boot)
        with Diary(tmp_path, clock=clock, days=36_500) as diary:
            diary.cross(clock.now())
            clock.advance(5)
            diary.watch(clock.now(), 5)
    clock.set(T + 5)
    with Diary(tmp_path, clock=clock):
        pass
    assert counted(tmp_path) == [(T - DAY, 5, 1), (T, 5, 1)]


def test_a_step_of_a_clock_that_was_long_right_moves_nothing(tmp_path):
    clock = SetClock(T)
    with Diary(tmp_path, clock=clock) as diary:
        diary.cross(clock.now())
        for _ in range(24):
            diary.store.flush()
            clock.advance(300)
        diary.watch(clock.now(), 2 * HOUR)
        diary.store.flush()
        clock.set(T + 5 * HOUR)  # as after a virtual machine's pause
    assert counted(tmp_path) == [(T, HOUR, 1), (T + HOUR, HOUR, 0)]


def test_an_idle_camera_asks_for_no_write_but_an_event_or_a_gap_does(tmp_path):
    clock = SetClock(T)
    diary = Diary(tmp_path, clock=clock)

    def is_urgent_after(seconds, watched_s):
        diary.store.flush()
        clock.advance(seconds)
        diary.watch(clock.now(), watched_s)
        return diary.store.history.is_urgent

    assert [is_urgent_after(*step) for step in ((1, 1), (1, 1), (1, 1), (30, 1), (1, 1))] == [1, 0, 0, 1, 0]
    diary.cross(clock.now())
    assert diary.store.history.is_urgent


@pytest.mark.slow
def test_a_killed_process_loses_at_most_two_seconds(tmp_path):
    script = (
        "import itertools, pathlib, sys, time\n"
        "from tests.support.history import Diary\n"
        "with Diary(pathlib.Path(sys.argv[1])) as diary:\n"
        "    for n in itertools.count():\n"
        f"        diary.cross({T} + n); print(time.monotonic(), flush=True); time.sleep(0.05)\n"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdout=subprocess.PIPE) as process:
        sent = [float(process.stdout.readline()) for _ in range(70)]
        killed = time.monotonic()
        process.kill()
    assert by_line(tmp_path)["door", "in"] >= sum(at < killed - 2 for at in sent) > 0


@contextmanager
def full_disk():
    """No file of this process may grow."""
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_is_announced_and_what_waited_is_stored_once(tmp_path):
    diary = Diary(tmp_path)
    diary.cross(T)
    diary.store.flush()
    with full_disk():
        diary.cross(T + 1)
        diary.watch(T + 2, 2)
        refused = not diary.store.flush()
    assert refused and "cannot write in the state folder" in diary.problems[-1]
    assert diary.store.flush()
    assert diary.problems[1:] == [None]
    assert counted(tmp_path) == [(T, 2, 2)]


def test_what_a_full_queue_lost_is_unwatched_and_not_zero(tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "MAX_WAITING", 10)
    diary = Diary(tmp_path, clock=(clock := SetClock(T)))
    with full_disk():
        diary.store.flush()
        for _ in range(4):
            diary.cross(clock.now())
            clock.advance(HOUR)
            diary.watch(clock.now(), HOUR)
    diary.store.flush()
    clock.advance(HOUR)
    diary.watch(clock.now(), HOUR)
    diary.store.flush()
    assert counted(tmp_path) == [(T, HOUR, 1), (T + HOUR, HOUR, 1), (T + 4 * HOUR, HOUR, 0)]
    assert "missing from the history" in diary.problems[-1]
    assert [note.kind for note in overview.notes(tmp_path, "front", T, T + DAY)] == ["history_lost"]


def spoil_crossings(path):
    with sqlite3.connect(path) as db:
        query = "SELECT pageno FROM dbstat WHERE name = 'crossings' AND pagetype = 'leaf'"
        try:
            pages = db.execute(query).fetchall()
        except sqlite3.OperationalError:
            pytest.skip("this SQLite cannot say which pages hold a table")
    db.close()
    with path.open("r+b") as file:
        file.seek((pages[len(pages) // 2][0] - 1) * 1024)
        file.write(b"\xff" * 1024)


@pytest.mark.parametrize(
    ("spoil", "least_kept"),
    [
        (spoil_crossings, 7),
        (lambda path: os.truncate(path, path.stat().st_size // 2 // 1024 * 1024), 0),
        (lambda path: os.truncate(path, 0), 0),
        (lambda path: path.write_bytes(b"not a database" * 1000), 0),
    ],
    ids=["a page", "cut in half", "emptied", "overwritten"],
)
def test_damage_is_announced_and_no_hour_comes_back_with_a_lower_count(tmp_path, spoil, least_kept):
    with Diary(tmp_path) as diary:
        fill(diary, hours=10, each_hour=40)
    spoil(tmp_path / FILE_NAME)
    with Diary(tmp_path) as diary:
        wait_for(lambda: diary.problems)
        diary.cross(T + DAY)
        diary.watch(T + DAY + 1, 1)
    *kept, new = counted(tmp_path)
    assert "damaged" in diary.problems[0] and (tmp_path / f"{FILE_NAME}.damaged").exists()
    assert new == (T + DAY, 1, 1)
    assert least_kept <= len(kept) < 10 and all(period[1:] == (HOUR, 40) for period in kept)


def test_a_flipped_bit_in_the_log_is_announced(tmp_path):
    diary = Diary(tmp_path / "live")
    for second in range(5):
        diary.cross(T + second)
        diary.store.flush()
    log = (
        shutil.copytree(tmp_path / "live", tmp_path / "cut", ignore=shutil.ignore_patterns("*-shm"))
        / f"{FILE_NAME}-wal"
    )
    spoilt = bytearray(log.read_bytes())
    spoilt[len(spoilt) // 2] ^= 1
    log.write_bytes(spoilt)
    with Diary(tmp_path / "cut") as diary:
        pass
    assert "has lost its latest events" in diary.problems[-1]


def test_a_file_that_is_deleted_under_the_daemon_is_announced_and_begun_again(tmp_path):
    diary = Diary(tmp_path)
    diary.cross(T)
    diary.store.flush()
    (tmp_path / FILE_NAME).unlink()
    diary.cross(T + HOUR)
    diary.store.flush()
    assert "deleted" in diary.problems[-1]
    assert counted(tmp_path) == [(T + HOUR, 0, 1)]


def test_a_newer_format_is_left_alone_and_named(tmp_path):
    with Diary(tmp_path) as diary:
        diary.cross(T)
    db = sqlite3.connect(tmp_path / FILE_NAME)
    db.execute("PRAGMA user_version = 2")
    db.close()
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(ConfigError, match="format 2"), Diary(tmp_path):
        pass
    assert (tmp_path / FILE_NAME).read_bytes() == before
    with pytest.raises(EdgetrackError, match="upgrade, or move the file away"):
        counted(tmp_path)


def test_a_flipped_bit_in_the_format_number_loses_no_count(tmp_path):
    with Diary(tmp_path) as diary:
        diary.cross(T)
    flipped = bytearray((tmp_path / FILE_NAME).read_bytes())
    flipped[63] ^= 2
    (tmp_path / FILE_NAME).write_bytes(flipped)
    with Diary(tmp_path) as diary:
        diary.cross(T + 1)
    assert by_line(tmp_path)["door", "in"] == 2


def test_a_line_whose_name_goes_to_another_keeps_its_own_past(tmp_path):
    with Diary(tmp_path) as diary:
        diary.cross(T)
        diary.watch(T + 1, 1)
        diary.send(T + 1, events.Redrawn, "line", "door", None)
        diary.watch(T + 2, 1)
    assert (by_line(tmp_path)["door", "in"], by_line(tmp_path)["door (removed 1)", "in"]) == (0, 1)


def test_crossings_count_by_the_last_label_of_their_track(tmp_path):
    with Diary(tmp_path) as diary:
        van, bus = diary.track("heavy"), diary.track("heavy")
        for at, track in ((T, van), (T + 1, bus), (T + 2 * HOUR, van)):
            diary.send(at, events.LineCrossed, track, "door", "in")
            diary.store.flush()
        diary.send(T + 3 * HOUR, events.TrackEnded, van._replace(label="car"), "left", 3 * HOUR, ())
    rows = line_rows(Selection((tmp_path,), UTC, every_s=DAY))
    assert {row.label: row.crossings for row in rows if row.crossings} == {"car": 2, "heavy": 1}
    assert [visit.label for visit in find_visits(tmp_path, VisitFilter())[0]] == ["heavy", "car"]

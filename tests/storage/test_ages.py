"""A wrong clock deletes nothing, and an unset one does not keep things for ever."""

import time

import pytest

from edgetrack.config.storage import RecordSettings
from edgetrack.storage.media.store import MediaStore
from tests.support.history import Diary, SetClock, counted, unix

DAY = 86_400
NOW = time.time() // 3600 * 3600
FILMED = unix("2026-03-01T08:00")


@pytest.fixture
def run(tmp_path):
    def live(clock, *steps, stores=None):
        """Each step is a jump of the clock, and then seconds of running. Returns what is left of rows and files."""
        with Diary(tmp_path, clock=clock, days=10) as diary:
            store = diary.store
            media = MediaStore(tmp_path, "run", store.ages, set(), lambda problem: None)
            media.configure({"front": RecordSettings(days=10)})
            if stores is not None:
                clock.advance(1)
                diary.watch(FILMED + stores * 3600 + 1, 1)
                media.save(f"media/front/slices/{stores}.jpg", b"x")
            for jump_s, running_s in steps or [(0, 1)]:
                store.flush()
                with store._disk_lock:
                    clock.moment = clock.moment._replace(wall=clock.moment.wall + jump_s)
                    for _ in range(-(-running_s // 500)):
                        clock.advance(min(500, running_s))
                        store.history.pass_time()
                store.flush()
                media._sweep()
        files = sorted(int(path.stem) for path in tmp_path.glob("media/front/slices/*"))
        assert files == [(start - FILMED) / 3600 for start, *_ in counted(tmp_path)]
        return files

    return live


@pytest.mark.parametrize("ahead_days", [401, 11, -401])
def test_a_boot_with_a_wrong_and_unsynchronised_clock_deletes_nothing(run, ahead_days):
    run(SetClock(NOW, boot="first"), stores=0)
    assert run(SetClock(NOW + ahead_days * DAY, synced=False, boot="second"), (0, 7200), stores=1) == [0, 1]
    assert run(SetClock(NOW + DAY, boot="third")) == [0, 1]
    assert run(SetClock(NOW + 12 * DAY, boot="fourth")) == []


def test_a_short_step_of_a_synchronised_clock_deletes_nothing_and_a_lasting_one_is_believed(run):
    clock = SetClock(NOW)
    assert run(clock, (0, 7200), (15 * DAY, 3), (-15 * DAY, 7200), stores=0) == [0]
    assert run(clock, (15 * DAY, 600)) == [0]
    assert run(clock, (0, 600)) == [0]  # a restart does not make it right
    assert run(clock, (0, 7200)) == []


def test_a_board_that_never_learns_the_time_keeps_to_its_days_by_running_time(run, caplog):
    caplog.set_level("INFO")
    assert run(SetClock(1000.0, synced=False, boot="first"), (0, 6 * DAY), stores=0) == [0]
    assert run(SetClock(1000.0, synced=False, boot="second"), (0, 5 * DAY), stores=1) == [1]
    assert "history that was stored over 10 days ago is deleted" in caplog.text


def test_what_is_stored_before_a_long_absence_is_learned_of_has_its_full_time(run):
    run(SetClock(NOW, boot="first"), stores=0)
    clock = SetClock(NOW + 1, synced=False, boot="second")  # without a battery, it goes on where it was switched off
    assert run(clock, (0, 60), stores=1) == [0, 1]
    clock.set(NOW + 30 * DAY)
    assert run(clock) == [1]

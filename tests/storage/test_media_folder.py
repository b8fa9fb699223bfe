"""What stays in a camera's folder of pictures and clips, and what can be reached in it."""

import os
import shutil
import time
from types import SimpleNamespace

import pytest

from edgetrack.config.storage import RecordSettings
from edgetrack.core.clock import Clock
from edgetrack.storage.ages import Ages
from edgetrack.storage.media.library import Library
from edgetrack.storage.media.store import MediaStore
from tests.support.history import SetClock

DAY = 86400


def put(state, name, age_s=0.0, size=1000):
    path = state / "media/front" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(bytes(size))
    os.utime(path, (time.time() - age_s,) * 2)
    return path


def left(state):
    return sorted(path.name for path in state.glob("media/**/*.*") if path.name != "limits.json")


def store_with(state, clock=None, saved=None, **record):
    ages = Ages(clock or Clock())
    ages.restore(saved, None)
    store = MediaStore(state, "thisrun", ages, set(), lambda problem: None)
    store.configure({"front": RecordSettings(**record)})
    return store


def test_a_sweep_takes_what_is_too_old_and_what_a_crash_left_and_no_file_of_another_kind(tmp_path, caplog):
    for name in ("old.mp4", "old.json", "old.jpg", "slices/older.jpg", "notes.txt"):
        put(tmp_path, name, 3 * DAY)
    for name in ("new.mp4", "new.json", "cut.mp4.part", "cut.json", "thisrun-c1.mp4.part"):
        put(tmp_path, name, 30)
    with caplog.at_level("INFO"):
        store_with(tmp_path, days=2).close()
    assert left(tmp_path) == ["new.json", "new.mp4", "notes.txt", "thisrun-c1.mp4.part"]
    assert "over 2 days ago are deleted" in caplog.text


def test_room_is_made_before_each_write_and_the_oldest_go_first(tmp_path):
    for age, name in enumerate(["d.jpg", "slices/c.jpg", "b.mp4", "a.jpg"], start=1):
        put(tmp_path, name, age * 100)
    put(tmp_path, "b.json", 300, size=10)
    folder = store_with(tmp_path, size_mb=0.005)
    folder.save("media/front/e.jpg", bytes(2000))
    assert left(tmp_path) == ["c.jpg", "d.jpg", "e.jpg"]
    with pytest.raises(OSError, match="MB is too small"):
        folder.save("media/front/f.jpg", bytes(6000))
    assert left(tmp_path) == ["c.jpg", "d.jpg", "e.jpg"]


def test_a_full_disk_pauses_recording_and_deletes_nothing(tmp_path, monkeypatch):
    put(tmp_path, "old.mp4", DAY)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=32e9, free=100e6))
    store = store_with(tmp_path, days=14)
    with pytest.raises(OSError, match="the disk is full"):
        store.save("media/front/a.jpg", b"x")
    store.close()
    assert left(tmp_path) == ["old.mp4"]


def test_a_camera_that_no_longer_records_keeps_the_limits_that_it_had(tmp_path):
    put(tmp_path, "a.jpg", 50 * DAY)
    store_with(tmp_path, days=60).close()
    put(tmp_path, "b.jpg", 70 * DAY)
    store_with(tmp_path).close()
    assert left(tmp_path) == ["a.jpg"]


def test_what_was_stored_before_the_clock_was_set_is_not_taken_for_old(tmp_path):
    clock = SetClock(time.time() - 100 * DAY, synced=False)
    store = store_with(tmp_path, clock, days=14)
    put(tmp_path, "long-before.jpg", 101 * DAY)
    clock.advance(60)
    store.save("media/front/since-boot.jpg", b"x")
    clock.set(time.time())
    store._ages.advance()
    store.close()
    assert left(tmp_path) == ["since-boot.jpg"]


def test_no_name_reaches_outside_the_folder(tmp_path):
    secret = tmp_path / "secret.mp4"
    secret.write_bytes(b"x")
    os.utime(secret, (0, 0))
    put(tmp_path, "real.mp4")
    (tmp_path / "media/front/link.mp4").symlink_to(secret)
    (tmp_path / "media/out").symlink_to(tmp_path)
    library = Library(tmp_path)
    for name in ("media/front/link.mp4", "media/out/secret.mp4", "media/../secret.mp4", str(secret), "media/f/\0.mp4"):
        assert (library.clip(name), library.delete(name)) == (None, False)
    assert library.picture("front", "../../secret") is None
    store_with(tmp_path).close()
    assert secret.exists()


def test_a_clip_with_damaged_details_still_plays_and_both_are_deleted_together(tmp_path):
    put(tmp_path, "a.mp4")
    put(tmp_path, "a.json")
    library = Library(tmp_path)
    assert library.clip("media/front/a.mp4").boxes == {}
    assert library.delete("media/front/a.mp4")
    assert left(tmp_path) == []

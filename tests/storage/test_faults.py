"""Damage to the database's files, and a state folder that is read-only, unreadable or deleted."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from edgetrack.core.errors import ConfigError, EdgetrackError
from edgetrack.storage import store
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.rebuild import WITNESS
from tests.support.publishing import crossing, make_config, publishing
from tests.support.waiting import free_port, wait_for

WAL = f"{FILE_NAME}-wal"
VERSION_AT = 60  # four bytes in SQLite's header
NOBODY = 65534
AWAY = make_config(f"mqtt://127.0.0.1:{free_port()}")


def opened(folder):
    return publishing(AWAY, state_dir=folder)


def fill(folder, killed):
    """Three commits: three waiting events, and a total of 3."""
    with opened(live := folder.with_name("live")) as publisher:
        for number in (1, 2, 3):
            publisher.camera("front").emit(crossing(number))
            publisher.store.flush()
        if killed:
            with publisher.store._disk_lock:
                shutil.copytree(live, folder, ignore=shutil.ignore_patterns("*-shm"))
    if not killed:
        live.rename(folder)


def waiting(publisher):
    return [(entry.run == publisher.run, entry.type, entry.seq) for entry in publisher.store.outbox.read()]


def announced(publisher):
    return sum(entry[:2] == (True, "events_dropped") for entry in waiting(publisher))


def total(publisher):
    return sum(row[1] for row in publisher.camera("front").totals)


def flip(path, offset, bit=0):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1 << bit
    path.write_bytes(data)


DAMAGE = {
    "the log's header": (True, lambda state: flip(state / WAL, 17)),
    "the log's first frame": (True, lambda state: flip(state / WAL, 500)),
    "the log's last frame": (True, lambda state: flip(state / WAL, -500)),
    "the log cut short": (True, lambda state: os.truncate(state / WAL, 9000)),
    "the log removed": (True, lambda state: (state / WAL).unlink()),
    "an empty file beside its log": (True, lambda state: os.truncate(state / FILE_NAME, 0)),
    "an empty file": (False, lambda state: os.truncate(state / FILE_NAME, 0)),
    "one page left": (False, lambda state: os.truncate(state / FILE_NAME, 1024)),
    "the file removed": (False, lambda state: (state / FILE_NAME).unlink()),
    "a table's name": (
        False,
        lambda state: flip(state / FILE_NAME, (state / FILE_NAME).read_bytes().index(b"outbox (")),
    ),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_loss_that_sqlite_passes_over_is_logged_and_announced_once(tmp_path, caplog, kind):
    killed, damage = DAMAGE[kind]
    fill(state := tmp_path / "state", killed)
    damage(state)
    with opened(state) as publisher:
        assert announced(publisher) == 1
        publisher.camera("front").emit(crossing())
        kept = total(publisher)
    assert "is damaged" in caplog.text
    with opened(state) as publisher:
        assert (announced(publisher), total(publisher)) == (0, kept)


@pytest.mark.parametrize("witness", [None, b"", b"\xff" * 28])
def test_a_kill_is_no_damage_even_if_it_tears_the_witness(tmp_path, witness):
    fill(state := tmp_path / "state", killed=True)
    if witness is not None:
        (state / WITNESS).write_bytes(witness)
    with opened(state) as publisher:
        assert (publisher.broker.outbox_depth, total(publisher)) == (3, 3)


@pytest.mark.parametrize("bit", [0, 1, 2, 8, 30, 31])
def test_a_flipped_bit_in_the_version_costs_nothing(tmp_path, bit):
    fill(state := tmp_path / "state", killed=False)
    flip(state / FILE_NAME, VERSION_AT + 3 - bit // 8, bit % 8)
    with opened(state) as publisher:
        assert (waiting(publisher)[:3], total(publisher)) == ([(False, "line_crossed", n) for n in (1, 2, 3)], 3)


def test_a_newer_format_is_left_as_it_is_and_systemd_is_told_not_to_restart(tmp_path):
    fill(state := tmp_path / "state", killed=False)
    with closing(sqlite3.connect(state / FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 2")
    before = (state / FILE_NAME).read_bytes()
    with pytest.raises(ConfigError, match=r"format 2.*move the file away"), opened(state):
        pass
    assert (state / FILE_NAME).read_bytes() == before


def test_a_folder_that_is_deleted_is_made_anew_whole_and_locked(tmp_path):
    fill(state := tmp_path / "state", killed=False)
    with opened(state) as publisher:
        publisher.camera("front").set_enabled(False)
        wait_for((state / "cameras/front.off").exists)
        with publisher.store._disk_lock:
            shutil.rmtree(state)
        wait_for((state / WITNESS).exists)
        with pytest.raises(EdgetrackError, match="another edgetrack"), opened(state):
            pass
        publisher.camera("front").emit(crossing())
    assert (state / "cameras/front.off").exists()
    with opened(state) as publisher:
        assert ([entry[2] for entry in waiting(publisher)], total(publisher)) == ([1, 2, 3, 1], 4)


def test_no_file_is_readable_by_everyone_whatever_the_umask(tmp_path):
    umask = os.umask(0)
    try:
        fill(state := tmp_path / "state", killed=False)
        os.truncate(state / FILE_NAME, 1024)
        with opened(state) as publisher:
            publisher.states.save_background("front", b"picture")
            wait_for((state / "cameras/front.background").exists)
            publisher.store.flush()
            modes = {path.name: path.stat().st_mode & 0o027 for path in (state, *state.rglob("*"))}
    finally:
        os.umask(umask)
    assert len(modes) >= 7 and set(modes.values()) == {0}, modes


@pytest.fixture
def unprivileged_state(monkeypatch, tmp_path):
    """Permissions do not stop root, so root runs the test as another user."""
    monkeypatch.setattr(store, "_RETRY_S", 0.05)
    fill(tmp_path / "imports", killed=False)  # that user may be unable to read the checkout
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "state")
    finally:
        os.seteuid(user)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("locked", ["folder", "files", "both", "unreadable"])
def test_saving_begins_once_the_folder_can_be_written_and_what_it_held_comes_first(unprivileged_state, locked, killed):
    fill(state := unprivileged_state, killed)
    paths = [state] * (locked != "files") + list(state.iterdir()) * (locked in ("files", "both"))
    for path in paths:
        path.chmod(0 if locked == "unreadable" else 0o500)
    with opened(state) as publisher:
        assert total(publisher) == (0 if locked == "unreadable" else 3)
        publisher.camera("front").emit(crossing(), crossing())
        for path in [*paths, state]:
            path.chmod(0o700)
        for path in state.iterdir():
            path.chmod(0o700)
        wait_for(lambda: publisher.store.is_working and publisher.broker.outbox_depth == 5, timeout=20)
        assert [entry[::2] for entry in waiting(publisher)] == [
            (False, 1),
            (False, 2),
            (False, 3),
            (True, 1),
            (True, 2),
        ]
        publisher.store.outbox.acknowledge(publisher.store.outbox.read()[0].number)
    with opened(state) as publisher:
        assert ([entry[2] for entry in waiting(publisher)], total(publisher)) == ([2, 3, 1, 2], 5)


def test_saving_begins_once_the_folder_can_be_made(unprivileged_state):
    unprivileged_state.parent.chmod(0o500)
    with opened(unprivileged_state) as publisher:
        publisher.camera("front").emit(crossing())
        unprivileged_state.parent.chmod(0o700)
        wait_for((unprivileged_state / WITNESS).exists, timeout=20)
    with opened(unprivileged_state) as publisher:
        assert (waiting(publisher), total(publisher)) == ([(False, "line_crossed", 1)], 1)

"""State folders that 0.1.0 and 0.2.0 wrote open whole, whatever happens during their conversion."""

import csv
import itertools
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from edgetrack.cli.main import main
from edgetrack.storage import rebuild, store
from edgetrack.storage.connection import Connection
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.history.visits import VisitFilter, find_visits
from edgetrack.storage.reading import reading
from tests.support.chaos.migration import books, enlarged, kill_conversions
from tests.support.command import call
from tests.support.publishing import make_config, publishing
from tests.support.running import Running
from tests.support.waiting import free_port, wait_for

AWAY = make_config(f"mqtt://127.0.0.1:{free_port()}")


def converted(folder):
    losses = []
    with closing(Connection(folder, lambda text, with_events: losses.append(text))) as connection:
        connection.open()
    return losses


def old_events(folder):
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "copy"))
        with closing(sqlite3.connect(copy / "outbox.sqlite3")) as db:
            return [payload for (payload,) in db.execute("SELECT payload FROM events ORDER BY number")]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_as_released(folder, released):
    for name, flags in (("lines.csv", ()), ("zones.csv", ("--zones",))):
        done = call("report", "--state-dir", folder, "--every", "1d", "--timezone", "Europe/Brussels", *flags)
        watched = [
            row.rpartition(",")[0] for row in done.stdout.splitlines() if row.split(",")[2] != "0"
        ]  # less doubtful_s
        assert watched == (released / "0.2.0" / name).read_text().splitlines(), done.stderr
    expected = json.loads((released / "0.2.0/visits.json").read_text())
    visits = [{key: getattr(visit, key) for key in expected[0]} for visit in find_visits(folder, VisitFilter())[0]]
    assert json.loads(json.dumps(visits)) == expected


def test_the_history_reads_the_same_before_and_after_and_the_media_is_untouched(released):
    state = released / "0.2.0/state"
    media = files(state / "media")
    assert_as_released(state, released)
    assert not (state / FILE_NAME).exists()
    assert converted(state) == []
    assert sorted(path.name for path in state.iterdir()) == ["cameras", "media", FILE_NAME]
    assert_as_released(state, released)
    assert files(state / "media") == media
    call("report", "--state-dir", state, "--html", released / "report.html")
    assert (released / "report.html").read_text().count("data:image/jpeg") == 2  # the slices
    with reading(state) as db:
        assert db.execute("SELECT occupancy, inside FROM corrections").fetchall() == [("hall", 7)]


def test_a_report_reads_an_old_folder_that_it_cannot_write(released):
    expected, user = books(released / "0.2.0/state"), os.geteuid()
    with tempfile.TemporaryDirectory() as scratch:
        ignored = shutil.ignore_patterns("*-shm")
        state = shutil.copytree(released / "0.2.0/state", Path(scratch, "state"), ignore=ignored)
        for path in (Path(scratch), state, *state.iterdir()):
            path.chmod(0o555)
        os.seteuid(user or 65534)  # permissions do not stop root
        try:
            assert books(state) == expected
        finally:
            os.seteuid(user)


@pytest.mark.slow
def test_a_daemon_goes_on_with_the_waiting_events_totals_switch_and_count_of_who_is_inside(released, broker, caplog):
    state, subscriber = released / "0.2.0/state", broker.subscribe()
    waiting, saved = old_events(state), books(state)[1]
    config = (released / "0.2.0/edgetrack.toml").read_text().replace("mqtt://broker.local:1883", broker.url)
    with Running(
        released, config.replace('"clip.mp4"', f'"http://127.0.0.1:{free_port()}/"'), state_dir=state
    ) as running:
        running.wait_for_event("camera_offline", "front")
        running.wait_until(lambda: not running.daemon.broker.outbox_depth)
        assert running.daemon.cameras["front"]._kit.states.read_background("front") is not None
    subscriber.sync()
    delivered = [message.payload for message in subscriber.messages if "/events/" in message.topic]
    assert len(waiting) > 5 and delivered[: len(waiting)] == waiting
    ended = [json.loads(payload) for payload in delivered[len(waiting) :]][:3]
    assert [(e["type"], e.get("reason")) for e in ended] == [
        ("zone_left", "crash"),
        ("track_ended", "crash"),
        ("counts", None),
    ]
    rows = [row.split(",") for row in (released / "0.2.0/lines.csv").read_text().splitlines() if ",gate," in row]
    reported = {way: sum(int(row[8] or 0) for row in rows if row[6] == way) for way in ("in", "out")}
    assert subscriber.latest("front/state")["lines"]["gate"] == reported != {"in": 0, "out": 0}
    assert subscriber.latest("back/state")["enabled"] is False
    assert subscriber.latest("hall/state")["inside"] == saved["running_counts"]["inside"]["hall"] > 3
    assert "damaged" not in caplog.text and not subscriber.events("events_dropped")


@pytest.mark.parametrize("folder", ["state", "0.2.0/state"])
def test_a_power_cut_before_any_step_on_the_disk_loses_nothing(released, tmp_path, folder):
    expected, waiting = books(released / folder), len(old_events(released / folder))
    for steps in itertools.count():
        state = shutil.copytree(released / folder, tmp_path / f"cut-{steps}")
        if (child := os.fork()) == 0:
            left = itertools.count(steps, -1)

            def cut(step, left=left):
                return lambda *args, **named: step(*args, **named) if next(left) else os._exit(9)

            for name in ("unlink", "replace"):
                setattr(Path, name, cut(getattr(Path, name)))
            os._exit(len(converted(state)))
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert books(state) == expected
        assert converted(state) == [] and books(state) == expected and not list(state.glob("outbox.*"))
        with reading(state) as db:
            assert db.execute("SELECT count(*) FROM outbox").fetchone() == (waiting,)
        if code != 9:
            break
    assert code == 0 and steps > 10


@pytest.mark.slow
def test_a_kill_in_the_middle_of_the_copy_loses_nothing(tmp_path):
    inside, wrong = kill_conversions(tmp_path, kills=3, seed=1, days=30)
    assert inside > 0 and wrong == 0


def test_on_a_full_disk_the_old_files_stay_as_they_are_and_are_converted_later(released, monkeypatch):
    monkeypatch.setattr(store, "_RETRY_S", 0.05)
    state = released / "0.2.0/state"
    before, waiting = (state / "history.sqlite3").read_bytes(), len(old_events(state))
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
        with publishing(AWAY, state_dir=state) as publisher:
            assert "of free space" in publisher.store.failure and (state / "history.sqlite3").read_bytes() == before
            assert publisher.camera("front").totals and not publisher.states.ledger("back").enabled
            full.undo()
            wait_for(lambda: publisher.store.is_working)
            assert publisher.broker.outbox_depth == waiting + 3  # with the crash's endings


def test_a_large_history_shows_its_progress(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(rebuild, "_PROGRESS_S", 0)
    caplog.set_level("INFO")
    converted(enlarged(tmp_path / "state", days=4, each_batch=1))
    assert "50% of the history is copied" in caplog.text


@pytest.mark.parametrize("name", ["history.sqlite3", "outbox.sqlite3"])
def test_a_damaged_old_file_is_announced_and_kept_and_the_other_goes_on(released, name):
    state = released / "0.2.0/state"
    totals = books(state)[1]["ledger/front"]["totals"]
    for path in state.glob(f"{name}*"):
        path.write_bytes(b"junk" * 2000)
    assert "damaged" in converted(state)[0] and (state / f"{name}.damaged").stat().st_mode & 0o007 == 0
    assert books(state)[1]["ledger/front"]["totals"] == totals


def test_a_switch_that_only_the_first_release_knew_of_gets_its_file(released):
    with publishing(AWAY, state_dir=released / "state"):
        pass
    assert [path.name for path in released.glob("state/cameras/*")] == ["back.off"]


@pytest.mark.parametrize(
    "flags", [["--recount"], ["--movements"], ["--tracks"], ["--crossings"], ["--recount", "--tracks"]]
)
def test_what_has_no_timed_paths_is_unknown_to_the_questions_that_need_them(released, flags, capsys):
    old = released / "0.2.0"
    assert main(["report", "--state-dir", str(old / "state"), "--config", str(old / "edgetrack.toml"), *flags]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert bool(rows) == (flags in (["--recount"], ["--crossings"])) and not any(row.get("count") for row in rows)

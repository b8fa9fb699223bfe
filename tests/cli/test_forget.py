"""`edgetrack forget`."""

from edgetrack.storage.history.visits import VisitFilter, find_visits
from tests.support.command import call
from tests.support.history import counted
from tests.support.publishing import crossing, make_config, publishing
from tests.support.waiting import free_port

AWAY = make_config(f"mqtt://127.0.0.1:{free_port()}")


def test_it_deletes_the_history_and_media_and_keeps_totals_and_what_waits(tmp_path):
    with publishing(AWAY, state_dir=tmp_path) as publisher:
        publisher.camera("front").emit(crossing(), crossing(2))
        refused = call("forget", "--state-dir", tmp_path)
    assert (refused.returncode, "stop it first" in refused.stderr, counted(tmp_path)[0][2]) == (1, True, 2)
    (tmp_path / "media/front").mkdir(parents=True)
    for name in ("media/front/a.mp4", "state.sqlite3.damaged", "notes.txt"):
        (tmp_path / name).write_bytes(b"x")
    assert call("forget", "--state-dir", tmp_path).returncode == 0
    assert (counted(tmp_path), find_visits(tmp_path, VisitFilter())[0]) == ([], [])
    assert {path.name for path in tmp_path.rglob("*.*") if "-" not in path.suffix} == {"state.sqlite3", "notes.txt"}
    assert b"-front-t1" not in (tmp_path / "state.sqlite3").read_bytes()
    with publishing(AWAY, state_dir=tmp_path) as publisher:
        assert (publisher.broker.outbox_depth, publisher.camera("front").totals) == (2, (("gate", 2, 0),))


def test_a_folder_without_a_history_is_left_alone(tmp_path):
    (tmp_path / "media").mkdir()
    (tmp_path / "media/holiday.mp4").touch()
    assert call("forget", "--state-dir", tmp_path).returncode == 1
    assert (tmp_path / "media/holiday.mp4").exists()

"""Running recordings again replaces their results."""

import pytest

from edgetrack.core.frames import recorded_at
from edgetrack.storage.history.recordings import RecordedFile, make_way
from edgetrack.storage.history.visits import VisitFilter, find_visits
from edgetrack.storage.media.library import Library
from tests.support.history import Diary, counted, unix

T = unix("2026-03-01T08:00")


@pytest.fixture
def film(tmp_path):
    def make(name, start, content=None, dated=True):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.touch()
        return RecordedFile(path, content or name, start, start + 60, dated)

    return make


@pytest.fixture
def play(tmp_path):
    def run(*recordings, every_s=10):
        """A crossing every so often. Returns the watched time and the crossings that the history then has."""
        with Diary(tmp_path) as diary:
            diary.store.change(lambda db: make_way(db, Library(tmp_path), "front", recordings))
            diary.store.change(lambda db: diary.store.history.play("front", recordings))
            for recording in recordings:
                for second in range(60):
                    at = recording.start + second
                    if second % every_s == 0:
                        diary.cross(recorded_at(at, recording.dated))
                    diary.watch(recorded_at(at + 1, recording.dated), 1)
        periods = counted(tmp_path)
        return sum(period[1] for period in periods), sum(period[2] for period in periods)

    return run


def test_a_second_run_replaces_the_first_and_leaves_the_other_files(tmp_path, film, play):
    first, second = film("a", T), film("b", T + 60)
    assert play(first, second) == (120, 12)
    assert play(first, second, every_s=20) == (120, 6)
    assert play(second, every_s=60) == (120, 4)
    assert len(find_visits(tmp_path, VisitFilter())[0]) == 4


def test_an_overlap_with_an_earlier_run_is_counted_once(film, play):
    play(film("a", T))
    assert play(film("b", T + 40)) == (100, 10)


def test_undated_files_never_overlap_but_each_replaces_itself(film, play):
    assert play(film("dated", T)) == (60, 6)
    assert play(film("a", T, dated=False)) == (120, 12)
    assert play(film("b", T + 5, dated=False)) == (180, 18)
    assert play(film("elsewhere/a", T + 9000, content="a", dated=False)) == (180, 18)
    assert play(film("another dated", T + 9000)) == (240, 24)


def test_a_file_that_is_given_its_right_time_moves_and_a_copy_for_another_time_adds(tmp_path, film, play):
    play(film("a", T))
    assert play(film("a", T + 7200)) == (60, 6)
    assert play(film("next day/a", T + 86_400, content="a")) == (120, 12)
    (tmp_path / "a").unlink()
    assert play(film("renamed", T + 3600, content="a")) == (120, 12)

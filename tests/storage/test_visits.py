"""Visits, as the page searches them."""

import itertools
import random

import pytest

from edgetrack.core import events
from edgetrack.core.tracks import Color
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.history.colors import color_name, main_colors
from edgetrack.storage.history.visits import VisitFilter, find_visit, find_visits, timeline
from edgetrack.storage.media.library import Library, dump_details
from tests.support.history import Diary, counted, unix

T = unix("2026-03-01T08:00")
RED_CAR = (Color((20, 20, 22), 0.45), Color((170, 30, 35), 0.3), Color((130, 130, 135), 0.25))


def test_a_visit_tells_all_that_its_track_did(tmp_path):
    with Diary(tmp_path, zones=("drive",)) as diary:
        track = diary.track()
        diary.send(T + 1, events.TrackStarted, track._replace(age_s=1.0))
        car = track._replace(label="car", label_score=0.9, colors=RED_CAR)
        diary.send(T + 2, events.ZoneEntered, car, "drive", clip="media/front/a.mp4")
        diary.send(T + 3, events.LineCrossed, car, "door", "out", 12.34, clip="media/front/a.mp4")
        diary.send(T + 4, events.LeftOut, car, "max_size_m", 1.5, line="door", direction="in")
        diary.store.flush()
        visit_id = diary.names.track(track.id)
        assert find_visit(tmp_path, visit_id)[2:5] == (T, T + 4, None)
        diary.send(T + 7, events.ZoneLeft, car, "drive", 5.0)
        diary.send(T + 9, events.TrackEnded, car, "left", 8.0, ((0.1, 0.2), (0.9, 0.25)))
    visit = find_visit(tmp_path, visit_id)
    assert visit[1:9] == ("front", T, T + 8, "left", "car", 0.9, None, "red")
    assert visit.crossings == [(T + 3, "door", "out", 12.3)]
    assert visit.stays == [("drive", T + 2, 5.0)]
    assert visit.left_out == [(T + 4, "line", "door", "max_size_m", 1.5)]
    assert (visit.clips, visit.path) == (["media/front/a.mp4"], [(0.1, 0.2), (0.9, 0.25)])
    assert find_visits(tmp_path, VisitFilter(zone="drive", left_out=True))[0] == [visit]


def test_filters_and_pages(tmp_path):
    with Diary(tmp_path, lines=("door", "gate")) as diary:
        people = [diary.cross(T + n // 3, label="person") for n in range(10)]
        car = diary.cross(T + 100, line="gate", label="car", colors=RED_CAR)

    def found(**wanted):
        return [visit.id for visit in find_visits(tmp_path, VisitFilter(**wanted))[0]]

    assert found(color="red") == found(line="gate") == found(label="car") == found(start=T + 50) == [car]
    assert found(camera="back") == found(line="' OR 1 --") == found(color="mauve") == found(zone="gate") == []
    paged, cursor = find_visits(tmp_path, VisitFilter(label="person"), limit=4)
    while cursor:
        page, cursor = find_visits(tmp_path, VisitFilter(label="person"), cursor, limit=4)
        paged += page
    assert [visit.id for visit in paged] == people[::-1]
    assert timeline(tmp_path, VisitFilter(), [T, T + 2, T + 60, T + 120]) == [6, 4, 1]


def put(folder, name, content=b"x"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)
    return name


def test_a_deleted_visit_takes_all_of_its_clips_however_many_and_leaves_the_counts(tmp_path):
    with Diary(tmp_path) as diary:
        cat = diary.track()
        for n in range(170):
            diary.send(T + 300 * n, events.LineCrossed, cat, "door", "in", clip=put(tmp_path, f"media/front/c{n}.mp4"))
        passer_by, visit = diary.cross(T + 601, clip="media/front/c2.mp4"), diary.names.track(cat.id)
        put(tmp_path, "media/front/c2.json", dump_details(T, T + 9, {visit: [], passer_by: []}))
        put(tmp_path, f"media/front/{visit}.jpg")
        assert diary.store.forget_visit(visit) and not diary.store.forget_visit(visit)
        diary.send(T + 60_000, events.LineCrossed, cat, "door", "in", clip=put(tmp_path, "media/front/later.mp4"))
    assert sorted(path.name for path in tmp_path.glob("media/*/*")) == ["c2.json", "c2.mp4"]
    assert list(Library(tmp_path).clip("media/front/c2.mp4").boxes) == [passer_by]
    assert [visit.id for visit in find_visits(tmp_path, VisitFilter())[0]] == [passer_by]
    assert sum(period[2] for period in counted(tmp_path)) == 172


@pytest.mark.parametrize("visits", [30, 600])
def test_nothing_of_a_deleted_visit_can_be_read_in_any_file(tmp_path, visits):
    with Diary(tmp_path) as diary:
        diary._numbers = itertools.count(7_000_000)
        ids = []
        for n in range(visits):
            ids.append(diary.cross(T + n, colors=(Color((255, n // 200, n % 200), 1.0),)))
            if n % 7 == 0:
                diary.store.flush()
        gone = random.Random(1).sample(range(visits), 25)
        for n in gone:
            diary.store.forget_visit(ids[n])
        stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    marks = [(ids[n].encode(), b"[255,%d,%d," % (n // 200, n % 200)) for n in range(visits)]
    assert [n for n in range(visits) if not any(mark in stored for mark in marks[n])] == sorted(gone)


@pytest.mark.parametrize("fate", ["damaged", "restored from an older copy"])
def test_clips_and_pictures_that_the_history_has_lost_stay_and_get_their_visits_back(tmp_path, fate):
    with Diary(tmp_path) as diary:
        diary.cross(T)
    older = (tmp_path / FILE_NAME).read_bytes()
    with Diary(tmp_path) as diary:
        filmed, pictured = diary.cross(T + 60, clip=put(tmp_path, "media/front/a.mp4")), diary.cross(T + 90)
        boxes = {filmed: [[1.0, 0.1, 0.1, 0.2, 0.4], [3.0, 0.5, 0.1, 0.6, 0.4]]}
        put(tmp_path, "media/front/a.json", dump_details(T + 59, T + 70, boxes))
        put(tmp_path, f"media/front/{pictured}.jpg")
    (tmp_path / FILE_NAME).write_bytes(b"junk" * 999 if fate == "damaged" else older)
    for _ in range(2):
        with Diary(tmp_path):
            pass
    visit = find_visit(tmp_path, filmed)
    assert (visit.start, visit.clips, visit.path) == (T + 60, ["media/front/a.mp4"], [(0.15, 0.4), (0.55, 0.4)])
    assert find_visit(tmp_path, pictured) is not None


@pytest.mark.parametrize(
    ("rgb", "name"),
    [
        ((15, 18, 30), "black"),
        ((120, 125, 135), "grey"),
        ((235, 228, 215), "white"),
        ((110, 25, 30), "red"),
        ((240, 130, 30), "orange"),
        ((225, 205, 40), "yellow"),
        ((40, 90, 50), "green"),
        ((30, 45, 95), "blue"),
        ((110, 50, 150), "purple"),
        ((245, 170, 185), "pink"),
        ((105, 70, 40), "brown"),
    ],
)
def test_colours_have_their_everyday_names(rgb, name):
    assert color_name(rgb) == name


def test_the_first_colour_is_the_one_that_a_witness_would_give():
    assert main_colors([((30, 35, 70), 0.5), ((190, 40, 40), 0.35), ((220, 170, 140), 0.15)]) == ["red", "blue"]
    assert main_colors([((110, 110, 115), 0.55), ((230, 230, 225), 0.45)]) == ["white", "grey"]

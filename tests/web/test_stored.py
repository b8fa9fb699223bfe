"""The routes of Review and Counts, over a real history and real files."""

import csv
from datetime import datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

import pytest
import tzlocal

from edgetrack.core import events
from edgetrack.core.frames import recorded_at
from edgetrack.storage.database import FILE_NAME
from tests.support.history import Diary
from tests.support.shop_day import CLIP, DAY, NINE

DAYS = f"from={DAY}&to={DAY}"


def found(shop, query=""):
    return [visit["id"] for visit in shop.client.ask(f"/api/visits?{query}").json["visits"]]


def test_visits_are_filtered_and_paged(shop):
    ids = shop.ids
    for query, expected in {
        "color=red&label=car": [ids["car"]],
        "zone=till": [ids["waiter"]],
        "left_out=1": [ids["cat"]],
        f"day={DAY}&hour={NINE + 3600:.0f}": [ids["cat"], ids["waiter"], ids["car"]],
        "day=2026-03-30": [],
        "line=gate&label=animal": [],
        "line=gate&left_out=1": [ids["cat"]],
        "zone=till&left_out=1": [],
        "camera=back": [],
        "line=' OR 1 --".replace(" ", "+"): [],
    }.items():
        assert found(shop, query) == expected
    first = shop.client.ask(f"/api/visits?day={DAY}").json
    assert len({*found(shop, f"day={DAY}"), *found(shop, f"day={DAY}&before={first['next']}")}) == 63


def test_the_timeline_has_the_local_days_hours_and_tells_nobody_came_from_not_watched(shop):
    timeline = shop.client.ask(f"/api/timeline?day={DAY}").json
    assert len(timeline["hours"]) == 23
    hours = [(hour["visits"], hour["watched"]) for hour in timeline["hours"][7:12]]
    assert hours == [(0, 0), (60, 1), (3, 1), (0, 1), (0, 0)]
    assert "no route" in timeline["notes"][0]["text"]


def test_the_chart_the_table_and_the_csv_agree(shop):
    counts = shop.client.ask(f"/api/counts?{DAYS}&every=15m").json
    rows = list(csv.DictReader(shop.client.ask(f"/api/counts.csv?{DAYS}&every=15m").body.decode().splitlines()))
    for way, total in (("in", 41), ("out", 20)):
        assert sum(period[way] for period in counts["periods"]) == total
        assert sum(row[way] for row in counts["crossings"]) == total
        assert sum(int(row["count"] or 0) for row in rows if row["direction"] == way) == total
    assert counts["zones"] == [
        {"camera": "front", "zone": "till", "visits": 1, "mean_stay_s": 90, "max_stay_s": 90, "peak": 1}
    ]
    [cars] = shop.client.ask(f"/api/counts?{DAYS}&label=car").json["crossings"]
    assert (cars["in"], cars["out"]) == (1, 0)


def test_the_time_before_a_line_was_drawn_is_not_shown_as_zero(shop):
    with Diary(shop.state_dir, lines=("gate", "later")) as diary:
        diary.watch(NINE + 4 * 3600, 3600)
    periods = shop.client.ask(f"/api/counts?{DAYS}&line=later").json["periods"]
    assert [period["start"] for period in periods if period["watched"]] == [NINE + 3 * 3600]


def test_a_fragment_has_no_card_and_a_cut_list_or_a_made_up_time_is_marked(shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        fragment, pacer = diary.track(), diary.track()
        for track in (fragment, pacer):
            diary.send(recorded_at(NINE + 90_000, dated=False), events.TrackStarted, track)
        diary.send(recorded_at(NINE + 90_000.3, dated=False), events.TrackEnded, fragment, "lost", 0.3, ())
        for second in range(101):
            diary.send(recorded_at(NINE + 90_001 + second, dated=False), events.LineCrossed, pacer, "gate", "in", None)
    [card] = shop.client.ask("/api/visits?day=2026-03-30").json["visits"]
    assert (card["id"], card["is_cut"], card["is_undated"]) == (diary.names.track(pacer.id), True, True)
    car = shop.client.ask(f"/api/visits/{shop.ids['car']}").json
    assert (car["day"], car["hour"], car["is_cut"], car["is_undated"]) == (DAY, NINE + 3600, False, False)


def test_the_timeline_says_when_watching_stopped_and_a_download_has_its_time_in_its_name(shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        diary.watch(NINE + 5 * 3600, 3600)
    gaps = shop.client.ask(f"/api/timeline?day={DAY}").json["gaps"]
    assert gaps == [[NINE + 5 * 3600, None, "front"], [NINE + 3 * 3600, NINE + 4 * 3600, "front"]]
    assert "front_2026-03-29_10-01-38.mp4" in shop.client.ask(f"/{CLIP}?download=1").headers["Content-Disposition"]


def test_a_clip_is_served_whole_and_by_range(shop):
    data = (shop.state_dir / CLIP).read_bytes()
    assert shop.client.ask(f"/{CLIP}").body == data
    for asked, part in (("100-199", data[100:200]), ("100-", data[100:]), ("-50", data[-50:])):
        answer = shop.client.ask(f"/{CLIP}", headers={"Range": f"bytes={asked}"})
        assert (answer.status, answer.body) == (206, part)
    assert shop.client.ask(f"/{CLIP}", headers={"Range": f"bytes={len(data)}-"}).status == 416


def test_no_path_or_link_leads_out_of_the_media_folder(shop):
    secret = shop.state_dir / "secret.jpg"
    secret.write_bytes(b"secret")
    (shop.state_dir / "media/front/link.jpg").symlink_to(secret)
    (shop.state_dir / "media/linked").symlink_to(shop.state_dir)
    for path in (
        "../secret.jpg",
        "%2e%2e/secret.jpg",
        "front/..%2f..%2fsecret.jpg",
        "front/link.jpg",
        "linked/secret.jpg",
    ):
        assert shop.client.ask(f"/media/{path}").status == 404
    for path in (f"/media/../{FILE_NAME}", f"/{CLIP[:-4]}.json", "/media/front/%00.mp4", "/api/clip?name=../x.mp4"):
        assert shop.client.ask(path).status == 404


def test_deleting_a_visit_takes_its_files_and_leaves_the_counts(shop):
    assert shop.client.ask(f"/api/visits/{shop.ids['car']}", "DELETE").status == 204
    assert found(shop, "label=car") == []
    assert list((shop.state_dir / "media/front").iterdir()) == []
    assert shop.client.ask(f"/api/counts?{DAYS}&label=car").json["crossings"][0]["in"] == 1
    assert shop.client.ask(f"/api/visits/{shop.ids['car']}", "DELETE").status == 404


def test_a_clip_stays_until_the_last_visit_in_it_is_deleted(shop):
    with Diary(shop.state_dir, lines=("gate",)) as diary:
        passer_by = diary.cross(NINE + 3701, clip=CLIP)
    shop.client.ask(f"/api/visits/{passer_by}", "DELETE")
    assert shop.client.ask(f"/{CLIP}").status == 200
    shop.client.ask(f"/api/visits/{shop.ids['car']}", "DELETE")
    assert shop.client.ask(f"/{CLIP}").status == 404


def test_a_damaged_history_is_an_error_in_words_and_the_live_view_goes_on(shop):
    (shop.state_dir / FILE_NAME).write_bytes(b"not a database" * 1000)
    for path in ("/api/visits", f"/api/counts.csv?{DAYS}"):
        answer = shop.client.ask(path)
        assert (answer.status, FILE_NAME in answer.json["error"]) == (500, True)
    assert shop.client.ask("/api/status").status == 200


@pytest.mark.parametrize("count", [-1, 1.5, "3", True, None, 10**9])
def test_a_correction_must_be_a_number_of_people(host, count):
    host.counts_inside["shop"] = 2
    assert host.client.ask("/api/inside/shop", "PUT", {"count": count}).status == 400
    assert host.counts_inside == {"shop": 2}


@pytest.mark.parametrize("system", ["CET-1CEST,M3.5.0,M10.5.0/3", "a copied file"])
def test_a_zone_without_a_name_reaches_the_browser_as_one_with_the_same_clocks(host, tmp_path, monkeypatch, system):
    if system == "a copied file":
        (tmp_path / "localtime").write_bytes(files("tzdata").joinpath("zoneinfo/Europe/Brussels").read_bytes())
        system = str(tmp_path / "localtime")
    monkeypatch.setenv("TZ", system)
    monkeypatch.setattr(tzlocal.unix, "_cache_tz", None)
    host.config = host.config.model_copy(update={"timezone": None})
    zone = ZoneInfo(host.client.ask("/api/status").json["browser_timezone"])
    year = datetime.now().year
    assert [datetime(year, month, 15, tzinfo=zone).utcoffset().seconds for month in (1, 7)] == [3600, 7200]

"""`edgetrack report` beyond counts: recounts, movements, crossings, paths, peaks and the workbook."""

import csv
import io
import re
import sqlite3
import zipfile
from collections import Counter
from contextlib import closing
from xml.etree import ElementTree

import pytest
import tomlkit

from edgetrack.cli.main import main
from edgetrack.config import CameraConfig
from edgetrack.core import events
from edgetrack.storage.database import FILE_NAME
from tests.support.history import Diary
from tests.support.junction import EIGHT, GROUND, JUNCTION, LINES, MIDDLE, ROUTES, TRAFFIC, ZONES, drive, write_junction

DAY = 86_400


@pytest.fixture
def report(capsys):
    def run(folder, *flags):
        assert main(["report", "--state-dir", str(folder), "--timezone", "UTC", *map(str, flags)]) == 0
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))

    return run


@pytest.fixture
def page(report, tmp_path):
    """The HTML report's words, with bars between the elements."""

    def run(folder, *flags):
        report(folder, *flags, "--html", tmp_path / "page.html")
        return re.sub(r"(<[^>]+>)+", "|", (tmp_path / "page.html").read_text().partition("</style>")[2])

    return run


@pytest.fixture
def junction(junction_folder):
    return junction_folder


@pytest.fixture
def config(tmp_path):
    def write(camera="front", **keys):
        (tmp_path / "other.toml").write_text(tomlkit.dumps({"cameras": {camera: keys}}))
        return "--config", tmp_path / "other.toml"

    return write


def sums(rows, *keys, of="count"):
    found = Counter()
    for row in rows:
        found[" ".join(row[key] for key in keys).strip()] += int(row[of] or 0)
    return +found


@pytest.mark.parametrize("table", [(), ("--zones",), ("--movements",)])
def test_a_recount_with_the_same_drawing_gives_the_same_table_and_stores_nothing(junction, report, config, table):
    stored = (junction / FILE_NAME).read_bytes()
    live = report(junction, *table, "--every", "5m")
    again = report(
        junction, *table, "--every", "5m", "--recount", *config(lines=LINES, zones=ZONES, calibration=GROUND)
    )
    assert len(live) == len(again) >= 12
    for one, other in zip(live, again, strict=True):
        for column in ("speed_p50_kmh", "speed_p85_kmh", "mean_stay_s", "max_stay_s"):
            assert float(one.pop(column, 0) or 0) == pytest.approx(float(other.pop(column, 0) or 0), 0.04, 0.21)
        assert abs(int(one.pop("over_limit", 0) or 0) - int(other.pop("over_limit", 0) or 0)) <= 1
        assert one == other
    assert (junction / FILE_NAME).read_bytes() == stored


def test_a_line_that_was_never_drawn_is_counted_with_its_limits(junction, report, config, page):
    drawn = config(
        lines={"all": MIDDLE, "lorries": MIDDLE | {"labels": ["heavy"]}, "slow": MIDDLE | {"min_duration_s": 9}}
    )
    rows = report(junction, "--recount", *drawn)
    lorries = sum(int(row["count"]) for row in rows if (row["line"], row["label"]) == ("all", "heavy"))
    assert sums(rows, "line") == {"all": 25, "lorries": lorries} and lorries > 2
    assert sums(rows, "line", "direction")["all in"] == 15
    assert (
        "|Recounted: |1 h between" in (words := page(junction, "--recount", *drawn)) and "(min_duration_s)|25|" in words
    )


def test_time_without_paths_is_unwatched_in_a_recount(tmp_path, report, config):
    write_junction(tmp_path, {"west east": 6}, hours=3)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.execute("UPDATE batches SET traced = 0 WHERE start < ?", (EIGHT + 3000,))
    rows = report(tmp_path, "--recount", *config(lines=LINES), "--line", "west", "--label", "car")
    seen = [(float(row["observed_s"]), row["count"]) for row in rows if row["direction"] == "in"]
    assert seen[0] == (0, "") and seen[-1] == (3600, "1")


def test_whoever_stays_through_a_period_is_in_its_recounted_peak(tmp_path, report, config):
    with Diary(tmp_path) as diary:
        drive(diary, CameraConfig(), EIGHT + 10, [(0.1, 0.6), *[(0.5, 0.6)] * 30, (0.9, 0.6)], 700)
        diary.watch(EIGHT + 900, 900)
    rows = report(tmp_path, "--recount", *config(zones=ZONES), "--zones", "--every", "5m")
    assert [(row["visits"], row["peak"]) for row in rows] == [("0", "1"), ("0", "1"), ("1", "1")]


def test_movements_go_from_the_first_line_to_the_last_and_add_up_to_the_crossings(junction, report, page):
    rows = report(junction, "--movements", "--every", "15m")
    assert list(rows[0])[2:] == ["observed_s", "device", "camera", "from", "to", "label", "count"]
    assert sums(rows, "from", "to") == TRAFFIC and len({row["period_start"] for row in rows}) == 4
    assert sums(rows, "from") + sums([row for row in rows if row["to"]], "to") == sums(report(junction), "line")
    assert sums(report(junction, "--movements", "--line", "south"), "from", "to") == {"west south": 5, "south east": 3}
    assert re.search(r"\|west → east\|\d+\|\d+\|12\|.*\|All\|24\|7\|31\|", page(junction))


def test_a_movement_over_midnight_is_one_and_outlasts_its_visit(tmp_path, report):
    midnight = EIGHT + 16 * 3600
    with Diary(tmp_path, settings=JUNCTION) as diary:
        diary.watch(midnight + 60, 120)
        diary.store.forget_visit(drive(diary, JUNCTION, midnight - 2, ROUTES["west east"]))
    rows = report(tmp_path, "--movements", "--every", "1d")
    assert [(row["from"], row["to"], row["count"]) for row in rows] == [("west", "east", "1"), ("west", "east", "0")]


def test_each_crossing_has_its_track_class_speed_and_headway(tmp_path, report):
    with Diary(tmp_path, settings=JUNCTION) as diary:
        diary.watch(EIGHT + 60, 60)
        bus = drive(diary, JUNCTION, EIGHT, ROUTES["west east"], label="heavy", tremble=0, class_name="=bus")
        for later_s, route in ((7.5, "west east"), (9, "east west"), (200, "west east")):
            drive(diary, JUNCTION, EIGHT + later_s, ROUTES[route], tremble=0)
        diary.watch(EIGHT + 240, 60)
    rows = report(tmp_path, "--crossings", "--line", "west")
    assert list(rows[0].values()) == [
        "2026-03-02T08:00:01.000+00:00",
        "front",
        bus,
        "west",
        "in",
        "heavy",
        "'=bus",
        "30.2",
        "",
    ]
    assert [(row["direction"], row["headway_s"]) for row in rows[1:]] == [("in", "7.5"), ("out", ""), ("in", "")]
    assert report(tmp_path, "--crossings", "--from", "2026-03-02T08:00:05", "--label", "car")[0]["headway_s"] == "7.5"


def test_paths_are_in_the_users_own_metres_and_each_point_comes_once(junction, report, monkeypatch):
    rows = report(junction, "--tracks")
    assert list(rows[0]) == ["time", "camera", "track", "label", "x", "y", "x_m", "y_m"]
    assert len({row["track"] for row in rows}) == 31
    for row in rows:
        place = 100 + 40 * float(row["x"]), 230 - 30 * float(row["y"])
        assert (float(row["x_m"]), float(row["y_m"])) == pytest.approx(place, abs=0.01)
    monkeypatch.setattr("edgetrack.storage.history.recount._TRACKS_PER_PART", 2)
    halves = (
        report(junction, "--tracks", "--to", "2026-03-02T08:00:02"),
        report(junction, "--tracks", "--from", "2026-03-02T08:00:02"),
    )
    assert halves[0] and halves[0] + halves[1] == rows


def test_weeks_begin_on_monday_and_the_last_days_stand_beside_the_week_before(tmp_path, report, page):
    with Diary(tmp_path) as diary:
        for day in range(-2, 9):
            diary.watch(EIGHT + day * DAY + 600, 600)
            for n in range(day + 3):
                diary.cross(EIGHT + day * DAY + n)
    rows = [row for row in report(tmp_path, "--every", "1w") if row["direction"] == "in"]
    assert [(row["period_start"][5:10], row["count"]) for row in rows] == [
        ("02-23", "3"),
        ("03-02", "42"),
        ("03-09", "21"),
    ]
    assert "|Mon 9 Mar 2026|10|0|10 min|3|0|10 min|" in page(tmp_path, "--from", "2026-03-09", "--to", "2026-03-11")
    assert "|Mon 2 Mar 2026|1 h 10 min|42|0|" in page(tmp_path, "--every", "1w")


def test_the_peak_hour_is_any_four_whole_quarters(tmp_path, page):
    with Diary(tmp_path) as diary:
        for quarter, count in enumerate((1, 4, 10, 6, 5, 2, 40)):
            diary.watch(EIGHT + 900 * quarter + (seconds := 900 if count < 40 else 100), seconds)
            for n in range(count):
                diary.cross(EIGHT + 900 * quarter + n)
    assert "|In|Mon 2 Mar 2026, 08:15|25|0.62|" in page(tmp_path)


def test_doubtful_time_is_the_last_column_and_is_told_in_the_report(tmp_path, report, page):
    with Diary(tmp_path, zones=("till",)) as diary:
        for minute in range(1, 11):
            diary.send(EIGHT + 60 * minute, events.Watched, 60, ("door",), ("till",), minute in (4, 5, 6))
    for table in ((), ("--zones",)):
        rows = report(tmp_path, *table, "--every", "5m")
        assert list(dict.fromkeys(list(row.items())[-1] for row in rows)) == [
            ("doubtful_s", "120"),
            ("doubtful_s", "60"),
        ]
    assert "|Doubtful: |3 min (30% of the watched time)" in page(tmp_path)


def test_a_lines_own_limit_is_used_and_shown_in_the_chosen_units(junction, report, page, tmp_path):
    speeds = [float(row["speed_kmh"]) for row in report(junction, "--crossings", "--line", "west")]
    over = sum(speed > 32 for speed in speeds)
    assert sums(report(junction), "line", of="over_limit") == {"west": over} and 0 < over < len(speeds)
    (tmp_path / "us.toml").write_text('units = "imperial"')
    for flags, limit in (((), "32 km/h"), (("--config", tmp_path / "us.toml"), "19.9 mph")):
        assert f"|over {limit} ({over} of {len(speeds)})|" in page(junction, "--line", "west", *flags)
        chart = (tmp_path / "page.html").read_text().split("Crossings by speed")[2].split("</svg>")[0]
        heights = Counter()
        for height, kind in re.findall(r'height="([\d.]+)" class="(in|over)"', chart):
            heights[kind] += float(height)
        assert heights["over"] / heights.total() == pytest.approx(over / len(speeds), abs=0.001)


def test_a_shops_report_counts_visitors_and_never_adds_those_who_leave(tmp_path, page):
    door = CameraConfig(lines={"door": LINES["east"]})
    with Diary(tmp_path, settings=door, occupancy={"shop": {"lines": ["front.door"]}}) as diary:
        for n in range(15):
            diary.cross(EIGHT + n, "in" if n < 9 else "out")
        diary.watch(EIGHT + 7200, 7200)
    words = page(tmp_path)
    assert "|visitors (in)|9|out|6|" in words
    assert re.search(r"\|Visitors \(in\): the mean.*?\|–\|9\|0\|.*\|Out: the mean.*?\|–\|6\|0\|", words)


@pytest.mark.parametrize("allowed", [True, False])
def test_the_site_is_shown_only_if_pictures_are_allowed(tmp_path, report, allowed):
    write_junction(tmp_path, {"west east": 1}, CameraConfig(lines=LINES, record={"pictures": allowed}))
    (view := tmp_path / "media/front/slices/view-run.jpg").parent.mkdir(parents=True)
    view.write_bytes(b"from before")
    report(tmp_path, "--html", tmp_path / "a.html")
    assert ("data:image/jpeg" in (tmp_path / "a.html").read_text()) == allowed


def sheets(path):
    """Each sheet's rows of (type, value), as the file has them."""
    with zipfile.ZipFile(path) as book:
        names = [sheet.get("name") for sheet in ElementTree.XML(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")]
        roots = [ElementTree.XML(book.read(f"xl/worksheets/sheet{n + 1}.xml")) for n in range(len(names))]
    assert not any(root.findall(".//{*}f") or root.findall(".//{*}hyperlink") for root in roots)
    return {
        name: [
            {cell.get("r")[0]: (cell.get("t"), "".join(cell.itertext())) for cell in row}
            for row in root.iterfind(".//{*}row")
        ]
        for name, root in zip(names, roots, strict=True)
    }


def test_the_workbook_has_every_table_with_real_dates(junction, report, tmp_path, monkeypatch):
    monkeypatch.setattr("edgetrack.outputs.report.workbook._MAX_ROWS", 40)
    for _ in range(2):
        report(junction, "--xlsx", tmp_path / "a.xlsx")
    book = sheets(tmp_path / "a.xlsx")
    assert list(book) == ["Summary", "Counts", "Movements", "Zones", "Crossings", "Crossings 2"]
    kind, days = book["Counts"][1]["A"]
    assert kind is None and float(days) == pytest.approx(EIGHT / DAY + 25_569, abs=1e-7)
    crossings = len(book["Crossings"]) + len(book["Crossings 2"]) - 2
    assert (
        crossings
        == sum(int(row["I"][1]) for row in book["Counts"][1:])
        == sum(int(row["E"][1]) for row in book["Summary"][1:])
        == 60
    )


@pytest.mark.parametrize("name", ["=1+1", "{=SUM(A1)}", "http://a.example", "007"])
def test_names_stay_text_in_the_workbook(tmp_path, report, name):
    with Diary(tmp_path, device=name, lines=(name,)) as diary:
        diary.cross(EIGHT)
    report(tmp_path, "--xlsx", tmp_path / "a.xlsx")
    row = sheets(tmp_path / "a.xlsx")["Counts"][1]
    assert row["D"] == row["F"] == ("inlineStr", name)


def test_what_cannot_be_answered_gets_one_line(junction, config, tmp_path, capsys):
    (tmp_path / "mine.xlsx").write_text("my own")
    for flags, said in (
        (["--recount"], "needs --config"),
        (["--recount", *config("back", lines=LINES)], "no line or zone for the camera front"),
        (["--line", "north"], "the lines are east, south, west"),
        (["--xlsx", tmp_path / "mine.xlsx"], "would overwrite"),
        (["--xlsx", tmp_path / "no" / "a.xlsx"], "No such file"),
    ):
        assert main(["report", "--state-dir", str(junction), *map(str, flags)]) != 0
        out, err = capsys.readouterr()
        assert not out and said in err and err.count("\n") == 1

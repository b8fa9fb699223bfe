"""`edgetrack report`: its CSV, its page, and what it refuses."""

import csv
import io
import re
import shutil
from html.parser import HTMLParser
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.cli import report as command
from edgetrack.cli.main import main
from edgetrack.config import root
from edgetrack.core import events
from tests.support.command import call
from tests.support.history import Diary, counted, unix

T = unix("2026-03-01T08:00+01:00")
HOUR = 3600
BRUSSELS = ("--timezone", "Europe/Brussels")


@pytest.fixture
def report(capsys):
    def run(folder, *flags):
        assert main(["report", *(["--state-dir", str(folder)] if folder else []), *map(str, flags)]) == 0
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))

    return run


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """Twenty cars and a walker in the first hour, an outage in the second, and a quiet half hour in the third."""
    folder = tmp_path_factory.mktemp("street")
    with Diary(folder, lines=("road",), zones=("stop",)) as diary:
        for n in range(20):
            diary.cross(T + 60 * n, speed=21.0 + n, label="car")
        diary.cross(T + 1500, "out", speed=5.0, label="person")
        waiting = diary.track()
        diary.send(T + 1600, events.ZoneEntered, waiting, "stop")
        diary.send(T + 1690, events.ZoneLeft, waiting, "stop", 90.0)
        diary.send(T + 1700, events.LeftOut, diary.track(), "min_aspect", 0.3, line="road", direction="in")
        diary.watch(T + HOUR, HOUR)
        diary.send(T + HOUR, events.CameraOffline, "rtsp://192.168.1.9/: no route")
        diary.watch(T + 3 * HOUR, 1800)
    return folder


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "|".join(self.words)

    def handle_starttag(self, name, attributes):
        self.tags.add(name)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data.strip())


def test_the_csv_has_a_row_for_each_period_direction_and_label(street, capsys):
    assert main(["report", "--state-dir", str(street), *BRUSSELS, "--speed-limit", "30"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:5] == [
        "period_start,period_s,observed_s,device,camera,line,direction,label,count,speed_p50_kmh,speed_p85_kmh,over_limit,doubtful_s",
        "2026-03-01T08:00:00+01:00,3600,3600,pi,front,road,in,person,0,,,0,0",
        "2026-03-01T08:00:00+01:00,3600,3600,pi,front,road,in,car,20,30.0,37.0,10,0",
        "2026-03-01T08:00:00+01:00,3600,3600,pi,front,road,out,person,1,5.0,5.0,0,0",
        "2026-03-01T08:00:00+01:00,3600,3600,pi,front,road,out,car,0,,,0,0",
    ]
    assert lines[5] == "2026-03-01T09:00:00+01:00,3600,0,pi,front,road,in,person,,,,,0"
    assert lines[9] == "2026-03-01T10:00:00+01:00,3600,1800,pi,front,road,in,person,0,,,0,0"
    assert len(lines) == 13


def test_zones_have_their_own_csv(street, report):
    rows = report(street, "--zones")
    assert list(rows[0])[5:] == ["zone", "visits", "mean_stay_s", "max_stay_s", "peak", "doubtful_s"]
    assert [list(row.values())[6:-1] for row in rows] == [["1", "90.0", "90.0", "1"], [""] * 4, ["0", "", "", "0"]]


def test_a_range_holds_its_start_and_not_its_end(street, report):
    rows = report(street, *BRUSSELS, "--from", "2026-03-01 08:05", "--to", "2026-03-01T07:10Z", "--every", "15m")
    assert [(row["observed_s"], row["count"]) for row in rows if row["direction"] == "in"] == [("300", "5")]
    rows = report(street, *BRUSSELS, "--from", "2026-02-01", "--to", "2026-02-03", "--every", "1d")
    assert [row["count"] for row in rows] == [""] * 4


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Brussels", "2026-03-29", 23),
        ("Europe/Brussels", "2026-10-25", 25),
        ("America/Santiago", "2026-09-06", 23),  # its midnight does not exist
        ("Australia/Lord_Howe", "2026-10-04", 23.5),
        ("Asia/Kathmandu", "2026-03-01", 24),
    ],
)
def test_days_have_their_real_length_and_every_period_adds_up_to_them(tmp_path, report, zone, day, hours):
    start = int(unix(day)) - 15 * HOUR
    with Diary(tmp_path) as diary:
        for at in range(start, start + 56 * HOUR, 1800):
            diary.cross(at + 1)
            diary.watch(at + 1800, 1800)
    for every in ("15m", "1h", "1d"):
        rows = report(tmp_path, "--timezone", zone, "--every", every)
        rows = [row for row in rows if row["period_start"].startswith(day) and row["direction"] == "in"]
        assert len({row["period_start"] for row in rows}) == len(rows)
        assert all(row["observed_s"] == row["period_s"] for row in rows)
        assert sum(int(row["period_s"]) for row in rows) == hours * HOUR
        assert sum(int(row["count"]) for row in rows) == 2 * hours


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seconds=st.lists(st.floats(0, 3 * HOUR, exclude_max=True), min_size=1, max_size=30), cut=st.integers(1, 179))
def test_every_crossing_is_in_exactly_one_minute_and_one_range(tmp_path_factory, seconds, cut):
    folder = tmp_path_factory.mktemp("any")
    with Diary(folder) as diary:
        for second in seconds:
            diary.cross(T + second)
    minutes = [(T + second) // 60 * 60 for second in seconds]
    assert counted(folder, every_s=60) == [(minute, 0, minutes.count(minute)) for minute in sorted(set(minutes))]
    halves = counted(folder, end=T + 60 * cut) + counted(folder, start=T + 60 * cut)
    assert sum(period[2] for period in halves) == len(seconds)


def test_several_folders_make_one_report_and_one_given_twice_counts_once(street, tmp_path, report):
    with Diary(tmp_path, camera="back", device="other") as diary:
        diary.cross(T)
        diary.watch(T + 10, 10)
    rows = report(street, "--state-dir", tmp_path, "--state-dir", street / ".." / street.name, "--every", "1d")
    totals = {device: sum(int(row["count"]) for row in rows if row["device"] == device) for device in ("pi", "other")}
    assert totals == {"pi": 21, "other": 1}
    assert {row["camera"] for row in report(street, "--state-dir", tmp_path, "--camera", "back")} == {"back"}


def test_folders_with_one_device_name_stay_apart(tmp_path, report):
    for shop, visitors in (("north", 5), ("south", 27)):
        with Diary(tmp_path / shop, device="shop") as diary:
            for second in range(visitors):
                diary.cross(T + second + visitors)
            diary.watch(T + 60, 60)
    rows = report(tmp_path / "north", "--state-dir", tmp_path / "south")
    assert {row["device"]: row["count"] for row in rows if row["direction"] == "in"} == {
        "shop (north)": "5",
        "shop (south)": "27",
    }


@pytest.mark.slow
@pytest.mark.parametrize("how", ["copied", "run twice"])
def test_the_same_footage_twice_is_refused(street, walkers_video, tmp_path, how):
    for name in ("a", "b"):
        if how == "copied":
            shutil.copytree(street, tmp_path / name)
        else:
            call("run", walkers_video, "--camera", name, "--state-dir", tmp_path / name)
    done = call("report", "--state-dir", tmp_path / "a", "--state-dir", tmp_path / "b")
    assert (done.returncode, "the same footage" in done.stderr, done.stdout) == (78, True, "")


@pytest.mark.parametrize(("zone", "system"), [("Asia/Tokyo", "UTC"), (None, "JST-9")])
def test_a_folder_knows_its_zone_without_its_config(tmp_path, report, monkeypatch, zone, system):
    with monkeypatch.context() as board:
        board.setattr(root, "_system_zone", lambda: root.zone_keyed(system))
        with Diary(tmp_path, zone=zone) as diary:
            diary.watch(T + 10, 10)
    assert report(tmp_path)[0]["period_start"] == "2026-03-01T16:00:00+09:00"
    assert report(tmp_path, *BRUSSELS)[0]["period_start"] == "2026-03-01T08:00:00+01:00"


def test_years_between_an_unset_clock_and_the_rest_get_no_rows(tmp_path, report):
    with Diary(tmp_path) as diary:
        diary.watch(100, 10)
        diary.watch(T + 10, 10)
    assert len(report(tmp_path)) == 4


def test_without_a_flag_it_reads_the_service_and_else_the_default_folder(street, tmp_path, report, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr(command, "SERVICE_STATE_DIR", tmp_path / "service")
    monkeypatch.setattr(command, "SERVICE_CONFIG", tmp_path / "service.toml")
    (tmp_path / "service.toml").write_text('timezone = "Asia/Tokyo"')
    with Diary(tmp_path / "edgetrack" / "pi", camera="mine") as diary:
        diary.watch(T + 10, 10)
    assert report(None)[0]["camera"] == "mine"
    shutil.copytree(street, tmp_path / "service")
    assert report(None)[0]["period_start"] == "2026-03-01T16:00:00+09:00"


def test_the_page_has_the_figures_and_needs_nothing_else(street, tmp_path, report):
    report(street, *BRUSSELS, "--speed-limit", 30, "--html", tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    for expected in (
        "Car|20|0|20|95.2%|30.0|37.0|50%",
        "All|20|1|21|100%|30.0|37.0|47.6%",
        "Sun 1 Mar 2026, 09:00|not watched",
        "–|20|–|0*|–",
        "1 h|1|1 min 30 s|1 min 30 s|1",
        "front on pi|1 h 30 min|50%|1",
        "1 h 30 min|front|the camera stopped sending",
        "(min_aspect)|1",
    ):
        assert expected in page.text
    assert "192.168" not in page.text
    assert not page.links and "script" not in page.tags


def test_the_numbers_of_a_crowd_stay_apart_and_on_the_slice(tmp_path, report):
    (tmp_path / "slice.jpg").touch()
    with Diary(tmp_path) as diary:
        diary.send(T, events.Sliced, "slice.jpg", "door", 30.0)
        for second in (0, 0.1, 0.2, 0.3, 10, 10.1, 10.2, 29.5, 29.6, 29.7, 29.8):
            diary.cross(T + second)
        diary.watch(T + 30, 30)
    report(tmp_path, "--html", tmp_path / "page.html")
    labels = re.findall(r'</circle><text x="([\d.]+)" y="(\d+)">', (tmp_path / "page.html").read_text())
    places = sorted((y, float(x)) for x, y in labels)
    assert len(places) == 11 and all(0 < x < 735 for _, x in places)
    assert all(b[1] - a[1] >= 18 for a, b in pairwise(places) if a[0] == b[0])


def test_slices_are_shown_where_something_happened(tmp_path, report):
    with Diary(tmp_path) as diary:
        for minute in range(300):
            (tmp_path / f"s{minute}.jpg").touch()
            diary.send(T + 60 * minute, events.Sliced, f"s{minute}.jpg", "door", 60.0)
            diary.watch(T + 60 * minute + 60, 60)
            if minute >= 200:
                diary.cross(T + 60 * minute + 30)
    report(tmp_path, "--html", tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()
    assert re.findall(r'<image id="s(\d+)"', text) == [str(minute) for minute in range(200, 300, 5)]
    assert "20 of the 100 minutes" in text


def test_names_stay_text(tmp_path, report):
    name = '=cmd|"x",<script>'
    with Diary(tmp_path, camera=name, device=name, lines=(name,), zones=(name,)) as diary:
        diary.cross(T)
        diary.send(T, events.LeftOut, diary.track(), "labels", line=name)
        diary.watch(T + 10, 10)
    for flags, column in (((), "line"), (("--zones",), "zone")):
        row = report(tmp_path, *flags)[0]
        assert row["device"] == row["camera"] == row[column] == "'" + name
    report(tmp_path, "--html", tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    assert "script" not in page.tags and f"Line “{name}”" in page.text


def test_the_page_replaces_only_an_earlier_page(street, tmp_path, report, capsys):
    for _ in range(2):
        report(street, "--html", tmp_path / "a.html")
    (tmp_path / "b.html").write_text("<!DOCTYPE html><p>my letter")
    assert main(["report", "--state-dir", str(street), "--html", str(tmp_path / "b.html")]) == 78
    assert "would overwrite" in capsys.readouterr().err and (tmp_path / "b.html").read_text().endswith("letter")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--from", "01/03/2026"], "--from: .* such as 2026-03-01"),
        (["--from", "2026-03-01", "--to", "2026-03-01"], "give the next day"),
        (["--to", "2026-10-25T02:30", *BRUSSELS], r"comes twice.*\+02:00 or .*\+01:00"),
        (["--to", "2900-01-01"], "too far apart"),
        (["--timezone", "Mars/Olympus"], "not a time zone"),
        (["--camera", "back"], "it has front"),
        (["--state-dir", "nowhere"], "nowhere is not a folder"),
    ],
)
def test_a_wrong_flag_gets_one_line(street, capsys, flags, said):
    assert main(["report", "--state-dir", str(street), *flags]) != 0
    out, err = capsys.readouterr()
    assert not out and re.search(said, err) and err.count("\n") == 1

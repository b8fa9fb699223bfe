"""Folders as cameras and recorders leave them. Each refusal's remedy is followed, to see that it works."""

import logging
import re
import shlex
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import av
import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.errors import ConfigError
from edgetrack.sources.plan import plan_recording
from tests.support.cameras import numbered, write_video

ZONE = ZoneInfo("Europe/Brussels")
EIGHT = "2026-06-01T08:00:00Z"


@pytest.fixture(scope="session")
def ten_seconds(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("layouts") / "a.mp4", numbered(10), fps=1)


@pytest.fixture
def lay(tmp_path, monkeypatch, ten_seconds):
    """Puts videos of ten seconds, no two the same, below `card`."""
    monkeypatch.chdir(tmp_path)

    def lay(*names, **header):
        for name in names:
            (path := Path("card", name)).parent.mkdir(parents=True, exist_ok=True)
            with av.open(ten_seconds) as source, av.open(path, "w", "mp4", {"movflags": "use_metadata_tags"}) as copy:
                copy.metadata.update(header, title=name)
                stream = copy.add_stream_from_template(source.streams.video[0])
                for packet in source.demux():
                    if packet.size:
                        packet.stream = stream
                        copy.mux(packet)

    return lay


def starts(source="card", **keys):
    """Each file that is read, with its local start."""
    parts = plan_recording(CameraConfig(source=source, **keys), ZONE).parts
    assert all(part.dated for part in parts)
    return {str(part.path)[5:]: f"{datetime.fromtimestamp(part.start, ZONE):%m-%d %H:%M:%S}" for part in parts}


def refusal(source="card", **keys):
    with pytest.raises(ConfigError) as error:
        plan_recording(CameraConfig(source=source, **keys), ZONE)
    return str(error.value)


LAYOUTS = {
    "Frigate": {
        "2026-06-01/06/drive/15.10.mp4": "06-01 08:15:10",
        "2026-06-01/06/drive/06.20.mp4": "06-01 08:06:20",
        "2026-06-01/23/drive/40.30.mp4": "06-02 01:40:30",
        "2026-06-02/00/drive/00.00.mp4": "06-02 02:00:00",
    },
    "Hikvision recorder": {
        "20260601/D01_20260601080000.mp4": "06-01 08:00:00",
        "20260601/D01_20260601080010.mp4": "06-01 08:00:10",
        "20260602/D01_20260602173000.mp4": "06-02 17:30:00",
    },
    "Hikvision browser": {
        "2026-06-01/192.168.1.64_01_20260601080000123.mp4": "06-01 08:00:00",
        "2026-06-02/192.168.1.64_01_2026060208000012.mp4": "06-02 08:00:00",
    },
    "Hikvision client": {
        "Gate_NVR_20260601080000_20260601080010_1234567.mp4": "06-01 08:00:00",
        "Gate_NVR_20260601090000_20260601090010_98765.mp4": "06-01 09:00:00",
    },
    "Dahua": {
        "2026-06-01/001/dav/08/08.15.00-08.15.10[M][0@0][0].dav": "06-01 08:15:00",
        "2026-06-02/001/dav/11/11.02.03-11.02.13[R][0@0][0].dav": "06-02 11:02:03",
    },
    "Reolink": {
        "Mp4Record/2026-06-01/RecM02_DST20260601_081500_081510_6D28808_1A468F9.mp4": "06-01 08:15:00",
        "Mp4Record/2026-12-01/RecM02_20261201_091500_091510_6732808_14689F.mp4": "12-01 09:15:00",
    },
    "Axis": {
        "20260601/08/20260601_081500_ABCD_ACCC8E123456/20260601_08/20260601_081500_ABC1.mkv": "06-01 08:15:00",
        "20260601/09/20260601_091500_77F0_ACCC8E123456/20260601_09/20260601_091500_FFEE.mkv": "06-01 09:15:00",
    },
    "Synology": {
        "20260601AM/Gate-20260601-081500-1780294500123-1.mp4": "06-01 08:15:00",
        "20260601PM/Gate-20260601-131500-1780312500456-7.mp4": "06-01 13:15:00",
    },
    "Wyze": {"record/20260601/08/15.mp4": "06-01 08:15:00", "record/20260602/09/09.mp4": "06-02 09:09:00"},
    "Yi": {"2026Y06M01D08H/15M00S60.mp4": "06-01 08:15:00", "2026Y06M01D09H/16M30S29.mp4": "06-01 09:16:30"},
    "Xiaomi": {
        "2026060108/15M00S_1780294500.mp4": "06-01 08:15:00",
        "2026060109/16M00S_1780298160.mp4": "06-01 09:16:00",
    },
    "Foscam": {
        "20260601/20260601_081500/MDalarm_20260601_081500.avi": "06-01 08:15:00",
        "20260601/20260601_090000/schedule_20260601_090000.avi": "06-01 09:00:00",
    },
    "Motion": {f"0{n}-20260601080{n}00.mkv": f"06-01 08:0{n}:00" for n in (1, 2, 3)},
    "years and months": {"2026/05/31/08-15-00.mp4": "05-31 08:15:00", "2026/06/01/08-15-00.mp4": "06-01 08:15:00"},
    "hour in both": {"2026-06-01/08/08-15.mp4": "06-01 08:15:00", "2026-06-01/09/09-20.mp4": "06-01 09:20:00"},
    "hour in one": {"2026-06-01/08/08-15.mp4": "06-01 08:08:15", "2026-06-01/08/09-20.mp4": "06-01 08:09:20"},
    "day first": {"01-06-2026/08-15-00.mp4": "06-01 08:15:00", "13-06-2026/08-15-00.mp4": "06-13 08:15:00"},
    "sessions": {
        "2026-06-01_08-15-00/part9.mp4": "06-01 08:15:00",
        "2026-06-01_08-15-00/part10.mp4": "06-01 08:15:10",
        "2026-06-01_09-00-00/part1.mp4": "06-01 09:00:00",
    },
    "by hand": {
        "Monday/20260601_081500.mp4": "06-01 08:15:00",
        "day 2/20260602_081500.mp4": "06-02 08:15:00",
        "3 June/20260603_081500 (1).mp4": "06-03 08:15:00",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_file_has_its_true_time(lay, layout):
    lay(*LAYOUTS[layout])
    assert starts() == LAYOUTS[layout]


def test_a_file_or_folder_deep_in_a_tree_has_the_same_time(lay):
    lay(*LAYOUTS["Frigate"])
    for source in ("card/2026-06-01/23", "card/2026-06-01/23/drive", "card/2026-06-01/23/drive/40.30.mp4"):
        assert list(starts(source).values()) == ["06-02 01:40:30"]


@pytest.mark.parametrize(
    "names",
    [
        ["100GOPRO/GH010042.MP4", "100GOPRO/GH020042.MP4", "101GOPRO/GH030042.MP4", "101GOPRO/GX010043.MP4"],
        ["100GOPRO/GOPR0042.MP4", "100GOPRO/GP010042.MP4", "100GOPRO/GP020042.MP4", "100GOPRO/GOPR0043.MP4"],
    ],
)
def test_a_gopros_chapters_follow_one_another_in_local_time(lay, names):
    lay(*names[:3], creation_time=EIGHT)
    lay(names[3], creation_time="2026-06-01T09:00:00Z")
    for other in ("GL010042.LRV", "GH010042.THM", "GOPR0044.JPG"):
        Path("card/100GOPRO", other).touch()
    assert starts() == dict(
        zip(names, [f"06-01 {t}" for t in ("08:00:00", "08:00:10", "08:00:20", "09:00:00")], strict=True)
    )
    assert list(starts(start="2026-07-01T12:00")) == names


def test_the_chapters_after_a_missing_one_are_refused(lay):
    lay("GH010042.MP4", "GH030042.MP4", creation_time=EIGHT)
    assert re.search(r"GH030042.*missing or damaged.*--start", refusal())


def test_any_numbered_files_that_share_a_headers_time_follow_one_another(lay):
    lay("DJI_0009.MP4", "DJI_0010.MP4", creation_time=EIGHT)
    assert starts() == {"DJI_0009.MP4": "06-01 10:00:00", "DJI_0010.MP4": "06-01 10:00:10"}


def test_an_android_header_gives_the_end_and_the_log_gives_the_start(lay, caplog):
    caplog.set_level(logging.INFO)
    lay("street.mp4", creation_time=EIGHT, **{"com.android.version": "14"})
    assert starts() == {"street.mp4": "06-01 09:59:50"}
    assert "card/street.mp4 starts at 2026-06-01T09:59:50+02:00, by its header" in caplog.messages


def test_the_log_says_what_was_found(lay, caplog):
    caplog.set_level(logging.INFO)
    lay(*LAYOUTS["Frigate"])
    Path("card/old.ubv").touch()
    starts()
    assert caplog.messages == [
        "not read, as they are not named as videos: 1 .ubv",
        "found 4 videos of one camera (card/*/*/drive/*.mp4), 0:00:40 long, from 2026-06-01T08:06:20+02:00 to "
        "2026-06-02T02:00:10+02:00; the times are from folders and names, in UTC as Frigate keeps them",
    ]


def test_nothing_above_or_beside_them_hides_the_videos(lay):
    names = ["20260601_070000.mp4", "2026-06-01/08-00-00.mp4", "../elsewhere/09-00-00.mp4"]
    lay(*names, "@eaDir/20260601_070000.mp4/film.mp4", "survey/media/clip.mp4")
    for other in ("lastsnap.jpg", "2026-06-01/08-00-00.jpg", "survey/state.sqlite3"):
        Path("card", other).touch()
    Path("card/2026-06-02").symlink_to("../elsewhere")
    Path("card/2026-06-01/up").symlink_to("..")
    assert list(starts().values()) == ["06-01 07:00:00", "06-01 08:00:00", "06-02 09:00:00"]


@pytest.mark.parametrize("second", ["08-00-05", "17-00-00"], ids=["overlapping", "apart"])
@pytest.mark.parametrize(
    ("layout", "cameras"),
    [
        ("{camera}/{day}/{time}.mp4", ("Camera1", "Camera10")),
        ("{camera}/{day}/{time}.mp4", ("front door", "back")),
        ("{camera}/{day}/{time}.mp4", ("1", "2")),
        ("{day}/{camera}/{time}.mp4", ("01", "02")),
        ("2026/survey 2026-06-01/{camera}/{day}/{time}.mp4", ("01", "02")),
        ("{day}/{camera}/dav/{time}[M].mp4", ("001", "002")),
        ("{day}/{camera}_{day}_{time}.mp4", ("D01", "D02")),
        ("{camera}_{day}_{time}.mp4", ("192.168.1.64_01", "192.168.1.65_01")),
        ("{camera}-{day}_{time}.mp4", ("gate", "yard")),
        ("{day}_{time}_{camera}.mp4", ("gate", "yard")),
        ("{day}_{time}_{camera}.mp4", ("ch1", "ch2")),
        ("{day}_{time}_{camera}.mp4", ("1", "2")),
        ("{day}_{time}_{camera}.mp4", ("D01", "D02")),
        ("{day}_{time}_{camera}.mp4", ("192.168.1.11", "192.168.1.12")),
        ("{day}_{time}_{camera}.mp4", ("0007F", "0007R")),
    ],
)
def test_two_cameras_are_refused_and_the_message_picks_each_ones_files(lay, layout, cameras, second):
    own = [
        [layout.format(camera=camera, day=day, time=time) for day in ("2026-06-01", "2026-06-02")]
        for camera, time in zip(cameras, ("08-00-00", second), strict=True)
    ]
    lay(*own[0], *own[1])
    assert refusal() == refusal(start="2026-06-01T08:00")
    patterns = re.search(r"2 cameras: (.*); run each .* --camera", refusal())[1].split(" and ")
    assert sorted(list(starts(shlex.split(pattern))) for pattern in patterns) == sorted(own)
    assert len(starts(one_camera=True)) == 4


@pytest.mark.parametrize(
    "names",
    [
        ["2026-06-01/06/drive/15.10.mp4", "2026-06-01/07/garden/15.10.mp4"],
        ["ch01_00000000123000000.mp4", "ch02_00000000124000000.mp4"],
        ["front_001.mp4", "back_001.mp4"],
        ["cam1.mp4", "cam2.mp4", "cam3.mp4"],
        ["D01_20260601080000.mp4", "D02_20260601090000.mp4", "D03_20260601100000.mp4"],
    ],
)
def test_one_file_of_each_camera_is_refused(lay, names):
    lay(*names)
    assert f"{len(names)} cameras" in refusal()


def test_folders_that_are_named_are_one_cameras_unless_they_overlap_or_are_numbered_as_two(lay):
    lay("a/20260601080000.mp4", "b/20260601090000.mp4", "c/20260601080005.mp4")
    lay("cam1/20260601080000.mp4", "cam2/20260601090000.mp4")
    assert len(starts(["card/a", "card/b"])) == 2
    assert "two cameras" in refusal(["card/a", "card/c"])
    assert "2 cameras" in refusal(["card/cam1", "card/cam2"])


@pytest.mark.parametrize(
    ("names", "header"),
    [
        (["GH010042.MP4", "GH010777.MP4"], {"creation_time": EIGHT}),
        (["front.mp4", "back.mp4"], {"creation_time": EIGHT}),
        (["20260601080000_001.mp4", "20260601080000_002.mp4"], {}),
        ([f"2026-06-01/00000{n}.mp4" for n in (1, 4, 7, 9)], {}),
    ],
)
def test_files_that_would_hide_each_other_are_refused(lay, names, header):
    lay(*names, **header)
    assert re.search(r"cover the same time.*--camera.*--start.*one_camera", refusal())
    assert len(starts(start="2026-06-01T08:00")) == len(names)


@pytest.mark.parametrize(
    ("layout", "header"), [("D01_20261025{}.mp4", False), ("2026-10-25/{}.mp4", False), ("GH010{0:.3}.MP4", True)]
)
@pytest.mark.parametrize(("choice", "hours"), [(0, 1.5), (1, 2.5)])
def test_the_advice_for_the_repeated_hour_leaves_the_other_files_at_their_times(lay, layout, header, choice, hours):
    for time in ("010000", "023000", "050000"):
        lay(layout.format(time), **{"creation_time": f"2026-10-25T{time[:2]}:{time[2:4]}:00Z"} if header else {})
    path, *names = re.fullmatch(r"(.*): its time .*; rename it to (.*) or (.*)", refusal()).groups()
    Path(path).rename(Path(path).with_name(names[choice]))
    parts = plan_recording(CameraConfig(source="card"), ZONE).parts
    assert [(part.start - parts[0].start) / 3600 for part in parts] == [0, hours, 5]


def test_the_advice_for_day_and_month_dates_every_file(lay):
    lay("01-06-2026_08-00-00.mp4", "02-06-2026_17-00-00.mp4")
    assert refusal().endswith("--set date_order=dmy or --set date_order=mdy")
    assert list(starts(date_order="dmy").values()) == ["06-01 08:00:00", "06-02 17:00:00"]
    assert list(starts(date_order="mdy").values()) == ["01-06 08:00:00", "02-06 17:00:00"]


@pytest.mark.parametrize(
    "names",
    [
        ["2026-06-01/0001.mp4", "2026-06-01/0002.mp4"],
        ["260601/081500.mp4", "260601/091500.mp4"],
        ["06-01/08-15-00.mp4", "06-02/09-15-00.mp4"],
        ["2026-06-01/0815-0820.mp4", "2026-06-01/0915-0920.mp4"],
    ],
)
def test_a_tree_that_gives_part_of_each_time_is_not_timed_now(lay, names):
    lay(*names)
    assert re.search(r"only part of its date and time.*--start", refusal())
    assert list(starts(start="2026-06-01T08:00").values()) == ["06-01 08:00:00", "06-01 08:00:10"]

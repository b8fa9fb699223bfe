from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from edgetrack.sources.inventory import time_in_header
from edgetrack.sources.names import time_in_path

BRUSSELS = ZoneInfo("Europe/Brussels")


def read(name):
    times = sorted(
        {t for times in time_in_path(Path(name), Path(name).parent, BRUSSELS).readings.values() for t in times}
    )
    return [datetime.fromtimestamp(time, BRUSSELS).isoformat(timespec="seconds") for time in times]


@pytest.mark.parametrize(
    "name",
    [
        "2026-03-01_08-15-00.mp4",
        "2026-03-01 08.15.00.mkv",
        "2026-03-01_08-15.mp4",
        "20260301T071500Z.ts",
        "2026-03-01T02:15:00-05:00.mp4",
        "20260301T124500+0530.mp4",
        "1772349300.mp4",
        "front-1772349300.123456-a1b2c3.mp4",
        # Hikvision
        "ch1_20260301081500.mkv",
        "192.168.1.64_01_20260301081500123.mp4",
        "192.168.1.64_01_2026030108150012.mp4",
        "D01_20260301081500.mp4",
        "Gate_NVR_20260301081500_20260301082000_1234567.mp4",
        # Dahua
        "NVR_ch1_main_20260301081500_20260301082000.dav",
        "/card/2026-03-01/001/dav/08/08.15.00-08.20.00[M][0@0][0].dav",
        "/card/2026/03/01/081500.mp4",
        "/card/2026-03-01/081500_082000.mp4",
        # The date in folders
        "/frigate/2026-03-01/07/drive/15.00.mp4",
        "/frigate/2026-03/01/08/drive/15.00.mp4",
        "/record/20260301/08/15.mp4",
        "/record/2026Y03M01D08H/15M00S60.mp4",
        "/2026030108/15M00S_1772349300.mp4",
        "/2026/202603/20260301/cam1_08-15-00.mp4",
        "/2026/3/1/08h15m00s.mp4",
        "/2026-03-01/08-15.mp4",
        "/2026-03-01/08/15/00.mp4",
        "/2026-03-01_08-15-00/video.mp4",
        "/20260301/record000/P260301_081500_082000.264",
        "/2026-03-01/01-03-2026_08-15-00.mp4",
        # Reolink
        "RecM01_20260301_081500_082000_6D28808_1A468F9.mp4",
        "Drive_00_20260301081500.mp4",
        "Camera1-0-20260301081500-20260301082000.mp4",
        # Dash cameras
        "2026_0301_081500_001F.MP4",
        "20260301_081500_NF.mp4",
        "NO20260301-081500-000123F.MP4",
        "20260301-081500-0100.mp4",
        "REC_2026_03_01_08_15_00_F.MP4",
        "FILE260301-081500.MP4",
        "260301_081500_001_FH.MP4",
        "2026-03-01_08-15-00-front.mp4",
        # Phones
        "VID_20260301_081500.mp4",
        "VID20260301081500.mp4",
        "PXL_20260301_071500123.mp4",
        "WhatsApp Video 2026-03-01 at 08.15.00.mp4",
        "Screen Recording 2026-03-01 at 8.15.00\u202fAM.mov",
    ],
)
def test_names_as_recorders_write_them(name):
    assert read(name) == ["2026-03-01T08:15:00+01:00"]


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("25-03-2026_20-15-00.mp4", ["2026-03-25T20:15:00+01:00"]),
        ("3-25-2026 8.15.00 PM.mp4", ["2026-03-25T20:15:00+01:00"]),
        ("01-03-2026_08-15-00.mp4", ["2026-01-03T08:15:00+01:00", "2026-03-01T08:15:00+01:00"]),
        ("260315_081500.mp4", ["2015-03-26T08:15:00+01:00", "2026-03-15T08:15:00+01:00"]),
        ("20261025_023000.mp4", ["2026-10-25T02:30:00+02:00", "2026-10-25T02:30:00+01:00"]),
        ("RecM02_DST20261025_023000_023500.mp4", ["2026-10-25T02:30:00+02:00"]),
        ("20260329_023000.mp4", ["2026-03-29T01:30:00+01:00", "2026-03-29T03:30:00+02:00"]),
    ],
)
def test_every_reading_of_a_name_is_given(name, readings):
    assert read(name) == readings


@pytest.mark.parametrize(
    "name",
    [
        "IMG_1234.MOV",
        "VID-20260301-WA0001.mp4",
        "00000000123000000.mp4",
        "20261341_081500.mp4",
        "/2026-03-01/0001.mp4",
        "/2026-03-01/GH010042.MP4",
        "/2026-03-01/1234/1234-video.mp4",
        "/2026-03-01_08-15-00/above/video.mp4",
    ],
)
def test_other_numbers_are_no_time(name):
    assert read(name) == []


@pytest.mark.parametrize(
    ("metadata", "time"),
    [
        ({"creation_time": "2026-03-01T07:15:00.000000Z"}, 1772349300),
        ({"creation_time": "2026-03-01 08:15:00"}, 1772349300),
        (
            {"creation_time": "2027-01-01T00:00:00Z", "com.apple.quicktime.creationdate": "2026-03-01T08:15:00+0100"},
            1772349300,
        ),
        ({"creation_time": "2026-03-01T07:16:00Z", "com.android.version": "14"}, 1772349300),
        (
            {"creation_time": "2026-03-01T08:15:00Z", "handler_name": "\tGoPro AVC", "timecode": "08:14:31:02"},
            1772349300,
        ),
        (
            {"creation_time": "2026-03-01T07:15:00Z", "handler_name": "GoPro H.265", "timecode": "08:14:31:02"},
            1772349300,
        ),
        ({"creation_time": "1970-01-01T00:00:00.000000Z"}, None),
        ({"creation_time": "soon"}, None),
    ],
)
def test_the_time_in_a_header(metadata, time):
    assert time_in_header(metadata, Path("a.mp4"), 60, BRUSSELS)[1] == ([time] if time else [])

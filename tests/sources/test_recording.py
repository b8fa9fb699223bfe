"""Several files as one camera's recording."""

import os
import threading
import time
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from edgetrack.config import CameraConfig
from edgetrack.core.errors import ConfigError
from edgetrack.daemon.mailbox import Captured
from edgetrack.daemon.reader import Reader
from edgetrack.sources.plan import plan_recording
from edgetrack.sources.protocol import SourceError
from tests.support.cameras import ffmpeg, frames, numbered, numbers, write_video

ZONE = ZoneInfo("Europe/Brussels")
MORNING = datetime(2026, 3, 1, 8, 15, tzinfo=ZONE).timestamp()


def record(folder, files):
    """Each name with its first frame's number and its count of frames, at 10 fps."""
    for name, (first, count) in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_video(folder / name, numbered(count, first), fps=10)
    return folder


def plan_of(folder, **keys):
    return plan_recording(CameraConfig(source=str(folder), **keys), ZONE)


def assert_at_true_times(read, expected, start=MORNING):
    assert numbers(read) == list(expected)
    assert [frame.captured - start for frame in read] == pytest.approx([n / 10 for n in expected], abs=0.002)
    assert [frame.t for frame in read] == pytest.approx([n / 10 for n in expected], abs=0.002)
    assert all(frame.at.synced for frame in read)


def test_files_join_overlap_once_and_leave_gaps(tmp_path, caplog):
    files = {
        "20260301081500.mp4": (0, 24),
        "20260301081502.mkv": (24, 36),  # its name is rounded down
        "2026-03-01_08-15-05.ts": (50, 30),
        "20260301081507.mp4": (70, 10),
        "2026-03-01_08-15-10.avi": (100, 10),
    }
    record(tmp_path, files)
    for junk in ("20260301081503.jpg", "._20260301081500.mp4", "index.db", "20260301081508.mp4"):
        (tmp_path / junk).write_bytes(b"junk")
    read = frames(tmp_path, zone=ZONE)
    assert_at_true_times(read, [*range(80), *range(100, 110)])
    assert numbers(frame for frame in read if frame.after_gap) == [100]
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [text.split(":")[0][-10:] for text in warnings] == ["081508.mp4", "081507.mp4"]
    plan = plan_of(tmp_path)
    assert (plan.length_s, plan.frame_count) == (pytest.approx(9, abs=0.01), 90)
    assert plan.time_at(8.5) == pytest.approx(MORNING + 10.5, abs=0.01)
    assert plan.done_s(MORNING + 9) == pytest.approx(8, abs=0.01)
    assert numbers(frames(sorted(tmp_path.glob("2*")), zone=ZONE)) == numbers(read)


@pytest.mark.parametrize(
    ("output", "fps"),
    [
        ("-g 12 a.mp4", None),
        ("-g 12 a.mp4", 10),
        ("-g 12 -c:v libx264 a.avi", None),
        ("-g 12 -x264-params open-gop=1 -c:v libx264 a.ts", None),
    ],
)
def test_a_plan_may_be_cut_anywhere_and_its_pieces_add_up(tmp_path, output, fps):
    write_video(tmp_path / "a.nut", numbered(120), fps=10, codec="ffv1")
    video = ffmpeg(tmp_path, f"-i a.nut {output}")
    plan = plan_of(video, start="2026-03-01 08:15", fps=fps)
    edges = [None, *(MORNING + s for s in (0.05, 3.6, 4.7, 7.15, 11.9)), None]
    pieces = [frames(video, plan=plan.cut(*span), fps=fps) for span in pairwise(edges)]
    assert_at_true_times([frame for piece in pieces for frame in piece], range(120))
    assert pieces[4][0].packets[0].number > 24  # what lies before was not decoded
    assert frames(video, plan=plan.cut(plan.end), fps=fps) == []


def test_start_dates_the_first_file_and_the_others_follow_on(tmp_path):
    record(tmp_path, {"01-03-2026_08-15-00.mp4": (0, 10), "01-03-2026_09-00-00.mp4": (10, 10)})
    with pytest.raises(ConfigError, match=r"2026-01-03T08:15:00\+01:00 or 2026-03-01T08:15:00\+01:00.*date_order"):
        plan_of(tmp_path)
    for start in ("2026-03-01T08:15:00", "20260301T071500Z", "2026-03-01 02:15-05", datetime(2026, 3, 1, 8, 15)):
        assert_at_true_times(frames(tmp_path, zone=ZONE, start=start), range(20))
    with pytest.raises(ConfigError, match="the clocks change then"):
        plan_of(tmp_path, start="2026-10-25T02:30")
    with pytest.raises(ValueError, match="a time is written as"):
        CameraConfig(start="01/03/2026")


def test_the_name_comes_before_the_header(tmp_path):
    record(tmp_path, {"a.mkv": (0, 10)})
    for name, stated in (("b.mp4", "2026-03-01T07:15:00Z"), ("20260301_081500.mp4", "2030-01-01T00:00:00Z")):
        video = ffmpeg(tmp_path, f"-i a.mkv -c copy -metadata creation_time={stated} {name}")
        assert_at_true_times(frames(video, zone=ZONE), range(10))


@pytest.mark.parametrize(
    ("start", "names"),
    [
        ("2026-03-29T01:59:58+01:00", ["20260329_015958", "20260329_030000", "20260329_030002"]),
        (
            "2026-10-25T02:59:56+02:00",
            ["20261025T025956+0200", "20261025_025958", "20261025_020000", "20261025_020002"],
        ),
    ],
)
def test_files_join_across_a_change_of_the_clocks(tmp_path, start, names):
    record(tmp_path, {f"{name}.mp4": (20 * index, 20) for index, name in enumerate(names)})
    assert_at_true_times(frames(tmp_path, zone=ZONE), range(20 * len(names)), datetime.fromisoformat(start).timestamp())


def test_a_lone_file_in_the_repeated_hour_asks_for_its_start(tmp_path):
    with pytest.raises(ConfigError, match="--start"):
        plan_of(record(tmp_path, {"20261025_023000.mp4": (0, 5)}))


def test_undated_files_follow_on_from_now_and_never_overlap(tmp_path):
    record(tmp_path, {"day/clip2.mp4": (10, 10), "day/clip10.mp4": (20, 10)})
    began = time.time()
    read = frames(tmp_path, zone=ZONE)
    assert numbers(read) == list(range(10, 30))
    assert began <= read[0].captured <= time.time()
    assert not any(frame.at.synced or frame.after_gap for frame in read)
    ids = [part.id for part in plan_of(tmp_path).parts]
    (tmp_path / "day").rename(tmp_path / "moved")
    assert [part.id for part in plan_of(tmp_path).parts] == ids != ids[::-1]
    record(tmp_path, {"moved/20260301_081500.mp4": (0, 10)})
    assert [(n, frame.at.synced) for frame in frames(tmp_path, zone=ZONE) for n in numbers([frame])] == [
        (n, n < 10) for n in range(30)
    ]


def test_a_missing_file_or_nothing_but_damage_is_an_error(tmp_path):
    record(tmp_path, {"a.mp4": (0, 5)})
    with pytest.raises(SourceError, match=r"b\.mp4: No such file"):
        frames([tmp_path / "a.mp4", tmp_path / "b.mp4"])
    for name in ("a.mp4", "b.mp4"):
        (tmp_path / name).write_bytes(b"junk")
    with pytest.raises(SourceError, match=r"a\.mp4: not a video"):
        frames(tmp_path)


@pytest.mark.parametrize("key", ["realtime", "loop"])
def test_played_as_a_camera_files_are_timed_now_and_nothing_is_skipped(tmp_path, key):
    record(tmp_path, {"b_20260301081500.mp4": (0, 3), "c_20260301081500.mp4": (3, 3), "a_20260301120000.mp4": (6, 3)})
    config = CameraConfig(source=str(tmp_path), **{key: True})
    assert plan_recording(config, ZONE) is None
    assert numbers(frames(tmp_path, limit=9, zone=ZONE, **{key: True})) == list(range(9))
    reader = Reader("a", config, zone=ZONE)
    first = reader.mailbox.take(60)
    reader.stop(60)
    assert isinstance(first, Captured)
    assert first.frame.captured == pytest.approx(time.time(), abs=60)


def test_a_pipe_is_read_in_one_pass(tmp_path):
    data = (record(tmp_path, {"a.ts": (0, 20)}) / "a.ts").read_bytes()
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=(data,), daemon=True).start()
    assert_at_true_times(frames(tmp_path / "pipe", zone=ZONE, start="2026-03-01T08:15"), range(20))

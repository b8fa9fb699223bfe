"""`run` on recordings: several files as one camera, running again, resuming, and --jobs."""

import csv
import json
import logging
import os
import re
import sys
from collections import Counter
from pathlib import Path

import cv2
import numpy as np
import pytest

from edgetrack.cli import progress
from edgetrack.storage.history.visits import VisitFilter, find_visits
from edgetrack.storage.media.library import Library
from tests.support.cameras import GATE, pacing_walker, write_video
from tests.support.command import call
from tests.support.events import assert_whole
from tests.support.history import Diary, SetClock, unix
from tests.support.process import Edgetrack
from tests.support.running import Running

pytestmark = pytest.mark.slow

FPS = 8
ZONE = "zones.left.points=[[0, 0], [0.4, 0], [0.4, 1], [0, 1]]"
# The command, which signals itself 42 s into the recording. Its clips are short, so that some are finished by then.
INTERRUPTED = """
import os, signal, sys, time
from edgetrack.cli import main, progress
from edgetrack.storage.media import clips, slices
name = sys.argv.pop(1)
def on_frame(self, camera, frame, step, number):
    if number == 42 * 8:
        time.sleep(1.5)
        os.kill(os.getpid(), getattr(signal, name))
        time.sleep(0.5)
progress.Progress.on_frame, clips.MAX_CLIP_S, slices._COLUMNS = on_frame, 12.0, 250
sys.exit(main.main())
"""
NAMES = ["2026-03-01_08-15-00.mp4", "2026-03-01_08-15-25.mp4", "2026-03-01_08-30-00.mp4"]  # two join; then a gap


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("recordings"), pacing_walker(fps=FPS, duration_s=50)
    for name, first in zip(NAMES, (0, 25 * FPS, 0), strict=True):
        write_video(folder / name, map(scene.render, range(first, first + 25 * FPS)), fps=FPS)
    return folder


def run(*args):
    done = call("run", "--set", GATE, "--set", "timezone=Europe/Brussels", *args)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def crossings(events):
    return [(event["direction"], event["t"]) for event in events if event["type"] == "line_crossed"]


def stored(state_dir):
    """The report's counts by direction, and the seconds watched."""
    rows = list(csv.DictReader(call("report", "--state-dir", state_dir, "--every", "1d").stdout.splitlines()))
    counts = Counter()
    for row in rows:
        counts[row["direction"]] += int(row["count"])
    return +counts, round(float(rows[0]["observed_s"]))


@pytest.fixture(scope="module")
def plain(folder):
    events = run(folder)
    assert len(crossings(events)) >= 6
    return events


def test_files_in_any_order_are_one_camera_at_their_real_times(folder, plain, caplog, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_S", 0)
    events = run(*(folder / name for name in reversed(NAMES)))
    assert crossings(events) == crossings(plain)
    assert events[0]["time"] == "2026-03-01T07:15:00.000Z"
    assert "nothing is kept for `edgetrack report`" in caplog.text
    assert re.search(r"\d+% of 600 frames done, about [\d:]+ left", caplog.text)


def test_start_dates_a_file_whose_name_is_not_even_utf8(folder, tmp_path):
    path = os.fsdecode(os.fsencode(tmp_path) + b"/caf\xe9.mp4")
    os.link(folder / NAMES[0], path)
    assert run(path, "--start", "2026-07-01 12:00")[0]["time"] == "2026-07-01T10:00:00.000Z"


def test_running_again_replaces_the_results(folder, tmp_path, caplog):
    events = run(folder / NAMES[0], "--state-dir", tmp_path)
    assert "nothing is kept" not in caplog.text and "stopped before" not in caplog.text
    run(folder / NAMES[0], "--state-dir", tmp_path)
    assert stored(tmp_path) == (Counter(direction for direction, _ in crossings(events)), 25)
    run(folder / NAMES[0], "--state-dir", tmp_path, "--set", "lines.gate.points=[[0, 0.02], [0.1, 0.02]]")
    assert stored(tmp_path) == (Counter(), 25)


@pytest.fixture
def shop(tmp_path, broker):
    """Runs each camera on its file, and returns what is then published: how many are inside, and today's totals."""
    subscriber = broker.subscribe()

    def play(**sources):
        text = f"device = 'pi'\nmqtt.url = '{broker.url}'\noccupancy.shop.lines = {[f'{n}.gate' for n in sources]}\n"
        text += "".join(f"[cameras.{name}]\nsource = '{path}'\n{GATE}\n" for name, path in sources.items())
        (config := tmp_path / "shop.toml").write_text(text)
        assert call("run", "--config", config, "--state-dir", tmp_path / "state").returncode == 0
        subscriber.sync()
        return subscriber.latest("occupancy/shop/state")["inside"], subscriber.latest("front/state")["today"]["gate"]

    return play


def test_two_doors_that_are_run_again_have_nobody_inside_twice(folder, shop):
    doors = {"front": folder / NAMES[0], "back": folder / NAMES[2]}
    assert shop(**doors) == shop(**doors) == (2, {"in": 6, "out": 5})


def test_an_older_recording_leaves_the_latest_day_as_today(folder, shop, tmp_path):
    (older := tmp_path / "2026-02-27_08-00-00.mp4").hardlink_to(folder / NAMES[1])
    _, today = shop(front=folder / NAMES[0])
    assert shop(front=older)[1] == today


def test_a_recording_does_not_replace_what_was_watched_live(folder, tmp_path):
    clock = SetClock(unix("2026-03-01T08:15:20+01:00"))
    with Diary(tmp_path, camera="camera", clock=clock) as diary:
        diary.cross(clock.now())
        diary.watch(clock.now(), 10)
    done = call("run", folder, "--set", "timezone=Europe/Brussels", "--state-dir", tmp_path)
    assert done.returncode == 78
    assert "has watched that time live" in done.stderr
    assert stored(tmp_path) == ({"in": 1}, 10)


def test_other_footage_for_the_same_time_is_refused_unless_it_is_to_replace_the_first(tmp_path):
    for index, place in enumerate(("front", "back")):
        (tmp_path / place).mkdir()
        pictures = [np.full((48, 64, 3), 40 * index, np.uint8)] * 4 * FPS
        write_video(tmp_path / place / f"2026-03-01_08-15-0{index}.mp4", pictures, fps=FPS)
    run(tmp_path / "front", "--state-dir", tmp_path / "state")
    done = call("run", tmp_path / "back", "--state-dir", tmp_path / "state")  # the folder knows its zone
    assert (done.returncode, "--camera" in done.stderr, "--replace" in done.stderr) == (78, True, True)
    assert stored(tmp_path / "state")[1] == 4
    run(tmp_path / "back", "--state-dir", tmp_path / "state", "--replace")
    assert stored(tmp_path / "state")[1] == 5


RECORD = ("--set", 'record={pictures = true, slices = true, clips = ["line_crossed"]}', "--set", ZONE)


def outcome(state_dir):
    """The counts and watched time, and each visit's crossings and stays. Every file must belong to the history."""
    visits, library = find_visits(state_dir, VisitFilter(), limit=1000)[0], Library(state_dir)
    for visit in visits:
        assert visit.ended and library.picture("camera", visit.id)
        for crossing in visit.crossings:
            clips = [clip for clip in map(library.clip, visit.clips) if clip.start <= crossing.time <= clip.end + 0.01]
            assert any(visit.id in clip.boxes for clip in clips)
    known = {Path(name).name for visit in visits for name in (f"{visit.id}.jpg", *visit.clips)}
    assert {path.name for path in state_dir.glob("media/*/*.*") if path.suffix != ".json"} == known
    told = [
        ([c.direction for c in visit.crossings], [round(stay.duration_s) for stay in visit.stays]) for visit in visits
    ]
    return stored(state_dir), told


@pytest.fixture(scope="module")
def unbroken(folder, tmp_path_factory):
    run(folder, "--state-dir", state_dir := tmp_path_factory.mktemp("unbroken"), *RECORD)
    return outcome(state_dir)


@pytest.mark.parametrize(("how", "jobs"), [("SIGINT", 1), ("SIGINT", 2), ("SIGKILL", 1)])
def test_an_interrupted_run_goes_on_and_gives_what_an_unbroken_one_does(folder, unbroken, tmp_path, caplog, how, jobs):
    flags = ("--set", GATE, "--set", "timezone=Europe/Brussels", "--state-dir", tmp_path, *RECORD)
    with Edgetrack("run", folder, *flags, command=(sys.executable, "-c", INTERRUPTED, how)) as first:
        assert first.wait() == (0 if how == "SIGINT" else -9), first.log
    if how == "SIGINT":
        assert "stopped before the end" in first.log
        assert_whole(first.events())
    with caplog.at_level(logging.INFO):
        rest = run(folder, "--state-dir", tmp_path, "--jobs", jobs, *RECORD)
    assert re.search(r"going on where the last run stopped.*\([2-5]\d%\)", caplog.text)
    assert min(event["t"] for event in rest if event["frame"]) > 15
    assert outcome(tmp_path) == unbroken


def test_undated_files_keep_the_times_that_their_first_run_gave_them(folder, tmp_path):
    (video := tmp_path / "a.mp4").hardlink_to(folder / NAMES[0])
    times = [run(video, "--state-dir", tmp_path / "state")[0]["time"] for _ in range(2)]
    assert times[0] == times[1] and stored(tmp_path / "state")[1] == 25


def test_jobs_record_pictures_and_clips_too(folder, unbroken, tmp_path):
    run(folder, "--jobs", 3, "--state-dir", tmp_path, *RECORD)
    assert outcome(tmp_path) == unbroken


@pytest.mark.parametrize("frame", [1, 599])
def test_a_run_that_cannot_store_its_counts_says_so_and_fails(folder, tmp_path, frame):
    script = (
        "import resource, sys; from edgetrack.cli import main, progress; "
        f"progress.Progress.on_frame = lambda *a: a[-1] == {frame} and "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); "
        "sys.exit(main.main())"
    )
    with Edgetrack(
        "run", folder, "--set", GATE, "--state-dir", tmp_path, command=(sys.executable, "-c", script)
    ) as full:
        assert full.wait() == 1
    assert "counts are not all stored" in full.log.splitlines()[-1]


def test_corrections_and_deletions_hold_when_recordings_are_run_again(tmp_path, walkers_video):
    (video := tmp_path / NAMES[0]).symlink_to(walkers_video)
    text = f"occupancy.shop.lines = ['a.gate']\n[cameras.a]\nsource = '{video}'\n{GATE}\nrecord.pictures = true"
    with Running(tmp_path, text, state_dir=(state := tmp_path / "state"), stays=True) as running:
        running.wait_until(lambda: running.daemon.status("a").ended)
        deleted, *others = find_visits(state, VisitFilter())[0]
        running.store.forget_visit(deleted.id)
        running.counts.correct("shop", 9, "page")
    with Running(tmp_path, text, state_dir=state) as running:
        running.wait()
    visits = find_visits(state, VisitFilter())[0]
    assert [visit.start for visit in visits] == [visit.start for visit in others] != []
    assert {path.stem for path in state.glob("media/a/*.jpg")} == {visit.id for visit in visits}
    assert (running.counts.inside(), running.daemon.status("a").rules.totals) == ({"shop": 9}, (("gate", 1, 1),))


def test_run_again_gives_what_the_command_line_gives_each_time(folder, plain, tmp_path):
    def told(events):
        return [
            (e["type"], e["track"]["box"], e["track"]["colors"], e["track"]["label"]) for e in events if "track" in e
        ]

    text = f"timezone = 'Europe/Brussels'\n[cameras.camera]\nsource = '{folder}'\n{GATE}"
    with Running(tmp_path, text, state_dir=tmp_path / "state", stays=True) as running:
        for plays in (1, 2, 3):
            running.wait_until(lambda: running.daemon.cameras["camera"].plays == plays)  # noqa: B023
            assert stored(tmp_path / "state") == (Counter(direction for direction, _ in crossings(plain)), 75)
            if plays < 3:
                running.daemon.run_again()
    assert told(running.events()) == 3 * told(plain)
    assert_whole(running.events())


def test_a_line_that_is_drawn_in_mid_play_counts_from_there_and_ends_no_track(folder, plain, tmp_path):
    text = f"timezone = 'Europe/Brussels'\n[cameras.camera]\nsource = '{folder}'\n{GATE}\n"
    running = Running(tmp_path, text, state_dir=tmp_path / "state")
    running.observe(lambda camera, frame, step: frame.t == 20 and running.reload(text + GATE.replace("gate", "copy")))
    with running:
        running.wait()
    found = {line: [e["t"] for e in running.events("line_crossed") if e["line"] == line] for line in ("gate", "copy")}
    assert found["gate"] == pytest.approx([t for _, t in crossings(plain)], abs=0.3)
    assert found["copy"] == [t for t in found["gate"] if t > 20]
    assert len(running.events("track_started")) == sum(event["type"] == "track_started" for event in plain)
    assert_whole(running.events())


def test_jobs_give_the_same_crossings_and_tracks_in_one_series(folder, plain, tmp_path, caplog):
    events = run(folder, "--jobs", 3, "--state-dir", tmp_path, "--set", "record.slices=true")
    assert "--jobs is not used" not in caplog.text
    assert_whole(events)
    assert crossings(events) == [(direction, pytest.approx(t, abs=0.3)) for direction, t in crossings(plain)]
    assert Counter(event["type"] for event in events)["track_started"] == sum(
        event["type"] == "track_started" for event in plain
    )
    assert stored(tmp_path)[1] == 75
    red = (cv2.imread(str(path)).astype(int) @ (-1, -1, 1) > 30 for path in tmp_path.rglob("*.jpg"))
    shapes = sum(np.count_nonzero(np.diff((coat.sum(axis=0) > 3).astype(int)) == 1) for coat in red)
    assert shapes - len(crossings(plain)) in (0, 1, 2)  # a recording ends with the walker on the line


def test_jobs_give_way_to_what_needs_every_picture(folder, tmp_path, caplog):
    run(folder / NAMES[0], "--jobs", 2, "--masks", tmp_path)
    assert "--jobs is not used" in caplog.text
    assert len(list(tmp_path.iterdir())) == 25 * FPS

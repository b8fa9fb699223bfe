"""The history, inside now and the slices, in a running daemon."""

import base64
import re
from collections import Counter

import cv2
import numpy as np
import pytest

from edgetrack.outputs.report.page import html_page
from edgetrack.rules.replay import replay
from edgetrack.storage.database import FILE_NAME
from edgetrack.storage.history.counts import line_rows, zone_rows
from edgetrack.storage.history.recount import stored_tracks
from edgetrack.storage.history.selection import ALL_TIME, Selection, open_cameras
from edgetrack.storage.history.visits import VisitFilter, find_visits
from tests.support.cameras import MjpegCamera, pacing_walker
from tests.support.history import UTC, SetClock, unix
from tests.support.publishing import crossing
from tests.support.running import Running
from tests.support.waiting import free_port

SHOP = """
device = "pi"
occupancy.shop.lines = ["a.gate"]
[cameras.a]
lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]
zones.middle.points = [[0.3, 0], [0.7, 0], [0.7, 1], [0.3, 1]]
"""


def play(folder, video, more=""):
    running = Running(folder, f'{SHOP}source = "{video}"\n{more}', state_dir=folder / "state")
    with running:
        running.wait()
    return running


@pytest.mark.slow
def test_the_history_agrees_with_the_events_and_holds_no_picture(tmp_path, walkers_video):
    running = play(tmp_path, walkers_video)
    everything = Selection((tmp_path / "state",), UTC)
    stored, sent = Counter(), running.events("counts")
    for row in line_rows(everything):
        stored[row.direction] += row.crossings
    assert stored == Counter(event["direction"] for event in running.events("line_crossed")) == {"in": 1, "out": 1}
    zones = list(zone_rows(everything))
    assert sum(row.observed_s for row in zones) == pytest.approx(sum(event["observed_s"] for event in sent), abs=0.1)
    assert sum(row.visits for row in zones) == sum(event["zones"][0]["visits"] for event in sent) == 2
    assert max(row.peak for row in zones) == max(event["zones"][0]["peak"] for event in sent)
    visits, _ = find_visits(tmp_path / "state", VisitFilter())
    assert {visit.id for visit in visits} == {event["track"]["id"] for event in running.events("track_ended")}
    assert not (tmp_path / "state" / "media").exists() and "data:image" not in "".join(html_page(everything))


@pytest.mark.slow
def test_each_crossing_is_marked_on_the_shape_that_it_left_in_the_slice(tmp_path, walkers_video):
    play(tmp_path, walkers_video, "record.slices = true")
    page = "".join(html_page(Selection((tmp_path / "state",), UTC)))
    (jpeg,) = re.findall(r"data:image/jpeg;base64,([^\"]+)", page)
    picture = cv2.imdecode(np.frombuffer(base64.b64decode(jpeg), np.uint8), cv2.IMREAD_COLOR).astype(int)
    marks = re.findall(r'"mark (in|out)"><circle cx="([\d.]+)" cy="([\d.]+)".*?>(\d+)</text>', page)
    assert [number for *_, number in marks] == ["1", "2"] and {way for way, *_ in marks} == {"in", "out"}
    for _, x, y, _ in marks:
        row = picture[round(float(y))]
        assert np.abs(row[round(float(x))] - np.median(row, axis=0)).max() > 30
    assert {path.stat().st_mode & 0o077 for path in (tmp_path / "state" / "media").rglob("*")} == {0}


@pytest.mark.slow
def test_with_pictures_the_report_shows_the_site(tmp_path, walkers_video):
    play(tmp_path, walkers_video, "record.pictures = true")
    page = "".join(html_page(Selection((tmp_path / "state",), UTC)))
    (jpeg,) = re.findall(r"data:image/jpeg;base64,([^\"]+)", page)
    assert cv2.imdecode(np.frombuffer(base64.b64decode(jpeg), np.uint8), cv2.IMREAD_COLOR).std() > 0


@pytest.mark.slow
def test_a_history_that_cannot_be_written_is_announced_and_a_camera_goes_on(tmp_path, caplog):
    (tmp_path / "state" / FILE_NAME).mkdir(parents=True)
    with (
        MjpegCamera(pacing_walker()) as mjpeg,
        Running(tmp_path, f'{SHOP}source = "{mjpeg.url}"', state_dir=tmp_path / "state") as running,
    ):
        running.wait_for_event("line_crossed")
    assert "cannot write in the state folder" in caplog.text and "missing from the history" in caplog.text


@pytest.mark.slow
def test_the_rules_find_in_the_stored_paths_what_they_found_live(tmp_path, walkers_video):
    running = play(tmp_path, walkers_video)
    with open_cameras(Selection((tmp_path / "state",), UTC)) as [camera]:
        tracks = list(stored_tracks(camera, *ALL_TIME))
    found = replay(running.daemon.config.cameras["a"], [(track.path, track.label) for track in tracks])
    again = {
        (track.id, event.type, getattr(event, "direction", None))
        for track, events in zip(tracks, found, strict=True)
        for event in events
    }
    live = {
        (event["track"]["id"], event["type"], event.get("direction")) for event in running.events() if "track" in event
    }
    kinds = ("line_crossed", "zone_entered")
    assert {each for each in again if each[1] in kinds} == {each for each in live if each[1] in kinds} != set()


@pytest.mark.slow
def test_inside_now_and_today_are_published_corrected_and_kept_across_a_restart(tmp_path, broker):
    subscriber = broker.subscribe()

    def shown():
        inside, state = subscriber.latest("occupancy/shop/state"), subscriber.latest("a/state")
        return inside and state and (inside["inside"], state.get("today", {}).get("gate"))

    with MjpegCamera(pacing_walker()) as mjpeg:
        config = f'mqtt.url = "{broker.url}"\n{SHOP}source = "{mjpeg.url}"'
        with Running(tmp_path, config, state_dir=tmp_path / "state") as running:
            subscriber.wait_for(lambda: shown() == (1, {"in": 1, "out": 0}))
            running.daemon.command("a", "disable")
            running.wait_for_event("track_ended")
            subscriber.publish("edgetrack/pi/occupancy/shop/set", {"inside": 12})
            subscriber.wait_for(lambda: shown()[0] == 12)
            today = running.counts.today("a")
        with Running(tmp_path, config, state_dir=tmp_path / "state") as running:
            assert (running.counts.inside(), running.counts.today("a")) == ({"shop": 12}, today)


@pytest.mark.slow
@pytest.mark.parametrize(("steps_h", "inside"), [([10], 1), ([15 * 24, -15 * 24], 4)])
def test_inside_and_today_are_right_after_the_clock_is_set_or_steps_there_and_back(tmp_path, steps_h, inside):
    config = f'timezone = "UTC"\noccupancy.shop.reset_at = "03:00"\n{SHOP}source = "http://127.0.0.1:{free_port()}/"'
    # A board without a clock boots at the time when it was switched off.
    for boot, entries, steps in (("evening", 3, []), ("morning", 1, steps_h)):
        clock = SetClock(unix("2026-03-01T22:00"), synced=not steps, boot=boot)
        with Running(tmp_path, config, state_dir=tmp_path / "state", clock=clock) as running:
            for _ in range(entries):
                running.daemon._stream.send("a", crossing(), clock.now(), track_id=f"{boot}-t1")
            for step_h in steps:
                seen = running.counts._clock_steps
                clock.set(clock.now().wall + 3600 * step_h)
                running.wait_until(lambda: running.counts._clock_steps > seen)  # noqa: B023
    assert (running.counts.inside(), running.counts.today("a")) == ({"shop": inside}, {"gate": (inside, 0)})

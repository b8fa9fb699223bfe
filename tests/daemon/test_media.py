"""Pictures and clips, through the whole daemon."""

import json
from datetime import datetime
from itertools import pairwise

import av
import cv2
import numpy as np
import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.storage.media.library import Library
from tests.support.cameras import RtspServer, pacing_walker, two_walkers, write_scene
from tests.support.process import run_edgetrack
from tests.support.running import Running

pytestmark = pytest.mark.slow

RECORD = 'record = {pictures = true, clips = ["line_crossed"]}'


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_scene(tmp_path_factory.mktemp("video") / "2026-03-01_08-15-00.mp4", two_walkers())


def config(video, *keys):
    return "\n".join(
        ["[cameras.front]", f'source = "{video}"', "lines.gate.points = [[0.5, 0.98], [0.5, 0.02]]", *keys]
    )


def run(folder, text):
    with Running(folder, text, state_dir=folder / "state") as running:
        running.wait()
    return running


def media(folder):
    return {path.name for path in folder.glob("state/media/*/*") if path.suffix in (".jpg", ".mp4", ".part")}


def test_nothing_is_recorded_unless_it_is_asked_for(tmp_path, video):
    running = run(tmp_path, config(video))
    assert len(running.events("line_crossed")) == 2
    assert not any("clip" in event for event in running.events())
    assert not (tmp_path / "state/media").exists()


def test_events_point_to_their_clip_and_each_track_has_its_picture(tmp_path, video):
    running = run(tmp_path, config(video, RECORD))
    library = Library(tmp_path / "state")
    red, blue = running.events("line_crossed")
    assert red["clip"] == blue["clip"]
    clip = library.clip(red["clip"])
    with av.open(str(clip.path)) as container:
        assert sum(1 for _ in container.decode()) == 120
    assert clip.boxes.keys() == {red["track"]["id"], blue["track"]["id"]}
    for event, strongest in ((red, 2), (blue, 0)):
        picture = cv2.imread(str(library.picture("front", event["track"]["id"])))
        height, width = picture.shape[:2]
        assert 70 < height < 130
        assert picture[height * 4 // 10, width // 2].argmax() == strongest  # the shirt
    assert len(media(tmp_path)) == 3


def test_a_recording_that_is_run_again_replaces_its_pictures_and_clips(tmp_path, video):
    (tmp_path / "c.toml").write_text(config(video, RECORD))
    for _ in range(2):
        result = run_edgetrack("run", "--config", tmp_path / "c.toml", "--state-dir", tmp_path / "state")
    assert [name.split("-")[0] for name in media(tmp_path)] == [json.loads(result.stdout.splitlines()[0])["run"]] * 3


def test_a_stopped_camera_ends_its_clip_and_records_no_more(tmp_path, video):
    with Running(tmp_path, config(video, "realtime = true", RECORD), state_dir=tmp_path / "state") as running:
        event = running.wait_for_event("line_crossed")
        running.daemon.command("front", "disable")
        stopped_t = running.wait_for_event("track_ended")["t"]
        running.wait_until((tmp_path / "state" / event["clip"]).exists)
        running.wait()
    clip = Library(tmp_path / "state").clip(event["clip"])
    assert clip.end - clip.start == pytest.approx(stopped_t, abs=0.3)
    assert len(media(tmp_path)) == 1 + len(running.events("track_started"))


def test_a_folder_that_cannot_be_written_costs_a_camera_no_count_and_stops_a_recording(tmp_path, video, caplog):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/media").touch()
    assert len(run(tmp_path, config(video, RECORD, "realtime = true")).events("line_crossed")) == 2
    assert "pictures or clips are being lost" in caplog.text
    with pytest.raises(EdgetrackError, match=r"pictures or clips are being lost.*nothing after"):
        run(tmp_path, config(video, RECORD))


def test_a_visit_that_is_deleted_while_it_is_being_recorded_leaves_nothing(tmp_path, video):
    with Running(tmp_path, config(video, "realtime = true", RECORD), state_dir=tmp_path / "state") as running:
        track_id = running.wait_for_event("line_crossed")["track"]["id"]
        assert running.store.forget_visit(track_id)
        running.daemon.command("front", "disable")
        running.wait()
    others = {event["track"]["id"] for event in running.events("track_started")} - {track_id}
    assert others or media(tmp_path) == set()
    assert not any(
        track_id in str(path) or track_id.encode() in path.read_bytes() for path in tmp_path.glob("state/media/*/*.*")
    )


def test_clips_come_from_the_large_stream_in_step_with_the_small_one_or_else_from_that(tmp_path):
    small, large = (write_scene(tmp_path / f"{size[0]}.mp4", two_walkers(size)) for size in ((320, 240), (640, 480)))
    (tmp_path / "password").write_text("p@ss/word")
    library = Library(tmp_path / "state")

    def picture_at(crossing):
        running.daemon.command("front", "disable")
        running.wait_until((tmp_path / "state" / crossing["clip"]).exists)
        clip, at = library.clip(crossing["clip"]), datetime.fromisoformat(crossing["time"][:-1] + "+00:00").timestamp()
        with av.open(str(clip.path)) as container:
            return min(container.decode(), key=lambda picture: abs(clip.start + picture.time - at)).to_ndarray(
                format="bgr24"
            )

    with RtspServer(tmp_path, ("admin", "p@ss/word")) as server:
        server.publish_together({"small": small, "large": large})
        record = f'record = {{clips = ["line_crossed"], source = "{server.url("large")}"}}'
        text = config(server.url("small").replace("//", "//admin@"), f'password_file = "{tmp_path}/password"', record)
        with Running(tmp_path, text, state_dir=tmp_path / "state") as running:
            crossing = running.wait_until(
                lambda: [e for e in running.events("line_crossed") if e["direction"] == "in"]
            )[0]
            running.wait_for_frames("front", 8)
            picture = picture_at(crossing).astype(int)
            assert picture.shape == (480, 640, 3)
            shirt = np.argwhere(picture[..., 2] - picture[..., :2].max(axis=2) > 80)[:, 1].mean() / 640
            assert shirt == pytest.approx(sum(crossing["track"]["box"][::2]) / 2, abs=0.2)  # half a second's walk
            running.reload(text.replace("/large", "/none"))
            running.daemon.command("front", "enable")
            problems = running.daemon.cameras["front"]._kit.problems
            assert "no stream at that path" in running.wait_until(
                lambda: problems.current.get("record.source of front")
            )
            crossing = running.wait_for_event("line_crossed", count=len(running.events("line_crossed")) + 1)
            assert picture_at(crossing).shape == (240, 320, 3)


def test_clips_last_as_long_as_a_visit_to_the_zone_and_all_go_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr("edgetrack.storage.media.clips.MAX_CLIP_S", 12.0)
    monkeypatch.setattr("edgetrack.rules.paths.PIECE_S", 5.0)
    video = write_scene(tmp_path / "pacing.mp4", pacing_walker(duration_s=26))
    text = config(video, "zones.all.points = [[0, 0], [1, 0], [1, 1], [0, 1]]", 'record.clips = ["zone_entered"]')
    with Running(tmp_path, text, stays=True, state_dir=tmp_path / "state") as running:
        running.wait_until(lambda: running.daemon.status("front").ended)
        library = Library(tmp_path / "state")
        first, *_, last = clips = [library.clip(name) for name in sorted(library.names("front", "*.mp4"))]
        assert last.end - first.start > 24 and all(one.end > other.start for one, other in pairwise(clips))
        assert running.store.forget_visit(running.events("zone_entered")[0]["track"]["id"])
    assert media(tmp_path) == set()

"""Clips, cut from real files' packets or encoded, and read back with FFmpeg."""

import json
import shutil
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import av
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.config.storage import RecordSettings
from edgetrack.core.clock import Clock
from edgetrack.core.events import TrackMoved, TrackStopped, ZoneEntered, ZoneLeft
from edgetrack.core.stream import Names
from edgetrack.sources.opener import open_source
from edgetrack.storage.ages import Ages
from edgetrack.storage.media import clips, packets, store
from edgetrack.storage.media.clips import AFTER_S, BEFORE_S, ClipCutter
from edgetrack.storage.media.library import Library
from tests.support.cameras import write_video
from tests.support.publishing import track
from tests.support.waiting import wait_for

FPS = 10
MOVING = np.ones((1, 1), np.uint8)


def numbered(seconds=40):
    """Each picture shows its own number, as nine bars."""
    for number in range(seconds * FPS):
        bits = np.array([number >> place & 1 for place in range(9)], np.uint8) * 255
        yield np.ascontiguousarray(np.broadcast_to(bits.repeat(16)[None, :, None], (64, 144, 3)))


def played(path):
    """Each picture's number and time, in the order of showing."""
    with av.open(str(path)) as container:
        assert container.streams.video[0].codec_context.name == "h264"
        pictures = [(frame.to_ndarray(format="gray")[32, 8::16] > 128, frame.time) for frame in container.decode()]
    return [(int(bits @ (1 << np.arange(9))), t) for bits, t in pictures]


def frames_of(path, **keys):
    with closing(open_source(CameraConfig(source=str(path), **keys))) as source:
        return list(iter(source.read, None))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return frames_of(write_video(tmp_path_factory.mktemp("video") / "plain.mp4", numbered(), FPS))


class Rig:
    def __init__(self, state, **record):
        self.problems = []
        self.store = store.MediaStore(state, "run", Ages(Clock()), set(), self.problems.append)
        self.store.configure({"front": RecordSettings(**record)})
        self.cutter = ClipCutter(Names("run", "front", 0), self.store)

    def play(self, frames, events_at=(), wait=True):
        names = []
        for frame in frames:
            names += [self.cutter.mark(t) for t in events_at if abs(t - frame.t) < 0.01]
            self.cutter.saw(frame, (track(7, x=0.1 + frame.t / 50),), MOVING, wait)
        return names


@contextmanager
def recording(state, **record):
    rig = Rig(state, **record)
    yield rig
    rig.cutter.stop()
    rig.store.close(None)


def stored(state):
    return sorted(path.suffix for path in state.glob("media/front/*") if path.name != "limits.json")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {}),
        ("b.mp4", {"preset": "veryfast", "x264-params": "bframes=3:b-adapt=0:scenecut=0"}),
        ("c.ts", {"preset": "veryfast", "x264-params": "bframes=2:b-adapt=0:scenecut=0:open-gop=1"}),
        ("d.avi", {"preset": "veryfast", "x264-params": "bframes=2:b-adapt=0:scenecut=0"}),
        ("e.h264", {}),
    ],
)
def test_h264_is_copied_with_each_picture_at_its_time(tmp_path, name, options):
    frames = frames_of(write_video(tmp_path / name, numbered(20), FPS, **options))
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [10.5])
    clip = Library(tmp_path).clip(name)
    numbers, times = zip(*played(clip.path), strict=True)
    assert 10.5 - BEFORE_S - 1 <= numbers[0] / FPS <= 10.5 - BEFORE_S
    assert numbers[-1] / FPS == pytest.approx(10.5 + AFTER_S, abs=0.4)
    assert list(numbers) == list(range(numbers[0], numbers[-1] + 1))
    assert times == pytest.approx([(number - numbers[0]) / FPS for number in numbers], abs=0.01)
    source = next(packet for frame in frames for packet in frame.packets if abs(packet.t - 10.5) < 0.01)
    assert bytes(source.data[-12:]) in clip.path.read_bytes()
    assert clip.start == pytest.approx(frames[numbers[0]].captured, abs=0.01)
    [(track_id, rows)] = clip.boxes.items()
    assert track_id.endswith("-front-t7")
    assert len(rows) >= 40
    for t, left, _, right, _ in rows:
        assert (left + right) / 2 == pytest.approx(0.1 + (t + numbers[0] / FPS) / 50, abs=0.002)


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mpeg4"), ("b.mkv", "libvpx")])
def test_other_codecs_are_encoded_as_h264(tmp_path, name, codec):
    frames = frames_of(write_video(tmp_path / name, numbered(16), FPS, codec=codec))
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [8])
    numbers, times = zip(*played(tmp_path / name), strict=True)
    assert list(numbers) == list(range(numbers[0], numbers[-1] + 1))
    assert (numbers[0] / FPS, numbers[-1] / FPS) == pytest.approx((8 - BEFORE_S, 8 + AFTER_S), abs=1.1)
    assert times[-1] == pytest.approx((numbers[-1] - numbers[0]) / FPS, abs=0.01)


def test_a_large_fast_source_is_encoded_small_and_at_ten_frames_a_second(tmp_path, plain):
    image = np.zeros((1080, 1920, 3), np.uint8)
    frames = [replace(plain[0], image=image, t=n / 30, source_size=(1920, 1080), packets=()) for n in range(60)]
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [1])
    with av.open(str(tmp_path / name)) as container:
        video = container.streams.video[0]
        assert (video.width, video.height) == (740, 416)
        assert 15 <= video.frames <= 21


def test_a_rotated_camera_is_copied_and_plays_upright(tmp_path):
    frames = frames_of(write_video(tmp_path / "a.mp4", numbered(3), FPS), rotate=90)
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [1])
    assert frames_of(tmp_path / name)[1].image == pytest.approx(frames[1].image, abs=8)


def test_a_pixel_shape_that_only_the_container_states_is_kept(tmp_path, plain):
    coding = replace(plain[0].packets[0].coding, pixel_aspect=0.5)
    frames = [replace(frame, packets=tuple(p._replace(coding=coding) for p in frame.packets)) for frame in plain[:30]]
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [1])
    with av.open(str(tmp_path / name)) as container:
        assert container.streams.video[0].sample_aspect_ratio == 0.5


def test_clips_that_overlap_are_one_and_others_are_not(tmp_path, plain):
    with recording(tmp_path) as rig:
        first, second, third, far = rig.play(plain, [5, 6, 13.5, 30])
        assert wait_for((tmp_path / first).exists)
    assert first == second == third != far
    assert [number for number, _ in played(tmp_path / first)] == list(range(10, 176))
    assert [number for number, _ in played(tmp_path / far)] == list(range(260, 341))
    assert stored(tmp_path) == [".json", ".json", ".mp4", ".mp4"]


def test_endless_events_give_clips_of_a_bounded_length_that_miss_none(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(clips, "MAX_CLIP_S", 15.0)
    with recording(tmp_path) as rig:
        names = rig.play(plain, times := range(5, 36, 3))
    shown = {name: [number for number, _ in played(tmp_path / name)] for name in set(names)}
    assert len(shown) == 3
    assert all({(t - 4) * FPS, (t + 4) * FPS} <= {*shown[name]} for t, name in zip(times, names, strict=True))


def test_after_a_lost_packet_the_clip_goes_on_at_the_next_key_frame(tmp_path, plain):
    holed = [replace(frame, packets=tuple(p for p in frame.packets if abs(p.t - 9.3) > 0.01)) for frame in plain]
    with recording(tmp_path) as rig:
        [name] = rig.play(holed[:200], [10])
    assert [number for number, _ in played(tmp_path / name)] == [*range(60, 93), *range(100, 141)]


def test_a_stream_with_too_few_key_frames_for_the_buffer_is_encoded(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(packets, "MAX_BUFFER_BYTES", 20_000)
    noise = np.random.default_rng(0).integers(0, 60, (64, 144, 3), np.uint8)
    images = (image ^ np.roll(noise, n * 7) * (n < 30) for n, image in enumerate(numbered(20)))
    frames = frames_of(write_video(tmp_path / "a.mp4", images, FPS, g="1000"))
    with recording(tmp_path) as rig:
        [name] = rig.play(frames, [12])
    assert 120 in dict(played(tmp_path / name))
    assert "key frames too seldom" in caplog.text


@pytest.mark.parametrize("change", ["seldom key frames", "h264, then another codec", "another codec, then h264"])
def test_every_event_has_its_lead_and_tail_when_copying_and_encoding_take_turns(tmp_path, plain, change):
    if change == "seldom key frames":
        frames = frames_of(write_video(tmp_path / "a.mp4", numbered(), FPS, g="1000", sc_threshold="0"))
    else:
        copied = range(300) if change.startswith("h264") else range(300, 400)
        frames = [frame if n in copied else replace(frame, packets=()) for n, frame in enumerate(plain)]
    for t in (28, 31, 33.5):
        with recording(state := tmp_path / str(t)) as rig:
            [name] = rig.play(frames, [t])
        numbers, times = zip(*played(state / name), strict=True)
        assert numbers[0] / FPS <= t - BEFORE_S and numbers[-1] / FPS >= t + AFTER_S - 0.2
        assert max(np.diff(numbers)) <= FPS
        assert times == pytest.approx([(number - numbers[0]) / FPS for number in numbers], abs=0.01)


def test_a_stream_that_has_changed_its_size_gets_the_parameters_of_its_own_key_packet(tmp_path):
    small, large = (
        frames_of(write_video(tmp_path / f"{side}.ts", [np.zeros((side, side, 3), np.uint8)] * 30, FPS))
        for side in (64, 128)
    )
    stale = replace(large[0].packets[0].coding, extradata=small[0].packets[0].coding.extradata)
    frames = [replace(frame, packets=tuple(p._replace(coding=stale) for p in frame.packets)) for frame in large]
    parameters = []
    for index, each in enumerate((frames, large, small)):
        with recording(state := tmp_path / str(index)) as rig:
            [name] = rig.play(each, [1])
        with av.open(str(state / name)) as container:
            parameters.append(container.streams.video[0].codec_context.extradata)
    assert parameters[0] == parameters[1] != parameters[2]


def test_a_clip_whose_only_visit_is_deleted_while_it_is_recorded_is_not_kept(tmp_path, plain):
    with recording(tmp_path) as rig:
        rig.play(plain[:60])
        assert rig.cutter.mark(5.9, "run-front-t7") is not None
        rig.store.forgotten.add("run-front-t7")
        rig.play(plain[60:200])
    assert stored(tmp_path) == []


def test_nothing_from_before_a_stop_gets_into_a_later_clip(tmp_path, plain):
    with recording(tmp_path) as rig:
        [cut] = rig.play(plain[:70], [6])
        rig.cutter.stop()
        assert rig.cutter.mark(7) is None
        [later] = rig.play(plain[80:150], [9])
    assert played(tmp_path / cut)[-1][0] == 69
    assert played(tmp_path / later)[0][0] == 80


def test_a_clip_plays_while_it_is_recorded_and_gets_its_name_when_it_is_whole(tmp_path, plain):
    with recording(tmp_path) as rig:
        [name] = rig.play(plain[:90], [6], wait=False)
        rig.store.drain()
        clip = Library(tmp_path).clip(name)
        assert clip.is_open and not (tmp_path / name).exists()
        numbers, times = zip(*played(clip.path), strict=True)
        assert numbers[0] == 20 and numbers[-1] >= 70
        assert times[-1] == pytest.approx((numbers[-1] - 20) / FPS, abs=0.01)
        assert clip.start == pytest.approx(plain[20].captured, abs=0.01)
    assert not Library(tmp_path).clip(name).is_open
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600
    assert json.loads((tmp_path / name).with_suffix(".json").read_text())["v"] == 1


def test_a_clip_that_a_power_cut_ended_is_kept_as_far_as_it_goes(tmp_path, plain):
    with recording(tmp_path / "before") as rig:
        [name] = rig.play(plain[:90], [6], wait=False)
        rig.store.drain()
        shutil.copytree(tmp_path / "before", tmp_path / "after")
    store.MediaStore(tmp_path / "after", "next", Ages(Clock()), set(), print).close()
    assert played(tmp_path / "after" / name)[-1][0] >= 70


def test_an_open_clip_can_be_deleted_and_the_next_event_begins_another(tmp_path, plain):
    with recording(tmp_path) as rig:
        [first] = rig.play(plain[:70], [6], wait=False)
        rig.store.drain()
        assert Library(tmp_path).delete(first)
        rig.play(plain[70:80])
        rig.store.drain()
        [second] = rig.play(plain[80:150], [9])
    assert (stored(tmp_path), set(rig.problems)) == ([".json", ".mp4"], {None})
    assert second != first and 90 in dict(played(tmp_path / second))


@pytest.mark.parametrize(("label", "spans"), [("person", [(10, 340)]), ("car", [(10, 140), (210, 340)])])
def test_a_clip_covers_a_stay_in_a_zone_but_not_a_vehicle_that_is_parked_there(tmp_path, plain, label, spans):
    visitor = track(7)._replace(label=label)
    events = {
        50: ZoneEntered(50, 5.0, visitor, "drive"),
        100: TrackStopped(100, 10.0, visitor),
        250: TrackMoved(250, 25.0, visitor),
        300: ZoneLeft(300, 30.0, visitor, "drive", 25.0),
    }
    with recording(tmp_path) as rig:
        for number, frame in enumerate(plain):
            rig.cutter.saw(frame, (visitor,), MOVING, True)
            if number in events:
                rig.cutter.hear(events[number], "run-front-t7", ["zone_entered"], True)
            rig.cutter.follow(frame.t, [visitor])
    shown = [[number for number, _ in played(path)] for path in sorted(tmp_path.glob("media/front/*.mp4"))]
    for numbers, (first, last) in zip(shown, spans, strict=True):
        assert numbers == list(range(first, numbers[-1] + 1)) and numbers[-1] == pytest.approx(last, abs=6)


def test_a_disk_that_hangs_costs_clips_and_never_holds_up_a_frame(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(store, "MAX_WAITING_BYTES", 1000)
    with recording(tmp_path) as rig:
        rig.store.write((freed := threading.Event()).wait, 1000)
        assert rig.play(plain[:150], [6], wait=False) == [None]
        assert rig.problems == ["pictures or clips are being lost: the disk is too slow"]
        freed.set()
        [name] = rig.play(plain[150:], [30])
    assert (stored(tmp_path), rig.problems[-1]) == ([".json", ".mp4"], None)
    assert played(tmp_path / name)


def test_a_disk_that_fills_up_in_mid_clip_leaves_no_broken_file(tmp_path, plain, monkeypatch):
    with recording(tmp_path) as rig:
        rig.play(plain[:70], [6])
        wait_for(lambda: stored(tmp_path))
        with monkeypatch.context() as patch:
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=32e9, free=0))
            rig.play(plain[70:200])
            assert "the disk is full" in wait_for(lambda: rig.problems)[0]
        [name] = rig.play(plain[200:], [30])
    assert stored(tmp_path) == [".json", ".mp4"]
    assert played(tmp_path / name)

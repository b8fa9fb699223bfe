import subprocess
from contextlib import closing

import cv2
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import SourceError
from edgetrack.sources.yuv import Planes
from tests.support.cameras import write_video
from tests.support.waiting import need


def frames(path, limit=None, full_size=False, **keys):
    with closing(open_source(CameraConfig(source=str(path), **keys), full_size)) as source:
        return [frame for _, frame in zip(range(limit or 10_000), iter(source.read, None), strict=False)]


def shades(count, shape=(48, 64, 3)):
    return [np.full(shape, 20 + 7 * index, np.uint8) for index in range(count)]


def bars(width, height):
    colors = np.array([[[200, 40, 30], [30, 180, 60], [40, 50, 210], [128, 128, 128]]], np.uint8)
    return cv2.resize(colors, (width, height), interpolation=cv2.INTER_NEAREST)


def test_a_file_gives_every_frame_in_order_with_its_time(tmp_path):
    video = write_video(tmp_path / "a: b%d é.mp4", shades(30), fps=10, preset="fast")  # with B-frames
    read = frames(video)
    assert [frame.t for frame in read] == pytest.approx([index / 10 for index in range(30)])
    assert [frame.image.mean() for frame in read] == pytest.approx([18 + 7 * index for index in range(30)], abs=3)
    assert frames(video, fps=7)[21].t == 3


def test_a_loop_keeps_time_rising(tmp_path):
    read = frames(write_video(tmp_path / "a.mp4", shades(4), fps=10), limit=10, loop=True)
    assert [frame.t for frame in read] == pytest.approx([index / 10 for index in range(10)])
    assert np.array_equal(read[9].image, read[1].image)


def test_a_small_file_is_decoded_as_opencv_would(walkers_video):
    capture = cv2.VideoCapture(str(walkers_video))
    assert cv2.absdiff(frames(walkers_video, limit=1)[0].image, capture.read()[1]).max() <= 3


@pytest.mark.parametrize("tags", [[], ["-colorspace", "bt709"], ["-pix_fmt", "yuvj422p"], ["-pix_fmt", "yuv420p10le"]])
def test_a_large_file_is_shrunk_first_and_keeps_its_colours(tmp_path, tags):
    cv2.imwrite(str(tmp_path / "bars.png"), bars(1240, 720))  # a width whose rows get padded
    matrix = ["-vf", "scale=out_color_matrix=bt709"] if "bt709" in tags else []
    command = [need("ffmpeg"), "-v", "error", "-i", "bars.png", "-pix_fmt", "yuv420p", *matrix, *tags, "a.mkv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    [frame] = frames(tmp_path / "a.mkv")
    assert frame.source_size == (1240, 720)
    assert frame.image.shape[:2] == ((720, 1240) if "yuv420p10le" in tags else (240, 413))
    for image in (frame.image, frame.whole()):
        assert np.percentile(cv2.absdiff(image, bars(*image.shape[1::-1])), 95) <= 4
    assert frames(tmp_path / "a.mkv", full_size=True)[0].image.shape == frame.whole().shape == (720, 1240, 3)


def test_yuv_agrees_with_opencv():
    yuv = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)
    ours = Planes(*cv2.split(yuv), full_range=True).to_bgr((32, 32))
    assert cv2.absdiff(ours, cv2.cvtColor(np.ascontiguousarray(yuv[..., [0, 2, 1]]), cv2.COLOR_YCrCb2BGR)).max() <= 1


@pytest.mark.parametrize(("full_range", "bt709"), [(True, False), (False, False), (False, True)])
def test_quartering_agrees_with_converting_the_means(full_range, bt709):
    rng = np.random.default_rng(0)
    y, (u, v) = rng.integers(0, 256, (72, 140), np.uint8), rng.integers(0, 256, (2, 36, 70), np.uint8)
    means = [plane[1::2].reshape(18, -1, 35, plane.shape[1] // 35).mean(axis=(1, 3)) for plane in (y, u, v)]
    plain = Planes(*means, full_range, bt709).to_bgr((35, 18)).clip(0, 255)
    assert np.abs(Planes(y, u, v, full_range, bt709).to_bgr((35, 18)) - plain).max() < 0.52


def test_a_1080p_video_is_shrunk_with_its_colours(tmp_path):
    write_video(tmp_path / "a.mp4", [bars(1920, 1080)])
    [frame] = frames(tmp_path / "a.mp4")
    assert np.percentile(cv2.absdiff(frame.image, bars(480, 270)), 95) <= 4


def test_a_phone_video_is_turned_upright(tmp_path):
    write_video(tmp_path / "a.mp4", [bars(64, 48)])
    data = bytearray((tmp_path / "a.mp4").read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = np.array([0, 65536, 0, -65536, 0], ">i4").tobytes()  # a quarter turn clockwise
    (tmp_path / "a.mp4").write_bytes(data)
    [frame] = frames(tmp_path / "a.mp4")
    assert frame.source_size == (48, 64)
    assert np.median(cv2.absdiff(frame.image, cv2.rotate(bars(64, 48), cv2.ROTATE_90_CLOCKWISE))) <= 4


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mpeg4"), ("a.mkv", "libx264")])
def test_what_is_left_of_a_truncated_file_is_read(tmp_path, caplog, name, codec):
    noise = np.random.default_rng(0).integers(0, 256, (60, 48, 64, 3), np.uint8)
    video = write_video(tmp_path / name, noise, codec=codec)
    whole = frames(video)
    assert not caplog.text
    video.write_bytes(video.read_bytes()[: video.stat().st_size * 6 // 10])
    left = frames(video)
    assert 10 < len(left) < 50
    assert all(np.array_equal(a.image, b.image) for a, b in zip(left[:-1], whole, strict=False))
    assert "damaged or cut short" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", None, "No such file"),
        ("a.mp4", b"", "the file is empty"),
        ("a.mp4", bytes(range(256)) * 40, "not a video"),
        ("a.txt", b"Dear reader,\nthis is prose.\n" * 400, "not a video"),
        ("a.jpg", b"not a picture" * 100, "not a video"),
        ("a.wav", b"RIFF$\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0@\x1f\0\0@\x1f\0\0\1\0\x08\0data\4\0\0\0abcd", "not a video"),
        ("a.y4m", b"YUV4MPEG2 W10000 H100 F25:1\nFRAME\n", "10000x100 are outside the limit"),
        ("a.y4m", b"YUV4MPEG2 W2 H2 F25:1\nFRAME\n123456", "2x2 are outside the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(SourceError, match=f"{name}: .*{cause}"):
        frames(tmp_path / name)


def test_a_folder_is_read_in_natural_order_whatever_else_it_holds(tmp_path, caplog):
    images = {
        "img1.png": np.full((48, 64), 10, np.uint8),
        "IMG2.JPG": np.full((48, 64, 3), 20, np.uint8),
        "img9.png": np.full((48, 64, 4), 30, np.uint8),
        "img10.tiff": np.full((24, 32, 3), 40 << 8, np.uint16),
    }
    for name, image in images.items():
        cv2.imwrite(str(tmp_path / name), image)
    for junk in ("Thumbs.db", "._img1.png", "img3.jpg"):
        (tmp_path / junk).write_bytes(b"junk")
    (tmp_path / "img4.png").mkdir()
    read = frames(tmp_path, fps=2)
    assert [(round(frame.image.mean()), frame.t) for frame in read] == [(10, 0), (20, 0.5), (30, 1.5), (40, 2)]
    assert {frame.image.shape[2] for frame in read} == {3}
    assert [record.args[0].name for record in caplog.records] == ["img3.jpg"]


def test_a_folder_without_pictures_says_so(tmp_path):
    with pytest.raises(SourceError, match="holds no images"):
        frames(tmp_path)
    (tmp_path / "a.png").touch()
    with pytest.raises(SourceError, match="none of its images can be read"):
        frames(tmp_path)


def test_synthetic_frames_have_the_size_asked_for_and_own_their_pixels():
    first, second = frames("synthetic", limit=2, width=160, height=120, fps=5)
    assert (first.image.shape, second.t) == ((120, 160, 3), 0.2)
    assert not np.shares_memory(first.image, second.image)


def test_a_title_that_is_not_utf8_is_no_obstacle(tmp_path):
    video = write_video(tmp_path / "a.mp4", shades(4), fps=10)
    video.write_bytes(video.read_bytes().replace(b"VideoHandler", b"Vid\xe9oHandler"))
    assert b"Vid\xe9o" in video.read_bytes() and len(frames(video)) == 4

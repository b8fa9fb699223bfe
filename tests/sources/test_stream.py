"""A live stream's decoding: lost packets, the cap on its rate, and decoders that fail."""

from contextlib import closing, suppress
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import av
import numpy as np
import pytest

from edgetrack.config import CameraConfig
from edgetrack.sources import clock, decoder
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import SourceError
from tests.support.cameras import numbered, numbers, web_server

H264 = "libx264", "x264-params", "threads=1:bframes=0:crf=12:scenecut=0"
H265 = "libx265", "x265-params", "log-level=0:pools=1:bframes=0:crf=12:scenecut=0:ctu=16:open-gop=0"


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    """These streams come all at once, and their stamps are to be believed all the same."""
    monkeypatch.setattr(clock, "_MAX_DISAGREEMENT_S", 1000)


@cache
def encoded(codec, settings, count=60, fps=10, size=(160, 96)):
    name, key, basics = codec
    encoder = av.CodecContext.create(name, "w")
    (encoder.width, encoder.height), encoder.pix_fmt, encoder.time_base = size, "yuv420p", Fraction(1, fps)
    encoder.options = {"preset": "ultrafast" if size[0] > 160 else "veryfast", key: f"{basics}:{settings}"}
    packets = []
    for number, image in enumerate(numbered(count, size=size)):
        picture = av.VideoFrame.from_ndarray(image, "bgr24").reformat(format="yuv420p")
        picture.pts = number
        packets += encoder.encode(picture)
    return [(bytes(packet), packet.pts, packet.dts) for packet in packets + encoder.encode(None)]


def received(tmp_path, packets, codec=H264, rate=10, size=(160, 96), **keys):
    """The frames that come of the packets, as a camera serves them."""
    with av.open(str(tmp_path / "stream"), "w", "mpegts") as output:
        stream = output.add_mux_stream("h264" if codec is H264 else "hevc", rate, width=size[0], height=size[1])
        for data, pts, dts in packets:
            packet = av.Packet(data)
            packet.pts, packet.dts, packet.time_base, packet.stream = pts, dts, Fraction(1, rate), stream
            output.mux(packet)

    def respond(request):
        request.answer()
        request.wfile.write((tmp_path / "stream").read_bytes())

    read = []
    with (
        web_server(respond) as url,
        closing(open_source(CameraConfig(source=url, **keys))) as source,
        suppress(SourceError),
    ):
        while True:
            read.append(source.read())
    return read


def indices(read, fps=10):
    return [round(frame.t * fps) for frame in read]


@pytest.mark.parametrize("codec", [H264, H265], ids=["h264", "h265"])
@pytest.mark.parametrize(
    ("key_interval", "cut", "lost", "missing"),
    [
        (20, [], [], []),
        (20, [25], [], range(25, 40)),
        (20, [20], [], range(20, 40)),
        (20, [], [25, 26, 27], range(25, 40)),
        (20, [], [20], range(20, 40)),
        (100, [15, 30], [], range(15, 45)),
        (100, [], [14], range(14, 45)),
    ],
)
def test_smears_are_held_back_until_a_key_frame_but_never_for_long(tmp_path, codec, key_interval, cut, lost, missing):
    packets = [
        (data[: len(data) // 3] if pts in cut else data, pts, dts)
        for data, pts, dts in encoded(codec, f"keyint={key_interval}")
        if pts not in lost
    ]
    read = indices(received(tmp_path, packets, codec))
    assert {number for number in range(60) if number not in read} - {45} == set(missing)


@pytest.mark.parametrize("codec", [H264, H265], ids=["h264", "h265"])
def test_a_stream_that_is_joined_between_key_frames_begins_at_the_next(tmp_path, codec):
    packets = encoded(codec, "keyint=50:repeat-headers=1")
    parameters = packets[0][0].partition(b"\0\0\1\x06" if codec is H264 else b"\0\0\1\x4e")[0]  # as RTSP gives them
    joined = [(parameters + data, pts, dts) for data, pts, dts in packets[5:]]
    assert numbers(received(tmp_path, joined, codec)) == list(range(50, 60))


@pytest.mark.parametrize(
    ("codec", "settings"),
    [(H264, ""), (H264, "bframes=3:b-adapt=0"), (H264, "cqm=jvt:slices=2"), (H264, "bframes=2:open-gop=1"), (H265, "")],
)
def test_a_stream_that_only_varies_its_rate_is_never_held_back(tmp_path, codec, settings):
    times = np.cumsum([0, *np.random.default_rng(0).choice([1, 1, 1, 4, 9], 59)]).tolist()
    packets = encoded(codec, f"keyint=25:{settings}")
    packets = [(data, times[pts], times[dts] if dts >= 0 else dts) for data, pts, dts in packets]
    read = received(tmp_path, packets, codec)
    assert numbers(read) == list(range(len(read)))
    assert indices(read) == times[: len(read)]
    assert len(read) >= 58  # the decoder still holds the last two


@pytest.mark.parametrize(
    ("fps", "keys", "analysed"),
    [(15, {}, 15), (25, {}, 15), (30, {}, 15), (30, {"fps": 30}, 30), (30, {"max_fps": 5}, 5)],
)
@pytest.mark.parametrize("settings", ["", "bframes=3:b-adapt=0"])
def test_a_fast_camera_is_capped_and_its_packets_are_all_kept(tmp_path, fps, keys, analysed, settings):
    read = received(tmp_path, encoded(H264, f"keyint=40:{settings}", count=120), rate=fps, **keys)
    assert numbers(read) == indices(read, fps)
    assert sum(1 <= frame.t + 1e-3 < 3 for frame in read) == pytest.approx(2 * analysed, abs=1)
    packets = [packet for frame in read for packet in frame.packets][:100]
    shown = [pts for _, pts, _ in encoded(H264, f"keyint=40:{settings}", count=120)][:100]
    assert [packet.t * fps for packet in packets] == pytest.approx(shown, abs=0.01)


def test_frames_that_nothing_needs_are_not_decoded(tmp_path, monkeypatch):
    decoded, decode = [], decoder.StreamDecoder.decode
    monkeypatch.setattr(decoder.StreamDecoder, "decode", lambda *call: decoded.extend(got := decode(*call)) or got)
    received(tmp_path, encoded(H264, "keyint=40:bframes=3:b-adapt=0", count=120), rate=60)
    assert 60 < len(decoded) < 75


def test_a_large_stream_goes_to_no_hardware_decoder(tmp_path, monkeypatch):
    """A Pi's can hang for good."""
    size, created = (1280, 720), []
    packets = encoded(H264, "keyint=4:crf=30", count=12, size=size)
    create = av.CodecContext.create
    monkeypatch.setattr(av, "CodecContext", SimpleNamespace(create=lambda *call: created.append(call) or create(*call)))
    assert numbers(received(tmp_path, packets, size=size)) == list(range(12))
    assert not created


def test_h265_that_the_strict_decoder_refuses_is_decoded_all_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(decoder, "_STRICT", {"max_pixels": "256"})  # stands in for a camera that bends the rules
    assert numbers(received(tmp_path, encoded(H265, "keyint=50"), H265)) == list(range(50, 60))

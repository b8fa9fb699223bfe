from fractions import Fraction

import av
import pytest

from edgetrack.sources.loss import CleanDecoder
from tests.support.cameras import two_walkers

FPS = 10


def delivered(key_interval, damaged):
    """The numbers of the pictures that come through when the second half of some packets is lost."""
    scene = two_walkers((160, 120), FPS)
    encoder = av.CodecContext.create("libx264", "w")
    (encoder.width, encoder.height), encoder.pix_fmt, encoder.time_base = scene.size, "yuv420p", Fraction(1, FPS)
    encoder.options = {"g": str(key_interval), "tune": "zerolatency", "sc_threshold": "0", "crf": "12", "threads": "1"}
    decoder, numbers = CleanDecoder(av.CodecContext.create("h264", "r"), FPS), []
    for number in range(60):
        picture = av.VideoFrame.from_ndarray(scene.render(number), "bgr24").reformat(format="yuv420p")
        picture.pts = number
        data = b"".join(map(bytes, encoder.encode(picture)))
        numbers += [number for _ in decoder.decode(av.Packet(data[: len(data) // 2] if number in damaged else data))]
    return numbers


@pytest.mark.parametrize(
    ("key_interval", "damaged", "missing"),
    [(20, [], []), (20, [25], range(25, 40)), (20, [20], range(20, 40)), (100, [15, 30], range(15, 45))],
)
def test_smeared_pictures_are_held_back_until_a_key_frame_but_never_for_long(key_interval, damaged, missing):
    assert delivered(key_interval, damaged) == [number for number in range(60) if number not in missing]

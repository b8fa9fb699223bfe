import time
from itertools import pairwise

import pytest

from edgetrack.daemon.allowance import Allowance
from edgetrack.reader.reader import Reader
from tests.support.cameras import MjpegCamera, pacing_walker
from tests.support.running import Running

CAMERA = '[cameras.a]\nsource = "{}"\nlines.gate.points = [[0.5, 0], [0.5, 1]]'


def settled(other_s, read_s):
    allowance = Allowance()
    for frame in range(300):
        allowance.note(frame / 10, {"background": other_s, "reader": read_s * (frame % 3 == 0)})
    return allowance.read_every_s


@pytest.mark.parametrize(
    ("other_s", "read_s", "every_s"), [(0.001, 0.001, 0.002), (0.05, 0.1, 0.4), (0.09, 0.03, 0.6), (0.2, 0.03, 2)]
)
def test_the_reader_gets_half_of_the_time_that_is_spare(other_s, read_s, every_s):
    assert settled(other_s, read_s) == pytest.approx(every_s, rel=0.02)


@pytest.mark.slow
def test_a_live_camera_on_a_slow_board_reads_less_often_and_drops_no_frames(tmp_path, monkeypatch):
    read, times = Reader.read, []

    def slowly(self, scene, *rest):
        times.append(scene.t)
        time.sleep(0.2)
        return read(self, scene, *rest)

    monkeypatch.setattr(Reader, "read", slowly)
    with MjpegCamera(pacing_walker()) as mjpeg, Running(tmp_path, CAMERA.format(mjpeg.url)) as running:
        running.wait_until(lambda: len(times) >= 8 and running.events("line_crossed"))
        assert running.daemon.cameras["a"].meter.dropped == 0
    assert min(later - earlier for earlier, later in pairwise(times[3:])) > 0.3

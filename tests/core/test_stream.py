import json

import numpy as np

from edgetrack.core.clock import Clock
from edgetrack.core.events import LineCrossed, SceneChanged, Watched
from edgetrack.core.stream import EventStream
from tests.support.publishing import crossing, track


def test_runs_are_64_random_bits():
    numbers = {int(EventStream().run, 36) for _ in range(200)}
    assert len(numbers) == 200
    assert 2**63 < max(numbers) < 2**64


def test_every_listener_hears_the_same_stamp_even_after_one_that_fails(caplog):
    stream, first, last = EventStream(), [], []
    for listener in (first.append, lambda stamped: 1 / 0, last.append):
        stream.listen(listener)
    for camera, event in (
        ("a", crossing(7)),
        ("a", Watched(1, 0.0, 1.0)),
        ("b", SceneChanged(1, 0.0)),
        ("a", crossing()),
    ):
        stream.send(camera, event, Clock().now())
    assert first == last
    assert [stamped.id.removeprefix(stream.run) for stamped in last] == ["-a-e1", "-a-n1", "-b-e1", "-a-e2"]
    assert caplog.text.count("an output failed on a line_crossed event") == 1


def test_each_pipeline_of_a_camera_has_track_ids_of_its_own():
    stream = EventStream()
    first, second = stream.new_names("a"), stream.new_names("a")
    assert first.track(7) == f"{stream.run}-a-t7" != second.track(7)


def test_an_event_is_ready_for_json_with_the_names_of_its_payload():
    car = track(3)._replace(velocity=(np.float32(0.25), float("nan")), colors=(), label="car", size_m=np.float32(1.5))
    assert json.loads(json.dumps(LineCrossed(9, 0.6, car, "gate", "in", np.float32(31.26)).to_dict())) == {
        **{"type": "line_crossed", "frame": 9, "t": 0.6, "line": "gate", "direction": "in", "speed_kmh": 31.3},
        "track": {
            **{"id": 3, "box": [0.47, 0.41, 0.53, 0.66], "velocity": [0.25, 0.0], "age_s": 3.2, "colors": []},
            **{"label": "car", "label_score": 0.0, "size_m": 1.5},
        },
    }

"""What the page is told of frames and events that the test makes up."""

import base64
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from edgetrack.core.boxes import Box
from edgetrack.core.events import LineCrossed, RuleState, TrackEnded
from edgetrack.core.status import BrokerStatus, CameraStatus
from edgetrack.web import frames
from edgetrack.web.heat import heat_map
from edgetrack.web.monitor import EVENTS_KEPT
from edgetrack.web.routes import metrics
from tests.support.web import TRACK, red_object_and_a_blob_beside_it


def watch(host, query="", size=(320, 240)):
    with ThreadPoolExecutor() as pool:
        answer = None
        while answer is None:
            asked = pool.submit(host.client.frame, query)
            while not asked.done():
                host.monitor.feed.offer(*red_object_and_a_blob_beside_it(size))
            answer = asked.result()
    return answer


def decoded(answer):
    return cv2.imdecode(np.frombuffer(answer.body, np.uint8), cv2.IMREAD_UNCHANGED)


def test_a_picture_comes_with_its_tracks_and_why_one_is_not_counted(host):
    host.client.change("lines", None, ("trucks", {"points": [[0.5, 0], [0.5, 1]], "min_aspect": 1}))
    overlay, picture = watch(host, size=(1920, 1080))
    assert picture.shape == (540, 960, 3)
    assert picture[270, 190] == pytest.approx((0, 0, 200), abs=5)
    [track] = overlay["tracks"]
    assert (track["id"], track["box"], track["colors"]) == (7, list(TRACK.box), [[[200, 0, 0], 1.0]])
    assert track["label"] == "person"
    assert track["left_out_by"] == [["trucks", "min_aspect"]]


def test_the_mask_tells_tracked_motion_from_the_rest(host):
    overlay, _ = watch(host, "mask=1")
    mask = cv2.imdecode(np.frombuffer(base64.b64decode(overlay["mask"]), np.uint8), cv2.IMREAD_COLOR)
    assert [tuple(mask[60, x]) for x in (32, 80, 128)] == [frames.TRACKED, (0, 0, 0), frames.NOT_TRACKED]


def test_a_viewer_gets_each_frame_once(host):
    feed = host.monitor.feed
    assert feed.next_capture(after=0, timeout_s=0) is None
    assert feed.wanted
    feed.offer(*red_object_and_a_blob_beside_it())
    assert not feed.wanted
    assert feed.next_capture(after=0, timeout_s=0).number == 1
    assert feed.next_capture(after=1, timeout_s=0) is None


def test_the_heat_map_is_brightest_where_most_went_and_clear_elsewhere():
    heat = heat_map([(-0.1, y), (1.1, y)] for y in (0.25, *[0.75] * 9)).astype(int)
    rare, none, busy = (heat[len(heat) * quarter // 4, 100] for quarter in (1, 2, 3))
    assert none[3] == 0 < rare[3]
    assert busy[:3].sum() > rare[:3].sum()


def test_recent_events_are_bounded_and_each_shows_its_object(host):
    crossings = tuple(LineCrossed(1, 1.0, TRACK, "gate", "in", speed) for speed in range(EVENTS_KEPT + 5))
    host.happen(*crossings, frame=red_object_and_a_blob_beside_it()[0])
    events = host.client.ask("events").json
    assert [event["speed_kmh"] for event in events] == list(range(EVENTS_KEPT + 4, 4, -1))
    snapshot = decoded(host.client.ask(f"snapshot.jpg?event={events[0]['id']}"))
    assert snapshot[48, 40] == pytest.approx((0, 0, 200), abs=5)


@pytest.mark.parametrize("box", [Box(-0.5, -0.5, -0.2, -0.2), Box(0.99, 0.99, 1.4, 1.4), Box(0, 0, 1, 1)])
def test_an_object_at_the_edge_or_beyond_still_has_a_snapshot(host, box):
    crossing = LineCrossed(1, 1.0, TRACK._replace(box=box), "gate", "in")
    host.happen(crossing, frame=red_object_and_a_blob_beside_it((33, 17))[0])
    [event] = host.client.ask("events").json
    assert decoded(host.client.ask(f"snapshot.jpg?event={event['id']}")).shape == (96, 128, 3)


def test_prometheus_own_parser_reads_the_metrics(host):
    rules = RuleState((3, 4), (("drive", (3,)),), (("gate", 123_456_789, 2),), "too_dark")
    host.statuses["front"] = CameraStatus(True, frames=900, dropped_frames=4, stage_ms={"blobs": 0.25}, rules=rules)
    host.counts_inside, host.counts_today = {"shop": 5}, {"gate": (40, 35)}
    host.happen(LineCrossed(1, 1.0, TRACK, "gate", "in"), TrackEnded(2, 2.0, TRACK, "left", 3.0, ()))
    host.broker = BrokerStatus("broker:1883", False, "refused", 12)
    families = list(text_string_to_metric_families(host.client.ask("/metrics").body.decode()))
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert all(family.samples for family in families)
    assert values.items() >= {
        ("edgetrack_line_crossings_total", "front", "gate", "in"): 123_456_789,
        ("edgetrack_line_crossings_today", "front", "gate", "out"): 35,
        ("edgetrack_labelled_crossings_total", "front", "gate", "in", "person"): 1,
        ("edgetrack_labelled_tracks_total", "front", "person"): 1,
        ("edgetrack_labelled_tracks_total", "front", "car"): 0,
        ("edgetrack_inside", "shop"): 5,
        ("edgetrack_zone_occupancy", "front", "drive"): 1,
        ("edgetrack_camera_health", "front", "too_dark"): 1,
        ("edgetrack_camera_health", "front", "ok"): 0,
        ("edgetrack_stage_seconds", "front", "blobs"): 0.00025,
        ("edgetrack_dropped_frames_total", "front"): 4,
        ("edgetrack_tracks", "front"): 2,
        ("edgetrack_broker_connected",): 0,
        ("edgetrack_outbox_events",): 12,
    }.items()  # fmt: skip


def test_the_manual_lists_exactly_the_metrics_that_there_are():
    manual = (Path(__file__).parents[2] / "docs" / "web.md").read_text()
    assert set(re.findall(r"`((?:edgetrack|process)_\w+)`", manual)) == set(metrics.MEANINGS)


def test_healthz_fails_for_a_stalled_loop_but_not_for_a_dead_camera(host):
    host.statuses["front"] = CameraStatus(online=False, problem="no route")
    assert host.client.ask("/healthz").status == 200
    host.healthy = False
    assert host.client.ask("/healthz").status == 503

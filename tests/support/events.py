"""What must hold for any run's published events."""

from collections import Counter, defaultdict


def assert_whole(events):
    """No gap in any camera's `seq`, time never falls, and whatever started has ended exactly once."""
    by_camera = defaultdict(list)
    for event in {event["id"]: event for event in events}.values():
        by_camera[event["camera"]].append(event)
    assert by_camera
    for own in by_camera.values():
        assert [event["seq"] for event in own] == list(range(1, len(own) + 1))
        assert [event["t"] for event in own] == sorted(event["t"] for event in own)
        for start, end in (("track_started", "track_ended"), ("zone_entered", "zone_left")):
            started, ended = (Counter(e["track"]["id"] for e in own if e["type"] == kind) for kind in (start, end))
            assert started == ended
        assert max(Counter(e["track"]["id"] for e in own if e["type"] == "track_started").values(), default=1) == 1

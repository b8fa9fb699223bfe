import json

from edgetrack.events import CameraOnline, RuleState
from tests.support.publishing import crossing, make_config, publishing


def test_events_status_info_and_state_reach_a_subscriber(broker):
    subscriber = broker.subscribe()
    with publishing(make_config(broker.url), board_id="b0a2d") as publisher:
        channel = publisher.channel("front")
        channel.emit(CameraOnline(0, 0.0), crossing(), state=RuleState((1,), (("drive", (1,)),), (("gate", 1, 0),)))
        event = subscriber.wait_event("line_crossed")
        subscriber.wait_for(lambda: subscriber.latest("front/status") == b"online" and subscriber.latest("/state"))
        held = broker.retained()
    assert (event["seq"], event["device"], event["camera"], event["run"]) == (2, "pi", "front", publisher.run)
    assert {m.qos for m in subscriber.messages} == {1}
    assert held.keys() == {f"edgetrack/pi/{topic}" for topic in ("status", "info", "front/status", "front/state")}
    assert held["edgetrack/pi/status"] == b"online"
    assert json.loads(held["edgetrack/pi/info"])["board"] == "b0a2d"
    state = json.loads(held["edgetrack/pi/front/state"])
    assert (state["seq"], state["tracks"], state["zones"]) == (2, [event["track"]["id"]], {"drive": 1})
    assert state["lines"] == {"gate": {"in": 1, "out": 0}}
    subscriber.wait_for(lambda: subscriber.latest("pi/status") == subscriber.latest("front/status") == b"offline")

import json
import re

import pytest

from tests.support.events import assert_whole
from tests.support.process import run_edgetrack
from tests.support.waiting import listening, need


@pytest.mark.parametrize("broker_name", ["mosquitto", "amqtt"])
def test_the_demo_shows_what_a_subscriber_receives(tmp_path, broker_name):
    if broker_name == "mosquitto":
        (tmp_path / "mosquitto").symlink_to(need("mosquitto"))
    env = {"PATH": str(tmp_path), "EDGETRACK_MQTT__PASSWORD_FILE": "/meant/for/the/real/daemon"}
    done = run_edgetrack("demo", "--set", "realtime=false", "--set", "width=320", "--set", "height=240", env=env)
    assert done.returncode == 0, done.stderr
    assert broker_name in done.stderr.splitlines()[0]
    messages = [line.split(" ", 1) for line in done.stdout.splitlines()]
    assert (messages[0], messages[-1]) == (["edgetrack/demo/status", "online"], ["edgetrack/demo/status", "offline"])
    events = [json.loads(payload) for topic, payload in messages if "/events/" in topic]
    assert_whole(events)
    assert {"line_crossed", "zone_entered", "counts"} <= {event["type"] for event in events}
    assert not listening(int(re.search(r"port (\d+)", done.stderr)[1]))

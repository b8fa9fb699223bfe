import json
import re
import sys

import pytest

from tests.support.command import call
from tests.support.events import assert_whole
from tests.support.process import run_edgetrack
from tests.support.waiting import listening, need

pytestmark = pytest.mark.slow

QUICK = ("--set", "realtime=false", "--set", "width=320", "--set", "height=240")


@pytest.mark.parametrize("has_broker", [True, False])
def test_the_demo_prints_lines_to_read_with_or_without_a_broker(monkeypatch, caplog, has_broker):
    if not has_broker:
        monkeypatch.setenv("PATH", "")
        monkeypatch.setitem(sys.modules, "amqtt", None)
    done = call("demo", *QUICK)
    assert done.returncode == 0, done.stderr
    assert ("install mosquitto" in caplog.text) != has_broker
    assert re.search(r"(?m)^ *\d+\.\d s  line_crossed +person \d+, line middle, going (in|out)$", done.stdout)
    assert {line.split()[2] for line in done.stdout.splitlines()} >= {"track_started", "zone_entered", "counts"}


@pytest.mark.parametrize("broker_name", ["mosquitto", "amqtt"])
def test_the_demo_shows_what_a_subscriber_receives(tmp_path, broker_name):
    if broker_name == "mosquitto":
        (tmp_path / "mosquitto").symlink_to(need("mosquitto"))
    env = {"PATH": str(tmp_path), "EDGETRACK_MQTT__PASSWORD_FILE": "/meant/for/the/real/daemon"}
    done = run_edgetrack("demo", "--raw", *QUICK, env=env)
    assert done.returncode == 0, done.stderr
    assert broker_name in done.stderr.splitlines()[0]
    messages = [line.split(" ", 1) for line in done.stdout.splitlines()]
    assert (messages[0], messages[-1]) == (["edgetrack/demo/status", "online"], ["edgetrack/demo/status", "offline"])
    events = [json.loads(payload) for topic, payload in messages if "/events/" in topic]
    assert_whole(events)
    assert {"line_crossed", "zone_entered", "counts"} <= {event["type"] for event in events}
    assert not listening(int(re.search(r"port (\d+)", done.stderr)[1]))

import json
import logging
import threading

import pytest

from edgetrack.config import Config
from edgetrack.core.events import CameraOnline, RuleState, TrackStarted
from edgetrack.core.logs import ThrottledLog
from edgetrack.core.status import BrokerStatus, CameraStats
from edgetrack.outputs.mqtt.link import retry_delay_s
from edgetrack.storage.outbox import MEMORY_EVENTS
from tests.support.broker import Broker
from tests.support.proxy import Proxy
from tests.support.publishing import (
    GATE,
    Bench,
    Step,
    crossing,
    first_arrivals,
    make_config,
    publishing,
    track,
    warnings,
    without_mqtt_5,
)
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

STATS = CameraStats(15.0, 100, 0, {"background": 0.2}, 150.0)


def test_events_status_info_and_state_reach_a_subscriber(broker):
    subscriber = broker.subscribe()
    with publishing(make_config(broker.url), board_id="b0a2d") as publisher:
        channel = publisher.camera("front")
        channel.emit(
            CameraOnline(0, 0.0),
            TrackStarted(1, 1.0, track()),
            crossing(),
            state=RuleState((1,), (("drive", (1,)),), (("gate", 1, 0),)),
        )
        event = subscriber.wait_event("line_crossed")
        subscriber.wait_for(lambda: subscriber.latest("front/status") == b"online" and subscriber.latest("/state"))
        held = broker.retained()
    assert (event["seq"], event["device"], event["camera"], event["run"]) == (3, "pi", "front", publisher.run)
    assert {m.qos for m in subscriber.messages} == {1}
    assert held.keys() == {f"edgetrack/pi/{topic}" for topic in ("status", "info", "front/status", "front/state")}
    assert held["edgetrack/pi/status"] == b"online"
    assert json.loads(held["edgetrack/pi/info"])["board"] == "b0a2d"
    state = json.loads(held["edgetrack/pi/front/state"])
    assert (state["seq"], state["tracks"], state["zones"]) == (3, [event["track"]["id"]], {"drive": 1})
    assert state["lines"] == {"gate": {"in": 1, "out": 0}}
    subscriber.wait_for(lambda: subscriber.latest("pi/status") == subscriber.latest("front/status") == b"offline")


def test_events_wait_for_an_absent_broker_and_live_topics_do_not(broker, caplog):
    subscriber = broker.subscribe()
    with Proxy(broker.port) as link:
        link.refuse()
        with publishing(make_config(f"mqtt://127.0.0.1:{link.port}")) as publisher:
            channel = publisher.camera("front")
            for n in range(1, 301):
                channel.step(Step(n, float(n), (track(),), (crossing(n),), RuleState(totals=(("gate", n, 0),))))
                channel.stats(STATS)
            wait_for(lambda: link.connections >= 3)
            assert (publisher.broker.connected, publisher.broker.outbox_depth) == (False, 300)
            link.heal()
            subscriber.wait_for(lambda: len(subscriber.events()) == 300)
            wait_for(lambda: publisher.broker == BrokerStatus(publisher.broker.address, True, None, 0, 300, 0))
    assert [event["seq"] for event in subscriber.events()] == list(range(1, 301))
    assert not subscriber.payloads("/tracks") + subscriber.payloads("/stats")
    assert {json.loads(state)["lines"]["gate"]["in"] for state in subscriber.payloads("/state")} == {300}
    assert len(warnings(caplog)) == len(set(warnings(caplog))) > 0


def test_tracks_are_rate_limited_and_an_idle_camera_is_silent(broker):
    subscriber = broker.subscribe()
    with publishing(make_config(broker.url)) as publisher:
        wait_for(lambda: publisher.broker.connected)
        channel = publisher.camera("front")
        for frame in range(40):
            channel.step(Step(frame, frame / 10, (track(),) * (frame < 12)))
            if frame in (0, 5, 10, 12):
                subscriber.wait_for(lambda frame=frame: (subscriber.latest("/tracks") or {}).get("frame") == frame)
        channel.stats(STATS)
        stats = subscriber.wait_for(lambda: subscriber.latest("/stats"))
    sent = [json.loads(payload) for payload in subscriber.payloads("/tracks")]
    assert [(message["frame"], len(message["tracks"])) for message in sent] == [(0, 1), (5, 1), (10, 1), (12, 0)]
    assert (stats["fps"], stats["outbox_depth"]) == (15.0, 0)
    assert {m.qos for m in subscriber.messages if m.topic.endswith(("/tracks", "/stats"))} == {0}


def test_live_topics_can_be_switched_off_and_the_old_state_is_cleared(broker):
    subscriber = broker.subscribe()
    subscriber.publish("edgetrack/pi/front/state", {"run": "earlier"}, retain=True)
    with publishing(make_config(broker.url, publish={"topics": []})) as publisher:
        wait_for(lambda: publisher.broker.connected)
        publisher.camera("front").step(Step(tracks=(track(),), events=(crossing(),)))
        publisher.camera("front").stats(STATS)
        subscriber.wait_event("line_crossed")
    subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"offline")
    assert not subscriber.payloads("/tracks") + subscriber.payloads("/stats")
    assert "edgetrack/pi/front/state" not in broker.retained()


def test_a_slowed_state_still_answers_the_switch_at_once_and_is_right_at_the_end(broker):
    subscriber = broker.subscribe()
    with publishing(make_config(broker.url, publish={"state_interval_s": 3600})) as publisher:
        channel = publisher.camera("front")
        channel.emit(state=RuleState())
        subscriber.wait_for(lambda: subscriber.latest("/state"))
        for n in range(1, 6):
            channel.emit(crossing(n))
            subscriber.wait_for(lambda n=n: len(subscriber.events()) == n)
        channel.set_enabled(False)
        subscriber.wait_for(lambda: not subscriber.latest("/state")["enabled"])
        channel.emit(crossing(6))
        subscriber.wait_for(lambda: len(subscriber.events()) == 6)
    subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"offline")
    assert list(dict.fromkeys(json.loads(state)["seq"] for state in subscriber.payloads("/state"))) == [0, 5, 6]


def test_the_will_says_offline_when_the_link_is_cut(broker):
    subscriber = broker.subscribe()
    with Proxy(broker.port) as link, publishing(make_config(f"mqtt://127.0.0.1:{link.port}")):
        subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"online")
        link.refuse()
        subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"offline")
        assert broker.retained()["edgetrack/pi/status"] == b"offline"
        link.heal()
        subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"online")


def test_a_stalled_link_is_given_up_and_what_it_held_is_sent_again(broker):
    subscriber = broker.subscribe()
    with (
        Proxy(broker.port) as link,
        publishing(make_config(f"mqtt://127.0.0.1:{link.port}", {"keepalive_s": 2})) as publisher,
    ):
        wait_for(lambda: publisher.broker.connected)
        link.stall()
        publisher.camera("front").emit(*map(crossing, range(50)))
        wait_for(lambda: not publisher.broker.connected)
        link.cut()
        link.heal()
        subscriber.wait_for(lambda: len(first_arrivals(subscriber.events())) == 50)
    assert [event["seq"] for event in first_arrivals(subscriber.events())] == list(range(1, 51))


@pytest.mark.parametrize("persistent", [False, True])
def test_after_the_broker_restarts_all_is_right_again_and_commands_work(tmp_path, persistent):
    commands = []
    with Broker(tmp_path, persistent=persistent) as broker:
        config = make_config(broker.url, {"home_assistant": True}, lines=GATE)
        with publishing(config, on_command=lambda *command: commands.append(command)) as publisher:
            publisher.camera("front").emit(CameraOnline(0, 0.0), state=RuleState(totals=(("gate", 1, 0),)))
            before = wait_for(lambda: len(held := broker.retained()) == 5 and held)
            broker.stop()
            publisher.camera("front").emit(state=RuleState(totals=(("gate", 2, 0),)))
            broker.start()
            subscriber = broker.subscribe()
            subscriber.wait_for(
                lambda: (subscriber.latest("/state") or {}).get("lines") == {"gate": {"in": 2, "out": 0}}
            )
            state = {"edgetrack/pi/front/state": None}
            wait_for(lambda: broker.retained() | state == before | state)
            subscriber.publish("edgetrack/pi/front/set", {"reset": "counts"})
            assert wait_for(lambda: commands) == [("front", "reset_counts")]


def test_only_good_fresh_commands_for_a_known_camera_are_obeyed(broker, caplog):
    commands = []
    sender = broker.subscribe()
    sender.publish("edgetrack/pi/front/set", {"reset": "counts"}, retain=True)
    with publishing(make_config(broker.url), on_command=lambda *command: commands.append(command)):
        sender.wait_for(lambda: sender.latest("pi/status") == b"online")
        sender.publish("edgetrack/pi/front/set", {"reset": "background"}, retain=True)
        sender.publish("edgetrack/pi/back/set", {"enabled": True})
        for bad in (b"off", b"off", b"\xff", b'{"enabled": "false"}', b'{"enabled": true}' + b" " * 100_000):
            sender.publish("edgetrack/pi/front/set", bad)
        sender.publish("edgetrack/pi/front/set", {"enabled": False})
        assert wait_for(lambda: commands) == [("front", "disable")]
    causes = ["retained", "other than front", "not JSON", "true or false", "1024 bytes"]
    assert all(cause in line for cause, line in zip(causes, warnings(caplog), strict=True))


def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(broker, caplog):
    caplog.set_level("INFO")
    subscriber = broker.subscribe()
    with (
        Proxy(broker.port, rewrite=without_mqtt_5) as link,
        publishing(make_config(f"mqtt://127.0.0.1:{link.port}")) as publisher,
    ):
        publisher.camera("front").emit(crossing())
        subscriber.wait_event("line_crossed")
    assert "MQTT 3.1.1" in caplog.text
    assert not warnings(caplog)


def test_a_broker_that_meets_mqtt_5_with_silence_is_spoken_to_in_3_1_1(broker, monkeypatch):
    monkeypatch.setattr("edgetrack.outputs.mqtt.connection._CONNECT_S", 1.0)
    subscriber = broker.subscribe()
    with (
        Proxy(broker.port, rewrite=lambda data: b"" if b"\x00\x04MQTT\x05" in data else data) as link,
        publishing(make_config(f"mqtt://127.0.0.1:{link.port}")) as publisher,
    ):
        publisher.camera("front").emit(crossing())
        assert subscriber.wait_event("line_crossed")["seq"] == 1


def test_a_camera_that_is_taken_out_leaves_nothing_on_the_broker(broker):
    def cameras_held():
        return {topic.split("/")[2] for topic in broker.retained() if topic.count("/") == 3}

    with publishing(make_config(broker.url, cameras={"a": {}, "b": {}, "c": {}})) as publisher:
        for name in "abc":
            publisher.camera(name).emit(state=RuleState())
        wait_for(lambda: cameras_held() == {"a", "b", "c"})
        publisher.reconfigure(make_config(broker.url, cameras={"a": {}, "b": {}}))
        wait_for(lambda: cameras_held() == {"a", "b"})
    with publishing(make_config(broker.url, cameras={"a": {}})):
        wait_for(lambda: cameras_held() == {"a"})


def test_two_boards_with_one_name_both_say_so_and_a_restart_does_not(broker, caplog):
    subscriber = broker.subscribe()
    for _ in range(2):
        with publishing(make_config(broker.url), board_id="one") as publisher:
            subscriber.wait_for(lambda run=publisher.run: (subscriber.latest("/info") or {}).get("run") == run)
    assert "also uses" not in caplog.text
    with publishing(make_config(broker.url), board_id="one"), publishing(make_config(broker.url), board_id="two"):
        wait_for(lambda: caplog.text.count("another board also uses the device name pi") == 2)


def test_a_week_without_a_broker_costs_a_line_an_hour_and_few_attempts(caplog):
    now = attempts = 0
    complaints = ThrottledLog(logging.getLogger("week"), lambda: now)
    while now < 7 * 86400:
        complaints.say("connection refused")
        now += retry_delay_s(now)
        attempts += 1
    assert 160 <= len(caplog.records) <= 168
    assert 7 * 86400 / 30 <= attempts <= 7 * 86400 / 20


def test_closing_tells_how_many_events_were_not_delivered(broker):
    broker.kill()
    publisher = Bench(make_config(broker.url), lossless=True)
    publisher.start()
    publisher.camera("front").emit(*map(crossing, range(MEMORY_EVENTS + 7)))
    assert publisher.close(patience_s=0.2) == MEMORY_EVENTS + 7


def test_a_correction_that_meets_a_reload_blocks_neither(broker):
    table = {"device": "pi", "mqtt": {"url": broker.url}, "cameras": {"front": {"lines": GATE}}}
    config = Config.model_validate(table | {"occupancy": {"shop": {"lines": ["front.gate"]}}})
    reloaded = []

    def reload_meanwhile(*_):
        reload = threading.Thread(target=publisher.reconfigure, args=[config], daemon=True)
        reload.start()
        reload.join(10)
        reloaded.append(not reload.is_alive())

    subscriber = broker.subscribe()
    with publishing(config, on_inside=reload_meanwhile) as publisher:
        subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"online")
        subscriber.publish("edgetrack/pi/occupancy/shop/set", {"inside": 3})
        assert wait_for(lambda: reloaded) == [True]

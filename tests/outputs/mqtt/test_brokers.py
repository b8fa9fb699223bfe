"""Brokers and links with limits of their own: dropped handshakes, a packet size, no retained messages, a keep-alive."""

import time
from concurrent.futures import Future
from contextlib import closing, contextmanager

import pytest

from edgetrack.core.clock import Clock
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.status import Problems
from edgetrack.core.stream import EventStream
from edgetrack.outputs.encoding import to_bytes
from edgetrack.outputs.mqtt.link import Link
from edgetrack.outputs.mqtt.probe import probe_broker
from edgetrack.storage.entries import Entry
from edgetrack.storage.store import Store
from tests.support.broker import Broker
from tests.support.proxy import Proxy
from tests.support.publishing import first_arrivals, make_config, warnings, without_mqtt_5
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow

CONNECT_5, PING = b"\x00\x04MQTT\x05", b"\xc0\x00"


@contextmanager
def linked(config, state=None, **listeners):
    with closing(Store(state, config, EventStream(), Clock(), Problems(), lossless=False)) as store:
        link = Link(config, store, Clock(), "run", "board", None, **listeners)
        store.open()
        link.start()
        try:
            yield link, store.outbox
        finally:
            link.stop()


def send(link, outbox, seq):
    payload = to_bytes({"id": seq, "seq": seq, "type": "line_crossed"})
    outbox.add(Entry(0, "front", "line_crossed", "run", seq, payload, Clock().now()))
    link.wake()


class DroppedHandshakes:
    """For a proxy: closes the next `count` connections that ask for MQTT 5, before their answer."""

    def __init__(self, count=0):
        self.count = count

    def __call__(self, data):
        if CONNECT_5 in data and self.count > 0:
            self.count -= 1
            raise ConnectionResetError
        return data


@pytest.fixture
def denying(tmp_path):
    """Under MQTT 3.1.1 this broker acknowledges each event, and discards it."""
    (tmp_path / "acl").write_text("topic deny edgetrack/pi/front/events/#\ntopic readwrite #\n")
    with Broker(tmp_path, f"acl_file {tmp_path / 'acl'}") as broker:
        yield broker


def assert_still_kept(link, outbox):
    wait_for(lambda: not outbox.depth or "not authorized" in (link.problem or ""))
    assert (outbox.depth, outbox.delivered) == (1, 0)


def test_a_broker_that_spoke_mqtt_5_is_not_downgraded_even_after_a_restart(denying, tmp_path):
    drops = DroppedHandshakes()
    with Proxy(denying.port, rewrite=drops) as proxy:
        config = make_config(f"mqtt://127.0.0.1:{proxy.port}")
        with linked(config, tmp_path / "state") as (link, outbox):
            send(link, outbox, 1)
            assert_still_kept(link, outbox)
            drops.count = 2
            proxy.cut()
            wait_for(lambda: not drops.count or not outbox.depth)
            assert_still_kept(link, outbox)
        drops.count = 2
        with linked(config, tmp_path / "state") as (link, outbox):
            assert_still_kept(link, outbox)
    assert not drops.count


def test_one_dropped_handshake_does_not_downgrade_a_new_broker(denying):
    with (
        Proxy(denying.port, rewrite=DroppedHandshakes(1)) as proxy,
        linked(make_config(f"mqtt://127.0.0.1:{proxy.port}")) as (link, outbox),
    ):
        send(link, outbox, 1)
        assert_still_kept(link, outbox)


def test_a_broker_that_says_it_has_lost_mqtt_5_is_downgraded(broker):
    subscriber = broker.subscribe()
    rewrites = [bytes]
    with (
        Proxy(broker.port, rewrite=lambda data: rewrites[-1](data)) as proxy,
        linked(make_config(f"mqtt://127.0.0.1:{proxy.port}")) as (link, outbox),
    ):
        wait_for(lambda: link.live)
        rewrites.append(without_mqtt_5)
        proxy.cut()
        send(link, outbox, 1)
        subscriber.wait_event("line_crossed")


@pytest.mark.parametrize("topic", ["snapshot", "tracks"])
def test_a_hang_up_on_a_live_message_is_blamed_on_it_and_events_flow(tmp_path, caplog, topic):
    with (
        Broker(tmp_path, "max_packet_size 8000") as broker,
        linked(make_config(broker.url, {"protocol": "3.1.1"})) as (link, outbox),
    ):
        subscriber = broker.subscribe()
        for seq, size in enumerate([20_000, 21_000, 22_000, 23_000, 500], start=1):
            wait_for(lambda: link.live)
            if topic == "snapshot":
                link.attach("front", seq, jpeg := Future())
                jpeg.set_result(bytes(size))
            else:
                link.send_live("front/tracks", bytes(size))
            send(link, outbox, seq)
            wait_for(lambda: not outbox.depth, timeout=30)
        subscriber.wait_for(lambda: link.send_live(f"front/{topic}", b"small") or subscriber.payloads(topic))
        subscriber.wait_for(lambda: len(first_arrivals(subscriber.events())) == 5)
    assert any(f"edgetrack/pi/front/{topic}" in line for line in warnings(caplog))
    assert not any("line_crossed" in line for line in warnings(caplog))
    assert topic != "snapshot" or "it refuses edgetrack/pi/front/snapshot" in caplog.text


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
@pytest.mark.parametrize("setting", ["retain_available false", "max_qos 0"])
def test_the_probe_fails_on_a_broker_that_the_daemon_cannot_use(tmp_path, setting, protocol):
    with Broker(tmp_path, setting) as broker, pytest.raises(EdgetrackError, match=setting.split()[0]):
        probe_broker(make_config(broker.url, {"protocol": protocol}))


def test_a_quiet_link_is_pinged_as_often_as_the_broker_asks(tmp_path):
    pinged_at = []

    def watch(data, _towards_server):
        if data == PING:
            pinged_at.append(time.monotonic())

    with (
        Broker(tmp_path, "max_keepalive 10") as broker,
        Proxy(broker.port, tap=lambda: watch) as proxy,
        linked(make_config(f"mqtt://127.0.0.1:{proxy.port}")),
    ):
        wait_for(lambda: pinged_at or proxy.connections > 1)
        assert proxy.connections == 1


def test_a_correction_of_inside_now_is_passed_on(broker, caplog):
    lines = {"door": {"points": [[0.5, 0.1], [0.5, 0.9]]}}
    config = make_config(broker.url, lines=lines)
    config = config.model_validate({**config.model_dump(), "occupancy": {"shop": {"lines": ["front.door"]}}})
    heard = []
    sender = broker.subscribe()
    with linked(config, on_inside=lambda *correction: heard.append(correction)):
        sender.wait_for(lambda: sender.latest("pi/status") == b"online")
        for name, inside in (("hall", 1), ("shop", -1), ("shop", 3)):
            sender.publish(f"edgetrack/pi/occupancy/{name}/set", {"inside": inside})
        assert wait_for(lambda: heard) == [("shop", 3)]
    assert len(warnings(caplog)) == 2

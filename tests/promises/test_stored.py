"""What users of the releases have stored opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edgetrack.config.loading import Loader, require_sources
from tests.support.cameras import write_video
from tests.support.running import Running

CONFIGS = sorted(Path(__file__).with_name("released").rglob("*.toml"))


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_config_loads(path):
    require_sources(Loader(path).load())


def config_for(broker):
    return Path("edgetrack.toml").read_text().replace("mqtt://broker.local:1883", broker.url)


@pytest.mark.slow
def test_waiting_events_totals_and_the_switch_go_on_through_two_restarts(released, broker, caplog):
    with closing(sqlite3.connect("file:state/outbox.sqlite3?immutable=1", uri=True)) as db:
        waiting = [payload for (payload,) in db.execute("SELECT payload FROM events ORDER BY number")]
    assert len(waiting) == 13
    subscriber = broker.subscribe()
    config = config_for(broker)
    for run in (1, 2):
        with Running(released, config, state_dir=released / "state") as running:
            assert running.wait_for_event("line_crossed", "front")["direction"] == "in"
            running.wait_until(lambda: not running.daemon.broker.outbox_depth)
        subscriber.sync()
        assert subscriber.latest("front/state")["lines"] == {"gate": {"in": 3 + run, "out": 2}}
        assert subscriber.latest("back/state")["enabled"] is False
        assert not running.events("track_started", "back")
    assert [message.payload for message in subscriber.messages if "/events/" in message.topic][:13] == waiting
    assert not subscriber.events("events_dropped")
    assert "damaged" not in caplog.text


@pytest.mark.slow
def test_the_saved_view_still_shows_that_the_camera_was_moved(released, broker):
    random = np.random.default_rng(0)
    elsewhere = random.integers(30, 220, (12, 16, 3), np.uint8).repeat(20, axis=0).repeat(20, axis=1)
    write_video("clip.mp4", (elsewhere + random.integers(0, 9, elsewhere.shape, np.uint8) for _ in range(80)), fps=2)
    config = config_for(broker).replace("realtime = true\nloop = true\n", "")
    with Running(released, config, state_dir=released / "state") as running:
        running.wait()
    assert running.daemon.status("front").rules.health == "view_moved"

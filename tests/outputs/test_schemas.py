import json
import re
from pathlib import Path
from typing import Literal

import pytest
from jsonschema import Draft202012Validator
from pydantic import TypeAdapter

from edgetrack import Pipeline
from edgetrack.config.publishing import EVENT_TYPES
from edgetrack.core import events as e
from edgetrack.core.status import CameraStats
from edgetrack.outputs.schemas import FOLDER, schemas
from edgetrack.sources.synthetic.plaza import plaza
from tests.support.publishing import DRIVE, GATE, crossing, make_config, publishing, track
from tests.support.schemas import validator
from tests.support.waiting import wait_for


@pytest.mark.skipif(
    "propertyNames" not in TypeAdapter(dict[Literal["a", "b"], int]).json_schema(),
    reason="this pydantic leaves the keys of a dict out of its schema",
)
def test_the_shipped_files_are_those_of_the_models():
    shipped = {path.name: json.loads(path.read_text()) for path in FOLDER.iterdir()}
    assert shipped == schemas(), "run: python -m edgetrack.outputs.schemas"
    for schema in shipped.values():
        Draft202012Validator.check_schema(schema)


@pytest.mark.slow
def test_all_that_a_real_pipeline_sends_through_a_broker_validates(broker):
    subscriber = broker.subscribe()
    config = make_config(broker.url, lines=GATE, zones=DRIVE)
    pipeline = Pipeline(config.cameras["front"])
    with publishing(config) as publisher:
        wait_for(lambda: publisher.broker.connected)
        channel = publisher.camera("front")
        for image, t in plaza(size=(320, 240), fps=10).frames():
            channel.step(pipeline.step(image, t), image)
        channel.step(pipeline.finish())
        channel.stats(CameraStats(10.0, 240, 0, {"tracker": 0.1}, 150.0))
        subscriber.wait_for(lambda: subscriber.latest("/stats") and not publisher.broker.outbox_depth)
    subscriber.wait_for(lambda: subscriber.latest("pi/status") == b"offline")
    seen = set()
    for message in subscriber.messages:
        if (name := message.topic.split("/")[-1]) != "status":
            validator("event" if "/events/" in message.topic else name).validate(json.loads(message.payload))
            seen.add(name)
    assert seen >= {"info", "state", "tracks", "stats", "track_started", "track_ended", "line_crossed", "zone_dwell"}


def test_every_type_of_event_validates_and_a_wrong_one_does_not(capfd):
    one = track()._replace(label="person", label_score=0.871, size_m=1.804)
    plain = (e.TrackStarted, e.TrackOccluded, e.TrackReappeared, e.TrackStopped, e.TrackMoved)
    counts = (e.LineCount("gate", "in", 2, 31.5, 40.0, {"car": 2}), e.LineCount("gate", "out", 0))
    with publishing(make_config()) as publisher:
        channel = publisher.camera("front")
        channel.emit(*(kind(1, 0.5, one) for kind in plain), e.ZoneEntered(1, 0.5, one, "drive"))
        channel.emit(
            e.LineCrossed(1, 0.5, one._replace(velocity=(float("nan"), float("inf"))), "gate", "out", 31.26),
            e.ZoneDwell(1, 0.5, one, "drive", 3.0),
            e.ZoneLeft(1, 0.5, one, "drive", 4.0),
            e.TrackEnded(1, 0.5, one, "left", 5.0, ((0.1, 0.2), (0.3, 0.4))),
            e.Counts(
                1, 0.5, 1.8e9, 900, 899.96, counts, (e.ZoneCount("drive", 2, 1, 3.0, 4.0), e.ZoneCount("lawn", 0, 0))
            ),
            *(e.SceneChanged(1, 0.5), e.CameraOnline(0, 0.0), e.CameraOffline(1, 0.5, 'no "frames"\né'), crossing()),
        )
        channel.emit(e.ZoneLeft(0, 0.0, one, "drive", 4.0, "crash"), e.EventsDropped(1, 0.5, "outbox_damaged"))
        channel.emit(e.EventsDropped(1, 0.5, "outbox_full", "r", 3, 4, 2), e.Watched(1, 0.5, 1.0))
        wait_for(lambda: not publisher.broker.outbox_depth)
    events = [json.loads(line, parse_constant=pytest.fail) for line in capfd.readouterr().out.splitlines()]
    assert {event["type"] for event in events} == set(EVENT_TYPES)
    for event in events:
        validator("event").validate(event)
        for key in event.keys() - {"time_synced", "speed_kmh", "reason", "zones", "doubtful_s"}:
            assert not validator("event").is_valid({k: v for k, v in event.items() if k != key})


def test_the_examples_in_the_reference_validate():
    page = (Path(__file__).parents[2] / "docs" / "mqtt.md").read_text()
    examples = re.findall(r"<!-- (\w+) -->\n```json\n(.*?)```", page, re.DOTALL)
    assert {name for name, _ in examples} == {"event", "state"}
    for name, text in examples:
        validator(name).validate(json.loads(text))
    keys = [key for name in ("tracks", "stats", "info") for key in validator(name).schema["properties"]]
    assert [name for name in (*EVENT_TYPES, *keys) if f"`{name}`" not in page] == []

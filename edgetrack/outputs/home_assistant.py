"""The discovery message from which Home Assistant makes a device and its entities."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from edgetrack import __version__
from edgetrack.config import CameraConfig, Config
from edgetrack.core.commands import MAX_INSIDE
from edgetrack.core.events import Health
from edgetrack.core.plain import Json

_ZONE_EVENTS = ("zone_entered", "zone_left", "zone_dwell")
_DIAGNOSTIC = {"entity_category": "diagnostic"}
_MEASUREMENT = {"state_class": "measurement"}


class _Entity(NamedTuple):
    """Topics that begin with `~` are under those of its camera or occupancy."""

    path: str  # its identity there, which must never change
    platform: str
    name: str
    options: Json
    needs_frames: bool = False  # unavailable while the camera is offline, rather than wrongly "clear"


def discovery_topic(config: Config) -> str:
    return f"{config.mqtt.discovery_prefix}/device/edgetrack_{config.device}/config"


def birth_topic(config: Config) -> str:
    return f"{config.mqtt.discovery_prefix}/status"


def discovery(config: Config, prefix: str) -> Json:
    components = {}
    owners = [(name, name, _entities(camera, bool(config.alerts))) for name, camera in config.cameras.items()]
    owners += [(f"occupancy/{name}", name, _occupancy_entities()) for name in config.occupancy]
    for owner, title, entities in owners:
        for entity in entities:
            # Names hold '_' and '-' themselves, so only the checksum keeps two paths from meeting in one key.
            path = f"{owner}/{entity.path}"
            key = f"{path.replace('/', '_')}_{zlib.crc32(path.encode()):08x}"
            components[key] = _component(entity, prefix, owner, title)
    device = {"name": config.device, "manufacturer": "edgetrack", "model": "Smart camera", "sw_version": __version__}
    return {
        "device": {"identifiers": [f"edgetrack_{config.device}"], **device},
        "origin": {"name": "edgetrack", "sw_version": __version__},
        "availability": [{"topic": f"{prefix}status"}],
        "availability_mode": "all",
        "qos": 1,
        "components": components,
    }


def platforms(message: dict[str, Any]) -> dict[str, str]:
    """The platform of each component in a discovery message, which may have come from anyone."""
    components = message.get("components")
    return {
        key: component["platform"]
        for key, component in (components.items() if isinstance(components, dict) else ())
        if isinstance(component, dict) and isinstance(component.get("platform"), str)
    }


def _component(entity: _Entity, prefix: str, owner: str, title: str) -> Json:
    component = {
        "platform": entity.platform,
        "unique_id": f"{prefix}{owner}/{entity.path}",
        "name": f"{title} {entity.name}",
        **{
            key: value.replace("~", prefix + owner) if key.endswith("_topic") else value
            for key, value in entity.options.items()
        },
    }
    if entity.needs_frames:
        component["availability"] = [{"topic": f"{prefix}status"}, {"topic": f"{prefix}{owner}/status"}]
    return component


def _entities(camera: CameraConfig, has_alerts: bool) -> Iterator[_Entity]:
    """Only those whose topic is published."""
    online = {"state_topic": "~/status", "payload_on": "online", "payload_off": "offline"}
    yield _Entity("online", "binary_sensor", "camera", {**online, "device_class": "connectivity", **_DIAGNOSTIC})
    for what, name in (("counts", "reset counts"), ("background", "relearn background"), ("view", "accept view")):
        press = {"command_topic": "~/set", "payload_press": f'{{"reset":"{what}"}}', "entity_category": "config"}
        yield _Entity(f"reset/{what}", "button", name, press)
    if "state" in camera.publish.topics:
        yield from _state_entities(camera, has_alerts)
    if "stats" in camera.publish.topics:
        yield from _stats_entities()
    if camera.snapshots.to_broker:
        yield _Entity("snapshot", "image", "snapshot", {"image_topic": "~/snapshot", "content_type": "image/jpeg"})
    if types := [kind for kind in _ZONE_EVENTS if kind in camera.publish.events]:
        for zone in camera.zones:
            template = _event("zone", zone, "duration_s")
            options = {"state_topic": "~/events/+", "event_types": types, "value_template": template}
            yield _Entity(f"zones/{zone}/event", "event", zone, options)
    if "line_crossed" in camera.publish.events:
        for line in camera.lines:
            source = {"state_topic": "~/events/line_crossed", "event_types": ["line_crossed"]}
            template = _event("line", line, "direction", "speed_kmh")
            yield _Entity(f"lines/{line}/event", "event", f"{line} crossing", {**source, "value_template": template})


def _occupancy_entities() -> Iterator[_Entity]:
    inside = _from_state("value_json.inside")
    yield _Entity("inside", "sensor", "inside now", {**inside, **_MEASUREMENT, "icon": "mdi:account-group"})
    command = {"command_topic": "~/set", "command_template": '{"inside": {{ value | int }}}'}
    field = {"min": 0, "max": MAX_INSIDE, "mode": "box", "entity_category": "config"}
    yield _Entity("correction", "number", "correct inside now", {**inside, **command, **field})


def _state_entities(camera: CameraConfig, has_alerts: bool) -> Iterator[_Entity]:
    yield from _presence("", "", "value_json.tracks | length")
    yield _switch("enabled", "tracking")
    if has_alerts:
        yield _switch("armed", "alerts")
    health = {"device_class": "enum", "options": list(get_args(Health)), **_DIAGNOSTIC}
    # An enum takes no empty rendering, so an empty message must give what it has now.
    value = "{{ value_json.health if value else none if this.state in ['unknown', 'unavailable'] else this.state }}"
    yield _Entity("health", "sensor", "picture", {"state_topic": "~/state", "value_template": value, **health}, True)
    for zone in camera.zones:
        yield from _presence(f"zones/{zone}/", f"{zone} ", f"value_json.zones.get('{zone}', 0)")
    for line in camera.lines:
        for direction in ("in", "out"):
            # Nothing, which is ignored, if the state has no such line: a 0 would be read as a reset.
            total = _from_state(f"value_json.lines.get('{line}', {{}}).get('{direction}', '')")
            statistics = {"state_class": "total_increasing", "unit_of_measurement": "crossings", "icon": "mdi:counter"}
            yield _Entity(f"lines/{line}/{direction}", "sensor", f"{line} {direction}", {**total, **statistics})
            today = _from_state(f"value_json.get('today', {{}}).get('{line}', {{}}).get('{direction}', '')")
            name = f"{line} {direction} today"
            yield _Entity(f"lines/{line}/{direction}/today", "sensor", name, {**today, **statistics})


def _switch(key: str, name: str) -> _Entity:
    command = {"command_topic": "~/set", "payload_on": f'{{"{key}":true}}', "payload_off": f'{{"{key}":false}}'}
    state = _from_state(f"'ON' if value_json.{key} else 'OFF'")
    return _Entity(key, "switch", name, {**command, **state, "state_on": "ON", "state_off": "OFF"})


def _presence(path: str, name: str, count: str) -> Iterator[_Entity]:
    occupancy = {**_from_state(f"'ON' if {count} else 'OFF'"), "device_class": "occupancy"}
    yield _Entity(f"{path}occupancy", "binary_sensor", f"{name}occupancy", occupancy, needs_frames=True)
    objects = {**_from_state(count), **_MEASUREMENT, "unit_of_measurement": "objects"}
    yield _Entity(f"{path}objects", "sensor", f"{name}objects", objects, needs_frames=True)


def _stats_entities() -> Iterator[_Entity]:
    for key, name, options in (
        ("fps", "frame rate", {"unit_of_measurement": "fps", "suggested_display_precision": 1, **_MEASUREMENT}),
        ("dropped_frames", "dropped frames", {"unit_of_measurement": "frames", "state_class": "total_increasing"}),
        ("rss_mb", "memory", {"unit_of_measurement": "MB", "device_class": "data_size", **_MEASUREMENT}),
        ("outbox_depth", "waiting events", {"unit_of_measurement": "events", **_MEASUREMENT}),
    ):
        source = {"state_topic": "~/stats", "value_template": _template(f"value_json.{key}")}
        yield _Entity(f"stats/{key}", "sensor", name, {**source, **options, **_DIAGNOSTIC})


def _from_state(expression: str) -> Json:
    return {"state_topic": "~/state", "value_template": _template(expression)}


def _template(expression: str) -> str:
    """A template that renders nothing for an empty message, such as a probe's."""
    return f"{{% if value %}}{{{{ {expression} }}}}{{% endif %}}"


def _event(key: str, name: str, *details: str) -> str:
    """A template that passes the events of one zone or line, with their attributes."""
    attributes = {"event_type": "e.type", "track": "e.track.id", "label": "e.track.get('label', 'unknown')"}
    attributes |= {field: f"e.get('{field}')" for field in ("id", "time", *details, "clip")}
    listed = ", ".join(f"'{attribute}': {value}" for attribute, value in attributes.items())
    return (
        "{% set e = value_json | default({}) %}"
        f"{{% if e.get('{key}') == '{name}' %}}{{{{ {{{listed}}} | tojson }}}}{{% endif %}}"
    )

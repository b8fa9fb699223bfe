"""Puts the discovery message and the blueprint before a real Home Assistant, through a real mosquitto.

Run it from the checkout, in an environment of its own with the Python that Home Assistant needs:

    pip install homeassistant aiohasupervisor paho-mqtt==2.1.0 pydantic pytest tzlocal
    python -m profiling.home_assistant

Only Home Assistant's MQTT and automation parts are set up. It serves no page, and talks to the broker alone.
"""

from __future__ import annotations

import asyncio
import logging
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import Mock

from homeassistant import bootstrap, config_entries, const, core, loader
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component

from edgetrack.config import Config
from edgetrack.core.clock import Clock, Moment
from edgetrack.core.events import CameraOffline, CameraOnline, LineCrossed, RuleState, ZoneEntered, ZoneLeft
from edgetrack.core.status import CameraStats
from edgetrack.outputs import snapshots
from edgetrack.outputs.mqtt.probe import probe_broker
from tests.support.broker import Broker
from tests.support.publishing import DRIVE, GATE, Bench, crossing, make_config, track

BLUEPRINT = Path(__file__).parents[1] / "deploy" / "home-assistant" / "zone-alert.yaml"
COOLDOWN_S = 6
ZONE_EVENT, LINE_EVENT = "event.pi_front_drive", "event.pi_front_gate_crossing"
CLIP = "media/front/run-front-c1.mp4"


class LateClock(Clock):
    late_s = 0.0

    def now(self) -> Moment:
        return super().now()._replace(wall=time.time() - self.late_s)


class Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        # `helpers.frame` is where Home Assistant complains of its own code.
        if record.name.startswith("homeassistant") and record.name != "homeassistant.helpers.frame":
            self.lines.append(self.format(record))


async def start_home_assistant(folder: Path, port: int) -> core.HomeAssistant:
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.http = Mock()  # the real one would look for this machine's address
    hass.config.components.update(("http", "file_upload"))
    (folder / "configuration.yaml").touch()
    await hass.async_start()
    entry = config_entries.ConfigEntry(
        **{"domain": "mqtt", "title": "broker", "source": "user", "version": 1, "minor_version": 2, "unique_id": None},
        data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
        options={},
        discovery_keys={},
        subentries_data=None,
    )
    await hass.config_entries.async_add(entry)
    return hass


async def add_automation(hass: core.HomeAssistant) -> list[dict[str, Any]]:
    """Returns the list in which the notifications arrive."""
    alerts: list[dict[str, Any]] = []
    hass.services.async_register("notify", "phone", lambda call: alerts.append(dict(call.data)))
    home = Path(hass.config.path("blueprints", "automation"))
    home.mkdir(parents=True)
    shutil.copy(BLUEPRINT, home)
    inputs = {"zone": ZONE_EVENT, "notify_action": "notify.phone", "snapshot": "image.pi_front_snapshot"}
    at_night = {"zone": LINE_EVENT, "directions": ["in"], "labels": ["person"], "when": "night", "page": "https://pi/"}
    blueprints = [{"path": BLUEPRINT.name, "input": inputs | more} for more in ({"cooldown_s": COOLDOWN_S}, at_night)]
    await async_setup_component(hass, "automation", {"automation": [{"use_blueprint": one} for one in blueprints]})
    return alerts


class Trial:
    def __init__(self, hass: core.HomeAssistant, url: str) -> None:
        self.hass, self.url = hass, url
        self.commands: list[object] = []
        self.clock = LateClock()
        self.start(self.config(lines=GATE, zones=DRIVE | {"items": DRIVE["drive"]}))

    def config(self, **camera: Any) -> Config:
        config = make_config(self.url, {"home_assistant": True}, snapshots={"events": ["zone_entered"]}, **camera)
        occupancy = {"shop": {"lines": ["front.gate"]}} if "lines" in camera else {}
        return Config.model_validate({**config.model_dump(), "occupancy": occupancy})

    def start(self, config: Config) -> None:
        def hear(_name: str, order: object) -> None:
            self.commands.append(order)

        self.publisher = Bench(config, on_command=hear, on_inside=hear, clock=self.clock)
        self.publisher.stream.send = partial(self.publisher.stream.send, clip=CLIP)
        self.publisher.start()
        self.camera = self.publisher.camera("front")

    async def expect(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 40
        while not condition():
            if time.monotonic() > deadline:
                states = {state.entity_id: state.state for state in self.hass.states.async_all()}
                raise AssertionError(f"FAILED: {what}\n{states}")
            await asyncio.sleep(0.05)
        print(f"ok  {what}")

    def shows(self, **states: str) -> Callable[[], bool]:
        """Each key is an entity's id, with `__` for `.pi_front_`."""
        wanted = {key.replace("__", ".pi_front_"): value for key, value in states.items()}
        return lambda: all(self.hass.states.is_state(entity, value) for entity, value in wanted.items())

    def registered(self, word: str) -> list[str]:
        return [entity for entity in entity_registry.async_get(self.hass).entities if word in entity]

    async def entities(self) -> None:
        state = RuleState((1, 2), (("drive", (1,)), ("items", ())), (("gate", 5, 3),), "too_dark")
        self.camera.emit(CameraOnline(0, 0.0), crossing(), state=state)
        shown = self.shows(
            **{"binary_sensor__occupancy": "on", "sensor__objects": "2", "switch__tracking": "on"},
            **{"binary_sensor__drive_occupancy": "on", "binary_sensor__items_occupancy": "off"},
            **{"sensor__gate_in": "5", "sensor__gate_out": "3", "sensor__picture": "too_dark"},
            binary_sensor__camera="on",
            event__drive="unknown",
        )
        await self.expect("occupancy, counts, totals and health show the state", shown)
        self.camera.stats(CameraStats(14.5, 100, 2, {}, 150.0))
        await self.expect("diagnostics", self.shows(sensor__frame_rate="14.5", sensor__dropped_frames="2"))
        await self.hass.services.async_call("switch", "turn_off", {"entity_id": "switch.pi_front_tracking"}, True)
        await self.hass.services.async_call("button", "press", {"entity_id": "button.pi_front_reset_counts"}, True)
        await self.expect("the switch and a button send commands", lambda: self.commands == ["disable", "reset_counts"])
        self.publisher.show_inside("shop", 4)
        self.publisher.channel("front").show_today({"gate": (2, 1)})
        await self.expect("today's totals", self.shows(sensor__gate_in_today="2", sensor__gate_out_today="1"))
        await self.expect("inside now", lambda: self.hass.states.is_state("sensor.pi_shop_inside_now", "4"))
        correction = {"entity_id": "number.pi_shop_correct_inside_now", "value": 7}
        await self.hass.services.async_call("number", "set_value", correction, True)
        await self.expect("its correction", lambda: self.commands[-1] == 7)
        self.camera.set_enabled(False)
        await self.expect("the switch follows the daemon", self.shows(switch__tracking="off"))
        await asyncio.to_thread(probe_broker, self.config(lines=GATE, zones=DRIVE))

    async def send(self, event: ZoneEntered | ZoneLeft | LineCrossed) -> None:
        entity = LINE_EVENT if isinstance(event, LineCrossed) else ZONE_EVENT
        before = self.hass.states.get(entity)
        self.camera.emit(event, image=Mock())
        await self.expect(f"{event.type} reaches its entity", lambda: self.hass.states.get(entity) != before)
        await asyncio.sleep(0.5)

    async def alerts(self) -> None:
        alerts, entered = await add_automation(self.hass), ZoneEntered(1, 1.0, track(), "drive")
        self.clock.late_s = 600
        await self.send(entered)
        self.clock.late_s = 0
        await self.send(ZoneLeft(1, 1.0, track(), "drive", 2.0))
        await self.expect("an old event and a type not chosen raise no alert", lambda: not alerts)
        await self.send(entered)
        await self.expect("a new one does, with a picture", lambda: alerts and "image" in alerts[0]["data"])
        picture = await self.hass.data["image"].get_entity("image.pi_front_snapshot").async_image()
        await self.expect("the picture is the snapshot", lambda: picture == b"jpeg")
        await self.send(entered)
        await self.expect("the next is in the cooldown", lambda: len(alerts) == 1)
        await asyncio.sleep(COOLDOWN_S)
        await self.restart(self.config(lines=GATE, zones=DRIVE | {"items": DRIVE["drive"]}))
        await self.expect("a restart of the daemon repeats no alert", lambda: len(alerts) == 1)
        await self.send(entered)
        await self.expect("after the cooldown there is another", lambda: len(alerts) == 2)
        await self.expect("the other zone saw none of it", self.shows(event__items="unknown"))
        await self.expect("the default message", lambda: alerts[0]["message"] == "Something is in the zone.")
        alerts.clear()
        for sun, label, direction in (("above", "person", "in"), ("below", "car", "in"), ("below", "person", "out")):
            self.hass.states.async_set("sun.sun", f"{sun}_horizon")
            await self.send(LineCrossed(1, 1.0, track()._replace(label=label), "gate", direction))
        await self.expect("day, a car and the wrong way raise no alert", lambda: not alerts)
        await self.send(LineCrossed(1, 1.0, track()._replace(label="person"), "gate", "in"))
        wanted = [("A person crossed the line, going in.", f"https://pi/#clip={CLIP}")]
        await self.expect(
            "a person who comes in at night does, with the clip",
            lambda: [(alert["message"], alert["data"]["url"]) for alert in alerts] == wanted,
        )

    async def restart(self, config: Config) -> None:
        await asyncio.to_thread(self.publisher.close)
        await self.expect("all is unavailable without the daemon", self.shows(switch__tracking="unavailable"))
        self.start(config)
        self.camera.emit(CameraOnline(0, 0.0), state=RuleState(totals=(("gate", 5, 3),)))
        await self.expect("and is back with it", self.shows(switch__tracking="on", sensor__objects="0"))

    async def removals(self) -> None:
        self.camera.emit(CameraOffline(1, 1.0, "unplugged"))
        shown = self.shows(binary_sensor__occupancy="unavailable", sensor__gate_in="5", binary_sensor__camera="off")
        await self.expect("without its camera occupancy is unavailable, and totals stay", shown)
        self.publisher.reconfigure(self.config(lines=GATE, zones=DRIVE))
        await self.expect("a zone taken out at a reload disappears", lambda: not self.registered("items"))
        await self.restart(self.config(zones=DRIVE))
        await self.expect("a line taken out across a restart disappears", lambda: not self.registered("gate"))
        await self.expect("and so does an occupancy", lambda: not self.registered("shop"))
        await self.expect("the rest stays", lambda: len(self.registered("drive")) == 3)


async def run(folder: Path) -> None:
    warnings = Warnings()
    logging.getLogger().addHandler(warnings)
    snapshots.encode_jpeg = lambda *_: b"jpeg"  # this environment has no OpenCV
    with Broker(folder / "broker") as broker:
        hass = await start_home_assistant(folder, broker.port)
        trial = Trial(hass, broker.url)
        try:
            await trial.entities()
            await trial.alerts()
            await trial.removals()
        finally:
            trial.publisher.close(patience_s=0)
            await hass.async_stop()
            print(f"Home Assistant {const.__version__}: {len(warnings.lines)} warnings", *warnings.lines, sep="\n")
    if warnings.lines:
        sys.exit(1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        asyncio.run(run(Path(temporary)))

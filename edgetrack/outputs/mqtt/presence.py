"""What a device says of itself, and what it listens to."""

from __future__ import annotations

import hashlib
import json
import logging
import threading
from collections.abc import Callable
from typing import Any

from edgetrack import __version__
from edgetrack.config import Config
from edgetrack.config.fields import check_name
from edgetrack.core.commands import Command, parse_commands, parse_inside
from edgetrack.core.logs import ThrottledLog
from edgetrack.outputs import home_assistant, payloads
from edgetrack.outputs.encoding import to_bytes
from edgetrack.outputs.mqtt.connection import Message
from edgetrack.outputs.mqtt.pending import Retained

log = logging.getLogger(__name__)


def topic_prefix(device: str) -> str:
    return f"edgetrack/{device}/"


def subscriptions(config: Config) -> list[str]:
    prefix = topic_prefix(config.device)
    topics = [f"{prefix}+/set", f"{prefix}info"]
    if config.occupancy:
        topics.append(f"{prefix}occupancy/+/set")
    if config.mqtt.home_assistant:
        topics += [home_assistant.birth_topic(config), home_assistant.discovery_topic(config)]
    return topics


def config_hash(config: Config) -> str:
    """Of what decides the events. Secrets are left out, since a hash lets a short password be guessed."""
    secrets: dict[str, Any] = {"source": True, "record": {"source"}}
    cameras = {name: camera.model_dump(mode="json", exclude=secrets) for name, camera in config.cameras.items()}
    return hashlib.sha256(json.dumps(cameras, sort_keys=True).encode()).hexdigest()[:12]


class Presence:
    def __init__(
        self,
        config: Config,
        retained: Retained,
        run: str,
        board_id: str,
        on_command: Callable[[str, Command], object] | None,
        on_inside: Callable[[str, int], None] | None,
    ) -> None:
        self._config = config
        self._retained = retained
        self._run = run
        self._board_id = board_id
        self._on_command = on_command
        self._on_inside = on_inside
        self._prefix = topic_prefix(config.device)
        self._discovery_topic = home_assistant.discovery_topic(config)
        self._birth_topic = home_assistant.birth_topic(config)
        self._lock = threading.RLock()
        self._warnings = ThrottledLog(log)
        self._announced = False
        self._newcomer = True  # an `info` that is not ours may still be that of the run before
        self._earlier_run: str | None = None
        self._components: dict[str, str] = {}  # those that Home Assistant may know of, each with its platform
        self.reconfigure(config)

    @property
    def subscriptions(self) -> list[str]:
        return subscriptions(self._config)

    def reconfigure(self, config: Config) -> None:
        with self._lock:
            was_discoverable, self._config = self._config.mqtt.home_assistant, config
            info: payloads.Info = {
                "v": payloads.VERSION,
                "run": self._run,
                "device": config.device,
                "version": __version__,
                "config_hash": config_hash(config),
                "board": self._board_id,
                "cameras": list(config.cameras),
                "occupancy": list(config.occupancy),
            }
            self._retained.set(f"{self._prefix}info", to_bytes(info), on_ack=self._note_announced)
            if config.mqtt.home_assistant:
                self._announce_components()
            elif was_discoverable:
                self._components = {}
                self._retained.set(self._discovery_topic, b"", on_ack=self._forget_discovery)

    def connected(self) -> None:
        self._newcomer &= not self._announced

    def hear(self, message: Message) -> None:
        if message.topic == f"{self._prefix}info":
            with self._lock:
                self._hear_info(_object(message.payload))
        elif message.topic in (self._birth_topic, self._discovery_topic):
            with self._lock:
                if self._config.mqtt.home_assistant:
                    self._hear_home_assistant(message)
        elif message.payload:  # an empty one only clears a retained command
            self._hear_command(message)

    def _hear_command(self, message: Message) -> None:
        """Without the lock: obeying takes the publisher's, which a reload holds while it waits for this one."""
        *is_occupancy, name, _ = message.topic.removeprefix(self._prefix).split("/")
        kind, known = ("an occupancy", self._config.occupancy) if is_occupancy else ("a camera", self._config.cameras)
        try:
            if name not in known:
                self._warnings.say(f"a command for {kind} other than {', '.join(known)} is ignored")
            elif message.retained:
                self._warnings.say(f"a retained command on {message.topic} is ignored; send commands without retain")
            elif is_occupancy and self._on_inside is not None:
                self._on_inside(name, parse_inside(message.payload))
            elif not is_occupancy and self._on_command is not None:
                for command in parse_commands(message.payload):
                    self._on_command(name, command)
        except ValueError as error:
            self._warnings.say(f"a message on {message.topic} is ignored: {error}")

    def _note_announced(self) -> None:
        self._announced = True

    def _hear_info(self, info: dict[str, Any]) -> None:
        run, same_board = info.get("run"), info.get("board") == self._board_id
        if not isinstance(run, str) or run == self._run:
            return
        if self._newcomer:
            self._newcomer, self._earlier_run = False, run
            self._clear_removed(info)
        elif not (same_board and run == self._earlier_run):  # a broker that crashed may go back to what it last saved
            self._warnings.say(
                f"another {'daemon on this board' if same_board else 'board'} also uses the device name "
                f"{self._config.device}, and each pushes the other off the broker; give each its own `device`"
            )

    def _clear_removed(self, info: dict[str, Any]) -> None:
        """Clear the retained topics of what an earlier run had and the config no longer has."""
        for camera in _names(info.get("cameras")) - self._config.cameras.keys():
            self._retained.set(f"{self._prefix}{camera}/status", b"")
            self._retained.set(f"{self._prefix}{camera}/state", b"")
        for name in _names(info.get("occupancy")) - self._config.occupancy.keys():
            self._retained.set(f"{self._prefix}occupancy/{name}/state", b"")

    def _hear_home_assistant(self, message: Message) -> None:
        if message.topic == self._discovery_topic:
            if message.retained:  # an earlier run's, which may list zones and lines that are now gone
                self._components |= home_assistant.platforms(_object(message.payload))
                self._announce_components()
        elif message.payload == b"online" and not message.retained:
            self._retained.resend(self._discovery_topic)

    def _announce_components(self) -> None:
        """A component is removed by one message that has only its platform; the next leaves it out."""
        discovery = home_assistant.discovery(self._config, self._prefix)
        current = home_assistant.platforms(discovery)
        stale = {key: platform for key, platform in self._components.items() if key not in current}
        self._components |= current
        discovery["components"] |= {key: {"platform": platform} for key, platform in stale.items()}
        on_ack = (lambda: self._removed(stale)) if stale else None
        self._retained.set(self._discovery_topic, to_bytes(discovery), on_ack=on_ack)

    def _removed(self, stale: dict[str, str]) -> None:
        with self._lock:
            if self._config.mqtt.home_assistant:
                self._components = {key: platform for key, platform in self._components.items() if key not in stale}
                self._announce_components()

    def _forget_discovery(self) -> None:
        with self._lock:
            if not self._config.mqtt.home_assistant:
                self._retained.forget(self._discovery_topic)


def _object(payload: bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(payload)
    except (ValueError, RecursionError):
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _names(listed: object) -> set[str]:
    return set(filter(_is_topic_level, listed)) if isinstance(listed, list) else set()


def _is_topic_level(name: object) -> bool:
    try:
        return isinstance(name, str) and bool(check_name(name))
    except ValueError:
        return False

"""`edgetrack check`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import tzinfo
from functools import partial

from edgetrack.cli.options import add_config_arguments, loader_for
from edgetrack.config import CameraConfig, Config
from edgetrack.config.loading import require_sources
from edgetrack.config.tracking import RecognitionSettings
from edgetrack.core.errors import EdgetrackError
from edgetrack.outputs.alerts.sending import require_apprise
from edgetrack.outputs.alerts.urls import url_of
from edgetrack.outputs.mqtt.endpoint import Endpoint


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser, "mqtt", "device")
    parser.add_argument("--probe", action="store_true", help="also read from each camera, and publish to the broker")


def execute(args: argparse.Namespace) -> int:
    from edgetrack.daemon.footage import require_files  # `--help` needs no decoder

    config = loader_for(args).load()
    require_sources(config)
    for camera in config.cameras.values():
        require_files(camera)
    if config.mqtt.url is not None:
        Endpoint.load(config.mqtt)  # reads the password and the certificates
    for alert in config.alerts.values():
        require_apprise()
        url_of(alert)  # reads its file
    detector = config.recognition.model and _try_detector(config.recognition)
    print(f"{args.config or 'the config'} is valid")
    print(f"device {config.device}: events go to {config.mqtt.address or 'standard output'}")
    if detector:
        print(f"detector: {detector}")
    for name, camera in config.cameras.items():
        parts = [f"{kind} {key}" for kind, keys in (("line", camera.lines), ("zone", camera.zones)) for key in keys]
        print(f"camera {name}: {', '.join([camera.shown_source, f'tracker {camera.tracker}', *parts])}")
        if camera.size_warning:
            print(f"camera {name}: {camera.size_warning}")
    sys.stdout.flush()
    if args.probe:
        _probe(config)
    return 0


def _try_detector(settings: RecognitionSettings) -> str:
    from edgetrack.recognition.detector import Detector

    detector = Detector(settings)  # refuses a file that is missing, cut or of an unknown layout
    return f"{detector}; a call takes {1000 * detector.time_a_call():.0f} ms"


def _probe(config: Config) -> None:
    probes: dict[str, Callable[[], str]] = {
        f"camera {name}": partial(_probe_camera, camera, config.tzinfo) for name, camera in config.cameras.items()
    }
    if config.mqtt.url is not None:
        from edgetrack.outputs.mqtt.probe import probe_broker

        probes["broker"] = partial(probe_broker, config)
    failures = []
    with ThreadPoolExecutor(len(probes) or 1) as pool:  # all at once: each dead one takes seconds to find out
        for name, answer in [(name, pool.submit(probe)) for name, probe in probes.items()]:
            try:
                print(f"ok      {name}: {answer.result()}", flush=True)
            except EdgetrackError as error:
                print(f"FAILED  {name}", flush=True)
                failures.append(f"{name}: {error}")
    if failures:
        raise EdgetrackError("; ".join(failures))


def _probe_camera(config: CameraConfig, zone: tzinfo) -> str:
    from edgetrack.sources.probe import probe

    _, (width, height), fps = probe(config, zone)
    return f"{width}x{height} at {fps:.3g} fps"

"""`edgetrack --budget-report`."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict, replace

from edgetrack.cli.options import add_config_arguments, chosen_camera, loader_for
from edgetrack.config.loading import require_sources
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.system import tune_allocator
from edgetrack.evaluation.budget import Budget, Report, budgets, measure

_LABELS = {
    "frame_p99_ms": "ms per frame, p99",
    "cpu_ms_per_frame": "CPU ms per frame",
    "fps_per_core": "fps that one core sustains",
    "rss_mb": "resident memory, MB",
    "background_bytes_per_pixel": "background bytes per pixel",
    "object_model_bytes": "bytes per object's colours",
    "track_bytes": "bytes per whole track",
    "refit_share": "share of object-frames refitted",
    "detector_calls": "detector calls",
    "detector_calls_per_s": "detector calls per s of video",
    "detector_ms_per_call": "CPU ms per detector call",
    "detector_wall_ms_per_call": "ms that a detector call lasts",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser, "fps", "tracker", "background")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of a table")


def execute(args: argparse.Namespace) -> int:
    loader = loader_for(args)
    config = loader.load()
    if not any(camera.source for camera in config.cameras.values()):
        config = replace(loader, source="synthetic").load()
    require_sources(config)
    camera = config.cameras[chosen_camera(args, list(config.cameras), "the report")]
    tune_allocator()
    report = measure(camera, config.recognition)
    limits = budgets(report, camera)
    print(json.dumps(_as_json(report, limits)) if args.json else _as_table(report, limits))
    if broken := [_LABELS[budget.key] for budget in limits if not budget.holds]:
        raise EdgetrackError(f"over budget: {'; '.join(broken)}")
    return 0


def _as_json(report: Report, limits: list[Budget]) -> dict[str, object]:
    return {
        "v": 1,
        **asdict(report),
        "stages": {stage: times._asdict() for stage, times in report.stages.items()},
        "frame": report.frame._asdict(),
        "fps_per_core": report.fps_per_core,
        "budgets": {b.key: {"value": b.value, "limit": b.limit, "ok": b.holds} for b in limits},
        "ok": all(budget.holds for budget in limits),
    }


def _as_table(report: Report, limits: list[Budget]) -> str:
    lines = [
        f"{report.frames} frames of {report.width}x{report.height} at {report.source_fps:.3g} fps, "
        f"tracker {report.tracker}; decoding is left out",
        *([f"detector {report.detector}"] if report.detector else []),
        "",
        f"{'stage':<16}{'mean ms':>10}{'p50 ms':>10}{'p99 ms':>10}",
    ]
    for stage, times in (report.stages | {"whole frame": report.frame}).items():
        lines.append(f"{stage:<16}" + "".join(f"{ms:>10.3f}" for ms in times))
    lines += ["", f"{'':<32}{'measured':>10}   budget"]
    by_key = {budget.key: budget for budget in limits}
    for key, label in _LABELS.items():
        if budget := by_key.get(key):
            limit = f"{'at least' if budget.is_floor else 'at most'} {budget.limit:.4g}"
            lines.append(f"{label:<32}{_figure(budget.value):>10}   {limit:<16}{'ok' if budget.holds else 'BROKEN'}")
        elif (value := getattr(report, key)) is not None:
            lines.append(f"{label:<32}{_figure(value):>10}")
    return "\n".join(lines)


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"

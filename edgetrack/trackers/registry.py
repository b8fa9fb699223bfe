"""The trackers by name. Each is imported, and its kernels compiled, only when chosen."""

from __future__ import annotations

from collections.abc import Iterator
from pkgutil import resolve_name
from typing import NamedTuple, cast

from edgetrack.config import CameraConfig
from edgetrack.trackers.protocol import Tracker


class Entry(NamedTuple):
    home: str
    background: str  # the one that its paper uses


TRACKERS = {
    "kmeans": Entry("edgetrack.trackers.kmeans.tracker:KMeansTracker", "mmm"),
    "kmeans-merge-split": Entry("edgetrack.trackers.dissertation.merge_split:MergeSplit", "mmm"),
    "kmeans-straight-through": Entry("edgetrack.trackers.dissertation.straight_through:StraightThrough", "mmm"),
    "mkcf": Entry("edgetrack.trackers.mkcf:MultipleKcf", "lobster"),
    "filter-pool": Entry("edgetrack.trackers.filter_pool:FilterPool", "pbas"),
    "kcf-kalman": Entry("edgetrack.trackers.kcf_kalman:KcfKalman", "mmm"),
}


def make_tracker(config: CameraConfig, ids: Iterator[int]) -> Tracker:
    return cast(Tracker, resolve_name(TRACKERS[config.tracker].home)(config, ids))


def background_name(config: CameraConfig) -> str:
    return config.background or TRACKERS[config.tracker].background

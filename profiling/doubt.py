"""Whether the scenes that are counted badly are the ones that are marked as doubtful.

    python -m profiling.doubt [VARIANT...]

Exits 1 unless most of the scenes with a count F under 85 are marked for over a fifth of their time, and at most a
quarter of those over 95.
"""

from __future__ import annotations

import sys

from edgetrack.config import CameraConfig
from edgetrack.pipeline import Pipeline
from profiling.counts import MIN_CROSSINGS, scenes
from tests.support.clips import Clip
from tests.support.counts import crossing_figures


def measure(clip: Clip) -> tuple[float, float, float]:
    """Its count F, the share of its frames that are doubtful, and its scored crossings."""
    config = CameraConfig(**clip.camera_keys)
    pipeline, events, doubtful = Pipeline(config), [], 0
    for index, image in enumerate(clip.images(config)):
        events += pipeline.step(image, index / clip.fps).events
        doubtful += pipeline.rules.is_doubtful
    figures = crossing_figures(clip, [*events, *pipeline.finish().events])
    return figures["count_F"], doubtful / len(clip), figures["real"]


def main() -> int:
    clips = [clip for variant in sys.argv[1:] or ["original"] for clip in scenes(variant)]
    measured = ((*measure(clip), clip.name) for clip in clips if len(clip.crossings()) >= MIN_CROSSINGS)
    found = sorted((count_f, share, name) for count_f, share, real, name in measured if real >= MIN_CROSSINGS)
    for count_f, share, name in found:
        print(f"{name:<36}F {count_f:3.0f} {share:5.0%} doubtful")
    bad, good = ([share > 0.2 for f, share, _ in found if low < f < high] for low, high in ((-1, 85), (95, 101)))
    print(f"marked: {sum(bad)} of {len(bad)} under 85, and {sum(good)} of {len(good)} over 95")
    return 2 * sum(bad) <= len(bad) or 4 * sum(good) > len(good)


if __name__ == "__main__":
    sys.exit(main())

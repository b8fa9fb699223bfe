"""Reported line crossings against those of the labels, on a scene with true identities.

    python -m profiling.line_crossings [--scene FOLDER] [--variants] [--misses]

Exits 1 if a group of lines on the unchanged video is under 87% either way.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from tests.support.clips import DATA, VARIANTS, Clip
from tests.support.crossings import TARGET, tallies


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scene", type=Path, default=DATA / "pets09-s2l1")
    parser.add_argument("--variants", action="store_true", help="also mirrored, reversed, darker and so on")
    parser.add_argument("--misses", action="store_true", help="list each missed and each false crossing")
    args = parser.parse_args()
    if not (args.scene / "scene.json").exists():
        sys.exit(f"{args.scene}: no scene.json here; name a labelled scene with --scene")
    failed = False
    print(f"{'video':<14}{'lines':<28}{'true':>5}{'found %':>9}{'right %':>9}")
    for variant in VARIANTS if args.variants else ["original"]:
        for group, tally in tallies(Clip(args.scene, variant)).items():
            true = tally.matched + len(tally.missed)
            print(f"{variant:<14}{group:<28}{true:>5}{tally.recall:>9.1f}{tally.precision:>9.1f}")
            failed |= variant == "original" and min(tally.recall, tally.precision) < TARGET
            for kind, crossings in (("missed", tally.missed), ("false", tally.false)) if args.misses else ():
                for line, direction, frame, number in sorted(crossings, key=lambda crossing: crossing.frame):
                    print(f"    {kind} {line} {direction} in frame {frame}, id {number}")
    return failed


if __name__ == "__main__":
    sys.exit(main())

"""Draw a sheet of training examples, with their boxes: python -m training.preview sheet.jpg"""

from __future__ import annotations

import argparse

import cv2
import numpy as np

from training.pictures import example

COLUMNS, ROWS = 8, 5


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.preview", description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", choices=["now", "before", "background"], default="now")
    args = parser.parse_args()
    tiles = []
    for index in range(COLUMNS * ROWS):
        drawn = example(np.random.default_rng([args.seed, index]))
        tiles.append(getattr(drawn, args.show))
        for left, top, right, bottom, _, is_asked in drawn.boxes.round().astype(int).tolist():
            cv2.rectangle(tiles[-1], (left, top), (right, bottom), (0, 255, 0) if is_asked else (0, 0, 255))
    cv2.imwrite(args.file, np.vstack([np.hstack(tiles[row : row + COLUMNS]) for row in range(0, len(tiles), COLUMNS)]))


if __name__ == "__main__":
    main()

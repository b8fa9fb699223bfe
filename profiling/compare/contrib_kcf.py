"""OpenCV contrib's KCF on one clip: `python contrib_kcf.py VIDEO X,Y,W,H` prints its boxes and CPU time as JSON.

Run by an interpreter that has opencv-contrib-python-headless, which cannot be installed beside edgetrack's OpenCV.
"""

from __future__ import annotations

import json
import sys
import time

import cv2


def main(video: str, first_box: str) -> None:
    cv2.setNumThreads(1)
    capture = cv2.VideoCapture(video, cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    boxes, seconds = [tuple(int(number) for number in first_box.split(","))], 0.0
    tracker = cv2.TrackerKCF.create()  # type: ignore[attr-defined]
    tracker.init(capture.read()[1], boxes[0])
    while (read := capture.read())[0]:
        start = time.process_time()
        found, box = tracker.update(read[1])
        seconds += time.process_time() - start
        boxes.append(box if found else boxes[-1])
    print(json.dumps({"boxes": boxes[1:], "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])

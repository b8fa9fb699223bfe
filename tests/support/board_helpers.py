"""Stand-ins for the programs that read a Pi's and a Jetson's camera. This file is both of them.

FAULT, in the environment, is what goes wrong after three frames.
"""

import argparse
import os
import signal
import sys
import time
from pathlib import Path

LEFT_YUV, RIGHT_YUV = (76, 85, 255), (255, 128, 128)  # pure red and white, at full range


def install(folder, name, monkeypatch, **variables):
    """Put the stand-in on the path. Returns a function that lists the ids of the processes it has run as."""
    (folder / name).write_text(
        f'#!/bin/sh\necho $$ >> "{folder}/pids"\nexec "{sys.executable}" "{__file__}" {name} "$@"\n'
    )
    (folder / name).chmod(0o755)
    (folder / "pids").touch()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    for key, value in variables.items():
        monkeypatch.setenv(key, str(value))
    return lambda: [int(pid) for pid in (folder / "pids").read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def rpicam_vid(arguments):
    """As rpicam-apps does: whole buffers, padding included, with chroma rows half as long as luma's."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("-t", choices=["0"], required=True)  # else it would stop after five seconds
    parser.add_argument("--codec", choices=["yuv420"], required=True)  # else H.264
    parser.add_argument("-o", choices=["-"], required=True)
    for flag in ("-n", "--flush"):
        parser.add_argument(flag, action="store_true", required=True)
    for flag, default in (("--width", 640), ("--height", 480), ("--framerate", 30.0), ("--camera", 0)):
        parser.add_argument(flag, type=type(default), default=default)
    args = parser.parse_args(arguments)
    print("[0:00:09.1] [71] \x1b[1;32m INFO \x1b[0m Camera camera_manager.cpp:327 libcamera v0.5.0", file=sys.stderr)
    if args.camera:
        sys.exit("ERROR: *** selected camera is not available ***")
    align = int(os.environ.get("ROW_BYTES", "64"))
    stride = -(-args.width // align) * align
    frame = b"".join(
        (bytes([left]) * (args.width // 2 // scale) + bytes([right]) * (args.width // 2 // scale)).ljust(
            stride // scale, b"\0"
        )
        * (args.height // scale)
        for left, right, scale in zip(LEFT_YUV, RIGHT_YUV, (1, 2, 2), strict=True)
    )
    for number in range(10**6):
        print(f"#{number} ({args.framerate:.2f} fps) exp 33251.00 ag 8.00 dg 1.00" + " " * 4000, file=sys.stderr)
        if number == 3:
            suffer(os.environ.get("FAULT"), frame)
        sys.stdout.buffer.write(frame)
        sys.stdout.flush()
        time.sleep(1 / args.framerate)


def suffer(fault, frame):
    if fault == "stall":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        time.sleep(600)
    elif fault == "die":
        print("ERROR: Device timeout detected, attempting a restart!!!", file=sys.stderr, flush=True)
        sys.stdout.buffer.write(frame[:1001])
        sys.exit(255)
    elif fault == "print":
        print("Made X/EGL preview window\nMode selection for 640:480:12:P", flush=True)


def gst_launch(arguments):
    """The real GStreamer, with a test pattern in place of NVIDIA's two elements, after Argus's chatter."""
    print("GST_ARGUS: Creating output stream\nCONSUMER: Waiting until producer is connected...", flush=True)
    pipeline = " ".join(arguments)
    for nvidia, plain in (
        ("nvarguscamerasrc sensor-id=0", "videotestsrc is-live=true pattern=red"),
        ("(memory:NVMM)", ",format=NV12,colorimetry=bt601"),
        ("nvvidconv", "videoconvert"),
    ):
        assert nvidia in pipeline
        pipeline = pipeline.replace(nvidia, plain)
    os.execv(os.environ["REAL_GST_LAUNCH"], ["gst-launch-1.0", *pipeline.split()])


if __name__ == "__main__":
    {"rpicam-vid": rpicam_vid, "gst-launch-1.0": gst_launch}[sys.argv[1]](sys.argv[2:])

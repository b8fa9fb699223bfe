"""A small network that compares the picture with the background, and gives one labelled box for each object."""

import os

# Unless this is set before it loads, onnxruntime keeps a device id and reports its use to its makers.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

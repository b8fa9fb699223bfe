"""A general detector, as a second opinion: its file, when to call it, and labels from what it saw."""

import edgetrack.reader  # noqa: F401  (it turns off onnxruntime's telemetry)

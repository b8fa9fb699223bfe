"""A detector's ONNX file, loaded by the provider that was asked for."""

from __future__ import annotations

import ast
from pathlib import Path

import numpy as np
import onnxruntime

from edgetrack.core.errors import ConfigError
from edgetrack.core.frames import Array
from edgetrack.recognition.classes import COCO
from edgetrack.recognition.layouts import layout_of

_EXPECTED = "expected an object detector of YOLOX, Ultralytics or FastestDet, such as `edgetrack model` downloads"
_SUFFIX = "ExecutionProvider"


class Network:
    def __init__(self, model: Path, provider: str) -> None:
        """Makes a trial call. Raises ConfigError, in one line, unless the file is a whole model of a known layout."""
        self._model, self.provider = model, provider.lower().removesuffix(_SUFFIX.lower())
        self._session = self._load(_full_name(self.provider))
        inputs, facts = self._session.get_inputs(), self._session.get_modelmeta().custom_metadata_map
        if facts.get("task", "detect") != "detect":
            raise self._refusal(f"is for the task {facts['task']!r}")
        try:
            self._input, self._type = inputs[0].name, np.float16 if "float16" in inputs[0].type else np.float32
            sides = zip(inputs[0].shape[2:], ast.literal_eval(facts.get("imgsz", "640, 640")), strict=True)
            self.height, self.width = (side if isinstance(side, int) else usual for side, usual in sides)
            named = ast.literal_eval(facts.get("names", "[]"))
            names = [str(named[index]) for index in range(len(named))]
            output = self.run(np.zeros((1, 3, self.height, self.width), np.float32))
        except Exception:  # onnxruntime's errors share no narrower class
            raise self._refusal(f"takes {[given.shape for given in inputs]}, and failed on one picture") from None
        layout = layout_of(output, self.width, self.height, len(names))
        if layout is None or len(self._session.get_outputs()) > 1 or len(names) not in (0, layout.classes):
            raise self._refusal(f"gives {[given.shape for given in self._session.get_outputs()]}")
        self.layout = layout
        self.names = names or (COCO if layout.classes == len(COCO) else list(map(str, range(layout.classes))))

    def run(self, planes: Array) -> Array:
        output = self._session.run(None, {self._input: planes.astype(self._type, copy=False)})[0]
        return np.asarray(output[0], np.float32)

    def _load(self, provider: str) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.log_severity_level = 4  # what it would print is in its exception
        try:
            self._model.open("rb").close()
            session = onnxruntime.InferenceSession(self._model, options, [provider], enable_fallback=False)
        except OSError as error:
            raise self._refusal(f"cannot be read ({error.strerror})") from None
        except Exception as error:
            cause = " ".join(str(error).split())[-150:]
            raise self._refusal(f"is cut short, or is no ONNX model that {self.provider} can run ({cause})") from None
        if session.get_providers()[0] != provider:  # onnxruntime only warns when its libraries are missing
            raise ConfigError(f"recognition.provider: {self.provider} did not start; is its driver installed?")
        session.disable_fallback()
        return session

    def _refusal(self, why: str) -> ConfigError:
        return ConfigError(f"recognition.model: {self._model} {why}; {_EXPECTED}")


def _full_name(provider: str) -> str:
    names = {name.removesuffix(_SUFFIX).lower(): name for name in onnxruntime.get_available_providers()}
    names.pop("azure", None)  # every build lists it, but it computes nothing here
    if provider not in names:
        raise ConfigError(f"recognition.provider: this onnxruntime has no {provider!r}, only {', '.join(names)}")
    return str(names[provider])

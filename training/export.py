"""From PyTorch to the ONNX file that the package ships."""

from __future__ import annotations

import warnings
from pathlib import Path

import torch

from training.network import Network


def export(network: Network, path: Path) -> None:
    sizes = {"planes": {2: "height", 3: "width"}, "fine": {2: "h8", 3: "w8"}, "coarse": {2: "h16", 3: "w16"}}
    names = {"input_names": ["planes", "overhead"], "output_names": ["fine", "coarse"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter writes the paths of source files
        inputs = torch.zeros(1, 5, 64, 64), torch.zeros(1)
        torch.onnx.export(
            network.cpu().eval(), inputs, path, dynamic_axes=sizes, opset_version=13, dynamo=False, **names
        )

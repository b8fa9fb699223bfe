"""Between PyTorch and the ONNX file that the package ships."""

from __future__ import annotations

import warnings
from pathlib import Path

import onnx
import torch
from torch import nn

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


def take_weights(network: Network, path: Path) -> None:
    """An export has its batch norms folded into the convolutions. They stay so, with fixed statistics."""
    graph = onnx.load(path).graph
    arrays = {array.name: torch.from_numpy(onnx.numpy_helper.to_array(array).copy()) for array in graph.initializer}
    folded = [[arrays[name] for name in node.input[1:]] for node in graph.node if node.op_type == "Conv"]
    network.view.data = arrays["view"]
    for module in network.eval().modules():  # they are declared in the order in which they run
        if isinstance(module, nn.Conv2d):
            module.weight.data, bias = folded.pop(0)
        if isinstance(module, nn.Conv2d | nn.BatchNorm2d) and module.bias is not None:
            module.bias.data = bias

"""The reader's network. `edgetrack/reader/planes.py` makes the same input, and `boxes.py` reads the output."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

CLASSES = 5
FIELDS = 5 + CLASSES  # of a cell: score, the logarithms of the distances to four edges, and the classes
FINE, COARSE = 4, 16  # pixels between the cells that answer for small objects, and for large ones
EDGE_UNIT = 3.0  # an edge's distance is given in so many cells


# A picture's channels are blue, green and red; the earlier grey; and the background's blue, green and red.
# Each row gives a plane, in units of the value at which it is compressed by half.
MIX = torch.tensor(
    [
        [0.25, 0.5, 0.25, 0, 0, 0, 0],
        [0.25, 0.5, 0.25, 0, -0.25, -0.5, -0.25],
        [1, -1, 0, 0, -1, 1, 0],
        [0, -1, 1, 0, 0, 1, -1],
        [0.25, 0.5, 0.25, -1, 0, 0, 0],
    ]
) / torch.tensor([[128], [24], [24], [24], [24]])


def planes(pictures: Tensor, mix: Tensor) -> Tensor:
    """From bytes with their channels last, by a `MIX` for each picture. Compression lets faint differences show."""
    x = torch.bmm(pictures.flatten(1, 2).float(), mix.transpose(1, 2))
    x = x.div_(x.abs().add_(1)).mul_(3)
    x[..., 0] -= 1.5
    return x.unflatten(1, pictures.shape[1:3]).permute(0, 3, 1, 2)


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = dilation * (size // 2) if size % 2 else 0
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.branch = nn.Sequential(*list(_layer(width, width, dilation=dilation).children())[:2])

    def forward(self, x: Tensor) -> Tensor:
        return functional.relu(x + self.branch(x))


class Network(nn.Module):
    """A small feature pyramid. Widths are multiples of 16, to which onnxruntime's fastest layout would pad them."""

    def __init__(self) -> None:
        super().__init__()
        self.down8 = nn.Sequential(_layer(5, 16, 4, 4), _layer(16, 32, stride=2), _Residual(32))
        self.down16 = nn.Sequential(_layer(32, 48, stride=2), _Residual(48))
        self.view = nn.Parameter(torch.zeros(1, 48, 1, 1))
        self.on16 = _Residual(48)
        self.down32 = nn.Sequential(_layer(48, 64, stride=2), _Residual(64), _Residual(64, 2), _layer(64, 48, 1))
        self.up16 = _layer(48, 48)
        self.to8 = _layer(48, 32, 1)
        self.up8 = _layer(32, 32)
        self.fine = nn.Conv2d(32, 4 * FIELDS, 1)  # each of its cells answers for 2×2 of the fine grid
        self.coarse = nn.Sequential(_layer(48, 48, 1), nn.Conv2d(48, FIELDS, 1))
        self.fine.bias.data[:4] = self.coarse[1].bias.data[:1] = -4  # objects are rare

    def forward(self, x: Tensor, overhead: Tensor) -> tuple[Tensor, Tensor]:
        at8 = self.down8(x)
        at16 = self.on16(self.down16(at8) + self.view * overhead.view(-1, 1, 1, 1))
        at16 = self.up16(at16 + functional.interpolate(self.down32(at16), scale_factor=2.0))
        at8 = self.up8(at8 + functional.interpolate(self.to8(at16), scale_factor=2.0))
        return self.fine(at8), self.coarse(at16)

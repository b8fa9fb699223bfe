"""What each cell of the network's two grids should answer for an example, and the loss that asks for it."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.layout import BOAT, SIDE
from training.network import COARSE, EDGE_UNIT, FINE

# The planes of a target: whether the cell should score, how much that counts, and how much its box does.
IS_CORE, SCORE_WEIGHT, BOX_WEIGHT, LEFT, TOP, RIGHT, BOTTOM, CLASS, PLANES = range(9)
# The roots of the areas that each grid answers for. Between the two limits either may.
FINE_UP_TO, COARSE_FROM = 64, 44
_CLASS_WEIGHTS = (1.0, 1.6, 1.0, 1.6, 1.8)  # the rare ones count more


def targets(boxes: np.ndarray, stride: int) -> np.ndarray:
    """The middle of each box answers for it. Edges are distances from the cell's centre."""
    centers = (np.arange(SIDE // stride) + 0.5) * stride
    planes = np.zeros((PLANES, len(centers), len(centers)), np.float32)
    planes[SCORE_WEIGHT], planes[LEFT:CLASS] = 1.3, stride
    nearest = np.zeros_like(planes[0])
    for left, top, right, bottom, kind, is_asked in sorted(boxes.tolist(), key=lambda box: box[5]):
        scale = ((right - left) * (bottom - top)) ** 0.5
        if scale > FINE_UP_TO * 1.2 if stride == FINE else scale < COARSE_FROM / 1.2:
            continue
        across = (centers - (left + right) / 2) / max(0.15 * (right - left), stride / 2)
        down = (centers - (top + bottom) / 2) / max(0.15 * (bottom - top), stride / 2)
        nearness = np.exp(-(across[None] ** 2 + down[:, None] ** 2) / 2)
        nearness /= nearness.max()
        if not is_asked or (scale > FINE_UP_TO if stride == FINE else scale < COARSE_FROM):
            planes[SCORE_WEIGHT][(nearness > 0.1) & (nearest == 0)] = 0
            continue
        own = (nearness > 0.15) & (nearness > nearest)
        core = own & (nearness > 0.45)
        rows, columns = np.nonzero(own)
        nearest[own], planes[IS_CORE][own], planes[CLASS][own] = nearness[own], core[own], kind
        # Small objects are many, and would else be all that is learned.
        worth = min((scale / 24) ** 0.5, 1.8) * (6 / max(len(boxes), 3)) ** 0.15
        planes[SCORE_WEIGHT][own] = np.where(core[own], worth * min(1, (5 / max(core.sum(), 1)) ** 0.6), 0.05)
        planes[BOX_WEIGHT][own] = worth * nearness[own] / max(nearness[own].sum(), 1)
        x, y = centers[columns], centers[rows]
        planes[LEFT:CLASS, own] = x - left, y - top, right - x, bottom - y
    if stride == COARSE:
        planes[SCORE_WEIGHT] *= 1.5  # a large object has few cells here
    return planes.astype(np.float16)


def mirrored(planes: Tensor) -> Tensor:
    planes = planes.flip(-1)
    parts = planes[:, :LEFT], planes[:, RIGHT:BOTTOM], planes[:, TOP:RIGHT], planes[:, LEFT:TOP], planes[:, BOTTOM:]
    return torch.cat(parts, dim=1)


def losses(answer: Tensor, wanted: Tensor, stride: int) -> Tensor:
    """Summed over the batch: of the score, whose aim is the box's fit; of the box, by generalised IoU; of the class."""
    logit, weight, is_core = answer[:, 0], wanted[:, BOX_WEIGHT], wanted[:, IS_CORE]
    said, true = answer[:, 1:5].clamp(max=3).exp() * (EDGE_UNIT * stride), wanted[:, LEFT:CLASS]

    def area(edges: Tensor) -> Tensor:
        return (edges[:, 0] + edges[:, 2]).clamp(min=0) * (edges[:, 1] + edges[:, 3]).clamp(min=0)

    shared, hull = area(torch.minimum(said, true)), area(torch.maximum(said, true))
    union = area(said) + area(true) - shared
    box = (2 - shared / union - union / hull) * weight
    score = functional.binary_cross_entropy_with_logits(
        logit, is_core * (shared / union).detach().sqrt(), reduction="none"
    )
    score = score * wanted[:, SCORE_WEIGHT] * (is_core + (1 - is_core) * logit.detach().sigmoid().sqrt())
    chances = answer[:, 5:].log_softmax(dim=1)
    kind = -sum(chances[:, k] * (wanted[:, CLASS] == k) * rarity for k, rarity in enumerate(_CLASS_WEIGHTS))
    kind = (kind - chances.mean(dim=1) * (wanted[:, CLASS] == BOAT)) * weight  # of a boat, it should be in doubt
    return torch.stack([0.3 * score.sum(), 3 * box.sum(), 0.6 * kind.sum()])

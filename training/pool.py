"""The latest examples, drawn by other processes. Drawing costs more than learning, so each is shown many times."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from multiprocessing.pool import Pool

import cv2
import numpy as np
import torch
from torch import Tensor

from training.network import COARSE, FINE, MIX, planes
from training.pictures import example
from training.targets import mirrored, targets

CHUNK = 16  # examples are drawn so many at a time
_CHUNKS_AHEAD = 256  # bounds what waits in memory when drawing is the faster


def _chunk(seed: int, number: int) -> list[np.ndarray]:
    cv2.setNumThreads(1)
    rows = []
    for index in range(number * CHUNK, (number + 1) * CHUNK):
        now, before, background, overhead, boxes = example(np.random.default_rng([seed, index]))
        pictures = np.dstack([now, cv2.transform(before, np.array([[0.25, 0.5, 0.25]])), background])
        rows.append((pictures, np.float32(overhead), targets(boxes, FINE), targets(boxes, COARSE)))
    return [np.stack(column) for column in zip(*rows, strict=True)]


def chunks(workers: Pool, seed: int, first: int, last: int) -> Iterator[list[np.ndarray]]:
    """In order, so that the number of workers does not change what is learned."""
    draw = partial(_chunk, seed)
    waiting = [workers.apply_async(draw, (number,)) for number in range(first, min(first + _CHUNKS_AHEAD, last))]
    for number in range(first + _CHUNKS_AHEAD, last + _CHUNKS_AHEAD):
        if number < last:
            waiting.append(workers.apply_async(draw, (number,)))
        yield waiting.pop(0).get()


class Examples:
    def __init__(self, capacity: int, device: torch.device) -> None:
        self._capacity, self._device = capacity // CHUNK * CHUNK, device
        self._mix = MIX.to(device)
        self._columns: list[Tensor] = []
        self.count = 0  # of all that were added

    def add(self, chunk: list[np.ndarray]) -> None:
        new, at = [torch.from_numpy(column) for column in chunk], self.count % self._capacity
        if not self._columns:
            self._columns = [torch.zeros(self._capacity, *a.shape[1:], dtype=a.dtype, device=self._device) for a in new]
        for column, rows in zip(self._columns, new, strict=True):
            column[at : at + CHUNK] = rows
        self.count += CHUNK

    def choose(self, size: int) -> Tensor:
        return torch.randint(min(self.count, self._capacity), (size,), device=self._device)

    def batch(self, chosen: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Input planes, the view, and both targets. Half are mirrored, and all get other tones."""
        pictures, overhead, fine, coarse = (column[chosen] for column in self._columns)
        half = len(chosen) // 2
        pictures[half:] = pictures[half:].flip(2)
        fine, coarse = (torch.cat([wanted[:half], mirrored(wanted[half:])]).float() for wanted in (fine, coarse))
        gain, saturation, turn = torch.rand(3, len(chosen), 1, 1, device=self._device)
        mix = self._mix * (0.6 + 0.7 * gain)
        mix[:, 2:4] = torch.where(turn < 0.2, mix[:, 2:4].flip(1), mix[:, 2:4]) * (0.5 + 0.8 * saturation)
        return planes(pictures, mix), overhead, fine, coarse

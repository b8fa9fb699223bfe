"""What correlation filters share: a grid of cells, the response that they are trained to give, and reading a response.

A response is circular, with "no movement" at index (0, 0).
"""

from __future__ import annotations

import math
from functools import lru_cache

import cv2
import numpy as np

from edgetrack.types import Array
from edgetrack.vision.patches import Place

_LEAST_SIDE = 8
_PEAK_SIDE = 11


def grid_for(window: Place, cells: float) -> tuple[int, int]:
    """Rows and columns: about this many cells, nearly square on `window`, in numbers that the FFT is quick at."""
    most = cells / _LEAST_SIDE
    rows = min(max(math.sqrt(cells * window.height / window.width), _LEAST_SIDE), most)
    return cv2.getOptimalDFTSize(round(rows)), cv2.getOptimalDFTSize(round(cells / rows))


@lru_cache(maxsize=64)
def hann(rows: int, columns: int) -> Array:
    return np.outer(np.hanning(rows), np.hanning(columns)).astype(np.float32)


def bell(length: int, sigma: float, centre: float = 0.0) -> Array:
    """A Gaussian of height 1 on a circle."""
    offsets = (np.arange(length) - centre + length / 2) % length - length / 2
    values: Array = np.exp(-0.5 * (offsets / sigma) ** 2).astype(np.float32)
    return values


@lru_cache(maxsize=64)
def label_spectrum(rows: int, columns: int, sigma: float) -> Array:
    return spectrum(np.outer(bell(rows, sigma), bell(columns, sigma)))


def spectrum(planes: Array) -> Array:
    """Over the last two axes. NumPy 1 computes in double precision; the models are kept in single."""
    return np.fft.rfft2(planes).astype(np.complex64, copy=False)


def power(spectra: Array) -> Array:
    """|X|², summed over the channels."""
    total: Array = (spectra * spectra.conj()).real.sum(axis=0)
    return total


def find_peak(response: Array) -> tuple[float, float, float]:
    """The shift in cells, across and down, refined by a parabola; and the height of the peak."""
    columns = response.shape[1]
    row, column = divmod(int(response.argmax()), columns)
    return refine_peak(response[row], column), refine_peak(response[:, column], row), float(response[row, column])


def refine_peak(line: Array, index: int) -> float:
    """The signed place on the circle of the summit near `index`."""
    length = len(line)
    before, here, after = float(line[index - 1]), float(line[index]), float(line[(index + 1) % length])
    curve = 2 * here - before - after
    offset = (after - before) / (2 * curve) if curve > 0 else 0.0
    return (index + offset + length / 2) % length - length / 2


def peak_to_sidelobe(response: Array) -> float:
    """PSR = (peak − mean) / deviation, of all but the 11×11 samples around the peak."""
    rows, columns = response.shape
    row, column = divmod(int(response.argmax()), columns)
    near = np.arange(_PEAK_SIDE) - _PEAK_SIDE // 2
    outside = np.ones(response.shape, bool)
    outside[(row + near[:, None]) % rows, (column + near) % columns] = False
    sidelobe = response[outside]
    return float((response[row, column] - sidelobe.mean()) / (sidelobe.std() + 1e-6))

"""Draws a shape into a picture with a depth buffer."""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from training.models.palettes import BLOTCHES, CHECKS, STRIPES
from training.models.shapes import AROUND

NEAR_M = 0.25
_NOISE = np.random.default_rng(0).uniform(-1, 1, (17, 17, 17)).astype(np.float32)
_NOISE[16], _NOISE[:, 16], _NOISE[:, :, 16] = _NOISE[0], _NOISE[:, 0], _NOISE[:, :, 0]
_NOISE[16], _NOISE[:, 16] = _NOISE[0], _NOISE[:, 0]
compiled = njit(cache=True, fastmath=True, error_model="numpy")


@compiled
def project(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Column, row and 1 / depth of each point. The last is negative behind the camera."""
    out = np.empty_like(points)
    for ring in range(len(points)):
        for i in range(AROUND):
            x, y, z = points[ring, i, 0], points[ring, i, 1], points[ring, i, 2]
            depth = matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3]
            near = 1 / max(depth, NEAR_M)
            out[ring, i, 0] = (matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3]) * near
            out[ring, i, 1] = (matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3]) * near
            out[ring, i, 2] = near if depth > NEAR_M else -1
    return out


@compiled
def rasterise(screen: np.ndarray, bands: np.ndarray, nearness: np.ndarray, surface: np.ndarray, turn: int) -> None:
    """Where the shape is nearer, write its nearness, and in `surface` the place on its grid of rings and points.

    Only the faces that the eye can see are drawn: `turn` is 1, or -1 in a mirror.
    """
    height, width = nearness.shape
    for ring in range(len(screen) - 1):
        for half in range(2 * AROUND if bands[ring, 0] >= 0 else 0):
            i, upper = half >> 1, half & 1
            j = (i + 1) % AROUND
            r, k = (ring + 1, j) if upper else (ring, i)
            ax, ay, az = screen[r, k, 0], screen[r, k, 1], screen[r, k, 2]
            bx, by, bz = screen[ring, j, 0] - ax, screen[ring, j, 1] - ay, screen[ring, j, 2]
            cx, cy, cz = screen[ring + 1, i, 0] - ax, screen[ring + 1, i, 1] - ay, screen[ring + 1, i, 2]
            area = bx * cy - by * cx
            if (area if upper else -area) * turn < 1e-6 or min(az, bz, cz) < 0:
                continue
            x0, x1 = max(math.ceil(ax + min(0, bx, cx) - 0.5), 0), min(math.ceil(ax + max(0, bx, cx) - 0.5), width)
            y0, y1 = max(math.ceil(ay + min(0, by, cy) - 0.5), 0), min(math.ceil(ay + max(0, by, cy) - 0.5), height)
            for y in range(y0, y1):
                for x in range(x0, x1):
                    dx, dy = x + 0.5 - ax, y + 0.5 - ay
                    b, c = (dx * cy - dy * cx) / area, (bx * dy - by * dx) / area
                    near = az + b * (bz - az) + c * (cz - az)
                    if min(b, c) >= -1e-4 and b + c <= 1.0001 and near > nearness[y, x]:
                        b, c = b * bz / near, c * cz / near
                        nearness[y, x] = near
                        surface[y, x, 0] = ring + min(max(1 - b if upper else c, 0), 0.999)
                        surface[y, x, 1] = i + min(max(1 - c if upper else b, 0), 0.999)


@compiled
def _noise(x: float, y: float, z: float) -> float:
    i, j, k = math.floor(x), math.floor(y), math.floor(z)
    x, y, z, total = x - i, y - j, z - k, 0.0
    for a in range(2):
        for b in range(2):
            low, high = _NOISE[(i & 15) + a, (j & 15) + b, k & 15], _NOISE[(i & 15) + a, (j & 15) + b, (k & 15) + 1]
            total += (x if a else 1 - x) * (y if b else 1 - y) * (low + z * (high - low))
    return total


@compiled
def _between(grid: np.ndarray, ring: int, i: int, up: float, on: float) -> tuple[float, float, float]:
    j, a, b, c, d = (i + 1) % AROUND, (1 - up) * (1 - on), (1 - up) * on, up * (1 - on), up * on
    return (
        a * grid[ring, i, 0] + b * grid[ring, j, 0] + c * grid[ring + 1, i, 0] + d * grid[ring + 1, j, 0],
        a * grid[ring, i, 1] + b * grid[ring, j, 1] + c * grid[ring + 1, i, 1] + d * grid[ring + 1, j, 1],
        a * grid[ring, i, 2] + b * grid[ring, j, 2] + c * grid[ring + 1, i, 2] + d * grid[ring + 1, j, 2],
    )


@compiled
def _albedo(material: np.ndarray, x: float, y: float, z: float) -> float:
    pattern, pitch = material[6], material[7]
    if pattern == STRIPES:
        return 0.55 if math.floor(z * pitch * 2) & 1 else 1.25
    if pattern == CHECKS:
        return 0.65 + 0.35 * ((math.floor(z * pitch * 1.5) & 1) + (math.floor((x + y) * pitch * 1.5) & 1))
    return 1 + min(max(2.5 * _noise(x * pitch, y * pitch, z * pitch), -0.5), 0.6) if pattern == BLOTCHES else 1.0


@compiled
def shade(
    points: np.ndarray,
    normals: np.ndarray,
    bands: np.ndarray,
    decals: np.ndarray,
    palette: np.ndarray,
    light: np.ndarray,
    own: np.ndarray,
    surface: np.ndarray,
    nearness: np.ndarray,
    image: np.ndarray,
    owners: np.ndarray,
    owner: int,
) -> None:
    """Paint the shape, whose nearness is `own`, where nothing nearer is.

    The rows of `light` are, in the shape's own axes: the eye; the way to the sun; the strengths of sun, sky and
    lamps; and an offset into the noise. The last channel of `image` is opacity.
    """
    (sun, sky, lamps), (sx, sy, sz), offset = light[2], light[1], light[3, 0]
    for row in range(own.shape[0]):
        for column in range(own.shape[1]):
            if own[row, column] <= nearness[row, column]:
                continue
            nearness[row, column], owners[row, column] = own[row, column], owner
            ring, i = int(surface[row, column, 0]), int(surface[row, column, 1])
            up, on = surface[row, column, 0] - ring, surface[row, column, 1] - i
            x, y, z = _between(points, ring, i, up, on)
            nx, ny, nz = _between(normals, ring, i, up, on)
            index = bands[ring, 0 if i % 3 == 2 else 1]
            for d in range(len(decals)):
                if decals[d, 6] == index and decals[d, 4] < z < decals[d, 5] and decals[d, 0] < x < decals[d, 1]:
                    index = int(decals[d, 7]) if decals[d, 2] <= abs(y) < decals[d, 3] else index
            material = palette[index]
            fold = material[5] * _noise(15 * x + 5 * z + offset, 15 * y - 4 * z, 8 * z + offset)
            nx, ny, nz = nx + 0.5 * fold, ny - 0.5 * fold, nz + 0.6 * fold
            ex, ey, ez = light[0, 0] - x, light[0, 1] - y, light[0, 2] - z
            n, e = 1 / math.sqrt(nx * nx + ny * ny + nz * nz + 1e-9), 1 / math.sqrt(ex * ex + ey * ey + ez * ez)
            nx, ny, nz, ex, ey, ez = nx * n, ny * n, nz * n, ex * e, ey * e, ez * e
            facing = nx * ex + ny * ey + nz * ez
            lit = sky * (0.72 + 0.28 * nz) * min(0.6 + 0.45 * z, 1) * (0.8 + 0.2 * abs(facing))
            lit += sun * max(nx * sx + ny * sy + nz * sz, 0)
            patch = _noise(2.5 * x + offset, 2.5 * y + offset, 2.5 * z)
            lit *= _albedo(material, x + offset, y, z) * (1 + 0.3 * fold + 0.3 * material[5] * patch)
            # What is glossy mirrors a bright, uneven sky above the horizon, most of all at a grazing angle.
            rx, ry, rz = 2 * facing * nx - ex, 2 * facing * ny - ey, 2 * facing * nz - ez
            uneven = patch + _noise(5 * rx + offset + x, 5 * ry + y, 7 * rz) if material[3] > 0.15 else patch
            mirrored = min(max(0.4 + 2 * rz + 1.7 * uneven, 0.08), 1.3) * (0.25 + (1 - abs(facing)) ** 3) * 200 * sky
            gleam = material[3] * (mirrored + 400 * sun * max(rx * sx + ry * sy + rz * sz, 0) ** 16)
            lit += lamps * material[4]
            for channel in range(3):
                image[row, column, channel] = material[channel] * lit + gleam * (1.08 - 0.08 * channel)
            image[row, column, 3] = 1

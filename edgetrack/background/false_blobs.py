"""Blobs that are no object: a ghost, where something has left, and a patch of changed light."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edgetrack.background.protocol import Background
from edgetrack.jit import helper, i64, kernel
from edgetrack.types import Array, Blob, Image, Mask, Rect

REACH = 2  # an edge is looked for this far to each side of the outline
GHOST_EDGE = -0.3
GHOST_STILL_S = 0.25
LIGHT_TEXTURE = 0.6
RETEST_S = 0.5  # for a blob that has not moved
MOST_TESTS = 48  # in one frame


class FalseBlobs:
    """Measures each blob's `edge`, and hands false ones over to the background."""

    def __init__(self, height: int, width: int) -> None:
        self._measures = np.zeros(5)
        self._patch = np.zeros((height, width, 3), np.uint8)
        self._still: dict[int, tuple[Rect, float]] = {}

    def sift(
        self,
        blobs: tuple[Blob, ...],
        image: Image,
        mask: Mask,
        labels: Array,
        background: Background,
        hold: Sequence[Rect],
        t: float,
    ) -> tuple[Blob, ...]:
        """The real blobs. The others are erased from `mask` and `labels`."""
        height, width = mask.shape
        before, self._still = self._still, {}
        real = []
        for blob in blobs:
            x0, y0, x1, y1 = rect = blob.rect
            place = (x0 + x1) // 16 * 4096 + (y0 + y1) // 16
            was, since = before.get(place, (rect, t))
            if abs(x0 - was.x0) + abs(y0 - was.y0) + abs(x1 - was.x1) + abs(y1 - was.y1) > 3:
                was, since = rect, t
            self._still[place] = was, since
            around = Rect(max(x0 - REACH, 0), max(y0 - REACH, 0), min(x1 + REACH, width), min(y1 + REACH, height))
            back = background.picture(around)
            _compare(image, back, labels, blob.label, around.x0, around.y0, self._measures)
            now, then, texture, depth, sharp = self._measures.tolist()
            edge = math.log2((now + 4) / (then + 4))
            is_light = texture > LIGHT_TEXTURE and edge < 1.5 and blob.area > 30
            is_soft = blob.area > 0.01 * width * height and now < then + 6 and now < 20 and depth < 0.3
            if sharp < 0.6 and blob.area > 100:
                edge = min(edge, 0.0)
            if is_light and t - since < GHOST_STILL_S and blob.area < 0.01 * width * height:
                is_light, is_soft, edge = False, True, 0.0
            if is_soft and not is_light and edge >= GHOST_EDGE:
                window = np.s_[y0:y1, x0:x1]
                mine = labels[window] == blob.label
                labels[window][mine] = mask[window][mine] = 0
                continue
            if not is_light and not (edge < GHOST_EDGE and t - since >= GHOST_STILL_S):
                real.append(Blob(blob.label, rect, blob.area, edge, background.unrest(rect)))
                continue
            window = np.s_[around.y0 : around.y1, around.x0 : around.x1]
            others = (labels[window] != 0) & (labels[window] != blob.label)
            if is_light and blob.area > 0.02 * width * height:
                for h in hold:
                    others[
                        max(h.y0 - around.y0, 0) : max(h.y1 - around.y0, 0),
                        max(h.x0 - around.x0, 0) : max(h.x1 - around.x0, 0),
                    ] = True
            self._patch[window] = np.where(others[..., None], back, image[window])
            background.absorb(self._patch, around)
            mine = (labels[window] == blob.label) & ~others
            labels[window][mine] = mask[window][mine] = 0
            ys, xs = np.nonzero(labels[window] == blob.label)
            if len(ys):
                real.append(
                    Blob(
                        blob.label,
                        Rect(
                            around.x0 + int(xs.min()),
                            around.y0 + int(ys.min()),
                            around.x0 + int(xs.max()) + 1,
                            around.y0 + int(ys.max()) + 1,
                        ),
                        len(ys),
                        0.0,
                    )
                )
        return tuple(real)


@helper
def _contrast(image: Image, y0: int, x0: int, y1: int, x1: int) -> int:
    most = 0
    for channel in range(3):
        most = max(most, abs(i64(image[y0, x0, channel]) - i64(image[y1, x1, channel])))
    return most


@kernel("void(u1[:,:,::1], u1[:,:,::1], u1[:,::1], i8, i8, i8, f8[::1])")
def _compare(image: Image, back: Image, labels: Array, label: int, x0: int, y0: int, out: Array) -> None:
    """The mean contrast across a blob's outline in the image and in the background, and how alike their textures are.

    `back` is the background from (x0, y0) on. An object brings its own edges; where one has left, the edges are in the
    background. Light keeps the texture: the gradients inside the blob still correlate with the background's.
    """
    height, width = back.shape[:2]
    now = then = count = both = now_squared = then_squared = changed = level = sharpest = inside = 0
    step = 1 + min(height, width) // 16
    for y in range(0, height, step):
        for x in range(REACH, width - REACH + 1):
            left, right = labels[y0 + y, x0 + x - 1] == label, labels[y0 + y, x0 + x] == label
            if left != right:
                now += _contrast(image, y0 + y, x0 + x - REACH, y0 + y, x0 + x + REACH - 1)
                then += _contrast(back, y, x - REACH, y, x + REACH - 1)
                count += 1
            elif left:
                changed += abs(i64(image[y0 + y, x0 + x, 1]) - i64(back[y, x, 1]))
                level += max(image[y0 + y, x0 + x, 1], back[y, x, 1])
                a = i64(image[y0 + y, x0 + x + 1, 1]) - i64(image[y0 + y, x0 + x - 1, 1])
                b = i64(back[y, x + 1, 1]) - i64(back[y, x - 1, 1])
                sharpest = max(sharpest, abs(a) - abs(b))
                inside += 1
                both, now_squared, then_squared = both + a * b, now_squared + a * a, then_squared + b * b
    for y in range(REACH, height - REACH + 1):
        for x in range(0, width, step):
            above, below = labels[y0 + y - 1, x0 + x] == label, labels[y0 + y, x0 + x] == label
            if above != below:
                now += _contrast(image, y0 + y - REACH, x0 + x, y0 + y + REACH - 1, x0 + x)
                then += _contrast(back, y - REACH, x, y + REACH - 1, x)
                count += 1
            elif above:
                a = i64(image[y0 + y + 1, x0 + x, 1]) - i64(image[y0 + y - 1, x0 + x, 1])
                b = i64(back[y + 1, x, 1]) - i64(back[y - 1, x, 1])
                sharpest = max(sharpest, abs(a) - abs(b))
                both, now_squared, then_squared = both + a * b, now_squared + a * a, then_squared + b * b
    out[0], out[1] = now / max(count, 1), then / max(count, 1)
    out[4] = max(sharpest, out[0] - out[1]) * inside / max(changed, 1)
    out[3] = changed / max(level, 1)
    out[2] = both / math.sqrt(float(now_squared) * float(then_squared) + 1)

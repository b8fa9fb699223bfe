"""Where the reader should look: at whatever the mask alone leaves in doubt."""

from __future__ import annotations

import math

from edgetrack.core.boxes import Edges
from edgetrack.core.frames import Array
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows
from edgetrack.reader.boxes import SHRINK
from edgetrack.tracking.context import Context, in_frame
from edgetrack.tracking.geometry import extent, iou, overlap, padded, union
from edgetrack.tracking.measurements import NOBODY, Measurement, box_of
from edgetrack.tracking.target import Target, bulk, edges, haste, is_named, is_resting

MARGIN_PX, MARGIN = 6.0, 0.15  # around a target, the second in scales
CONTEXT_PX = 12.0  # more, around what may be only a part of its object, as a lamp is at night
LEGIBLE_PX = 16.0  # a smaller object in a shrunken window has not been looked at
RESTING_TIMES = 5.0  # what stands still is read so much less often
IGNORED_AFTER_S = 1.0  # what the reader has had no word for in this time is read less often too


@helper
def _patience_s(now: Context, target: Target, blobs: Rows[Measurement]) -> float:
    """How long after a look it is in doubt again."""
    p = now.parameters
    rest = RESTING_TIMES if is_resting(target) and target.travelling < 0.1 else 1.0
    if not is_named(now, target):
        is_young = now.t - target.born_t < IGNORED_AFTER_S
        return math.inf if target.seen_t < now.t else p.read_every_s if is_young else p.steady_s * rest / 2
    if target.blob == NOBODY and now.t - target.seen_t > p.stale_s + now.read_every_s:
        return math.inf
    if target.id == 0 or target.named_t < target.looked_t or target.blob == NOBODY:
        return p.read_every_s / haste(target)
    blob = blobs[target.blob]
    is_alone = target.alone_t == now.t or (blob.members == 1 and iou(box_of(blob), edges(target)) > p.steady_fit)
    patience_s = (
        p.steady_s if is_alone and target.votes.label > 0 and not target.is_misfit else p.shared_s * target.score**2
    )
    return max(patience_s * rest / haste(target), p.read_every_s)


@helper
def _shrink(now: Context, target: Target, targets: Rows[Target]) -> int:
    """The reader sees a large object whole only at a smaller size, and would else find several in it."""
    scale = bulk(target)
    if not is_named(now, target) and target.looks % 2 == 1:
        return 1  # a large blob may also be many small things
    for other in targets[: len(targets) if target.id == 0 else 0]:
        if is_named(now, other) and overlap(edges(other), edges(target)) > 0.6 * target.w * target.h:
            scale = max(scale, bulk(other))
    return 1 + (scale > now.parameters.large_px) + (scale > 2.2 * now.parameters.large_px)


@helper
def _window(windows: Array, index: int) -> Edges:
    row = windows[index]
    return float(row[0]), float(row[1]), float(row[2]), float(row[3])


@helper
def _add(windows: Array, count: int, box: Edges, shrink: int) -> int:
    """Returns the new count. Two windows that are shrunk alike become one, if that has hardly more pixels than they."""
    index = 0
    while index < count:
        other = _window(windows, index)
        is_near = overlap(box, other) > 0 and extent(union(box, other)) < 1.15 * (extent(box) + extent(other))
        if is_near and windows[index, SHRINK] == shrink:
            box, count = union(box, other), count - 1
            for field in range(SHRINK + 1):
                windows[index, field] = windows[count, field]
            index = -1
        index += 1
    left, top, width, height = int(box[0]), int(box[1]), int(box[2] - box[0]) // shrink, int(box[3] - box[1]) // shrink
    row = windows[count]
    row[0], row[1], row[2], row[3], row[SHRINK] = left, top, left + width * shrink, top + height * shrink, shrink
    return count + (min(width, height) >= 4)


@kernel("i8(Context[::1], Target[::1], Measurement[::1], i8[:,::1])", refcounts=False)
def choose_windows(context: Rows[Context], targets: Rows[Target], blobs: Rows[Measurement], windows: Array) -> int:
    """Write the windows, and return how many. Each target that is whole in one is noted as looked at."""
    now, count, pixels = context[0], 0, 0.0
    for target in targets:
        if now.t - target.looked_t >= _patience_s(now, target, blobs):
            box, shrink = edges(target), _shrink(now, target, targets)
            if target.blob != NOBODY:
                box = union(box, box_of(blobs[target.blob]))
            margin = MARGIN_PX * shrink + MARGIN * target.scale
            margin += 0.0 if target.id > 0 and target.votes.label > 0 else min(target.scale, CONTEXT_PX)
            count = _add(windows, count, in_frame(now, padded(box, margin, margin)), shrink)
    for index in range(count):
        pixels += extent(_window(windows, index)) / windows[index, SHRINK] ** 2
    if pixels > now.width * now.height:  # which bounds the cost of a call
        count = _add(windows, 0, (0.0, 0.0, now.width, now.height), 1)
    for target in targets:
        box = in_frame(now, edges(target))
        for index in range(count):
            shrink = windows[index, SHRINK]
            is_large_enough = shrink == 1 or target.scale / shrink > LEGIBLE_PX
            if is_large_enough and overlap(box, _window(windows, index)) > 0.95 * extent(box):
                target.looked_t = now.t
        target.looks += target.looked_t == now.t
    return count

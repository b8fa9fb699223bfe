"""Which measurement belongs to which target: one cost over place, size, colour and kind, whatever the source."""

from __future__ import annotations

import math

from edgetrack.core.boxes import Edges
from edgetrack.core.frames import Array, Image
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows, record
from edgetrack.tracking.context import Context, at_border, in_frame
from edgetrack.tracking.geometry import extent, iou, overlap
from edgetrack.tracking.labels import other_family
from edgetrack.tracking.layout import likeness
from edgetrack.tracking.measurements import BLOB, NOBODY, Measurement, box_of
from edgetrack.tracking.target import Target, edges, is_named, length

GATE = 9.0  # three standard deviations
USUAL = 3.0
SAME_IOU = 0.7  # so good a fit needs no look at the colours
LIKE_COLORS = -1.8  # the mean log-likelihood of an object's own pixels
TENTATIVE_COST = 2.0  # a track has first choice
MAX_PAIRS = 2000


@record
class Pair:
    cost: float
    target: int
    seen: int


@helper
def expected(now: Context, target: Target, seen: Measurement) -> Edges:
    """The target's box as the measurement's picture would have shown it."""
    (left, top, right, bottom), dx, dy = edges(target), target.vx * seen.age_s, target.vy * seen.age_s
    return in_frame(now, (left - dx, top - dy, right - dx, bottom - dy))


@helper
def _cost(now: Context, target: Target, seen: Measurement, image: Image, labels: Array) -> float:
    """In squared standard deviations."""
    p, box, was = now.parameters, box_of(seen), expected(now, target, seen)
    w, h, old_w, old_h = box[2] - box[0], box[3] - box[1], was[2] - was[0], was[3] - was[1]
    if min(old_w, old_h) < 1:
        return GATE
    dx, dy = (box[0] + box[2] - was[0] - was[2]) / 2, (box[1] + box[3] - was[1] - was[3]) / 2
    drift = min(target.var_x, target.w * target.h)
    spread_x = drift + (p.center_noise * max(w, old_w)) ** 2 + (w - old_w) ** 2 / 8 + 1
    spread_y = drift + (p.center_noise * max(h, old_h)) ** 2 + (h - old_h) ** 2 / 8 + 1
    cost = dx * dx / spread_x + dy * dy / spread_y
    was_alone = now.t - target.born_t > 1 and target.id > 0 and now.t - target.alone_t <= now.dt + 2 * p.stale_s
    reach = 2.5 * length(target.vx, target.vy) * now.dt + target.w / 2
    if has_turned := cost > USUAL and was_alone and length(dx, dy) < reach:
        cost = USUAL + math.log(1 + cost - USUAL)  # what was plainly there has sooner turned round than vanished
    if cost > GATE:
        return cost
    across, down = math.log(w / old_w), math.log(h / old_h)
    resized, is_own = across * across + down * down, seen.source != BLOB or not is_named(now, target)
    if not (is_own or (seen.members <= (target.blob != NOBODY) and resized < (p.own_misfit * (1 + has_turned)) ** 2)):
        return GATE  # the blob is more or less than this object
    # A blob's size, and any size at the frame's edge, may change at once.
    cost += p.size_cost * resized * (0.3 if at_border(now, box) or not is_named(now, target) else 1.0)
    cost += TENTATIVE_COST * (target.id == 0) + math.log(1 + drift / (p.center_noise * target.scale) ** 2) / 2
    if seen.source != BLOB:
        cost += (
            p.kind_cost * other_family(target.votes, seen.chances)
            - math.log(seen.score)
            + 2 * (not is_named(now, target))
        )
    if cost < GATE and target.id > 0 and target.seen_t > now.relit_t and seen.area > 0 and iou(box, was) < SAME_IOU:
        alike = likeness(
            image, labels, int(box[0]), int(box[1]), int(box[2]), int(box[3]), target.centroids, target.layout
        )
        cost += p.color_cost * max(LIKE_COLORS - alike, 0.0) * (1 - overlap(box, was) / max(extent(box), extent(was)))
    return cost


@kernel("void(Context[::1], Target[::1], Measurement[::1], u1[:,:,::1], u1[:,::1], Pair[::1])", refcounts=False)
def associate(
    context: Rows[Context],
    targets: Rows[Target],
    table: Rows[Measurement],
    image: Image,
    labels: Array,
    pairs: Rows[Pair],
) -> None:
    """Give each target at most one of the free measurements, the cheapest pairs first."""
    now, count = context[0], 0
    for index in range(len(targets)):
        target = targets[index]
        target.claim = NOBODY
        for number in range(len(table)):
            seen = table[number]
            is_shared = seen.members > 0 and target.blob != number
            if seen.is_free and not is_shared and count < len(pairs):
                pairs[count].cost, pairs[count].target, pairs[count].seen = (
                    _cost(now, target, seen, image, labels),
                    index,
                    number,
                )
                count += pairs[count].cost < GATE
    for _ in range(len(targets)):
        best, least = NOBODY, GATE
        for index in range(count):
            pair = pairs[index]
            if pair.cost < least and targets[pair.target].claim == NOBODY and table[pair.seen].is_free:
                best, least = index, pair.cost
        if best == NOBODY:
            break
        targets[pairs[best].target].claim, table[pairs[best].seen].is_free = pairs[best].seen, False

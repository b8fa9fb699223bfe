"""Moves the targets: first to where their motion leads, and then to what each source saw of them."""

from __future__ import annotations

import math

from edgetrack.core.frames import Array
from edgetrack.motion.flow_field import average_flow
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows
from edgetrack.tracking.association import expected
from edgetrack.tracking.context import SHOWER, Context, at_border, cut_sides
from edgetrack.tracking.geometry import clamp, extent, iou, union
from edgetrack.tracking.labels import DETECTOR_VOTES, ON_FOUR_WHEELS, PERSON, vote
from edgetrack.tracking.measurements import BLOB, DETECTOR, NOBODY, Measurement, box_of
from edgetrack.tracking.target import (
    Target,
    correct,
    correct_velocity,
    edges,
    has_stopped,
    haste,
    is_filled,
    is_named,
    length,
    predict,
    put,
)

FEATURE_MEMORY_S, FULL_MEMORY_S = 0.5, 0.3
BLOB_AGREEING = 0.1  # as `Parameters.agreeing`; a blob's edges are the more exact
CLEAR_SCALE_PX, CUT_VOTES = 30.0, 0.3  # a smaller box, or one that the frame cuts, shows less of what it is


@helper
def _stay_at_border(now: Context, target: Target) -> None:
    """What is coming into the picture still reaches to its edge, until it is seen whole."""
    (left, top, right, bottom), dx, dy = edges(target), target.vx * now.dt, target.vy * now.dt
    cut = cut_sides(now, (left - dx, top - dy, right - dx, bottom - dy))
    left, right = left - max(dx, 0.0) * cut[0], right - min(dx, 0.0) * cut[2]
    top, bottom = top - max(dy, 0.0) * cut[1], bottom - min(dy, 0.0) * cut[3]
    put(target, (left + right) / 2, (top + bottom) / 2, right - left, bottom - top)


@kernel("void(Context[::1], Target[::1])", refcounts=False)
def step_forward(context: Rows[Context], targets: Rows[Target]) -> None:
    now = context[0]
    for target in targets:
        if target.is_pinned:
            target.vx = target.vy = target.growth = 0.0
        predict(target, now.dt, now.parameters.acceleration, now.parameters.turning)
        if now.last_t - target.seen_t <= now.read_every_s:
            _stay_at_border(now, target)
        elif is_named(now, target) and not at_border(now, edges(target)):
            # It shrank as it went out of sight, and will come out at its full size.
            target.growth = 0.0
            put(target, target.x, target.y, max(target.w, target.full_w), max(target.h, target.full_h))


@helper
def _shift(low: float, high: float, low_is_cut: bool, high_is_cut: bool, agreeing: float) -> float:
    """The motion that two opposite edges show. One that has stuck, at the frame's side or at a wall, shows none."""
    if low_is_cut or high_is_cut:
        return low * (not low_is_cut) + high * (not high_is_cut)
    if abs(high - low) < agreeing:
        return (low + high) / 2
    return 0.0 if low * high <= 0 else low if abs(low) < abs(high) else high


@helper
def _remember(now: Context, target: Target, seen: Measurement, misfit: float) -> None:
    """A young target is the mean of all that it has been. The full size learns little from a box that misfits."""
    age_s = now.t - target.born_t
    recent, slow = now.dt / (now.dt + min(age_s, FEATURE_MEMORY_S)), now.dt / (now.dt + min(age_s, FULL_MEMORY_S))
    if not is_named(now, target):
        slow = recent
    elif at_border(now, box_of(seen)):
        slow = 1.0 if target.w * target.h > target.full_w * target.full_h else 0.0
        # What drives away shrinks as it leaves, and the side that the frame does not cut shows by how much.
        left, top, right, bottom = cut_sides(now, box_of(seen))
        kept = 1.0 if top or bottom else target.h / target.full_h
        kept = min(kept if left or right else target.w / target.full_w, 1.0)
        target.full_w, target.full_h = target.full_w * kept, target.full_h * kept
    else:
        slow /= 1 + 20 * misfit
    target.full_w += (target.w - target.full_w) * slow
    target.full_h += (target.h - target.full_h) * slow
    target.contrast += (seen.contrast - target.contrast) * recent
    target.variance += (seen.variance - target.variance) * recent
    target.seen_t, target.is_lamps = now.t, seen.is_lamps


@helper
def _take_box(now: Context, target: Target, seen: Measurement, noise: float, share: float) -> None:
    """The filter takes the motion, and the edges then go this share of the way that is left."""
    if target.is_pinned:
        target.seen_t = now.t
        return
    p, box, was = now.parameters, box_of(seen), expected(now, target, seen)
    if target.is_smeared:
        box = box[0], box[1], box[2], max(was[3], box[1] + 1)
    cut, agreeing = cut_sides(now, union(box, was)), BLOB_AGREEING if seen.source == BLOB else p.agreeing
    dx = _shift(box[0] - was[0], box[2] - was[2], cut[0], cut[2], agreeing * target.w + 1)
    dy = _shift(box[1] - was[1], box[3] - was[3], cut[1], cut[3], agreeing * target.h + 1)
    left_x = (box[0] + box[2]) / 2 + target.vx * seen.age_s - target.x - dx
    left_y = (box[1] + box[3]) / 2 + target.vy * seen.age_s - target.y - dy
    wider, taller = box[2] - box[0] - target.w, box[3] - box[1] - target.h
    misfit = (abs(box[2] - box[0] - was[2] + was[0]) + abs(box[3] - box[1] - was[3] + was[1])) / target.scale
    correct(target, dx, dy, noise * (1 + 4 * min(misfit, 0.5)))
    if is_named(now, target) and target.id > 0 and (target.overlapped > 0 or wider + taller < 0):
        # A size that is far off is that of a part or a pair, unless it comes with speed.
        share /= 1 + p.misfit_patience * clamp(now.t - target.born_t) * (misfit / haste(target)) ** 2
    if (
        target.votes.family == ON_FOUR_WHEELS
        and has_stopped(now, target)
        and target.travelling < 0.2
        and misfit > p.agreeing
    ):
        share = 0.0  # a vehicle that waits keeps its size, whatever draws up beside it
    if not at_border(now, union(box, was)):
        target.growth += share * (clamp(0.5 + wider / target.w + taller / target.h) - 0.5) / 2 / p.growth_memory_s
    # What comes in or goes out changes its size as fast as it moves.
    across = 1.0 if (cut[0] or cut[2]) and seen.source != DETECTOR else share
    down = 1.0 if (cut[1] or cut[3]) and seen.source != DETECTOR else share
    put(
        target,
        target.x + left_x * across,
        target.y + left_y * down,
        target.w + wider * across,
        target.h + taller * down,
    )
    target.area += (seen.area - target.area) * share
    _remember(now, target, seen, misfit)


@helper
def take_name(now: Context, target: Target, seen: Measurement) -> None:
    """A box of the reader's or a detector's is evidence that it exists, and a vote on what it is."""
    target.named_t = target.looked_t = now.t
    target.score, target.person, target.missed_s = seen.score, seen.chances[PERSON], 0.0
    weight = (seen.score * clamp(math.sqrt(extent(box_of(seen))) / CLEAR_SCALE_PX)) ** 2
    if at_border(now, box_of(seen)):
        weight *= CUT_VOTES
    if seen.source == DETECTOR:
        target.detected_t, weight = now.t, weight * DETECTOR_VOTES * seen.score**2
    vote(target.votes, seen.chances, weight, now.parameters.label_share)


@kernel("void(Context[::1], Target[::1], Measurement[::1])", refcounts=False)
def follow(context: Rows[Context], targets: Rows[Target], table: Rows[Measurement]) -> None:
    """Each target takes the measurement that `associate` gave it."""
    now = context[0]
    p = now.parameters
    for target in targets:
        if target.claim == NOBODY:
            continue
        seen = table[target.claim]
        if seen.source == BLOB:
            doubt = 1 + now.specks / SHOWER + 2 * target.variance  # flakes and ripples cling to a blob
            share = now.dt / (now.dt + p.size_memory_s * doubt / haste(target))
            _take_box(now, target, seen, p.blob_noise, 0.0 if target.is_misfit and is_named(now, target) else share)
            target.alone_t, target.blob = now.t, target.claim
        elif target.looked_t == now.t or not seen.is_cut:  # or else it only reaches into another's window
            # Where two overlap, one box is often around both.
            doubt = (1 + p.overlap_doubt * target.overlapped) * (p.detector_noise if seen.source == DETECTOR else 1.0)
            target.is_misfit = seen.score > p.still_score and iou(box_of(seen), edges(target)) < p.steady_fit
            is_first = not is_named(now, target) and seen.score > p.birth_score
            share = 1.0 if is_first else min(p.reader_share * haste(target) * seen.score / doubt, 1.0)
            _take_box(now, target, seen, p.reader_noise * doubt / seen.score, share)
            take_name(now, target, seen)


@kernel("void(Context[::1], Target[::1], u1[:,::1], i2[:,:,::1])", refcounts=False)
def take_flow(context: Rows[Context], targets: Rows[Target], labels: Array, flow: Array) -> None:
    """The flow in a box measures its velocity."""
    now = context[0]
    for target in targets:
        if target.blob != NOBODY:
            _, target.travelling, dx, dy = average_flow(flow, labels, edges(target))
            if target.travelling > 0.2 and target.hidden < 0.7 and is_filled(now, target) and not target.is_pinned:
                vx, vy = dx / now.flow_step_s, dy / now.flow_step_s
                noise = now.parameters.flow_noise * (target.scale + length(vx, vy)) / (1 - target.hidden)
                correct_velocity(target, vx, vy, noise * noise / (target.travelling * now.dt))

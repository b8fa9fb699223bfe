"""One object, confirmed or not: its place, motion, size, colours and label."""

from __future__ import annotations

import math
from ctypes import c_uint8
from typing import Annotated, Any

from edgetrack.core.boxes import Edges
from edgetrack.native import helper
from edgetrack.native.records import record
from edgetrack.tracking.colors import MAX_COLORS
from edgetrack.tracking.context import Context
from edgetrack.tracking.labels import Votes
from edgetrack.tracking.layout import BANDS
from edgetrack.tracking.measurements import NOBODY, Measurement

# Lengths are in units of the object's own scale, the root of its box's area.
FIRST_NOISE, FIRST_SPEED = 0.05, 4.0
HASTY_SPEED = 2.0
GROWTH_LASTS_S = 0.7
NEVER = -1e9


@record
class Target:
    """Centre and velocity come from a constant-velocity Kalman filter, whose two axes share one covariance."""

    serial: int  # it has one from its birth
    id: int  # 0 until it is confirmed
    existence: float  # the log-odds that it is an object, and still there
    x: float
    y: float
    w: float
    h: float
    scale: float
    vx: float
    vy: float
    growth: float  # of its size, in a second
    var_x: float
    var_xv: float
    var_v: float
    full_w: float  # its usual size, which outlasts going out of sight
    full_h: float
    area: float  # of its foreground
    contrast: float  # as in its blobs
    variance: float
    travelling: float  # the share of it that the flow carries along
    path_x: float  # how far the filter has moved it; growing is no motion
    path_y: float
    travel: float  # the farthest that it has been from its start
    born_t: float
    seen_t: float  # when anything last showed it
    alone_t: float  # when it last had a blob of its own size to itself
    looked_t: float  # when the reader last looked at it
    named_t: float  # and when the reader or a detector last found it
    detected_t: float  # when a detector did
    is_misfit: bool  # that box was unlike its own, as when its blob holds a shadow or a case too
    missed_s: float  # for how long since then the reader has missed it in plain view
    looks: int
    score: float  # what they have lately given it
    person: float  # and the chance that they gave to its being one
    claim: int  # the measurement that it took from the source at hand
    blob: int  # the measurement of blobs that it lies on in this frame
    hidden: float  # the share of its box that a nearer target covers
    overlapped: float  # the same, of any track
    is_part: bool  # it moves along inside a larger one's box, or is towed
    is_pinned: bool  # a vehicle at rest, which someone passes: the reader sees it cut in two
    is_smeared: bool  # a damaged stream has dragged it down to the bottom of the picture
    towed_s: float
    heir_to: int  # the id of a young track that is a piece of it
    is_lamps: bool  # all that shows of it is two lamps
    parted: bool  # it was born out of a track's box
    votes: Votes
    centroids: Annotated[Any, c_uint8 * 3 * MAX_COLORS]
    layout: Annotated[Any, c_uint8 * MAX_COLORS * BANDS]


@helper
def begin(now: Context, new: Target, seen: Measurement) -> None:
    """`new` is all zeros."""
    now.births += 1
    new.serial, new.claim, new.blob = now.births, NOBODY, NOBODY
    put(new, (seen.x0 + seen.x1) / 2, (seen.y0 + seen.y1) / 2, seen.x1 - seen.x0, seen.y1 - seen.y0)
    new.var_x, new.var_v = (FIRST_NOISE * new.scale) ** 2, (FIRST_SPEED * (new.scale + 0.08 * now.scale)) ** 2
    new.full_w, new.full_h = new.w, new.h
    new.area, new.contrast, new.variance, new.is_lamps = seen.area, seen.contrast, seen.variance, seen.is_lamps
    new.born_t = new.seen_t = now.t
    new.alone_t = new.looked_t = new.named_t = new.detected_t = NEVER


@helper
def edges(target: Target) -> Edges:
    return target.x - target.w / 2, target.y - target.h / 2, target.x + target.w / 2, target.y + target.h / 2


@helper
def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@helper
def bulk(target: Target) -> float:
    """Its scale, or more for what is tall: the reader's field of view is square."""
    return max(target.scale, 0.7 * target.h)


@helper
def haste(target: Target) -> float:
    """How many times faster than at rest its box may change: about 1.5 for a walker, and 5 or more for a near car."""
    return 1 + (target.vx * target.vx + target.vy * target.vy) / (HASTY_SPEED * target.scale) ** 2


@helper
def is_resting(target: Target) -> bool:
    return length(target.vx, target.vy) < 0.1 * target.scale


@helper
def has_stopped(now: Context, target: Target) -> bool:
    """It came here by itself, so it is no piece of whoever now stands before it. From above, nobody does."""
    has_come = target.id > 0 and target.travel > 2 * target.scale
    return has_come and length(target.vx, target.vy) < 0.4 * target.scale and not now.overhead


@helper
def is_filled(now: Context, target: Target) -> bool:
    """If not, the flow in its box may be another's."""
    return target.area > now.parameters.mask_support * target.w * target.h


@helper
def is_named(now: Context, target: Target) -> bool:
    """Whether its box is the reader's or a detector's. If not, it is its blob's."""
    return target.missed_s < now.parameters.named_s and target.named_t > NEVER


@helper
def put(target: Target, x: float, y: float, w: float, h: float) -> None:
    """Set the box, leaving the velocity as it is."""
    target.x, target.y, target.w, target.h, target.scale = x, y, w, h, math.sqrt(w * h)


@helper
def _move(target: Target, dx: float, dy: float) -> None:
    target.x, target.y = target.x + dx, target.y + dy
    target.path_x, target.path_y = target.path_x + dx, target.path_y + dy


@helper
def predict(target: Target, dt: float, acceleration: float, turning: float) -> None:
    # White-noise acceleration of spectral density q: P += q [[dt³/3, dt²/2], [dt²/2, dt]]
    push, turn = acceleration * target.scale, turning * length(target.vx, target.vy)
    q_dt = (push * push + turn * turn) * dt
    target.var_x += dt * (2 * target.var_xv + dt * target.var_v) + q_dt * dt * dt / 3
    target.var_xv += dt * target.var_v + q_dt * dt / 2
    target.var_v += q_dt
    _move(target, target.vx * dt, target.vy * dt)
    grown, target.growth = math.exp(target.growth * min(dt, GROWTH_LASTS_S)), target.growth / (1 + dt / GROWTH_LASTS_S)
    put(target, target.x, target.y, max(target.w * grown, 1.0), max(target.h * grown, 1.0))


@helper
def correct(target: Target, dx: float, dy: float, noise: float) -> None:
    """Take a measurement that lies (dx, dy) from the prediction, with a standard deviation of `noise` scales."""
    if target.is_pinned:
        return
    total = target.var_x + noise * noise * target.w * target.h + 0.25
    gain_x, gain_v = target.var_x / total, target.var_xv / total
    target.vx += gain_v * dx
    target.vy += gain_v * dy
    target.var_v -= gain_v * target.var_xv
    target.var_xv *= 1 - gain_x
    target.var_x *= 1 - gain_x
    _move(target, gain_x * dx, gain_x * dy)


@helper
def correct_velocity(target: Target, vx: float, vy: float, variance: float) -> None:
    total = target.var_v + variance
    gain_x, gain_v, dvx, dvy = target.var_xv / total, target.var_v / total, vx - target.vx, vy - target.vy
    target.vx += gain_v * dvx
    target.vy += gain_v * dvy
    target.var_x -= gain_x * target.var_xv
    target.var_xv *= 1 - gain_v
    target.var_v *= 1 - gain_v
    _move(target, gain_x * dvx, gain_x * dvy)

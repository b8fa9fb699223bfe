"""The evidence that a target is an object, as one log-odds. Confirming and deleting are thresholds on it.

The reader gives evidence each time that it looks. The mask gives it for travel, as far as the blob's looks make that
credible, so that what the reader has no word for gets a track too.
"""

from __future__ import annotations

import math

from edgetrack.native import helper
from edgetrack.tracking.context import SHOWER, Context, outwards
from edgetrack.tracking.geometry import clamp
from edgetrack.tracking.target import NEVER, Target, edges, has_stopped, is_named, length

# A target is born at 0. These fix the unit of all evidence.
DELETE, CONFIRM, CEILING = -1.0, 1.0, 6.0
MAX_STEP_S = 0.2  # one frame is worth no more than this, however long it stands for
DETECTION_LASTS_S = 1.0  # for so long, the reader's misses do not count against what a detector saw
TAIL_S = 0.7
DOOR_ASPECT = 2.2  # from above, what is so much longer than wide is mostly the leaf of a door
SURE = 0.85  # a box of this score counts even while the whole picture changes, as a near lorry makes it
WAITING = 0.2  # of the loss, for one that has stopped behind another
STREAK_BULK = 0.07  # area over diagonal squared, of rain; a person has 0.2


@helper
def _travel_unit(now: Context, target: Target) -> float:
    """In pixels: a speck must go further for its size, and a bus less far."""
    return min(target.scale, 0.12 * now.scale) + 0.04 * now.scale


@helper
def _may_start(now: Context, target: Target) -> bool:
    """Not while the whole picture changes; nor a part of another, or the rest of one that has all but left."""
    has_shrunk = target.w * target.h < 0.9 * target.full_w * target.full_h
    is_leaving = has_shrunk and outwards(now, edges(target), target.vx, target.vy) > 0.5 * target.scale
    is_near = length(target.x - now.left_x, target.y - now.left_y) < 1.5 * target.scale
    is_tail = now.t - now.left_t < TAIL_S and is_near and target.vx * now.left_vx + target.vy * now.left_vy >= 0
    is_blind = now.unsettled and not (target.score > SURE and target.travel > 0.2 * target.scale)
    is_a_door = now.overhead and max(target.w, target.h) > DOOR_ASPECT * min(target.w, target.h) and target.score < SURE
    return not (is_blind or is_a_door or target.is_part or is_leaving or is_tail)


@helper
def _from_reading(now: Context, target: Target) -> float:
    """In a second, by the latest look. A box confirms what moves much sooner than what only sways."""
    p = now.parameters
    if (
        target.is_lamps
        or target.is_pinned
        or target.is_smeared
        or (target.parted and target.alone_t == now.t and target.score < p.still_score)
    ):
        return 0.0
    if target.named_t < target.looked_t and now.t - target.detected_t > DETECTION_LASTS_S:
        behind = 0.0 if target.is_part else p.hidden_credit * clamp(2 * target.hidden)
        excused = p.alone_credit if target.alone_t == now.t else behind
        return -p.unread_loss * (1 - excused) * (WAITING if has_stopped(now, target) and target.hidden > 0.5 else 1.0)
    if target.named_t == NEVER:
        return 0.0
    # A detector also sees posters, and the flow in one is that of whoever passes it.
    flowing = 0.0 if target.detected_t == target.named_t and target.overlapped > 0 else target.travelling
    moving = clamp(max(flowing, (target.travel / (p.proving_travel * _travel_unit(now, target))) ** 2))
    neutral = p.still_score + (p.moving_score - p.still_score) * moving
    gain = p.reading_gain * (_log_odds(target.score) - _log_odds(neutral))
    if target.id > 0 or gain < 0:
        return max(gain, -p.unread_loss / 2)
    still = p.still_share * target.person  # someone may stand in view from the start; a parked car has not arrived
    # A car that drives off from the first picture shows in pieces, whose outlines are as much the background's.
    sweep = 10 * length(target.vx, target.vy) * target.scale / now.scale**2 * (target.score > SURE)
    whole = max(clamp(1.5 * target.contrast) ** 2, 1.5 * target.person, sweep)
    restless = target.variance * (1 - clamp(target.travel / target.scale) * target.travelling)  # leaves go nowhere
    return gain * clamp(whole) * (still + (1 - still) * moving) * (1 - p.variance_cost * restless)


@helper
def _log_odds(chance: float) -> float:
    return math.log((chance + 0.02) / (1.02 - chance))


@helper
def credibility(now: Context, target: Target) -> float:
    """How much a blob's motion counts, from 0 to 1."""
    p, size = now.parameters, target.area / (now.speck_area * (1 + now.specks / SHOWER))
    # Chance gives a speck a clear outline far more often than it does something large.
    outline = clamp(target.contrast * math.pow(size, 0.3) / p.clear_contrast)
    solid = clamp(target.area / (target.w * target.w + target.h * target.h) / STREAK_BULK - 1)
    return outline * clamp(size - 0.7) * solid * (1 - p.variance_cost * target.variance)


@helper
def _from_mask(now: Context, target: Target, gained: float) -> float:
    """In a second, for one that has a blob to itself and has come `gained` further from its start."""
    p = now.parameters
    pace = min(gained / _travel_unit(now, target) / min(now.dt, MAX_STEP_S), 2.0) * (1 + target.travelling) / 2
    gain = credibility(now, target) * (p.travel_gain * pace + p.lasting_gain * (target.parted or target.id > 0))
    if target.id > 0 and not is_named(now, target):
        gain += p.lasting_gain * (clamp(target.contrast - 2 * target.variance) - 0.5)
    return gain


@helper
def weigh(now: Context, target: Target) -> None:
    """Add this frame's evidence."""
    p, gained = (
        now.parameters,
        max(length(target.path_x, target.path_y) - target.travel, 0.0) * (target.seen_t == now.t),
    )
    target.travel += gained
    if target.looked_t == now.t > target.named_t:
        target.missed_s += now.read_every_s * (target.hidden < 0.2 and not target.is_smeared)
    if now.t - target.seen_t > now.read_every_s * is_named(now, target):
        target.existence -= now.dt * p.miss_loss * (1 if target.id else 3)
        return
    gain = _from_reading(now, target) + (_from_mask(now, target, gained) if target.alone_t == now.t else 0.0)
    if target.id == 0:
        gain = (gain if _may_start(now, target) else min(gain, 0.0)) - p.idle_loss
    else:
        gain = min(gain, p.track_gain)
    target.existence = min(target.existence + gain * min(now.dt, MAX_STEP_S), CEILING)


def weakness(now: Context, target: Target) -> str:
    """What most keeps a tentative target from being believed, for the trace."""
    if target.is_part:
        return "it moves as part of another"
    if target.variance > 0.5:
        return "a restless background"
    if is_named(now, target):
        return "the reader is unsure" if target.score < now.parameters.birth_score else "too little motion"
    if target.area < 1.5 * now.speck_area:
        return "too small"
    return "a faint outline" if target.contrast < 0.5 else "too little motion"

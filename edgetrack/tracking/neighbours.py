"""What the others mean for a target: they may hide it, or it may be part of one of them."""

from __future__ import annotations

from edgetrack.native import helper
from edgetrack.native.records import Rows
from edgetrack.tracking.context import Context
from edgetrack.tracking.geometry import gaps, overlap
from edgetrack.tracking.labels import ON_FOUR_WHEELS, family_of
from edgetrack.tracking.target import Target, edges, has_stopped, is_named, is_resting, length

# Nobody drives within a third of a car's length of another, at a length a second, unless they are towed.
DRAWBAR, TOWING_SPEED, LEVEL = 0.35, 0.8, 0.22
TOWED_S = 0.1  # from then on it is part of the car for good, though that leaves the picture first
YOUNG_S = 2.0
PIECE_SHARE = 0.55


@helper
def _is_towed(target: Target, car: Target) -> bool:
    """Seen from the side, where the gap and the lane show."""
    is_behind = (car.x - target.x) * car.vx > 0 and abs(gaps(edges(car), edges(target))[0]) < DRAWBAR * car.w
    clearance = max(target.h - car.h, 0.0) / 2  # a caravan's box often leaves out its wheels
    is_level = abs(edges(car)[3] - edges(target)[3]) < LEVEL * car.h + clearance and abs(car.vy) < LEVEL * abs(car.vx)
    return car.votes.family == ON_FOUR_WHEELS and is_behind and is_level and abs(car.vx) > TOWING_SPEED * car.w


@helper
def _relate(now: Context, target: Target, other: Target, shared: float) -> None:
    """The two move alike, and `shared` is the share of the target's box that is in the other's."""
    target.towed_s += now.dt * _is_towed(target, other)
    most = PIECE_SHARE if 2 * other.scale < target.scale > now.parameters.large_px else now.parameters.part_share
    if other.scale > target.scale:
        target.is_part |= shared > now.parameters.part_share and other.existence > 0 and not has_stopped(now, target)
    elif target.id == 0 < other.id and shared * target.scale**2 > most * other.scale**2:
        # It lies around a track. A young track was a piece of it; an older one has proved to be whole.
        if (
            now.t - other.born_t < YOUNG_S
            and family_of(target.votes) * other.votes.family >= 0
            and is_named(now, target)
        ):
            target.heir_to = other.id
        else:
            target.is_part = True


@helper
def look_around(now: Context, target: Target, targets: Rows[Target]) -> float:
    """Write what the others mean for it. Returns the share of its box that was read as others."""
    box, covered, is_passed = edges(target), 0.0, False
    target.hidden, target.overlapped, target.is_part, target.heir_to = 0.0, 0.0, target.towed_s > TOWED_S, 0
    for other in targets:
        if other.serial == target.serial or other.seen_t < now.t or not is_named(now, other):
            continue
        shared = overlap(box, edges(other)) / (target.w * target.h)
        covered += shared * (other.named_t == other.looked_t)
        if length(other.vx - target.vx, other.vy - target.vy) < 0.5 * length(other.vx, other.vy) + target.scale / 4:
            _relate(now, target, other, shared)
        # The reader has a word for the wheels and the doors of a large vehicle, when it is shown them close up.
        is_large = other.scale > now.parameters.large_px and family_of(other.votes) == ON_FOUR_WHEELS
        is_large = (is_large and other.existence > 0) or other.towed_s > TOWED_S
        is_piece = (
            target.id == 0 and target.person < 0.5 and (other.id > 0 or other.is_part or other.scale > target.scale)
        )
        target.is_part |= is_piece and ((is_large and shared > PIECE_SHARE) or _is_towed(target, other))
        if other.id > 0:
            is_passed |= shared > 0 and other.scale < target.scale and other.votes.family != ON_FOUR_WHEELS
            target.overlapped = max(target.overlapped, shared)
            if other.y + other.h / 2 > box[3] or other.named_t > target.named_t:
                target.hidden = max(target.hidden, shared)
    is_parked = target.votes.family == ON_FOUR_WHEELS and is_resting(target) and target.travelling < 0.5
    target.is_pinned = is_parked and is_passed
    return covered

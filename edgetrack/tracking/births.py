"""A measurement that no target accounts for starts a tentative one."""

from __future__ import annotations

from edgetrack.core.boxes import Edges
from edgetrack.core.frames import Array
from edgetrack.motion.flow_field import average_flow
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows
from edgetrack.tracking.context import Context
from edgetrack.tracking.following import take_name
from edgetrack.tracking.geometry import extent, overlap, padded
from edgetrack.tracking.measurements import BLOB, Measurement, box_of
from edgetrack.tracking.target import Target, begin, edges, is_filled, is_named

MAX_TRACKS, MAX_TENTATIVE = 100, 64
MAX_TARGETS = MAX_TRACKS + MAX_TENTATIVE
LEAST_BLOB = 0.3  # specks
COVERED_SCORE = 0.2  # more is asked of a box that lies on another target


@helper
def _is_new(now: Context, seen: Measurement, targets: Rows[Target]) -> bool:
    p, box, total, most = now.parameters, box_of(seen), 0.0, 0.0
    for target in targets:
        if target.seen_t >= now.last_t and is_named(now, target):
            shared = overlap(box, padded(edges(target), 0.1 * target.w, 0.1 * target.h)) / extent(box)
            total, most = total + shared, max(most, shared)
    if seen.source == BLOB:
        return seen.area > LEAST_BLOB * now.speck_area and total < p.explained_share
    is_a_neighbour = seen.is_cut and most > p.explained_share
    return seen.area > 0 and seen.score > p.birth_score + COVERED_SCORE * most and not is_a_neighbour


@helper
def _has_parted(box: Edges, targets: Rows[Target]) -> bool:
    """As a bin does that someone has wheeled there."""
    for track in targets:
        if track.id > 0 and track.travel > track.scale and overlap(box, padded(edges(track), track.w / 2, 0.0)) > 0:
            return extent(box) > 0.2 * track.w * track.h
    return False


@kernel("i8(Context[::1], Target[::1], i8, Measurement[::1], u1[:,::1], i2[:,:,::1])", refcounts=False)
def start(
    context: Rows[Context], room: Rows[Target], count: int, table: Rows[Measurement], labels: Array, flow: Array
) -> int:
    """Returns the new count of targets. The row beyond the limit stays blank."""
    now, tentative = context[0], 0
    for target in room[:count]:
        tentative += target.id == 0
    for number in range(len(table)):
        seen = table[number]
        # Blobs leave some room, so that a shower cannot keep out what the reader finds.
        is_full = tentative >= (MAX_TENTATIVE // 2 if seen.source == BLOB else MAX_TENTATIVE)
        if seen.is_free and not is_full and _is_new(now, seen, room[:count]):
            room[count] = room[MAX_TARGETS]
            new, count, tentative = room[count], count + 1, tentative + 1
            begin(now, new, seen)
            _, new.travelling, dx, dy = average_flow(flow, labels, box_of(seen))
            if new.travelling > 0.3 and is_filled(now, new):
                new.vx, new.vy = dx / now.flow_step_s, dy / now.flow_step_s
            if seen.source == BLOB:
                new.alone_t, new.blob, new.parted = now.t, number, _has_parted(box_of(seen), room[:count])
            else:
                take_name(now, new, seen)
    return count

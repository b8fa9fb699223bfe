"""From blobs to measurements. No blob is cut, but the fragments of one object are joined."""

from __future__ import annotations

import math

from edgetrack.core.frames import Image
from edgetrack.motion.blob_row import BlobRow
from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows
from edgetrack.tracking.context import Context
from edgetrack.tracking.geometry import extent, gaps, overlap, padded
from edgetrack.tracking.lamps import pair_lamps
from edgetrack.tracking.measurements import BLOB, NOBODY, Measurement, begin_measurement, box_of, join
from edgetrack.tracking.target import Target, edges, is_named

INSIDE = 0.7  # of a fragment's box, in its target's
LIES_ON = 0.3  # of the smaller box
SHOWER_MEMORY_S = 0.3


@helper
def _largest_first(blobs: Rows[BlobRow], table: Rows[Measurement]) -> int:
    count = 0
    for blob in blobs:
        if blob.area:
            at, count = count, count + 1
            while at and table[at - 1].area < blob.area:
                table[at] = table[at - 1]
                at -= 1
            seen = table[at]
            begin_measurement(seen, BLOB, (float(blob.x0), float(blob.y0), float(blob.x1), float(blob.y1)))
            seen.area, seen.contrast, seen.variance, seen.label = blob.area, blob.contrast, blob.variance, blob.label
    return count


@helper
def _gather(now: Context, target: Target, table: Rows[Measurement]) -> None:
    """A named target lies on the measurement that fills most of its box, which takes in the others inside that box."""
    box, most = edges(target), 0.0
    for index in range(len(table)):
        seen = table[index]
        shared = overlap(box, box_of(seen)) if seen.is_free else 0.0
        if shared > most and shared > LIES_ON * min(extent(box), extent(box_of(seen))):
            target.blob, most = index, shared
    if target.blob != NOBODY:
        main, reach = table[target.blob], padded(box, 0.1 * target.w, 0.1 * target.h)
        main.members += 1
        is_streak = main.y1 >= now.height - 1 and main.x1 - main.x0 < 1.5 * target.w and main.y0 > box[1] - target.h / 4
        is_leap = main.y1 - box[3] > target.h / 2 + abs(target.vy) * now.dt
        target.is_smeared = is_streak and is_leap and now.t - target.born_t > 1
        for seen in table:
            if seen.is_free and not seen.members and overlap(reach, box_of(seen)) > INSIDE * extent(box_of(seen)):
                join(main, seen)


@kernel("i8(Context[::1], BlobRow[::1], Target[::1], u1[:,:,::1], Measurement[::1])", refcounts=False)
def measure_blobs(
    context: Rows[Context], blobs: Rows[BlobRow], targets: Rows[Target], image: Image, room: Rows[Measurement]
) -> int:
    """Write the measurements, the largest first, and return how many. One that was joined to another is not free."""
    now, specks = context[0], 0
    table = room[: _largest_first(blobs, room)]
    pair_lamps(table, image)
    for target in targets:
        target.blob, target.is_smeared = NOBODY, False
        if is_named(now, target) and now.last_t - target.seen_t < now.parameters.stale_s:
            _gather(now, target, table)
    for index in range(len(table)):
        seen = table[index]
        specks += seen.is_free and not seen.members and seen.area < now.speck_area
        for larger in table[: index if seen.is_free and not seen.members else 0]:
            gap = max(gaps(box_of(larger), box_of(seen)))
            if larger.is_free and not larger.members and gap < now.parameters.fragment_gap * math.sqrt(seen.area):
                join(larger, seen)
                break
    now.specks += (specks - now.specks) * min(now.dt / SHOWER_MEMORY_S, 1.0)
    return len(table)

"""At night all that shows of a car may be two lamps. The reader often takes each for an object, so blobs decide."""

from __future__ import annotations

from edgetrack.core.frames import Image
from edgetrack.native import helper, i64, kernel
from edgetrack.native.records import Rows
from edgetrack.tracking.geometry import extent, gaps, overlap
from edgetrack.tracking.measurements import Measurement, box_of, join

LAMP_LEVEL, NIGHT_LEVEL = 140, 55  # in the middle of a lamp, and just above it
MAX_SPACING = 6.0  # lamp widths
MAX_BLOBS = 12  # more bright dots are snow


@helper
def _is_lamp(seen: Measurement, image: Image) -> bool:
    x, width, height = int(seen.x0 + seen.x1) // 2, seen.x1 - seen.x0, seen.y1 - seen.y0
    middle, above = i64(image[int(seen.y0 + seen.y1) // 2, x, 1]), i64(image[max(int(seen.y0) - 2, 0), x, 1])
    return (
        seen.is_free and not seen.is_lamps and 0.6 < width / height < 2.5 and middle > LAMP_LEVEL > NIGHT_LEVEL > above
    )


@helper
def pair_lamps(table: Rows[Measurement], image: Image) -> None:
    """Join those that are alike and level. The table has the largest first."""
    for index in range(len(table) if len(table) <= MAX_BLOBS else 0):
        seen = table[index]
        for larger in table[:index]:
            across, down = gaps(box_of(larger), box_of(seen))
            is_beside = -down > (larger.y1 - larger.y0) / 2 and across < MAX_SPACING * (larger.x1 - larger.x0)
            if is_beside and larger.area < 2 * seen.area and _is_lamp(seen, image) and _is_lamp(larger, image):
                larger.is_lamps = True
                join(larger, seen)


@kernel("void(Measurement[::1], Measurement[::1])", refcounts=False)
def drop_single_lamps(boxes: Rows[Measurement], blobs: Rows[Measurement]) -> None:
    for blob in blobs:
        for seen in boxes[: len(boxes) if blob.is_lamps else 0]:
            is_on_it = overlap(box_of(seen), box_of(blob)) > 0.3 * extent(box_of(seen))
            seen.is_free &= not (is_on_it and seen.x1 - seen.x0 < 0.8 * (blob.x1 - blob.x0))

"""The end of a frame: each target's evidence is added up, and it is reported, held, or ended."""

from __future__ import annotations

from ctypes import c_double, c_int64
from typing import Annotated, Any

from edgetrack.native import helper, kernel
from edgetrack.native.records import Rows, record
from edgetrack.tracking.context import Context, at_border, fractions, outwards
from edgetrack.tracking.existence import CONFIRM, DELETE, weigh
from edgetrack.tracking.geometry import overlap, padded
from edgetrack.tracking.neighbours import look_around
from edgetrack.tracking.target import Target, edges, is_named

VISIBLE, OCCLUDED, LOST = range(3)  # in the order of `TrackState`
GOES_ON, LEFT, UNSEEN, SCENERY, HIDDEN, PART = range(6)
REASONS = {
    LEFT: "it left the frame",
    UNSEEN: "it was not seen again",
    SCENERY: "it rests, and has no outline of its own",
    HIDDEN: "the reader no longer finds it",
    PART: "it is part of what the reader has named",
}
GRACE_S = 0.15  # a gap in the mask this short is its flicker
HOLD_MARGIN = 0.1  # scales
EXIT_SHARE = 0.3  # of its box: one that hurries out with less in view has left


@record
class Report:
    """A target as the rest of the pipeline sees it."""

    ending: int
    state: int
    box: Annotated[Any, c_double * 4]  # in fractions of the frame
    is_cut: bool  # by the frame
    is_held: bool
    hold: Annotated[Any, c_int64 * 4]  # where it is and is about to be


@helper
def _state(now: Context, target: Target) -> int:
    p = now.parameters
    if target.alone_t == now.t or (target.named_t == target.looked_t and now.t - target.seen_t < now.read_every_s):
        return OCCLUDED if target.hidden > 0.3 and target.alone_t < now.t else VISIBLE
    is_shown = now.t - max(target.alone_t, target.named_t) < p.shown_hidden_s
    return OCCLUDED if is_shown and now.t - target.seen_t <= GRACE_S else LOST


@helper
def _ending(now: Context, target: Target, covered: float) -> int:
    is_seen, box = target.seen_t == now.t, edges(target)
    if at_border(now, box):
        # An exit in a hurry is final before it is complete, or whatever comes in there would carry the track back.
        hurry = min(outwards(now, box, target.vx, target.vy) / target.scale, 1.0)
        inside = overlap(box, (0.0, 0.0, now.width, now.height))
        if inside < (EXIT_SHARE * hurry * target.full_w * target.full_h if is_seen else 0.5 * target.w * target.h):
            return LEFT
        if hurry > 0.3 and now.t - target.seen_t > 3 * GRACE_S:
            return LEFT
    if (
        not is_named(now, target)
        and covered > now.parameters.explained_share
        and (target.id == 0 or (is_seen and not target.votes.label))
    ):
        return PART
    if target.existence >= DELETE and (is_seen or target.seen_t > target.born_t or is_named(now, target)):
        return GOES_ON
    return UNSEEN if not is_seen else SCENERY if target.alone_t == now.t else HIDDEN


@helper
def _describe(now: Context, target: Target, report: Report) -> None:
    box, shown, hold = edges(target), report.box, report.hold
    shown[0], shown[1], shown[2], shown[3] = fractions(now, box)
    dx, dy, margin = target.vx * now.dt, target.vy * now.dt, HOLD_MARGIN * target.scale + 1
    box = padded(box, margin, margin)
    hold[0], hold[2] = int(box[0] + min(dx, 0.0)), int(box[2] + max(dx, 0.0) + 1)
    hold[1], hold[3] = int(box[1] + min(dy, 0.0)), int(box[3] + max(dy, 0.0) + 1)
    report.state, report.is_cut = _state(now, target), at_border(now, edges(target))
    is_likely = target.id > 0 or target.existence > now.parameters.hold + target.variance
    report.is_held = is_likely and report.state != LOST


@kernel("void(Context[::1], Target[::1], Report[::1])", refcounts=False)
def judge(context: Rows[Context], targets: Rows[Target], reports: Rows[Report]) -> None:
    now = context[0]
    for index in range(len(targets)):
        target, report = targets[index], reports[index]
        covered = look_around(now, target, targets)
        weigh(now, target)
        report.ending = _ending(now, target, covered)
        _describe(now, target, report)
        if report.ending == LEFT and target.id > 0:
            now.left_t, now.left_x, now.left_y, now.left_vx, now.left_vy = (
                now.t,
                target.x,
                target.y,
                target.vx,
                target.vy,
            )
    for heir in targets:
        for index in range(len(targets) if heir.heir_to and heir.existence >= CONFIRM / 3 else 0):
            if targets[index].id == heir.heir_to and reports[index].ending == GOES_ON:
                heir.id, heir.born_t, heir.votes.family = (
                    heir.heir_to,
                    targets[index].born_t,
                    targets[index].votes.family,
                )
                targets[index].id, reports[index].ending = 0, PART
                break

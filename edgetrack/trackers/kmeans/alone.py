"""Follows a target that has its blob to itself."""

from __future__ import annotations

import math

from edgetrack.trackers.kmeans.appearance import Appearance
from edgetrack.trackers.kmeans.groups import people_left_over
from edgetrack.trackers.kmeans.links import Cluster
from edgetrack.trackers.kmeans.pieces import Piece, extent, gaps, iou, overlap
from edgetrack.trackers.kmeans.target import Target
from edgetrack.trackers.kmeans.view import View

WIDTH_CHANGE, HEIGHT_CHANGE = 1.5, 1.2  # a piece within these ratios is the target's own size
SMALL_CHANGE_PX = 4
YOUNG_S = 0.7  # a new target does not know its size yet
BORDER_GROWTH = 2.5
# How long a piece must keep another size before the target takes that on.
PERSON_RESIZE_S, GROW_S, SHRINK_S = 3.0, 0.4, 0.8
ODD_PERSON_S = 0.3
FRAGMENT_GAP = 0.6  # of the smaller fragment's scale
FRAGMENT_GROWTH = 1.2  # fragments that spread to more than this times the unbroken box are two objects
SUBSTANTIAL = 0.25  # of the main piece's area
LEARN_EVERY_S, SETTLED_LEARN_EVERY_S = 0.25, 1.0
APART = 1.25  # fragments are in line: their common box is less than this times their two
APART_AREA = 0.2  # of the main piece's: less is a scrap
SIDE_FILL = 0.24  # of what a fragment at the side adds to the box: what fills less is something else
UPRIGHT, INSIDE = 2.0, 0.8  # in the box of something this tall for its width, what is above or below is a part
NEARLY_WHOLE = 0.85  # of the box
FIT_SLACK = 0.05  # of IoU, that a fragment may cost
SHORT = 0.87  # of the usual height
MOSTLY_SEEN, ROOM_FOR_TWO = 0.6, 1.3  # of the target's area
TEACHING_TRAVEL, REAL_TRAVEL = (
    1.0,
    2.0,
)  # scales, before it teaches the perspective, and the maps of clutter and entries


def follow_alone(view: View, appearance: Appearance, cluster: Cluster) -> list[Piece]:
    """Update the target, and return the pieces that are not its own."""
    target, usual = cluster.targets[0], view.perspective
    is_person = usual.is_person(target.edges)
    piece, spare = _gather(view, target, cluster, is_person)
    w, h = piece.x1 - piece.x0, piece.y1 - piece.y0
    fits = _within(w, target.w, WIDTH_CHANGE) and _within(h, target.h, HEIGHT_CHANGE)
    unsized = view.t - target.who.born_t < YOUNG_S or (
        (view.at_border(piece) or view.at_border(target.edges)) and w * h < BORDER_GROWTH * target.w * target.h
    )
    if fits or unsized or _is_better_size(view, target, piece, spare, is_person):
        accept(view, appearance, target, piece, at_once=unsized or not fits)
        return spare
    # Part of it is hidden, or something has joined it: the piece says where it is, and only slowly how large.
    target.odd_s += view.dt
    if piece.area > target.area:
        appearance.place(view, cluster.targets, cluster.blobs, piece)
    else:
        target.glimpse(piece, view.inner, view.t)
    narrowed = h > target.h / HEIGHT_CHANGE and piece.area < target.area
    share = 1 - math.exp(
        -view.dt / (PERSON_RESIZE_S if is_person and not narrowed else GROW_S if piece.area > target.area else SHRINK_S)
    )
    if is_person and h < SHORT * usual.height_at(target.edges[3]) and target.h < usual.height_at(target.edges[3]):
        share = 0.0  # people do not shrink
    target.approach(piece, share)
    target.area += (piece.area - target.area) * share
    if target.state == "occluded" and piece.area > MOSTLY_SEEN * target.area:
        target.state = "visible"
    return people_left_over(view, cluster) if is_person and piece.area > ROOM_FOR_TWO * target.area else spare


def accept(view: View, appearance: Appearance, target: Target, piece: Piece, *, at_once: bool) -> None:
    """The piece is this confirmed target, and so teaches its colours and the scene."""
    t, dt = view.t, view.dt
    target.take(piece, view.inner, t, dt, at_once=at_once)
    if not target.mates:
        appearance.learn(view, target, piece)
    every_s = (
        SETTLED_LEARN_EVERY_S
        if view.perspective.is_settled and target.travel > REAL_TRAVEL * target.scale
        else LEARN_EVERY_S
    )
    if t // every_s == (t - dt) // every_s:
        return
    seconds, scale, before = max(dt, every_s), target.scale, target.travel
    target.travel = max(before, target.displacement(view.inner))
    if target.travel > REAL_TRAVEL * scale:
        view.clutter.note_success(target.x, target.y, target.speed * seconds / scale)
        if before <= REAL_TRAVEL * scale:
            left, top, right, bottom = target.origin
            view.clutter.note_success((left + right) / 2, (top + bottom) / 2, 2)
            view.entries.note(target.origin, target.edges)
    if target.travel > TEACHING_TRAVEL * scale and not at_once:
        view.perspective.learn(piece.y1, piece.width, piece.height, piece.area, seconds)


def _within(size: float, own: float, ratio: float) -> bool:
    return own / ratio < size < own * ratio or abs(size - own) < SMALL_CHANGE_PX


def _is_better_size(view: View, target: Target, piece: Piece, spare: list[Piece], is_person: bool) -> bool:
    """Whether it is the target's size that is wrong: the piece is just a person, or the target has come apart."""
    usual = view.perspective
    if usual.is_person(piece) and (not is_person or target.odd_s > ODD_PERSON_S):
        return True
    return any(other.area > SUBSTANTIAL * piece.area and (not is_person or usual.is_person(other)) for other in spare)


def _gather(view: View, target: Target, cluster: Cluster, is_person: bool) -> tuple[Piece, list[Piece]]:
    """The piece that is most like the target's box, with its fragments; and the other pieces."""
    pieces = view.cut(cluster.blobs[0])
    if len(pieces) == 1 and len(cluster.blobs) == 1:
        target.unbroken = target.w * target.h
        return pieces[0], []
    piece = main = max(pieces, key=lambda piece: iou(piece, target.edges))
    pieces.remove(main)
    spare = []
    for other in pieces + [Piece.of(blob) for blob in cluster.blobs[1:]]:
        if _is_fragment(view, target, piece, other, is_person):
            piece = piece.joined(other)
        elif other.area > APART_AREA * piece.area and target.travel > target.scale:
            spare.append(other._replace(parent=target.who.id))
        else:
            spare.append(other)
    if is_person or extent(main) > NEARLY_WHOLE * extent(piece):
        target.unbroken = target.w * target.h
    return piece, spare


def _is_fragment(view: View, target: Target, piece: Piece, other: Piece, is_person: bool) -> bool:
    usual, both = view.perspective, piece.joined(other)
    across, down = gaps(piece, other)
    if view.overhead and across >= 0 and other.area > SUBSTANTIAL * piece.area:
        return False
    if usual.is_person(piece, math.inf) and usual.is_person(other, math.inf) and not usual.is_person(both):
        return False
    if target.h > UPRIGHT * target.w and overlap(other, target.edges) > INSIDE * extent(other) and down > across:
        return True
    if max(across, down) > 0 and extent(both) > FRAGMENT_GROWTH * target.unbroken:
        return False
    one_person = is_person and usual.is_person(both)
    askew = max(across, down) >= -1 and extent(both) > APART * (extent(piece) + extent(other))
    if askew and other.area > APART_AREA * piece.area and not one_person:
        return False
    if across >= -1 and other.area < SIDE_FILL * (extent(both) - extent(piece)):
        return False
    in_line = -across >= min(piece.width, other.width) / 2 or -down >= min(piece.height, other.height) / 2
    near = in_line and max(across, down) <= FRAGMENT_GAP * math.sqrt(min(piece.area, other.area))
    if not (near or one_person):
        return False
    return (one_person and not usual.is_person(piece)) or iou(both, target.edges) >= iou(
        piece, target.edges
    ) - FIT_SLACK

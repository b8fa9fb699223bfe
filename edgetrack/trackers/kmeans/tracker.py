"""The default tracker: one frame's steps, in order."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from edgetrack.config import CameraConfig
from edgetrack.trackers.kmeans import endings, strays
from edgetrack.trackers.kmeans.alone import accept, follow_alone
from edgetrack.trackers.kmeans.appearance import Appearance
from edgetrack.trackers.kmeans.candidates import Candidate
from edgetrack.trackers.kmeans.groups import follow_group
from edgetrack.trackers.kmeans.lamps import pair_lamps
from edgetrack.trackers.kmeans.links import link
from edgetrack.trackers.kmeans.pieces import Piece, extent, gaps, overlap, padded
from edgetrack.trackers.kmeans.target import Identity, Target
from edgetrack.trackers.kmeans.view import View
from edgetrack.trackers.protocol import TrackerCosts
from edgetrack.types import Box, Rect, Scene, Track, Tracking

MOST_TRACKS, MOST_CANDIDATES = 100, 64
HIDDEN_S = 0.2  # a member with nothing of its own for this long may have left its group unnoticed
KEEP_CANDIDATE_S = 0.15
PAD = 0.02  # of a person's height, at each side: hands and feet are too thin for the mask
SWALLOW_REACH = 0.5  # scales: a candidate that vanishes this near a larger thing was a part of it, and no failure
MOST_GROWTH = 1.25  # in one frame, by perspective
RIVAL_RATIO = 2.5  # of areas
SCRAP_EDGE, SCRAP_RATIO = 1.3, 3.0
MOSTLY_SEEN = 0.6  # of a target's area
# Their weights in the map of clutter; a candidate's grows with its life.
ABSORBED_WEIGHT, STRANDED_WEIGHT, FAILED_WEIGHT_PER_S, FAILED_S = 4.0, 2.0, 4.0, 0.5
KIN_GAP = 0.5  # scales
# A candidate is kept out of the background too, lest a slow object be learned before it can prove itself.
HOLD_EDGE, HOLD_DOUBT, HOLD_S, HOLD_S_PER_SCALE = 0.35, 0.8, 2.0, 20.0


class KMeansTracker:
    def __init__(self, config: CameraConfig, ids: Iterator[int]) -> None:
        self._ids = ids
        self._overhead = config.view == "overhead"
        self._appearance = Appearance(config.gate)
        self._view: View | None = None
        self._targets: list[Target] = []
        self._candidates: list[Candidate] = []

    def update(self, scene: Scene) -> Tracking:
        if self._view is None or scene.change == "view":
            self._view, self._targets, self._candidates = View(scene, overhead=self._overhead), [], []
        view = self._view
        view.advance(scene)
        if not (scene.blobs or self._targets or self._candidates):
            return Tracking(())
        self._predict(view)
        pieces = self._follow(view)
        if pieces:
            self._adopt(view, pieces)
        for target in self._targets:
            if target.mates and target.clean_t == view.t:
                self._appearance.unswap(view, target, self._targets)
        absorbed = self._retire(view)
        return Tracking(tuple([_track(view, target) for target in self._targets]), self._hold(view), absorbed=absorbed)

    def drop(self, track_id: int) -> None:
        self._targets = [target for target in self._targets if target.who.id != track_id]

    def costs(self) -> TrackerCosts:
        fitter, who = self._appearance.fitter, self._targets[0].who if self._targets else Identity(0)
        numbers = 8 * (len(Target.__slots__) + len(Identity.__slots__))
        return TrackerCosts(
            fitter.checks + self._appearance.unchecked,
            fitter.refits,
            who.model.nbytes,
            who.model.nbytes + who.layout.nbytes + numbers,
        )

    def _predict(self, view: View) -> None:
        usual = view.perspective
        for candidate in self._candidates:
            candidate.predict(view.dt)
        for target in self._targets:
            foot = target.edges[3]
            target.predict(view.dt)
            if usual.known:
                growth = min(
                    max(usual.height_at(target.edges[3]) / usual.height_at(foot), 1 / MOST_GROWTH), MOST_GROWTH
                )
                target.place(target.x, target.y, target.w * growth, target.h * growth)
                target.area *= growth * growth

    def _follow(self, view: View) -> list[Piece]:
        """Update the targets that lie on blobs, and return the pieces that are none of theirs."""
        clusters, loose = link(self._targets, pair_lamps(view), view.t)
        for target in self._targets:
            target.state = "lost"
        pieces = [piece for blob in loose for piece in view.cut(blob)]
        for cluster in clusters:
            pieces += (follow_alone if len(cluster.targets) == 1 else follow_group)(view, self._appearance, cluster)
        return pieces

    def _adopt(self, view: View, all_pieces: list[Piece]) -> None:
        pieces = strays.worth_following(view, all_pieces)
        seeking = [target for target in self._targets if _is_missing(view, target)]
        for cost, variance, target, piece in list(
            strays.match(view, self._appearance, seeking + self._candidates, pieces)
        ):
            pieces.remove(piece)
            if not target.who.id and isinstance(target, Candidate):
                rivals = sum([1 / RIVAL_RATIO < a.area / piece.area < RIVAL_RATIO for a in all_pieces if a != piece])
                target.follow(view, piece, cost, variance, rivals)
                if len(self._targets) < MOST_TRACKS and target.is_proven(view) and not self._is_scrap(target, piece):
                    self._confirm(view, target, piece)
            else:
                self._find_again(view, target, piece)
        for piece in pieces[: MOST_CANDIDATES - len(self._candidates)]:
            self._candidates.append(Candidate(piece, view.t, piece.parent or self._beside(piece)))

    def _is_scrap(self, candidate: Candidate, piece: Piece) -> bool:
        """Faint, and beside something far larger: what begins to move out of the background comes in such scraps."""
        return piece.edge < 0 or (
            piece.edge < SCRAP_EDGE
            and any(
                other.area > SCRAP_RATIO * piece.area and max(gaps(other.edges, piece)) < KIN_GAP * candidate.scale
                for other in (*self._targets, *self._candidates)
            )
        )

    def _beside(self, box: Sequence[float]) -> int:
        """A track that all but touches the box, or 0."""
        scale = math.sqrt(extent(box))
        for target in self._targets:
            if target.state != "lost" and max(gaps(target.edges, box)) < KIN_GAP * min(target.scale, scale):
                return target.who.id
        return 0

    def _find_again(self, view: View, target: Target, piece: Piece) -> None:
        target.var_x += target.w * target.h / 4  # so that the jump goes into its place, and not into its speed
        if piece.area >= MOSTLY_SEEN * target.area:
            accept(view, self._appearance, target, piece, at_once=False)
        else:
            target.glimpse(piece, view.inner, view.t)

    def _confirm(self, view: View, new: Candidate, piece: Piece) -> None:
        new.who.id, new.unbroken = next(self._ids), new.w * new.h
        parent = next((target for target in self._targets if target.who.id == new.kin), None)
        new.kin = self._beside(new.edges)
        self._appearance.learn(view, new, piece)
        if parent and self._is_the_parent(view, new, parent):
            parent.who, new.who, new.kin, new.trail = new.who, parent.who, 0, []
        self._candidates.remove(new)
        self._targets.append(new)

    def _is_the_parent(self, view: View, new: Target, parent: Target) -> bool:
        """Of two that have parted, whether the one that seems new is the original, and the other a thing or a ghost."""
        if parent.state == "lost" or new.area < parent.area * (0.6 if parent.edge > 1 else 0.4):
            return False
        if parent.speed < new.speed / 3 and new.speed > new.scale / 2:
            return True
        likeness = self._appearance.likeness
        return likeness(view, parent.who, new.rect) > likeness(view, parent.who, parent.rect) + 0.3

    def _retire(self, view: View) -> tuple[int, ...]:
        """Drop what has ended, and return the tracks that proved to be background."""
        self._candidates = [candidate for candidate in self._candidates if self._lasts(view, candidate)]
        kept, absorbed = [], []
        for target in self._targets:
            if endings.is_background(view, target):
                absorbed.append(target.who.id)
                view.clutter.note_failure(target.x, target.y, target.area, ABSORBED_WEIGHT)
            elif not endings.is_gone(view, target):
                kept.append(target)
                if target.seen_t < view.t:
                    endings.coast(view, target)
                if target.kin and not any(
                    a.who.id == target.kin and max(gaps(a.edges, target.edges)) < target.scale for a in self._targets
                ):
                    target.kin = 0
            elif target.travel < target.scale and not target.ended:
                view.clutter.note_failure(target.x, target.y, target.area, STRANDED_WEIGHT)
        self._targets = kept
        return tuple(absorbed)

    def _lasts(self, view: View, candidate: Candidate) -> bool:
        unseen_s = view.t - candidate.seen_t
        if not unseen_s or (candidate.hits > 1 and unseen_s <= max(KEEP_CANDIDATE_S, 1.5 * view.dt)):
            return True
        near = padded(candidate.edges, SWALLOW_REACH * candidate.scale, SWALLOW_REACH * candidate.scale)
        swallowed = any(
            other.area > candidate.area and other.seen_t == view.t and overlap(other.edges, near)
            for other in (*self._targets, *self._candidates)
        )
        if candidate.travel < candidate.scale and not swallowed:
            lived_s = candidate.seen_t - candidate.who.born_t + view.dt
            view.clutter.note_failure(
                candidate.x, candidate.y, candidate.area, FAILED_WEIGHT_PER_S * min(lived_s, FAILED_S)
            )
        return False

    def _hold(self, view: View) -> tuple[Rect, ...]:
        held = [target for target in self._targets if target.state != "lost"]
        for a in self._candidates:
            in_time = view.t - a.who.born_t < HOLD_S + HOLD_S_PER_SCALE * a.travel / a.scale
            if in_time and a.edge > HOLD_EDGE and a.doubt < HOLD_DOUBT:
                held.append(a)
        return tuple([_sweep(target, view.dt) for target in held])


def _is_missing(view: View, target: Target) -> bool:
    """Whether little or nothing of it was found, so that a stray piece may be it."""
    return target.state == "lost" or view.t - target.owned_t > (HIDDEN_S if target.mates else 0)


def _track(view: View, target: Target) -> Track:
    lead_in: tuple[tuple[float, Box], ...] = ()
    if isinstance(target, Candidate) and target.trail:
        lead_in = tuple([(t, view.fractions(edges)) for t, edges in target.trail if t < view.t])
        target.trail = []
    velocity, who = (target.vx / view.width, target.vy / view.height), target.who
    e, pad = target.edges, PAD * target.h * view.perspective.upright
    return Track(
        who.id,
        view.fractions((e[0] - pad, e[1], e[2] + pad, e[3])),
        velocity,
        view.t - who.born_t,
        who.model.colors,
        target.state,
        lead_in,
    )


def _sweep(target: Target, dt: float) -> Rect:
    """Where a target is and is about to be, with a margin."""
    left, top, right, bottom = target.edges
    dx, dy, margin = target.vx * dt, target.vy * dt, 0.1 * target.scale + 1
    left, right = (left + dx, right) if dx < 0 else (left, right + dx)
    top, bottom = (top + dy, bottom) if dy < 0 else (top, bottom + dy)
    return Rect(int(left - margin), int(top - margin), int(right + margin + 1), int(bottom + margin + 1))

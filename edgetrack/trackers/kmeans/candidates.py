"""What has been seen but is not yet a track, and what it must show to become one."""

from __future__ import annotations

import math

from edgetrack.trackers.kmeans.pieces import Edges, Piece
from edgetrack.trackers.kmeans.target import Target
from edgetrack.trackers.kmeans.view import View

LEAST_AGE_S, LEAST_HITS = 0.2, 3
KIN_AGE_S = 0.4  # beside a track, it may be that track's other half, seen past a pole
SPECK_AREA, SPECK_DOUBT = 0.0007, 0.25  # of the frame
LEAST_EDGE = 0.4
# Travel needed in a quiet place: this share of its scale, plus this share of the frame's width.
TRAVEL_SCALES, TRAVEL_WIDTHS = 0.15, 0.005
DOUBT_FACTOR = 4.0  # at full doubt it must last and travel this many times more
SMALL_HEIGHT, SMALL_DOUBT = 0.6, 0.5  # of the usual height at its row
RESTLESS_AREA = 0.005  # of the frame: leaves seldom move in larger patches
INSECT_SPEED, INSECT_S = 1.5, 0.55  # frame widths a second; what is that fast must be in view for this long
SLIVER = 0.7  # of a person's width: at the side of the frame, wait for this much
LEFT_BEHIND_S, LEFT_BEHIND_EDGE = 0.6, 1.2
WISPY = 0.1  # area over the diagonal squared; a person has about 0.2
STEP_S = 0.13  # the path is measured in steps of this, so that jitter adds no more at a high frame rate
MOST_TRAIL = 40
FREE_RIVALS, MOST_RIVALS = 3, 20


class Candidate(Target):
    __slots__ = ("evidence", "left_behind", "path", "rivals", "trail", "unrest", "wispy")

    def __init__(self, piece: Piece, t: float, kin: int) -> None:
        super().__init__(piece, t)
        self.kin, self.left_behind = kin, piece.parent != 0
        self.unrest = piece.unrest
        self.evidence = 0.0  # the log-odds that its pieces are one thing, and not chance neighbours such as raindrops
        self.rivals = 0
        self.wispy = 0.0  # the share of its pieces that were streaks
        self.path = 0.0
        self.trail: list[tuple[float, Edges]] = [(t, self.edges)]

    def follow(self, view: View, piece: Piece, cost: float, variance: float, rivals: int) -> None:
        """`rivals` counts the frame's other unexplained pieces of about its size."""
        missed = (view.t - self.seen_t) / view.dt - 1
        self.take(piece, view.inner, view.t, view.dt, at_once=True)
        self.travel = self.displacement()
        self.unrest += (piece.unrest - self.unrest) * 0.3
        restless = (
            self.unrest * min(1, RESTLESS_AREA * view.pixels / self.area) * min(max((3.0 - self.edge) / 1.5, 0), 1)
        )
        self.doubt = max(view.clutter.doubt(self.x, self.y, self.area), restless)
        self.rivals = rivals
        self.wispy += ((piece.area < WISPY * (piece.width**2 + piece.height**2)) - self.wispy) / (self.hits - 1)
        if self.hits == 2:
            self.evidence = -1.0 * min(max(rivals - FREE_RIVALS, 0), MOST_RIVALS)
        by_chance = math.tau * variance * (rivals + 0.05) / view.pixels
        self.evidence += min(-cost / 2 - math.log(by_chance), 4.0 if rivals < MOST_RIVALS / 2 else 1.5) - 3 * missed * (
            rivals > FREE_RIVALS
        )
        if view.overhead and not 0.45 < self.w / self.h < 2.2:
            self.origin = self.edges
        last_t, last = self.trail[-1]
        if view.t - last_t >= STEP_S:
            self.path += math.hypot(self.x - (last[0] + last[2]) / 2, self.y - (last[1] + last[3]) / 2)
            self.trail.append((view.t, self.edges))
            del self.trail[1:-MOST_TRAIL]

    def is_proven(self, view: View) -> bool:
        age = view.t - self.who.born_t
        if (
            age < LEAST_AGE_S
            or self.hits < LEAST_HITS
            or self.edge < LEAST_EDGE
            or self.evidence < 0
            or view.scene.unsettled
        ):
            return False
        if age < KIN_AGE_S and self.kin and not view.overhead:
            return False
        if age < INSECT_S and self.speed > INSECT_SPEED * view.width:
            return False
        if view.overhead:
            return self._is_person_from_above()
        if self.left_behind and age > LEFT_BEHIND_S and self.edge > LEFT_BEHIND_EDGE and self.doubt < 0.2:
            return True
        usual, (left, _, right, bottom) = view.perspective, self.edges
        if (
            usual.upright
            and (left <= view.inner[0] or right >= view.inner[2])
            and self.w < SLIVER * usual.aspect * self.h
        ):
            return False
        small = usual.known and self.h < SMALL_HEIGHT * usual.height_at(bottom) and not view.at_border(self.edges)
        crowded = min(max(self.rivals - FREE_RIVALS, 0) / MOST_RIVALS * 1.0, 1)
        more = DOUBT_FACTOR * (
            max(self.doubt, self.wispy, crowded)
            + SMALL_DOUBT * small
            + SPECK_DOUBT * (self.area < SPECK_AREA * view.pixels)
        )
        if age < LEAST_AGE_S * (1 + more) or self.travel < 0.5 * self.path * min(more, 1):
            return False
        needed = (TRAVEL_SCALES * min(self.scale, 0.1 * view.width) + TRAVEL_WIDTHS * view.width) * (1 + more)
        needed += more * 0.01 * view.width
        return self.travel >= (0.3 if self.edge > 1 and usual.is_person(self.edges) else 1) * needed

    def _is_person_from_above(self) -> bool:
        """A sliding door is long, or has one end that stays where it is."""
        (left, top, right, bottom), origin = self.edges, self.origin
        across = min(abs(left - origin[0]), abs(right - origin[2]))
        down = min(abs(top - origin[1]), abs(bottom - origin[3]))
        return max(across, down) > 0.4 * self.scale * (1 + self.doubt)

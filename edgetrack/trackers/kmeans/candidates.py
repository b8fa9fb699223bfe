"""What has been seen but is not yet a track, and what it must show to become one."""

from __future__ import annotations

import math

from edgetrack.trackers.kmeans.pieces import Edges, Piece, is_wispy
from edgetrack.trackers.kmeans.target import Target
from edgetrack.trackers.kmeans.view import View

# What is asked in a quiet place.
LEAST_AGE_S, LEAST_HITS = 0.2, 3
LEAST_EDGE = 0.4
TRAVEL_SCALES, TRAVEL_WIDTHS = 0.15, 0.005  # this share of its scale, plus this share of the frame's width
LARGEST_SCALE = 0.1  # of the frame's width: a larger object need travel no farther
KIN_AGE_S = 0.4  # beside a track, it may be that track's other half, seen past a pole
INSECT_SPEED, INSECT_S = 1.5, 0.55  # frame widths a second; what is that fast must be in view for this long
LEAVING = 0.5  # scales a second, out over the border
FLAT = 3.0  # width over height: at the side, this is the shadow of what is yet to come
SLIVER = 0.85  # of a person's width: at the side of the frame, wait for this much

# What makes it doubtful. At full doubt it must last and travel this many times more, and this many widths besides.
DOUBT_FACTOR, DOUBT_WIDTHS = 4.6, 0.01
HOPELESS = 2.0  # more again, as doubt nears certainty
SPECK_AREA, SPECK_DOUBT = 0.0007, 0.25  # of the frame
SMALL_HEIGHT, SMALL_DOUBT = 0.6, 0.5  # of the usual height at its row
GHOSTLY_EDGE, GHOSTLY_TRAVEL = 0.8, 1.6
RESTLESS_AREA = 0.005  # of the frame: leaves seldom move in larger patches
RESTLESS_EDGE = 3.0  # nor have so clear an outline
UNREST_RATE = 0.3
WISPY, SHOWER_WISPY, WISPY_MEMORY_S = 0.1, 0.15, 1.0
STRAIGHTNESS = 0.5  # what is in doubt must get this far for each unit of its path, which swaying does not
PATH_MEMORY_S = 3.0
FREE_RIVALS, MOST_RIVALS = 3, 20
SHOWER_DOUBT, SHOWER_S = 0.3, 0.5
MOST_EVIDENCE, SHOWER_EVIDENCE, MISS_EVIDENCE = 4.0, 1.5, 3.0  # in one frame

# What makes it believable: less is then asked.
CLEAR_EDGE, CLEAR_FILL, CLEAR_AREA = 1.8, 0.55, 0.002
CLEAR_DOUBT = 0.25
CLEAR_TRAVEL, CLEAR_AGE = 0.4, 0.5
PERSON_EDGE, PERSON_TRAVEL = 1.0, 0.3
TRUSTED_AGE, TRUSTED_TRAVEL, TRUSTED_EDGE = 0.9, 0.9, 0.9  # the shares let off where such objects have come in before
PARTED_S = 0.1
LEFT_BEHIND_S, LEFT_BEHIND_EDGE, LEFT_BEHIND_DOUBT = 0.6, 1.2, 0.2
LEFT_BEHIND_AREA = 0.001

LINGER_S, LINGER_EDGE, LINGER_DOUBT = 1.5, 0.5, 0.3
LINGER_ASPECT, LINGER_FILL, LINGER_AREA, LINGER_PATH = 1.7, 0.4, 0.0015, 0.3
NO_BORDER = (-1, -1, math.inf, math.inf)
OVERHEAD_ASPECT, OVERHEAD_TRAVEL = 2.2, 0.4
STEP_S = 0.13  # the path is measured in steps of this, so that jitter adds no more at a high frame rate
MOST_TRAIL = 40


class Candidate(Target):
    __slots__ = ("evidence", "parted", "path", "rivals", "trail", "unrest", "was_cut", "wispy")

    def __init__(self, piece: Piece, t: float, kin: int) -> None:
        super().__init__(piece, t)
        self.kin, self.parted = kin, piece.parent != 0
        self.unrest, self.was_cut = piece.unrest, piece.is_cut
        self.evidence = 0.0  # the log-odds that its pieces are one thing, and not chance neighbours such as raindrops
        self.rivals = 0
        self.wispy = 0.0  # the share of its pieces that were streaks
        self.path = 0.0
        self.trail: list[tuple[float, Edges]] = [(t, self.edges)]

    def follow(self, view: View, piece: Piece, cost: float, variance: float, rivals: int) -> None:
        """`rivals` counts the frame's other unexplained pieces of about its size."""
        missed = (view.t - self.seen_t) / view.dt - 1
        self.take(piece, view.inner, view.t, view.dt, at_once=True)
        if piece.is_cut and not self.was_cut and self.edge < GHOSTLY_EDGE:
            self.origin = self.edges
        self.was_cut = piece.is_cut
        # What is faint and beside something else may be a ghost, which grows as its object leaves.
        ghostly = piece.is_cut or (self.kin != 0 and self.edge < GHOSTLY_EDGE)
        self.travel = self.displacement(view.inner if self.doubt < CLEAR_DOUBT else NO_BORDER, rigid=ghostly)
        self.unrest += (piece.unrest - self.unrest) * UNREST_RATE
        small, faint = _share(RESTLESS_AREA * view.pixels / self.area), _share(2 - 2 * self.edge / RESTLESS_EDGE)
        failed = view.clutter.doubt(self.x, self.y, self.area)
        self.doubt = max(failed * max(small, faint), self.unrest * small * faint)
        self.wispy += (is_wispy(piece, SHOWER_WISPY if view.shower_t == view.t else WISPY) - self.wispy) * max(
            1 / (self.hits - 1), view.dt / (view.dt + WISPY_MEMORY_S)
        )
        self.rivals = rivals
        self._weigh_chance(cost, math.tau * variance / view.pixels, missed)
        if view.overhead and not 1 / OVERHEAD_ASPECT < self.w / self.h < OVERHEAD_ASPECT:
            self.origin = self.edges
        last_t, last = self.trail[-1]
        if view.t - last_t >= STEP_S:
            self.path *= math.exp((last_t - view.t) / PATH_MEMORY_S)
            self.path += math.hypot(self.x - (last[0] + last[2]) / 2, self.y - (last[1] + last[3]) / 2)
            self.trail.append((view.t, self.edges))
            del self.trail[1:-MOST_TRAIL]

    def _weigh_chance(self, cost: float, searched: float, missed: float) -> None:
        """Was the piece nearer to the prediction than chance would put one? `searched` is a share of the frame."""
        rivals = self.rivals
        if self.hits == 2:
            self.evidence = -MOST_RIVALS * self._crowding
        log_odds = -cost / 2 - math.log(searched * (rivals + 0.05))
        self.evidence += min(log_odds, MOST_EVIDENCE if rivals < MOST_RIVALS / 2 else SHOWER_EVIDENCE)
        if rivals > FREE_RIVALS:
            self.evidence -= MISS_EVIDENCE * missed

    @property
    def _crowding(self) -> float:
        return _share((self.rivals - FREE_RIVALS) / MOST_RIVALS)

    def is_proven(self, view: View) -> bool:
        age, trust = view.t - self.who.born_t, view.entries.trust(self.origin, self.edges) * (1 - self.doubt)
        if self.hits < LEAST_HITS - (trust * TRUSTED_AGE > 0.4) or self.edge < LEAST_EDGE * (1 - TRUSTED_EDGE * trust):
            return False
        if self.evidence < 0 or view.scene.unsettled or self.area < view.least_area:
            return False
        if age < INSECT_S and self.speed > INSECT_SPEED * view.width:
            return False
        if view.overhead:
            return age >= LEAST_AGE_S and self.edge >= LEAST_EDGE and self._is_person_from_above()
        if view.outwards(self.edges, self.vx, self.vy) > LEAVING * self.scale:
            return False
        is_clear, usual = self._is_clear(view), view.perspective
        if self.parted and is_clear and age >= PARTED_S and (usual.is_person(self.edges) or not usual.upright):
            return True
        if (age < KIN_AGE_S and self.kin) or self._is_sliver(view):
            return False
        if self._is_lingering(view, age):
            self.doubt = 0.0  # or it would be given up for going nowhere
            return True
        if self._is_left_behind(view, age):
            return True
        more = DOUBT_FACTOR * self._full_doubt(view)
        least_age = LEAST_AGE_S * (1 + more) * (1 - TRUSTED_AGE * trust) * (CLEAR_AGE if is_clear else 1)
        if age < least_age or self.travel < STRAIGHTNESS * self.path * min(more, 1):
            return False
        needed = TRAVEL_SCALES * min(self.scale, LARGEST_SCALE * view.width) + TRAVEL_WIDTHS * view.width
        needed = (needed * (1 + more) + more * DOUBT_WIDTHS * view.width) * (1 - TRUSTED_TRAVEL * trust)
        if self.was_cut and self.edge < GHOSTLY_EDGE:
            return self.travel >= GHOSTLY_TRAVEL * needed
        if self.edge > PERSON_EDGE and usual.is_person(self.edges):
            return self.travel >= PERSON_TRAVEL * needed
        return self.travel >= (CLEAR_TRAVEL if is_clear else 1) * needed

    def _is_clear(self, view: View) -> bool:
        """Solid, of some size, and sharply outlined."""
        least = max(CLEAR_FILL * self.w * self.h, CLEAR_AREA * view.pixels)
        return self.edge > CLEAR_EDGE and self.area > least and self.doubt < CLEAR_DOUBT

    def _is_sliver(self, view: View) -> bool:
        usual, (left, _, right, _) = view.perspective, self.edges
        at_side = left <= view.inner[0] or right >= view.inner[2]
        return at_side and (self.w > FLAT * self.h or (usual.upright and self.w < SLIVER * usual.aspect * self.h))

    def _is_left_behind(self, view: View, age: float) -> bool:
        """What a track has left standing is an object, though it goes nowhere."""
        return (
            self.parted
            and age > LEFT_BEHIND_S
            and self.edge > LEFT_BEHIND_EDGE
            and self.doubt < LEFT_BEHIND_DOUBT
            and self.area > LEFT_BEHIND_AREA * view.pixels
        )

    def _is_lingering(self, view: View, age: float) -> bool:
        """Someone who walks along the line of sight hardly travels, but keeps an upright shape that is never still."""
        return (
            age > LINGER_S
            and self.edge > LINGER_EDGE
            and self.doubt < LINGER_DOUBT
            and self.h > LINGER_ASPECT * self.w
            and self.area > max(LINGER_AREA * view.pixels, LINGER_FILL * self.w * self.h)
            and self.path > LINGER_PATH * self.scale
        )

    def _full_doubt(self, view: View) -> float:
        usual = view.perspective
        small = usual.known and self.h < SMALL_HEIGHT * usual.height_at(self.edges[3])
        doubt = max(
            self.doubt, self.wispy, self._crowding, SHOWER_DOUBT * (view.t - view.shower_t < SHOWER_S)
        ) + SPECK_DOUBT * (self.area < SPECK_AREA * view.pixels)
        return doubt + HOPELESS * math.pow(self.doubt, 8) + SMALL_DOUBT * (small and not view.at_border(self.edges))

    def _is_person_from_above(self) -> bool:
        """A sliding door is long, or has one end that stays where it is."""
        (left, top, right, bottom), origin = self.edges, self.origin
        across = min(abs(left - origin[0]), abs(right - origin[2]))
        down = min(abs(top - origin[1]), abs(bottom - origin[3]))
        return max(across, down) > OVERHEAD_TRAVEL * self.scale * (1 + self.doubt)


def _share(value: float) -> float:
    return 0.0 if value < 0 else 1.0 if value > 1 else value

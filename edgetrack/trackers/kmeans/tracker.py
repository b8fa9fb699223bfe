"""The default tracker: one frame's steps, in order."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edgetrack.config import CameraConfig
from edgetrack.trackers.kmeans.clutter import Clutter
from edgetrack.trackers.kmeans.perspective import Perspective
from edgetrack.trackers.kmeans.pieces import Cutter, Edges, Piece, extent, iou, overlap
from edgetrack.trackers.kmeans.target import CLEAN_NOISE, Target
from edgetrack.trackers.protocol import TrackerCosts
from edgetrack.types import Blob, Box, Rect, Scene, Track, Tracking
from edgetrack.vision import layout as L
from edgetrack.vision.colors import ANY_LABEL, ColorFitter

MOST = 128


class KMeansTracker:
    def __init__(self, config: CameraConfig, ids: Iterator[int]) -> None:
        self._ids = ids
        self._fitter = ColorFitter(config.gate)
        self._targets: list[Target] = []
        self._perspective = Perspective()
        self._t = math.nan
        self._shared = np.zeros(256, np.uint8)
        self._members = np.zeros((MOST, L.COLUMNS))
        self._centroids = np.zeros((MOST, 4, 3), np.uint8)
        self._layouts = np.zeros((MOST, L.BANDS, 4), np.uint8)
        self._sums = np.zeros((L.GRID + 1, L.GRID + 1, L.BANDS), np.float32)
        self._scores = np.zeros((L.GRID + 1, L.GRID + 1), np.float32)

    def update(self, scene: Scene) -> Tracking:
        self.scene = scene
        self.H, self.W = scene.mask.shape
        self.M = round(0.012 * self.W)
        if math.isnan(self._t):
            self._cutter, self._t = Cutter(self.W), scene.t
            self._clutter = Clutter(self.W, self.H)
        self.t, self.dt, self._t = scene.t, max(scene.t - self._t, 1e-3), scene.t
        if scene.change == "view":
            self._targets = []
        self._clutter.fade(self.t)
        for target in self._targets:
            self._predict(target)
        spare = self._follow()
        self._adopt(spare)
        self._unswap()
        self._retire()
        self._perspective.refit()
        return self._report()

    def _predict(self, a: Target) -> None:
        foot = a.edges[3]
        a.predict(self.dt)
        p = self._perspective
        if p.known and a.id:
            k = min(max(p.height_at(a.edges[3]) / p.height_at(foot), 0.8), 1.25)
            a.resize(a.w * k, a.h * k, 1)
            a.area *= k * k

    def _follow(self) -> list[Piece]:
        t, blobs = self.t, self.scene.blobs
        groups: dict[Blob, list[Target]] = {}
        for a in self._targets:
            if not a.id:
                continue
            best, most = None, 0.0
            for blob in blobs:
                shared = overlap(a.edges, blob.rect)
                if shared:
                    size = extent(blob.rect)
                    if shared > 0.15 * min(size, a.w * a.h) and blob.area > 0.1 * a.area:
                        shared *= math.sqrt(blob.area / size) * (1 if blob.edge > 0 else 0.3)
                        if shared > most:
                            best, most = blob, shared
            if best and a.state == "lost" and t - a.seen_t > 0.5:
                best = None
            a.state = "lost"
            if best:
                groups.setdefault(best, []).append(a)
        spare: list[Piece] = []
        free = [blob for blob in blobs if blob not in groups]
        extra: dict[Blob, list[Blob]] = {blob: [] for blob in groups}
        for blob in free:
            best, most = None, 0.4 * extent(blob.rect)
            for main, members in groups.items():
                for a in members:
                    mx, my = 0.1 * a.w, 0.15 * a.h
                    e = a.edges
                    shared = overlap((e[0] - mx, e[1] - my, e[2] + mx, e[3] + my), blob.rect)
                    if shared > most:
                        best, most = main, shared
            if best:
                extra[best].append(blob)
            elif blob.area >= 0.0001 * self.W * self.H:
                spare += self._cutter.cut(self.scene.labels, blob)
        for main, members in groups.items():
            if len(members) == 1:
                spare += self._alone(members[0], main, extra[main])
            else:
                spare += self._together(members, [main, *extra[main]])
        return spare

    def _alone(self, a: Target, main: Blob, extra: list[Blob]) -> list[Piece]:
        labels = self.scene.labels
        pieces = self._cutter.cut(labels, main)
        piece = max(pieces, key=lambda p: iou(p, a.edges)) if len(pieces) > 1 else pieces[0]
        pieces.remove(piece)
        spare = []
        own = extent(piece)
        for other in pieces + [Piece(*blob.rect, blob.area, blob.edge) for blob in extra]:
            both = piece.joined(other)
            two = self._is_whole(piece) and self._is_whole(other) and not self._is_whole(both, 1.6)
            gap = max(other.x0 - piece.x1, piece.x0 - other.x1, other.y0 - piece.y1, piece.y0 - other.y1)
            near = gap <= 0.6 * math.sqrt(min(piece.area, other.area))
            grown = extent(both) > 1.2 * a.whole and gap > 0
            across = min(other.x1, piece.x1) - max(other.x0, piece.x0) >= 0.5 * min(
                other.x1 - other.x0, piece.x1 - piece.x0
            )
            along = min(other.y1, piece.y1) - max(other.y0, piece.y0) >= 0.5 * min(
                other.y1 - other.y0, piece.y1 - piece.y0
            )
            near = (near and (across or along)) or (self._is_whole(a.edges, 1.6) and self._is_whole(both, 1.6))
            if not two and near and not grown and iou(both, a.edges) >= iou(piece, a.edges) - 0.05:
                piece = both
            else:
                spare.append(other)
        w, h = piece.x1 - piece.x0, piece.y1 - piece.y0
        if own > 0.85 * w * h or self._is_whole(a.edges, 1.6):
            a.whole = a.w * a.h
        cut_x, cut_y = (
            piece.x0 <= self.M or piece.x1 >= self.W - self.M,
            piece.y0 <= self.M or piece.y1 >= self.H - self.M,
        )
        e = a.edges
        was_x, was_y = (
            e[0] <= self.M + 1 or e[2] >= self.W - self.M - 1,
            e[1] <= self.M + 1 or e[3] >= self.H - self.M - 1,
        )
        border = cut_x or cut_y or was_x or was_y
        wtol, htol = 1.5, 1.2
        fits = (1 / wtol < w / a.w < wtol or abs(w - a.w) < 4) and (1 / htol < h / a.h < htol or abs(h - a.h) < 4)
        young = self.t - a.born_t < 0.7
        person = self._is_whole(a.edges, 1.6)
        usual = self._is_whole(piece, 1.6) and (not person or a.odd_s > 0.3)
        usual |= not person and any(other.area > 0.25 * piece.area for other in spare)
        if fits or young or usual or (border and w * h < 2.5 * a.w * a.h):
            self._take(a, piece, 1.0 if border or young or not fits else 0)
            return spare
        a.odd_s += self.dt
        tau = 3.0 if person else 0.4 if piece.area > a.area else 0.8
        self._place([a], [main, *extra])
        share = 1 - math.exp(-self.dt / tau)
        a.resize(w, h, share)
        a.x += ((piece.x0 + piece.x1) / 2 - a.x) * share
        a.y += ((piece.y0 + piece.y1) / 2 - a.y) * share
        a.frame_box()
        a.area += (piece.area - a.area) * share
        if a.state == "occluded" and piece.area > 0.6 * a.area:
            a.state = "visible"
        if person and piece.area > 1.3 * a.area:
            return self._left_over([a], [main, *extra])
        return spare

    def _is_whole(self, box, widest: float = 9.0) -> bool:
        """Whether a box is the size of one person, where the scene's objects are known to be people."""
        p = self._perspective
        if not p.upright:
            return False
        usual = p.height_at(box[3])
        return 0.8 < (box[3] - box[1]) / usual < 1.2 and 0.5 < (box[2] - box[0]) / (usual * p.aspect) < widest

    def _take(self, a: Target, piece: Piece, share: float) -> None:
        t, scene = self.t, self.scene
        w, h = piece.x1 - piece.x0, piece.y1 - piece.y0
        x, y = piece.x0 + w / 2, piece.y0 + h / 2
        # A change of size moves the centre, and that is no motion.
        px, py = a.x, a.y
        noise = CLEAN_NOISE + 0.3 * (abs(w - a.w) + abs(h - a.h)) / a.scale
        a.correct(x, y, noise)
        if share:
            a.x, a.y = x, y
        a.resize(w, h, share or 1 - math.exp(-self.dt / 0.2))
        a.area += (piece.area - a.area) * (share or 1 - math.exp(-self.dt / 0.5))
        a.edge += (piece.edge - a.edge) * max(1 / (a.hits + 1), min(self.dt, 1))
        a.state, a.seen_t, a.owned_t, a.odd_s = "visible", t, t, 0.0
        a.clean_t, a.together_s = t, 0.0
        a.hits += 1
        o = a.origin
        inner = lambda u, v: 0.0 if u * v <= 0 else min(abs(u), abs(v))
        dx, dy = inner(piece.x0 - o[0], piece.x1 - o[2]), inner(piece.y0 - o[1], piece.y1 - o[3])
        drift = math.hypot(x - (o[0] + o[2]) / 2, y - (o[1] + o[3]) / 2)
        a.travel = max(a.travel if a.id else 0, math.hypot(dx, dy), drift * 0.7)
        if not a.id:
            if t - a.mark[0] >= 0.13:
                a.path += math.hypot(x - a.mark[1], y - a.mark[2])
                a.mark = t, x, y
            return
        if not a.mates:
            self._learn_colors(a, piece.rect)
        if a.travel > 2 * a.scale and a.hits % 4 == 0:
            if a.origin is not a.cleared:
                a.cleared = o
                self._clutter.clear((o[0] + o[2]) / 2, (o[1] + o[3]) / 2, 2)
            self._clutter.clear(x, y, 4 * math.hypot(a.vx, a.vy) * self.dt / a.scale)
        if not share and a.travel > a.scale:
            self._perspective.learn(piece.y1, w, h, self.dt)

    def _learn_colors(self, a: Target, rect: Rect) -> None:
        scene = self.scene
        if self._fitter.update(a.model, scene.image, scene.labels, ANY_LABEL, rect) or a.hits % 8 == 0:
            L.learn_layout(scene.image, scene.labels, *rect, a.model.centroids, a.model.shares, a.layout)

    def _place(self, members: list[Target], blobs: list[Blob]) -> None:
        scene, n, t = self.scene, len(members), self.t
        members.sort(key=lambda a: -a.edges[3])
        for i, a in enumerate(members):
            self._members[i, :6] = a.x, a.y, a.w, a.h, math.sqrt(a.var_x + 0.1**2 * a.w * a.h), 0.03
            self._centroids[i], self._layouts[i] = a.model.centroids, a.layout
        for blob in blobs:
            self._shared[blob.label] = 1
        L.place(
            scene.image,
            scene.labels,
            self._shared,
            self._members[:n],
            self._centroids,
            self._layouts,
            float(35),
            self._sums,
            self._scores,
        )
        self._shared.fill(0)
        for a, (x, y, owned, covered) in zip(members, self._members[:n, L.FOUND_X :].tolist(), strict=True):
            if covered < 0.15 * a.area:
                continue
            seen = min(owned / a.area, 1.0)
            a.correct(x, y, 0.08 + 0.2 * (1 - seen))
            a.state, a.seen_t = "occluded", t
            if seen > 0.5:
                a.owned_t = t

    def _together(self, members: list[Target], blobs: list[Blob]) -> list[Piece]:
        self._place(members, blobs)
        ids = {a.id for a in members}
        t = self.t
        for a in members:
            a.mates |= ids - {a.id}
        whole = Piece(*blobs[0].rect, blobs[0].area, 0.0)
        for blob in blobs[1:]:
            whole = whole.joined(Piece(*blob.rect, blob.area, 0.0))
        self._stretch(members, whole)
        # Fragments of one object: they were never apart, and move as one.
        for a in members:
            for b in members:
                if (
                    a.id < b.id
                    and a.hits
                    and b.hits
                    and (a.id not in b.apart or (self._is_whole(whole, 1.3) and t - max(a.clean_t, b.clean_t) > 1))
                    and not (self._is_whole(a.edges) and self._is_whole(b.edges))
                ):
                    speed = max(math.hypot(a.vx, a.vy), math.hypot(b.vx, b.vy))
                    tall = (
                        min(a.h / a.w, b.h / b.w) > 1.8
                        and min(a.h, b.h) > 0.7 * max(a.h, b.h)
                        and abs(a.y - b.y) < 0.3 * a.h
                    )
                    if not tall and math.hypot(a.vx - b.vx, a.vy - b.vy) < 0.5 * speed + 0.5 * a.scale:
                        e, f = a.edges, b.edges
                        x0, y0 = max(min(e[0], f[0]), whole.x0), max(min(e[1], f[1]), whole.y0)
                        x1, y1 = min(max(e[2], f[2]), whole.x1), min(max(e[3], f[3]), whole.y1)
                        if x1 > x0 and y1 > y0:
                            a.x, a.y = (x0 + x1) / 2, (y0 + y1) / 2
                            a.resize(x1 - x0, y1 - y0, 1)
                            a.area += b.area
                            a.whole = a.w * a.h
                            b.hits = 0
        for b in members:
            a = max((a for a in members if a is not b), key=lambda a: overlap(a.edges, b.edges))
            if a.hits and (a.area, b.id) > (b.area, a.id) and overlap(a.edges, b.edges) > 0.7 * b.w * b.h:
                b.together_s += self.dt
                known = a.id in b.apart or b.id in a.apart
                if b.together_s > (3.0 if known else 1.0) and math.hypot(a.vx, a.vy) > 0.15 * a.scale:
                    b.hits = 0
                    if b.id < a.id and not known:
                        a.id, b.id, a.born_t = b.id, a.id, b.born_t
            else:
                b.together_s = max(b.together_s - self.dt, 0)
        if self._perspective.upright:
            return self._left_over(members, blobs)
        return []

    def _stretch(self, members: list[Target], whole: Piece) -> None:
        """Each side of a group is a side of one of its members."""
        for a in members:
            person = self._is_whole(a.edges, 1.6)
            share = 1 - math.exp(-self.dt / (2.0 if person else 0.4))
            e = list(a.edges)
            for side, sign, size in ((0, -1, a.w), (1, -1, a.h), (2, 1, a.w), (3, 1, a.h)):
                beyond = (whole[side] - e[side]) * sign
                if beyond < 0 or all((e[side] - b.edges[side]) * sign >= 0 for b in members):
                    e[side] += sign * min(max(beyond, -0.3 * size), 0.3 * size) * share
            a.x, a.y = (e[0] + e[2]) / 2, (e[1] + e[3]) / 2
            if person:
                usual = self._perspective.height_at(e[3])
                pull = 1 - math.exp(-self.dt / 1.0)
                e[2] += (usual * self._perspective.aspect - e[2] + e[0]) * pull
                e[3] += (usual - e[3] + e[1]) * pull * 0.3
            a.area *= (e[2] - e[0]) * (e[3] - e[1]) / (a.w * a.h)
            a.resize(e[2] - e[0], e[3] - e[1], 1)

    def _left_over(self, members: list[Target], blobs: list[Blob]) -> list[Piece]:
        m = 0.1
        taken = [
            (a.edges[0] - m * a.w, a.edges[1] - 0.05 * a.h, a.edges[2] + m * a.w, a.edges[3] + 0.05 * a.h)
            for a in members
        ]
        pieces = [piece for blob in blobs for piece in self._cutter.cut(self.scene.labels, blob, taken)]
        return [p for p in pieces if self._is_whole(p) and p.area > 0.35 * extent(p)]

    def _join_fragments(self, pieces: list[Piece]) -> list[Piece]:
        pieces.sort(key=lambda p: -p.area)
        joined: list[Piece] = []
        for piece in pieces[:64]:
            for i, big in enumerate(joined):
                if self._are_fragments(big, piece):
                    joined[i] = big.joined(piece)
                    break
            else:
                joined.append(piece)
        return joined

    def _are_fragments(self, big: Piece, small: Piece) -> bool:
        gap_x = max(big.x0, small.x0) - min(big.x1, small.x1)
        gap_y = max(big.y0, small.y0) - min(big.y1, small.y1)
        w, h = min(big.x1 - big.x0, small.x1 - small.x0), max(big.y1 - big.y0, big.x1 - big.x0)
        if gap_x > -0.5 * w or gap_y > h:
            return False
        if self._perspective.upright:
            both = big.joined(small)
            return both.y1 - both.y0 < 1.2 * self._perspective.height_at(both.y1)
        return gap_y < 0.25 * h

    def _likeness(self, a: Target, rect) -> float:
        return L.likeness(
            self.scene.image, self.scene.labels, rect[0], rect[1], rect[2], rect[3], a.model.centroids, a.layout
        )

    def _adopt(self, spare: list[Piece]) -> None:
        t = self.t
        least = 0.0003 * self.W * self.H
        pieces = [p for p in self._join_fragments(spare) if p.area >= least]
        pairs = []
        for i, a in enumerate(self._targets):
            hidden = a.state == "occluded" and t - a.owned_t > 0.2
            if a.id and a.state != "lost" and not hidden:
                continue
            for j, p in enumerate(pieces):
                w, h = p.x1 - p.x0, p.y1 - p.y0
                dx, dy = p.x0 + w / 2 - a.x, p.y0 + h / 2 - a.y
                var = (
                    min(a.var_x, 1.0 * a.w * a.h)
                    + 0.04 * max(a.w * a.h, w * h)
                    + 0.25 * ((w - a.w) ** 2 + (h - a.h) ** 2)
                )
                if a.hits == 1:
                    var = max(var, 0.5 * a.w * a.h)
                cost = (dx * dx + dy * dy) / var
                if cost > 9:
                    continue
                border = p.x0 <= self.M or p.y0 <= self.M or p.x1 >= self.W - self.M or p.y1 >= self.H - self.M
                size = math.log(w / a.w) ** 2 + 2 * math.log(h / a.h) ** 2
                cost += size * (1.5 if border or not a.id else 5)
                if a.id:
                    cost += 4 * max(-1.6 - self._likeness(a, p), 0) - 2
                    if cost > 6:
                        continue
                elif cost > 9:
                    continue
                pairs.append((cost + (a.hits == 1), i, j))
        used_a, used_p = set(), set()
        for _, i, j in sorted(pairs):
            if i not in used_a and j not in used_p:
                used_a.add(i)
                used_p.add(j)
                a, p = self._targets[i], pieces[j]
                if a.id:
                    a.var_x += 0.25 * a.w * a.h
                    if p.area < 0.6 * a.area:
                        a.correct((p.x0 + p.x1) / 2, (p.y0 + p.y1) / 2, 0.3)
                        a.state, a.seen_t = "occluded", t
                    else:
                        self._take(a, p, 0)
                else:
                    if not a.trail or t - a.trail[-1][0] > 0.05:
                        a.trail.append((t - self.dt, a.origin if a.hits == 1 else self._previous(a)))
                        del a.trail[1:-40]
                    self._take(a, p, 1.0)
                    if self._is_proven(a):
                        self._confirm(a, p)
        self._targets += [Target(p, t) for j, p in enumerate(pieces) if j not in used_p][: MOST - len(self._targets)]

    def _previous(self, a: Target) -> Edges:
        dx, dy = a.vx * self.dt, a.vy * self.dt
        return a.edges[0] - dx, a.edges[1] - dy, a.edges[2] - dx, a.edges[3] - dy

    def _cell(self, a: Target) -> tuple[int, int]:
        return min(max(int(a.y * 12 / self.H), 0), 11), min(max(int(a.x * 16 / self.W), 0), 15)

    def _is_proven(self, a: Target) -> bool:
        age = self.t - a.born_t
        if age < 0.2 or a.hits < 3 or a.edge < 0.4:
            return False
        if math.hypot(a.vx, a.vy) > 1.5 * self.W and age < 0.55:
            return False
        p = self._perspective
        e = a.edges
        border = e[0] <= self.M or e[1] <= self.M or e[2] >= self.W - self.M or e[3] >= self.H - self.M
        doubt = self._clutter.doubt(a.x, a.y, a.area) * 4
        if p.upright and (e[0] <= self.M or e[2] >= self.W - self.M) and a.w < 0.7 * p.aspect * a.h:
            return False
        if p.known and not border and a.h < 0.6 * p.height_at(e[3]):
            doubt += 2
        need = (0.15 * min(a.scale, 0.1 * self.W) + 0.005 * self.W) * (1 + doubt) + doubt * 0.01 * self.W
        if self.scene.change or a.travel < 0.5 * a.path * min(doubt, 1):
            return False
        if self._is_whole(e, 1.6) and a.edge > 1:
            need *= 0.3
        return a.travel >= need and age >= 0.2 * (1 + doubt)

    def _confirm(self, a: Target, piece: Piece) -> None:
        a.id = next(self._ids)
        a.whole = a.w * a.h
        self._learn_colors(a, piece.rect)

    def _unswap(self) -> None:
        by_id = {a.id: a for a in self._targets if a.id}
        t = self.t
        for a in by_id.values():
            if a.clean_t == t and a.hits % 4 == 0:
                for b in by_id.values():
                    if (
                        b.id < a.id
                        and b.state != "lost"
                        and b.id not in a.apart
                        and a.travel > 0.5 * a.scale
                        and b.travel > 0.5 * b.scale
                    ):
                        e, f = a.edges, b.edges
                        gap = max(e[0] - f[2], f[0] - e[2], e[1] - f[3], f[1] - e[3])
                        if gap > 0.5 * min(a.scale, b.scale):
                            a.apart.add(b.id)
            if not a.mates or a.clean_t != t:
                continue
            mine = self._likeness(a, a.rect)
            best, most = None, 0.3
            for other in a.mates:
                b = by_id.get(other)
                if (
                    b
                    and b.state != "lost"
                    and abs(a.x - b.x) + abs(a.y - b.y) < 3 * a.scale
                    and 0.75 < a.h / b.h < 1.33
                ):
                    gain = self._likeness(b, a.rect) - mine + self._likeness(a, b.rect) - self._likeness(b, b.rect)
                    if gain > most:
                        best, most = b, gain
            if best:
                for name in ("id", "model", "layout", "born_t", "apart"):
                    u, v = getattr(a, name), getattr(best, name)
                    setattr(a, name, v)
                    setattr(best, name, u)
                best.mates = (best.mates | {a.id}) - {best.id}
                a.mates = set()
                break
            a.mates = set()

    def _retire(self) -> None:
        t = self.t
        kept = []
        for a in self._targets:
            gone = t - a.seen_t
            if not a.id:
                if gone > max(0.15, 1.5 * self.dt) or (gone and a.hits == 1):
                    if a.travel < a.scale and not any(
                        b.seen_t == t and b.area > a.area and overlap(a.edges, b.edges) for b in self._targets
                    ):
                        self._clutter.note(a.x, a.y, a.area, min(a.seen_t - a.born_t + self.dt, 0.5) * 4)
                    continue
            else:
                inside = overlap(a.edges, (0, 0, self.W, self.H)) / (a.w * a.h)
                if not a.hits or (gone and inside < 0.6) or gone > 3.0 or t - a.owned_t > 5.0:
                    continue
                p, e = self._perspective, a.edges
                if (
                    p.upright
                    and ((e[0] <= self.M and a.vx < 0) or (e[2] >= self.W - self.M and a.vx > 0))
                    and min(e[2], self.W) - max(e[0], 0) < 0.55 * p.aspect * a.h
                ):
                    continue
                if a.edge < 0.15 and a.travel < 2 * a.scale:
                    continue
                if gone > 0.5 and a.travel < 1.0 * a.scale:
                    self._clutter.note(a.x, a.y, a.area, 2)
                    continue
                if gone:
                    k = math.exp(-self.dt / 4.0)
                    a.vx *= k
                    a.vy *= k
                if gone and gone <= 0.15 and a.travel > a.scale and inside > 0.99:
                    a.state = "occluded"
            kept.append(a)
        self._targets = kept

    def _box(self, e: Edges) -> Box:
        W, H = self.W, self.H
        return Box(
            min(max(e[0] / W, 0.0), 1.0),
            min(max(e[1] / H, 0.0), 1.0),
            max(min(e[2] / W, 1.0), 0.0),
            max(min(e[3] / H, 1.0), 0.0),
        )

    def _report(self) -> Tracking:
        tracks, hold = [], []
        for a in self._targets:
            if a.id:
                lead = tuple([(t, self._box(e)) for t, e in a.trail]) if a.trail else ()
                a.trail = []
                tracks.append(
                    Track(
                        a.id,
                        self._box((a.edges[0] - 0.0 * a.h, a.edges[1], a.edges[2] + 0.0 * a.h, a.edges[3])),
                        (a.vx / self.W, a.vy / self.H),
                        self.t - a.born_t,
                        a.model.colors,
                        a.state,
                        lead,
                    )
                )
            if (a.id and a.state != "lost") or (
                not a.id
                and a.edge > 0.6
                and self.t - a.born_t < 2 + 20 * a.travel / a.scale
                and self._clutter.doubt(a.x, a.y, a.area) < 0.8
            ):
                e = a.edges
                dx, dy = a.vx * self.dt, a.vy * self.dt
                m = 0.1 * a.scale + 1
                hold.append(
                    Rect(
                        int(e[0] + min(dx, 0) - m),
                        int(e[1] + min(dy, 0) - m),
                        int(e[2] + max(dx, 0) + m + 1),
                        int(e[3] + max(dy, 0) + m + 1),
                    )
                )
        return Tracking(tuple(tracks), tuple(hold))

    def drop(self, track_id: int) -> None:
        self._targets = [a for a in self._targets if a.id != track_id]

    def costs(self) -> TrackerCosts:
        return TrackerCosts(self._fitter.checks, self._fitter.refits, 52, 52 + 16 + 8 * 24)

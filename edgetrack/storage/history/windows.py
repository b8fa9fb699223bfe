"""A range of time as local periods, about a day at a time, with how much of each a line or zone was watched."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from edgetrack.core.localtime import DAY_S, period_end, period_start
from edgetrack.storage.database import QUARTER_S
from edgetrack.storage.history.overview import Span
from edgetrack.storage.history.selection import MIN_OBSERVED_S, OpenCamera, Selection, Subject, bounds, stretches


class Window:
    """Only one window's sums are in memory at a time."""

    def __init__(self, edges: list[int], span: Span, subjects: list[Subject]) -> None:
        self.edges, self.subjects = edges, subjects
        self.span = span  # the part of it that was asked for
        self._seconds: defaultdict[tuple[int, Subject, bool], float] = defaultdict(float)

    @property
    def grain(self) -> str:
        """What SQLite groups by. Rows lie in order of their quarter; any other grain needs a sort."""
        return "CAST(at / 60 AS INTEGER)" if any(edge % QUARTER_S for edge in self.edges) else "quarter"

    @property
    def step(self) -> str:
        """A coarser group that still lies within one period, so that fewer rows reach Python."""
        first = self.edges[0]
        return f"CAST((at - ({first})) / {math.gcd(*(edge - first for edge in self.edges))} AS INTEGER)"

    def period_at(self, unix: float) -> int:
        return bisect_right(self.edges, unix) - 1

    def periods(self) -> Iterator[tuple[int, int, int]]:
        """The number, start and length of each."""
        return ((index, start, end - start) for index, (start, end) in enumerate(pairwise(self.edges)))

    def watch(self, subject: Subject, spans: list[Span], is_doubt: bool) -> None:
        for start, end in spans:
            for index in range(self.period_at(start), min(self.period_at(end) + 1, len(self.edges) - 1)):
                inside_s = min(end, self.edges[index + 1]) - max(start, self.edges[index])
                self._seconds[index, subject, is_doubt] += inside_s

    def watched(self, index: int, subject: Subject) -> tuple[float, float]:
        """The seconds of a period that were observed, and those of them that are doubtful."""
        observed_s, doubtful_s = (self._seconds.get((index, subject, is_doubt), 0.0) for is_doubt in (False, True))
        observed_s = min(observed_s, self.edges[index + 1] - self.edges[index])
        return (observed_s, doubtful_s) if observed_s >= MIN_OBSERVED_S else (0.0, 0.0)


def windows(cameras: list[OpenCamera], selection: Selection, kind: str) -> Iterator[Window]:
    low, high = bounds(selection)
    subjects = sorted(
        camera.subject(name)
        for camera in cameras
        for name in camera.names_around(kind, low, high)
        if kind == "zone" or selection.line in (None, name)
    )
    for start, end in stretches(cameras, selection) if subjects else ():
        edges = [period_start(start, selection.every_s, selection.zone)]
        while edges[-1] < end:
            edges = edges[-1:]
            while edges[-1] < min(end, edges[0] + DAY_S):
                edges.append(period_end(edges[-1], selection.every_s, selection.zone))
            window = Window(edges, (max(edges[0], low), min(edges[-1], high)), subjects)
            for camera in cameras:
                for name, coverage in camera.coverage(kind, *window.span).items():
                    window.watch(camera.subject(name), coverage.footage, False)
                    window.watch(camera.subject(name), coverage.doubtful, True)
            yield window

"""Named timers for the stages of a frame."""

from __future__ import annotations

from time import perf_counter


class StageTimer:
    """`with timer("blobs"):` records that stage's latest duration in `seconds`. Stages do not nest."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._stage = ""
        self._start = 0.0

    def __call__(self, stage: str) -> StageTimer:
        self._stage = stage
        return self

    def __enter__(self) -> None:
        self._start = perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds[self._stage] = perf_counter() - self._start

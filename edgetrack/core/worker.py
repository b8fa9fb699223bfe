"""A thread with a bounded queue of jobs, which keeps encoding and the disk away from tracking."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

_T = TypeVar("_T")


class Worker:
    """Not a ThreadPoolExecutor: that has no bound, and a job that hangs on a disk would hold up the process's exit."""

    def __init__(self, name: str, capacity: int, on_error: Callable[[Exception], None] = lambda error: None) -> None:
        self._capacity = capacity
        self._on_error = on_error
        self._load = self._unfinished = 0
        self._room = threading.Condition()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], int, Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def submit(self, job: Callable[[], _T], weight: int = 1, wait: bool = False) -> Future[_T] | None:
        """None if there is no room for the job's weight, unless it may `wait`. An idle worker takes any job."""
        with self._room:
            while weight and self._load and self._load + weight > self._capacity:
                if not wait:
                    return None
                self._room.wait()
            self._load, self._unfinished = self._load + weight, self._unfinished + 1
            if self._thread.ident is None:
                self._thread.start()
            result: Future[_T] = Future()
            self._jobs.put((job, weight, result))
        return result

    def drain(self, timeout_s: float | None = None) -> None:
        """Wait until no job is left."""
        with self._room:
            self._room.wait_for(lambda: not self._unfinished, timeout_s)

    def close(self, timeout_s: float | None = None) -> None:
        self.drain(timeout_s)
        self._jobs.put(None)

    def _run(self) -> None:
        while (item := self._jobs.get()) is not None:
            job, weight, result = item
            try:
                result.set_result(job())
            except Exception as error:
                result.set_exception(error)
                self._on_error(error)
            del job, item, result  # a job may hold a frame, and the next may be long in coming
            with self._room:
                self._load, self._unfinished = self._load - weight, self._unfinished - 1
                self._room.notify_all()

"""`--jobs`: worker processes each play a part of a recording, and their stretches are taken in order."""

from __future__ import annotations

import itertools
import os
import pickle
import select
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.system import tied_to_parent, tune_allocator
from edgetrack.daemon.stretches import Stretch, Task, play

_POLL_S = 0.1
_STRETCH, _FRAMES = b".", b","
_FRAMES_A_SIGN = 16
_WORKER = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import work; work(sys.argv[1])"


def in_workers(
    tasks: Sequence[Task], jobs: int, on_frames: Callable[[int], None]
) -> Generator[tuple[Task, Stretch | None]]:
    """Gives something several times a second. Every job is kept busy, but not far ahead of the reader."""
    waiting, workers = deque(tasks), deque[_Worker]()
    try:
        while waiting or workers:
            while waiting and len(workers) < 2 * jobs and sum(worker.is_busy for worker in workers) < jobs:
                workers.append(_Worker(waiting.popleft()))
            first, busy = workers[0], [worker for worker in workers if worker.is_busy]
            if first.is_busy or first.unread:
                for worker in select.select(busy, [], [], 0 if first.unread else _POLL_S)[0]:
                    on_frames(worker.listen())
                yield first.task, first.take() if first.unread else None
            else:
                workers.popleft().finish()
    finally:
        for worker in workers:
            worker.close()


class _Worker(ExitStack):
    """A process that writes to a temporary file, and only signs of that to its pipe, so that it never waits."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task, self.is_busy, self.unread = task, True, 0
        self._file = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        pickle.dump(task, self._file)
        self._file.flush()
        descriptor = self._file.fileno()
        command = tied_to_parent([sys.executable, "-c", _WORKER, f"/dev/fd/{descriptor}", *sys.path])
        # In a session of its own, so that Ctrl-C reaches only the daemon, which then ends it.
        process = subprocess.Popen(command, 0, stdout=subprocess.PIPE, pass_fds=[descriptor], start_new_session=True)
        self._process = self.enter_context(process)
        self.callback(process.kill)

    def fileno(self) -> int:
        assert self._process.stdout is not None
        return self._process.stdout.fileno()

    def listen(self) -> int:
        """The number of frames that it has played since the last call."""
        signs = os.read(self.fileno(), 65536)
        self.is_busy, self.unread = bool(signs), self.unread + signs.count(_STRETCH)
        return signs.count(_FRAMES) * _FRAMES_A_SIGN

    def take(self) -> Stretch:
        self.unread -= 1
        message: Stretch | EdgetrackError = pickle.load(self._file)
        if isinstance(message, EdgetrackError):
            raise message
        return message

    def finish(self) -> None:
        with self:
            if code := self._process.wait():
                raise EdgetrackError(f"a worker of --jobs ended with code {code}; if memory is short, use fewer")


def work(path: str) -> None:
    tune_allocator()
    with Path(path).open("r+b") as file:

        def send(message: Stretch | EdgetrackError) -> None:
            pickle.dump(message, file, pickle.HIGHEST_PROTOCOL)
            file.flush()
            os.write(1, _STRETCH)

        try:
            frames = itertools.count(1)
            for stretch in play(pickle.load(file)):
                if stretch is not None:
                    send(stretch)
                elif next(frames) % _FRAMES_A_SIGN == 0:
                    os.write(1, _FRAMES)
        except EdgetrackError as error:
            send(error)

"""The real `edgetrack` command, in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import threading

from tests.support.waiting import wait_for

COMMAND = (sys.executable, "-m", "edgetrack")


def run_edgetrack(*args, env=None, cwd=None, timeout=280):
    return subprocess.run(
        [*COMMAND, *map(str, args)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=timeout,
    )


class Edgetrack:
    """`with Edgetrack("run", ...) as daemon:` collects its output as it comes, and kills it at the end."""

    def __init__(self, *args, env=None, command=COMMAND):
        self.process = subprocess.Popen(
            [*command, *map(str, args)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | (env or {}),
        )
        self.lines, self._log_lines = [], []
        self._readers = [
            threading.Thread(target=_collect, args=pair, daemon=True)
            for pair in ((self.process.stdout, self.lines), (self.process.stderr, self._log_lines))
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.wait()

    @property
    def log(self):
        return "".join(self._log_lines)

    def events(self, type=None, camera=None):
        """What it has printed so far, when it has no broker."""
        events = [json.loads(line) for line in list(self.lines)]
        return [e for e in events if type in (None, e["type"]) and camera in (None, e["camera"])]

    def wait_for_event(self, type, camera=None, count=1):
        return self.wait_until(lambda: self.events(type, camera)[count - 1 :])[0]

    def wait_for_log(self, text, count=1):
        self.wait_until(lambda: self.log.count(text) >= count)

    def wait_until(self, condition, timeout=200):
        """Fails at once if the process ends first. The time allows for a cold compile."""
        wait_for(lambda: condition() or not self._readers[1].is_alive(), timeout, lambda: self.log)
        value = condition()
        assert value, f"it ended first:\n{self.log}"
        return value

    def send(self, number):
        self.process.send_signal(number)

    def stop(self):
        """SIGTERM; returns the exit code."""
        self.send(signal.SIGTERM)
        return self.wait(30)

    def wait(self, timeout=280):
        code = self.process.wait(timeout)
        for reader in self._readers:
            reader.join(10)
        return code


def _collect(stream, lines):
    with stream:
        for line in stream:
            lines.append(line)

"""Programs that must not outlive edgetrack, even if it is killed."""

from __future__ import annotations

import sys

# Asks Linux for a signal when the parent dies (PR_SET_PDEATHSIG), then becomes the program.
# `preexec_fn` could do the same, but may deadlock in a process with threads.
_LAUNCHER = (
    "import ctypes, os, signal, sys; ctypes.CDLL(None).prctl(1, signal.SIGKILL); "
    "signal.signal(signal.SIGPIPE, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
)


def tied_to_parent(command: list[str]) -> list[str]:
    """The command, changed so that it is killed when the thread that starts it ends. It begins with a full path."""
    return [sys.executable, "-IS", "-c", _LAUNCHER, *command] if sys.platform == "linux" else command

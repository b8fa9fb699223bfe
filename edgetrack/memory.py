"""How much memory the process holds, and giving back what only its start needed. It takes Linux and glibc."""

from __future__ import annotations

import ctypes
import gc
import mmap
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGEST_FRAME_FROM_HEAP = 32 << 20
# The first line of a library's read-only mapping in /proc/self/smaps.
_READ_ONLY_MAPPING = re.compile(r"([0-9a-f]+)-([0-9a-f]+) r-.p .*\.so[.0-9]*$")


def rss_mb() -> float:
    """Resident memory, in MiB as `top` counts."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE / 2**20
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def tune_allocator() -> None:
    """Let one frame's memory serve the next, on any thread: fresh pages cost more to touch than a frame to track."""
    with suppress(AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_FRAME_FROM_HEAP)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_FRAME_FROM_HEAP)


def release_startup_memory() -> None:
    """Free the heap's slack, and let go of library code that has run once, most of it the compiler's.

    Those pages are unchanged copies of their files, so any that is needed again simply comes back.
    """
    gc.collect()
    libc = ctypes.CDLL(None)
    with suppress(AttributeError):
        libc.malloc_trim(0)
    for start, end in _unchanged_library_pages():
        libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED)


def _unchanged_library_pages() -> list[tuple[int, int]]:
    """Mappings with a private copy of any page, in memory or in swap, are left alone: the loader has patched those."""
    ranges = []
    candidate = None
    with suppress(OSError), Path("/proc/self/smaps").open(errors="replace") as smaps:
        for line in smaps:
            if not line[0].isupper():
                candidate = _READ_ONLY_MAPPING.match(line)
            elif candidate and line.startswith(("Anonymous:", "Swap:")):
                if line.split()[1] != "0":
                    candidate = None
                elif line.startswith("Swap:"):  # it comes after Anonymous
                    ranges.append((int(candidate[1], 16), int(candidate[2], 16)))
    return ranges

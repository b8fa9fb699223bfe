"""The one way a function becomes machine code.

numba compiles each kernel once. Where there is a C compiler to link it, the result is kept as a shared library, which
later runs load without numba: the compiler is most of the daemon's memory and start time. Elsewhere numba's own
cache is used. Neither notices an edit in another file, so a kernel calls only helpers and constants of its own.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from edgetrack.cache_dir import fallback_cache_dir
from edgetrack.jit.library import Library, libraries_wanted

F = TypeVar("F", bound=Callable[..., Any])

if (_fallback := fallback_cache_dir()) is not None:
    os.environ["NUMBA_CACHE_DIR"] = str(_fallback)
_folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parents[1] / "__pycache__").absolute()
_sources: dict[object, Callable[..., Any]] = {}  # the Python function behind each kernel and helper


def kernel(signature: str, *, refcounts: bool = True) -> Callable[[F], F]:
    """Compile at import for exactly these types, so that no frame ever waits for the compiler.

    A kernel takes arrays and numbers, returns one number or nothing, and allocates nothing: callers own the buffers.
    Without `refcounts`, slicing and passing arrays cost nothing, but NumPy's reductions are not available.
    """

    def compiled(function: F) -> F:
        library = Library(_folder, function, signature) if libraries_wanted(function) else None
        loaded = library.load() if library else None
        if loaded is None:
            from edgetrack.jit.compiler import compile_kernel

            loaded = compile_kernel(function, signature, _sources, library, refcounts)
        _sources[loaded] = function
        return cast(F, loaded)

    return compiled


def helper(function: F) -> F:
    """A function that only kernels call. It is compiled as part of them."""
    _sources[function] = function
    return function


# Casts for use inside kernels. They are NumPy's own types; the annotations let a cast stand where a number does.
u8 = cast(Callable[[Any], int], np.uint8)
u16 = cast(Callable[[Any], int], np.uint16)
u64 = cast(Callable[[Any], int], np.uint64)
i16 = cast(Callable[[Any], int], np.int16)
i32 = cast(Callable[[Any], int], np.int32)
i64 = cast(Callable[[Any], int], np.int64)
f32 = cast(Callable[[Any], float], np.float32)

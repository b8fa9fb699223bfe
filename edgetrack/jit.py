"""The one way a function becomes machine code.

numba's cache does not notice an edit in another file, so a kernel calls only helpers and constants of its own file.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from edgetrack.cache_dir import fallback_cache_dir

if (_cache_dir := fallback_cache_dir()) is not None:
    # The variable too, since numba reads its settings again whenever one of its variables changes.
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_cache_dir)

F = TypeVar("F", bound=Callable[..., Any])


def kernel(signature: str) -> Callable[[F], F]:
    """Compile at import for exactly these types, so that no frame ever waits for the compiler.

    A kernel takes arrays and numbers, returns one number or nothing, and allocates nothing: callers own the buffers.
    """

    def compiled(function: F) -> F:
        return cast(F, numba.njit(signature, cache=True, nogil=True, error_model="numpy")(function))

    return compiled


def helper(function: F) -> F:
    """A function that only kernels call. It is compiled as part of them."""
    return cast(F, numba.njit(error_model="numpy", forceinline=True)(function))


# Casts for use inside kernels. They are NumPy's own types; the annotations let a cast stand where a number does.
u8 = cast(Callable[[Any], int], np.uint8)
u16 = cast(Callable[[Any], int], np.uint16)
u64 = cast(Callable[[Any], int], np.uint64)
i16 = cast(Callable[[Any], int], np.int16)
i32 = cast(Callable[[Any], int], np.int32)
i64 = cast(Callable[[Any], int], np.int64)
f32 = cast(Callable[[Any], float], np.float32)

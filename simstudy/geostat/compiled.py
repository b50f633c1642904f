"""Compilation with numba.

Nothing uses ``fastmath``: it lets the compiler reorder sums, and scores must repeat to the bit.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from simstudy.geostat.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code wherever a cache can be written."""
    try:
        kernel = numba.njit(function, cache=True, nogil=True, error_model="numpy")
        # numba watches only the kernel's own file, and would keep stale copies of those it calls.
        kernel._cache._cache_file._source_stamp = _source_stamp()
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)


@cache
def _source_stamp() -> int:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, which spares the reference counts of its arrays."""
    return cast(
        Function,
        numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True),
    )


@inlined
def dot(a: Floats, b: Floats) -> float:
    """The inner product, as four interleaved sums so that additions need not wait on each other."""
    first = second = third = fourth = 0.0
    whole = len(a) // 4
    for k in range(whole):
        first += a[4 * k] * b[4 * k]
        second += a[4 * k + 1] * b[4 * k + 1]
        third += a[4 * k + 2] * b[4 * k + 2]
        fourth += a[4 * k + 3] * b[4 * k + 3]
    for k in range(4 * whole, len(a)):
        first += a[k] * b[k]
    return (first + second) + (third + fourth)


@compiled
def all_finite(values: Floats) -> bool:
    """``np.isfinite(values).all()``, at a fifth of the cost for short arrays."""
    finite = True
    for k in range(len(values)):
        finite &= np.isfinite(values[k])
    return finite

"""Compilation with numba, and LAPACK for compiled code.

Nothing uses ``fastmath``: it lets the compiler reorder sums, and scores must repeat to the bit.

The matrices here are C-ordered and keep their triangle above the diagonal, which LAPACK reads as
a Fortran-ordered lower triangle L.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.extending import get_cython_function_address

from simstudy.geostat.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code wherever a cache can be written."""
    try:
        kernel = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, which spares the reference counts of its arrays."""
    return cast(
        Function,
        numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True),
    )


def _routine(library: str, name: str, arguments: int) -> Any:
    """One of SciPy's routines, linked by name: numba cannot cache code that holds an address."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"simstudy_{name}", address)
    signature = numba.types.void(*[numba.types.voidptr] * arguments)
    return numba.types.ExternalFunction(f"simstudy_{name}", signature)


_dpotrf = _routine("lapack", "dpotrf", 5)
_dtrsv = _routine("blas", "dtrsv", 8)
_dtrsm = _routine("blas", "dtrsm", 11)
_L, _N, _R, _T = (np.array([ord(letter)], np.uint8) for letter in "LNRT")
_UNIT_STRIDE, _ONE = np.ones(1, np.int32), np.ones(1)


@inlined
def _integer(value: int) -> Any:
    box = np.empty(1, np.int32)
    box[0] = value
    return box


@compiled
def cholesky(matrix: Floats) -> bool:
    """Overwrite `matrix` with its factor L. False if it is not positive definite."""
    size, info = _integer(len(matrix)), _integer(0)
    _dpotrf(_L.ctypes, size.ctypes, matrix.ctypes, size.ctypes, info.ctypes)
    return bool(info[0] == 0)


@inlined
def solve_vector(factor: Floats, vector: Floats, transposed: bool) -> None:
    """Overwrite `vector` with L⁻¹ vector, or with L⁻ᵀ vector."""
    size = _integer(len(factor))
    how = _T if transposed else _N
    _dtrsv(
        _L.ctypes, how.ctypes, _N.ctypes, size.ctypes, factor.ctypes, size.ctypes,
        vector.ctypes, _UNIT_STRIDE.ctypes,
    )  # fmt: skip


@inlined
def solve_columns(factor: Floats, columns: Floats) -> None:
    """Overwrite each column with L⁻¹ column."""
    size, count = _integer(len(factor)), _integer(columns.shape[1])
    _dtrsm(
        _R.ctypes, _L.ctypes, _T.ctypes, _N.ctypes, count.ctypes, size.ctypes, _ONE.ctypes,
        factor.ctypes, size.ctypes, columns.ctypes, count.ctypes,
    )  # fmt: skip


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

"""Cholesky factors and triangular solves, for compiled code.

The matrices here are C-ordered and keep their triangle above the diagonal, which LAPACK reads as
a Fortran-ordered lower triangle L. What lies below the diagonal is not kept and has no
effect, but some is read: start it at zero, since stray subnormal numbers are slow to multiply.

Large matrices go to LAPACK. Small ones are substituted a few rows at a time, with nearly all the
arithmetic in `multiply_tile`, which is faster than ``dpotrf`` and ``dtrsm`` at these sizes.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.extending import get_cython_function_address

from simstudy.geostat.arrays import Floats
from simstudy.geostat.compiled import compiled, dot, inlined
from simstudy.geostat.tiles import HEIGHT, WIDTH, multiply_tile

_SMALL = 512


def _routine(library: str, name: str, arguments: int) -> Any:
    """One of SciPy's routines, linked by name: numba cannot cache code that holds an address."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"simstudy_{name}", address)
    signature = numba.types.void(*[numba.types.voidptr] * arguments)
    return numba.types.ExternalFunction(f"simstudy_{name}", signature)


_dpotrf = _routine("lapack", "dpotrf", 5)
_dtrsm = _routine("blas", "dtrsm", 11)
_L, _N, _R, _T = (np.array([ord(letter)], np.uint8) for letter in "LNRT")
_ONE = np.ones(1)


@inlined
def _integer(value: int) -> Any:
    box = np.empty(1, np.int32)
    box[0] = value
    return box


@compiled
def cholesky(matrix: Floats) -> bool:
    """Overwrite `matrix` with its factor L. False if it is not positive definite."""
    if len(matrix) > _SMALL:
        size, info = _integer(len(matrix)), _integer(0)
        _dpotrf(_L.ctypes, size.ctypes, matrix.ctypes, size.ctypes, info.ctypes)
        return bool(info[0] == 0 and matrix[-1, -1] > 0)  # OpenBLAS lets NaN through.
    return _substitute(matrix, matrix, True)


@inlined
def solve_columns(factor: Floats, columns: Floats) -> None:
    """Overwrite each column with L⁻¹ column."""
    if len(factor) > _SMALL:
        size, count = _integer(len(factor)), _integer(columns.shape[1])
        _dtrsm(
            _R.ctypes, _L.ctypes, _T.ctypes, _N.ctypes, count.ctypes, size.ctypes, _ONE.ctypes,
            factor.ctypes, size.ctypes, columns.ctypes, count.ctypes,
        )  # fmt: skip
    else:
        _substitute(factor, columns, False)


@inlined
def solve_vector(factor: Floats, vector: Floats, transposed: bool) -> None:
    """Overwrite `vector` with L⁻¹ vector, or with L⁻ᵀ vector."""
    if transposed:
        for k in range(len(vector) - 1, -1, -1):
            vector[k] = (vector[k] - dot(factor[k, k + 1 :], vector[k + 1 :])) * (1 / factor[k, k])
        return
    for k in range(len(vector)):
        solved = vector[k] = vector[k] * (1 / factor[k, k])
        for j in range(np.uintp(k + 1), np.uintp(len(vector))):
            vector[j] -= solved * factor[k, j]


@compiled
def _substitute(factor: Floats, x: Floats, factorising: bool) -> bool:
    """Row after row, x[row] = (x[row] − Σ factor[k, row] × x[k]) / factor[row, row], over k < row.

    When `factorising`, x is the factor itself, and each row starts at its diagonal.
    """
    size, width = x.shape
    sums, spare = np.empty((HEIGHT, width)), size % HEIGHT
    tiled = 0  # The rows before this one are in `sums` already.
    for row in range(size):
        first, i = row if factorising else 0, (row - spare) % HEIGHT
        columns = range(np.uintp(first), np.uintp(width))
        if row < spare or width < WIDTH:
            for j in columns:
                sums[i, j] = 0.0
        elif i == 0:
            tiled = row
            for column in range(first, width, WIDTH):  # The last tile overlaps the one before.
                multiply_tile(factor, x, row, min(column, width - WIDTH), sums)
        for k in range(tiled, row):
            weight = factor[k, row]
            for j in columns:
                sums[i, j] += weight * x[k, j]
        pivot = factor[row, row]
        if factorising:
            if not pivot > sums[i, row]:
                return False
            pivot = math.sqrt(pivot - sums[i, row])
        scale = 1 / pivot
        for j in columns:
            x[row, j] = (x[row, j] - sums[i, j]) * scale
    return True

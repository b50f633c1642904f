"""Cholesky factors and triangular solves, for compiled code.

The matrices here are C-ordered and keep their triangle above the diagonal, which LAPACK reads as
a Fortran-ordered lower triangle L. What lies below the diagonal is not kept.

Large matrices go to LAPACK. Small ones are substituted in blocks of rows, so that nearly all the
arithmetic is one matrix product a block. OpenBLAS has kernels for small products on AVX-512, which
makes this twice as fast as its own ``dpotrf`` and ``dtrsm``; on AVX2 the two are level.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.extending import get_cython_function_address

from simstudy.geostat.arrays import Floats
from simstudy.geostat.compiled import compiled, inlined

_SMALL, _BLOCK = 512, 16


def _routine(library: str, name: str, arguments: int) -> Any:
    """One of SciPy's routines, linked by name: numba cannot cache code that holds an address."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"simstudy_{name}", address)
    signature = numba.types.void(*[numba.types.voidptr] * arguments)
    return numba.types.ExternalFunction(f"simstudy_{name}", signature)


_dpotrf = _routine("lapack", "dpotrf", 5)
_dtrsv = _routine("blas", "dtrsv", 8)
_dtrsm = _routine("blas", "dtrsm", 11)
_dgemm = _routine("blas", "dgemm", 13)
_L, _N, _R, _T = (np.array([ord(letter)], np.uint8) for letter in "LNRT")
_UNIT_STRIDE, _ONE, _MINUS_ONE = np.ones(1, np.int32), np.ones(1), -np.ones(1)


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
    for row in range(len(matrix)):
        _subtract_earlier_rows(matrix, matrix, row, row)
        if not matrix[row, row] > 0:
            return False
        _scale(matrix, row, row, 1 / math.sqrt(matrix[row, row]))
        for column in range(row - row % _BLOCK, row):  # The block's product wrote here.
            matrix[row, column] = 0.0
    return True


@inlined
def solve_columns(factor: Floats, columns: Floats) -> None:
    """Overwrite each column with L⁻¹ column."""
    if len(factor) > _SMALL:
        size, count = _integer(len(factor)), _integer(columns.shape[1])
        _dtrsm(
            _R.ctypes, _L.ctypes, _T.ctypes, _N.ctypes, count.ctypes, size.ctypes, _ONE.ctypes,
            factor.ctypes, size.ctypes, columns.ctypes, count.ctypes,
        )  # fmt: skip
        return
    for row in range(len(factor)):
        _subtract_earlier_rows(factor, columns, row, 0)
        _scale(columns, row, 0, 1 / factor[row, row])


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
def _subtract_earlier_rows(factor: Floats, x: Floats, row: int, first: int) -> None:
    """x[row, first:] −= Σ factor[k, row] × x[k, first:], over k < row. Call it row after row.

    A block's first row does this for the whole block, as far as the earlier blocks go.
    """
    start, columns = row - row % _BLOCK, range(np.uintp(first), np.uintp(x.shape[1]))
    if row == start > 0:
        _subtract_earlier_blocks(factor, x, row, first)
    for k in range(start, row - 3, 4):
        a, b, c, d = factor[k, row], factor[k + 1, row], factor[k + 2, row], factor[k + 3, row]
        for j in columns:
            x[row, j] -= (a * x[k, j] + b * x[k + 1, j]) + (c * x[k + 2, j] + d * x[k + 3, j])
    for k in range(row - row % 4, row):
        a = factor[k, row]
        for j in columns:
            x[row, j] -= a * x[k, j]


@compiled
def _subtract_earlier_blocks(factor: Floats, x: Floats, row: int, first: int) -> None:
    width, height = _integer(x.shape[1] - first), _integer(min(_BLOCK, len(x) - row))
    depth, size, stride = _integer(row), _integer(len(factor)), _integer(x.shape[1])
    _dgemm(
        _N.ctypes, _T.ctypes, width.ctypes, height.ctypes, depth.ctypes, _MINUS_ONE.ctypes,
        x[0, first:].ctypes, stride.ctypes, factor[0, row:].ctypes, size.ctypes,
        _ONE.ctypes, x[row, first:].ctypes, stride.ctypes,
    )  # fmt: skip


@inlined
def _scale(x: Floats, row: int, first: int, by: float) -> None:
    for j in range(np.uintp(first), np.uintp(x.shape[1])):
        x[row, j] *= by

"""Cholesky factors and triangular solves, for compiled code.

The matrices here are C-ordered and keep their triangle above the diagonal, which LAPACK reads as
a Fortran-ordered lower triangle L. What lies below the diagonal is not kept and has no
effect, but some is read: start it at zero, since stray subnormal numbers are slow to multiply.

Large matrices go to LAPACK. Small ones are substituted four rows at a time in vector registers,
which is faster than ``dpotrf`` and ``dtrsm`` at these sizes. Single vectors never go to LAPACK.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.extending import get_cython_function_address

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, helper, inlined
from simstudy.geostat.kernels.compiled.machinery.lanes import (
    WIDTH,
    lane,
    load,
    spread,
    store,
    total,
)

_SMALL = 512
_YES, _NO = np.ones(1, bool), np.zeros(1, bool)
"""numba would compile a function once for each plain True or False that it is called with."""


def _routine(library: str, name: str, arguments: int) -> Any:
    """One of SciPy's routines, linked by name: numba cannot cache code that holds an address."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"simstudy_{name}", address)
    signature = numba.types.void(*[numba.types.voidptr] * arguments)
    return numba.types.ExternalFunction(f"simstudy_{name}", signature)


_dpotrf = _routine("lapack", "dpotrf", 5)
_dpotri = _routine("lapack", "dpotri", 5)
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
    return _substitute(matrix, matrix, _YES[0])


@compiled
def solve_columns(factor: Floats, columns: Floats) -> None:
    """Overwrite each column with L⁻¹ column."""
    if len(factor) > _SMALL:
        size, count = _integer(len(factor)), _integer(columns.shape[1])
        _dtrsm(
            _R.ctypes, _L.ctypes, _T.ctypes, _N.ctypes, count.ctypes, size.ctypes, _ONE.ctypes,
            factor.ctypes, size.ctypes, columns.ctypes, count.ctypes,
        )  # fmt: skip
    else:
        _substitute(factor, columns, _NO[0])


@compiled
def solve_vector(factor: Floats, vector: Floats) -> None:
    """Overwrite `vector` with L⁻¹ vector."""
    size = len(vector)
    for start in range(0, size, WIDTH):
        rest = load(vector, start, size - start)
        for k in range(start):
            rest -= vector[k] * load(factor, k * size + start, size - start)
        for k in range(start, min(start + WIDTH, size)):
            solved = vector[k] = lane(rest, k - start) * (1 / factor[k, k])
            rest -= solved * load(factor, k * size + start, size - start)


@compiled
def solve_transposed(factor: Floats, vector: Floats) -> None:
    """Overwrite `vector` with L⁻ᵀ vector."""
    size = len(vector)
    for stop in range(size, 0, -WIDTH):
        start = max(stop - WIDTH, 0)
        for k in range(start, stop):
            known = spread(0.0)
            for j in range(stop, size, WIDTH):
                known += load(factor, k * size + j, WIDTH) * load(vector, j, WIDTH)
            vector[k] -= total(known)
        for k in range(stop - 1, start - 1, -1):
            value = vector[k]
            for j in range(stop - 1, k, -1):
                value -= vector[np.uintp(j)] * factor[np.uintp(k), np.uintp(j)]
            vector[k] = value * (1 / factor[k, k])


@helper
def _substitute(factor: Floats, x: Floats, factorising: bool) -> bool:
    """Row after row, x[row] = (x[row] − Σ factor[k, row] × x[k]) / factor[row, row], over k < row.

    When `factorising`, x is the factor itself, and each row starts at its diagonal.
    """
    size, width = x.shape
    for row in range(size % 4):
        for k in range(row):
            for j in range(row if factorising else 0, width):
                x[row, j] -= factor[k, row] * x[k, j]
        scale = 1 / (math.sqrt(factor[row, row]) if factorising else factor[row, row])
        for j in range(row if factorising else 0, width):
            x[row, j] *= scale
    for row in range(size % 4, size, 4):
        _substitute_four(factor, x, row, factorising)
    return bool(factor[-1, -1] > 0)  # A pivot that is not positive leaves NaN from there on.


@inlined
def _substitute_four(factor: Floats, x: Floats, row: int, factorising: bool) -> None:
    """Four rows from `row`, a tile at a time. Each earlier row is then loaded once for all four."""
    width, corner = x.shape[1], factor[row : row + 4, row : row + 4]
    for column in range(row if factorising else 0, width, WIDTH):
        at, count = row * width + column, width - column
        a, b = load(x, at, count), load(x, at + width, count)
        c, d = load(x, at + 2 * width, count), load(x, at + 3 * width, count)
        for k in range(row):
            known, weights = load(x, k * width + column, count), factor[k, row : row + 4]
            a -= weights[0] * known
            b -= weights[1] * known
            c -= weights[2] * known
            d -= weights[3] * known
        if factorising and column == row:
            a *= 1 / math.sqrt(lane(a, 0))
            b -= lane(a, 1) * a
            b *= 1 / math.sqrt(lane(b, 1))
            c = c - lane(a, 2) * a - lane(b, 2) * b
            c *= 1 / math.sqrt(lane(c, 2))
            d = d - lane(a, 3) * a - lane(b, 3) * b - lane(c, 3) * c
            d *= 1 / math.sqrt(lane(d, 3))
        else:
            a *= 1 / corner[0, 0]
            b = (b - corner[0, 1] * a) * (1 / corner[1, 1])
            c = (c - corner[0, 2] * a - corner[1, 2] * b) * (1 / corner[2, 2])
            d = (d - corner[0, 3] * a - corner[1, 3] * b - corner[2, 3] * c) * (1 / corner[3, 3])
        store(x, at, count, a)
        store(x, at + width, count, b)
        store(x, at + 2 * width, count, c)
        store(x, at + 3 * width, count, d)


@compiled
def invert(factor: Floats) -> None:
    """Overwrite L with the whole of K⁻¹ = Z. Small ones solve L'Z = L⁻¹ from the last row up."""
    size = len(factor)
    if size > _SMALL:
        order, info = _integer(size), _integer(0)
        _dpotri(_L.ctypes, order.ctypes, factor.ctypes, order.ctypes, info.ctypes)
        for row in range(0, size, 8):
            _mirror(factor, row, min(row + 8, size))
        return
    own = np.zeros((4, size))
    for row in range((size - 1) // 4 * 4, -1, -4):
        stop = min(row + 4, size)
        for i in range(row, stop):
            for k in range(i, size):
                own[i - row, k] = factor[i, k]
        _invert_four(own, factor, row)
        for i in range(stop - 1, row - 1, -1):
            for j in range(stop - 1, i - 1, -1):
                known = spread(0.0)
                for k in range(stop, size, WIDTH):
                    weights = load(own, (i - row) * size + k, size - k)
                    known += weights * load(factor, j * size + k, size - k)
                value = (1 / own[i - row, i] if i == j else 0.0) - total(known)
                for k in range(i + 1, stop):
                    value -= own[i - row, k] * factor[k, j]
                factor[i, j] = factor[j, i] = value / own[i - row, i]
        _mirror(factor, row, stop)


@inlined
def _invert_four(own: Floats, inverse: Floats, row: int) -> None:
    """Four rows of the inverse, to the right of their diagonal block. `own` are the factor's."""
    size = len(inverse)
    for column in range(row + 4, size, WIDTH):
        a = b = c = d = spread(0.0)
        for k in range(np.uintp(row + 4), np.uintp(size)):
            known = load(inverse, np.intp(k) * size + column, size - column)
            a, b = a - own[0, k] * known, b - own[1, k] * known
            c, d = c - own[2, k] * known, d - own[3, k] * known
        corner = own[:, row : row + 4]
        d *= 1 / corner[3, 3]
        c = (c - corner[2, 3] * d) * (1 / corner[2, 2])
        b = (b - corner[1, 2] * c - corner[1, 3] * d) * (1 / corner[1, 1])
        a = (a - corner[0, 1] * b - corner[0, 2] * c - corner[0, 3] * d) * (1 / corner[0, 0])
        at, count = row * size + column, size - column
        store(inverse, at, count, a)
        store(inverse, at + size, count, b)
        store(inverse, at + 2 * size, count, c)
        store(inverse, at + 3 * size, count, d)


@inlined
def _mirror(matrix: Floats, start: int, stop: int) -> None:
    """Copy some rows of the upper triangle into their columns."""
    for j in range(np.uintp(start), np.uintp(len(matrix))):
        for i in range(np.uintp(start), np.uintp(min(stop, int(j)))):
            matrix[j, i] = matrix[i, j]

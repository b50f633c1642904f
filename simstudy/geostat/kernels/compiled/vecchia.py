"""Vecchia's approximation, by textbook steps in which each lane works for another site."""

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.covariances import row_of
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.compiled.machinery.lanes import (
    WIDTH,
    Lanes,
    load,
    root,
    spread,
    store,
    total,
)
from simstudy.geostat.kernels.vecchia import FAR, Members


@inlined
def _get(array: Floats, entry: int) -> Lanes:
    return load(array, entry * WIDTH, WIDTH)


@inlined
def _put(array: Floats, entry: int, lanes: Lanes) -> None:
    store(array, entry * WIDTH, WIDTH, lanes)


@compiled
def whitening(
    tables: Floats, numbers: Floats, axes: Floats, noise: Floats, members: Members
) -> tuple[Floats, Floats]:
    (count, size), kinds = members.shape, len(numbers)
    weights, information = np.empty((kinds, size, count)), np.zeros((kinds - 1, kinds - 1))
    matrices = np.zeros((kinds, (size + 3) * size * WIDTH))
    near, added = np.empty((len(axes), size * WIDTH)), np.empty(size * WIDTH)
    vectors = np.zeros((kinds, size * WIDTH))
    factor, sums = matrices[0], np.empty(WIDTH)
    for start in range(0, count, WIDTH):
        _gather(axes, noise, members, start, near, added)
        for i in range(size):
            mine = i * WIDTH
            row_of(tables, numbers, near, 0, mine + WIDTH, near, mine, matrices, mine * size)
            for kind in range(kinds):
                diagonal = (kind * (size + 3) + i) * size + i
                _put(matrices, diagonal, _get(matrices, diagonal) + numbers[kind, 0])
            _put(factor, i * size + i, _get(factor, i * size + i) + _get(added, i))
        _factorise(factor, size)
        for i in range(size):
            _put(vectors, i, spread(1.0 if i == size - 1 else 0.0))
        _backward(factor, size, vectors[0])
        for kind in range(1, kinds):
            _multiply(matrices[kind], size, vectors[0], vectors[kind])
            _forward(factor, size, vectors[kind])
            for other in range(1, kind + 1):
                last = _get(vectors, (kind + 1) * size - 1) * _get(vectors, (other + 1) * size - 1)
                product = -0.5 * last
                for i in range(size):
                    product += _get(vectors, kind * size + i) * _get(vectors, other * size + i)
                _put(sums, 0, product)
                information[kind - 1, other - 1] += total(load(sums, 0, count - start))
                information[other - 1, kind - 1] = information[kind - 1, other - 1]
        for kind in range(kinds):
            if kind:
                _put(vectors, (kind + 1) * size - 1, 0.5 * _get(vectors, (kind + 1) * size - 1))
                _backward(factor, size, vectors[kind])
            for i in range(kind * size, (kind + 1) * size):
                store(
                    weights,
                    i * count + start,
                    count - start,
                    (-1.0 if kind else 1.0) * _get(vectors, i),
                )
    return weights, information


@inlined
def _gather(
    axes: Floats, noise: Floats, members: Members, start: int, near: Floats, added: Floats
) -> None:
    """The axes and the noise of each member. Lanes past the last site repeat it."""
    for own in range(WIDTH):
        site = min(start + own, len(members) - 1)
        for i in range(members.shape[1]):
            member, place = members[site, i], np.uintp(i * WIDTH + own)
            for axis in range(3):
                near[axis, place] = axes[axis, np.uintp(member)] if member >= 0 else FAR * (i + 1)
            for axis in range(3, len(axes)):
                near[axis, place] = axes[axis, np.uintp(max(member, 0))]
            added[place] = noise[np.uintp(max(member, 0))]


@inlined
def _factorise(matrix: Floats, size: int) -> None:
    """Cholesky's L, below the diagonal, with the reciprocals of its diagonal. Four rows are taken
    at once, so three spare rows of zeros must follow the matrix."""
    scale = spread(1.0)
    for j in range(size):
        for i in range(j * size, size * size, 4 * size):
            a, b = _get(matrix, i + j), _get(matrix, i + size + j)
            c, d = _get(matrix, i + 2 * size + j), _get(matrix, i + 3 * size + j)
            for k in range(j):
                known = _get(matrix, j * size + k)
                a, b = a - known * _get(matrix, i + k), b - known * _get(matrix, i + size + k)
                c -= known * _get(matrix, i + 2 * size + k)
                d -= known * _get(matrix, i + 3 * size + k)
            if i == j * size:
                scale, a = 1.0 / root(a), spread(1.0)
            _put(matrix, i + j, a * scale)
            _put(matrix, i + size + j, b * scale)
            _put(matrix, i + 2 * size + j, c * scale)
            _put(matrix, i + 3 * size + j, d * scale)
    for spare in range(size * size, (size + 3) * size):  # A singular matrix has left NaN there.
        _put(matrix, spare, spread(0.0))


@inlined
def _forward(factor: Floats, size: int, vector: Floats) -> None:
    for i in range(size):
        rest = _get(vector, i)
        for k in range(i):
            rest -= _get(factor, i * size + k) * _get(vector, k)
        _put(vector, i, rest * _get(factor, i * size + i))


@inlined
def _backward(factor: Floats, size: int, vector: Floats) -> None:
    for i in range(size - 1, -1, -1):
        solved = _get(vector, i) * _get(factor, i * size + i)
        _put(vector, i, solved)
        for k in range(i):
            _put(vector, k, _get(vector, k) - _get(factor, i * size + k) * solved)


@inlined
def _multiply(symmetric: Floats, size: int, vector: Floats, out: Floats) -> None:
    for i in range(size):
        own = _get(vector, i)
        inner = _get(symmetric, i * size + i) * own
        for k in range(i):
            entry = _get(symmetric, i * size + k)
            inner += entry * _get(vector, k)
            _put(out, k, _get(out, k) + entry * own)
        _put(out, i, inner)


@compiled
def weighted_sums(weights: Floats, members: Members, rows: Floats) -> Floats:
    kinds, size, count = weights.shape
    out, values = np.empty((kinds, len(rows), count)), np.zeros(size * WIDTH)
    for start in range(0, count, WIDTH):
        left = count - start
        for row in range(len(rows)):
            for own in range(min(WIDTH, left)):
                for i in range(size):
                    member = members[start + own, i]
                    values[np.uintp(i * WIDTH + own)] = (
                        rows[row, np.uintp(member)] if member >= 0 else 0.0
                    )
            for kind in range(kinds):
                inner = spread(0.0)
                for i in range(size):
                    inner += load(weights, (kind * size + i) * count + start, left) * _get(
                        values, i
                    )
                store(out, (kind * len(rows) + row) * count + start, left, inner)
    return out

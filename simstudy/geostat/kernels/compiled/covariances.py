"""Covariances from tables, a row of a matrix at a time."""

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.compiled.machinery.lanes import (
    WIDTH,
    Lanes,
    load,
    pick,
    spread,
    store,
    total,
)
from simstudy.geostat.kernels.covariances import FIRST, PER_TERM, SHIFT


@inlined
def _planar(numbers: Floats, kind: int, at: int, dx: Lanes, dy: Lanes) -> Lanes:
    """The part of u², or of its derivative, that comes from x and y."""
    along = numbers[kind, at + 1] * dx + numbers[kind, at + 2] * dy
    return dx * along + numbers[kind, at + 3] * dy * dy


@inlined
def _lanes(rows: Floats, row: int, start: int, count: int) -> Lanes:
    return load(rows, row * rows.shape[1] + start, count)


@inlined
def row_of(
    tables: Floats, numbers: Floats, axes: Floats, first: int, count: int, own: Floats, mine: int,
    out: Floats, start: int,
) -> None:  # fmt: skip
    """The covariances, without the nugget, of `count` sites from the `first` with the lanes of
    sites that start at column `mine` of `own`.

    They go into the first row of `out` from `start`, and their derivatives into the further rows.
    """
    varies, inverse, factor = len(axes) > 3, spread(1.0), spread(1.0)
    east, north = _lanes(own, 0, mine, WIDTH), _lanes(own, 1, mine, WIDTH)
    up = _lanes(own, 2, mine, WIDTH)
    for term in range(len(tables)):
        at = 1 + PER_TERM * term
        for k in range(0, count, WIDTH):
            left, place, column = count - k, start + k, first + k
            dx, dy = _lanes(axes, 0, column, left) - east, _lanes(axes, 1, column, left) - north
            dz, planar = _lanes(axes, 2, column, left) - up, _planar(numbers, 0, at, dx, dy)
            if varies:
                inverse = 1.0 / (_lanes(axes, 3, column, left) + _lanes(own, 3, mine, WIDTH))
                factor = _lanes(axes, 4, column, left) * _lanes(own, 4, mine, WIDTH) * inverse
                planar = planar * inverse
            u2 = planar + numbers[0, at + 4] * dz * dz
            origin, a, b, c, d, e, f, g = pick(tables, term, u2, SHIFT, FIRST)
            x = u2 - origin  # Horner's scheme leaves the terms of the slope on its way.
            f = f + x * g
            e = e + x * f
            d = d + x * e
            c = c + x * d
            b = b + x * c
            shape = factor * (a + x * b)
            covariance = numbers[0, at] * shape
            store(out, place, left, covariance + load(out, place, left) if term else covariance)
            for kind in range(1, len(numbers)):
                slope = numbers[0, at] * (b + x * (c + x * (d + x * (e + x * (f + x * g)))))
                value, change = numbers[kind, at] * shape, _planar(numbers, kind, at, dx, dy)
                if varies:
                    row = 3 + 2 * kind
                    shrink = _lanes(axes, row, column, left) + _lanes(own, row, mine, WIDTH)
                    gain = _lanes(axes, row + 1, column, left) + _lanes(own, row + 1, mine, WIDTH)
                    change, slope = (change - planar * shrink) * inverse, slope * factor
                    value += covariance * (gain - shrink * inverse)
                value += slope * (change + numbers[kind, at + 4] * dz * dz)
                place += out.shape[1]
                store(out, place, left, value + load(out, place, left) if term else value)


@inlined
def _spread_out(axes: Floats, site: int, own: Floats) -> None:
    for row in range(len(axes)):
        store(own, row * WIDTH, WIDTH, spread(axes[row, site]))


@compiled
def fill(tables: Floats, numbers: Floats, axes: Floats, out: Floats) -> None:
    size, model, own = len(out), numbers[:1], np.empty((len(axes), WIDTH))
    flat = out.reshape(1, -1)
    for i in range(size):
        _spread_out(axes, i, own)
        row_of(tables, model, axes, i, size - i, own, 0, flat, i * (size + 1))
        out[i, i] += numbers[0, 0]


@compiled
def fill_between(
    tables: Floats, numbers: Floats, axes: Floats, others: Floats, out: Floats
) -> None:
    count, model, own = out.shape[1], numbers[:1], np.empty((len(axes), WIDTH))
    flat = out.reshape(1, -1)
    for i in range(len(out)):
        _spread_out(axes, i, own)
        row_of(tables, model, others, 0, count, own, 0, flat, i * count)


@compiled
def derivatives(
    tables: Floats, numbers: Floats, axes: Floats, symmetric: Floats, vectors: Floats
) -> tuple[Floats, Floats]:
    size, kinds, count = len(symmetric), len(numbers), len(vectors)
    rows, own = np.zeros((kinds, size)), np.empty((len(axes), WIDTH))
    traces, products = np.zeros(kinds - 1), np.zeros((kinds - 1, count, size))
    for i in range(size):
        _spread_out(axes, i, own)
        row_of(tables, numbers, axes, i, size - i, own, 0, rows, i)
        for kind in range(1, kinds):
            rows[kind, i] = (rows[kind, i] + numbers[kind, 0]) / 2  # All that follows is mirrored.
            trace = spread(0.0)
            for k in range(i, size, WIDTH):
                trace += load(rows, kind * size + k, size - k) * load(
                    symmetric, i * size + k, size - k
                )
            traces[kind - 1] += 2 * total(trace)
            for vector in range(count):
                inner, at = spread(0.0), ((kind - 1) * count + vector) * size
                for k in range(i, size, WIDTH):
                    change, left = load(rows, kind * size + k, size - k), size - k
                    inner += change * load(vectors, vector * size + k, left)
                    store(
                        products,
                        at + k,
                        left,
                        load(products, at + k, left) + vectors[vector, i] * change,
                    )
                products[kind - 1, vector, i] += total(inner)
    return traces, products

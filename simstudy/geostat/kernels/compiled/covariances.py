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

Place = tuple[Lanes, Lanes, Lanes]


@inlined
def _squared(numbers: Floats, kind: int, at: int, dx: Lanes, dy: Lanes, dz: Lanes) -> Lanes:
    """u², or its derivative."""
    along = numbers[kind, at + 1] * dx + numbers[kind, at + 2] * dy
    return dx * along + numbers[kind, at + 3] * dy * dy + numbers[kind, at + 4] * dz * dz


@inlined
def row_of(
    tables: Floats, numbers: Floats, axes: Floats, first: int, count: int, own: Place,
    out: Floats, start: int,
) -> None:  # fmt: skip
    """The covariances, without the nugget, of `own` with `count` sites from the `first`.

    They go into the first row of `out` from `start`, and their derivatives into the further rows.
    """
    size = axes.shape[1]
    for term in range(len(tables)):
        at = 1 + PER_TERM * term
        for k in range(0, count, WIDTH):
            left, place = count - k, start + k
            dx, dy = (
                load(axes, first + k, left) - own[0],
                load(axes, size + first + k, left) - own[1],
            )
            dz = load(axes, 2 * size + first + k, left) - own[2]
            u2 = _squared(numbers, 0, at, dx, dy, dz)
            origin, a, b, c, d, e, f, g = pick(tables, term, u2, SHIFT, FIRST)
            x = u2 - origin  # Horner's scheme leaves the terms of the slope on its way.
            f = f + x * g
            e = e + x * f
            d = d + x * e
            c = c + x * d
            b = b + x * c
            correlation = a + x * b
            value = numbers[0, at] * correlation
            store(out, place, left, value + load(out, place, left) if term else value)
            for kind in range(1, len(numbers)):
                slope = numbers[0, at] * (b + x * (c + x * (d + x * (e + x * (f + x * g)))))
                value = numbers[kind, at] * correlation + slope * _squared(
                    numbers, kind, at, dx, dy, dz
                )
                place += out.shape[1]
                store(out, place, left, value + load(out, place, left) if term else value)


@inlined
def _site(axes: Floats, index: int) -> Place:
    return spread(axes[0, index]), spread(axes[1, index]), spread(axes[2, index])


@compiled
def fill(tables: Floats, numbers: Floats, axes: Floats, out: Floats) -> None:
    size, model = len(out), numbers[:1]
    flat = out.reshape(1, -1)
    for i in range(size):
        row_of(tables, model, axes, i, size - i, _site(axes, i), flat, i * (size + 1))
        out[i, i] += numbers[0, 0]


@compiled
def derivatives(
    tables: Floats, numbers: Floats, axes: Floats, symmetric: Floats, vectors: Floats
) -> tuple[Floats, Floats]:
    size, kinds, count = len(symmetric), len(numbers), len(vectors)
    rows = np.zeros((kinds, size))
    traces, products = np.zeros(kinds - 1), np.zeros((kinds - 1, count, size))
    for i in range(size):
        row_of(tables, numbers, axes, i, size - i, _site(axes, i), rows, i)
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

"""Distances and look-ups. With unsigned indices, numba need not check for negative ones."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats, Integers
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined


@compiled
def mirrored(values: Floats, of_offset: Integers) -> Floats:
    centre = len(of_offset) - 1
    table = np.empty(2 * centre + 1)
    for k in range(centre + 1):
        table[np.uintp(centre + k)] = table[np.uintp(centre - k)] = values[np.uintp(of_offset[k])]
    return table


@compiled
def look_up(by_offset: Floats, a: Integers, b: Integers, out: Floats, upper: bool) -> None:
    for i in range(len(a)):
        start = len(by_offset) // 2 - a[i]
        for j in range(np.uintp(i if upper else 0), np.uintp(len(b))):
            out[i, j] = by_offset[np.uintp(start + b[j])]


@compiled
def look_up_and_sum(by_offset: Floats, a: Integers, b: Integers, weights: Floats) -> Floats:
    centre, last, total = len(by_offset) // 2, len(b) - 1, np.empty(len(b) + 3)
    for j in range(0, len(b), 4):  # Four independent sums share each weight that is loaded.
        p, q = centre - b[j], centre - b[min(j + 1, last)]
        r, s = centre - b[min(j + 2, last)], centre - b[min(j + 3, last)]
        first = second = third = fourth = 0.0
        for i in range(len(a)):
            first += weights[i] * by_offset[np.uintp(p + a[i])]
            second += weights[i] * by_offset[np.uintp(q + a[i])]
            third += weights[i] * by_offset[np.uintp(r + a[i])]
            fourth += weights[i] * by_offset[np.uintp(s + a[i])]
        total[j], total[j + 1], total[j + 2], total[j + 3] = first, second, third, fourth
    return total[: len(b)]


@compiled
def between(a: Floats, b: Floats) -> Floats:
    out = np.empty((len(a), len(b)))
    columns = b.T.copy()
    for i in range(len(a)):
        row = out[i]
        for j in range(len(b)):
            row[j] = (a[i, 0] - columns[0, j]) ** 2 + (a[i, 1] - columns[1, j]) ** 2
        if a.shape[1] == 3:
            for j in range(len(b)):
                row[j] += (a[i, 2] - columns[2, j]) ** 2
        for j in range(len(b)):
            row[j] = np.sqrt(row[j])
    return out


@inlined
def _apart(a: Floats, i: int, b: Floats, j: int) -> float:
    square = (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2
    return math.sqrt(square + (a[i, 2] - b[j, 2]) ** 2 if a.shape[1] == 3 else square)


@compiled
def longest(points: Floats) -> float:
    size, centre = len(points), np.zeros((1, points.shape[1]))
    for i in range(size):
        for axis in range(points.shape[1]):
            centre[0, axis] += points[i, axis] / size
    radius, outermost = np.empty(size), 0
    for i in range(size):
        radius[i] = _apart(points, i, centre, 0)
        outermost = i if radius[i] > radius[outermost] else outermost
    found, ends, count = 0.0, np.empty(size, np.intp), 0
    for i in range(size):
        found = max(found, _apart(points, i, points, outermost))
    for i in range(size):
        if radius[i] + radius[outermost] > found:
            for k in range(count):
                found = max(found, _apart(points, i, points, ends[k]))
            ends[count], count = i, count + 1
    return found


@compiled
def within_groups(positions: Floats, groups: int, size: int) -> Floats:
    out, axes = np.empty((groups, size * (size - 1) // 2)), positions.T.copy()
    one, other = np.empty(out.shape[1], np.uint32), np.empty(out.shape[1], np.uint32)
    pair = 0
    for i in range(size):
        for j in range(i + 1, size):
            one[pair], other[pair], pair = i, j, pair + 1
    for group in range(groups):
        own, row = axes[:, group * size : (group + 1) * size].copy(), out[group]
        for pair in range(len(row)):
            a, b = one[pair], other[pair]
            row[pair] = (own[0, a] - own[0, b]) ** 2 + (own[1, a] - own[1, b]) ** 2
            if len(own) == 3:
                row[pair] += (own[2, a] - own[2, b]) ** 2
        for pair in range(len(row)):
            row[pair] = np.sqrt(row[pair])
    return out

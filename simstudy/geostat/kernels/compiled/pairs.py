"""The search for pairs, and the sums over them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.kernels import Floats, Integers
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.pairs import PAIR, Classes, Starts


@compiled
def search(axes: Floats, rows: Integers, runs: Integers, classes: Classes) -> tuple[Starts, Any]:
    distances = _distances(axes, runs, classes)
    return _in_order(_classify(distances, classes), classes.number, rows, runs, distances)


@inlined
def _distances(axes: Floats, runs: Integers, classes: Classes) -> Floats:
    """Of every pair in turn. A pair in another direction than the chosen one gets 0."""
    size = end = 0
    for run in range(len(runs)):
        size += runs[run, 2] - runs[run, 1]
    distances = np.empty(size)
    for run in range(len(runs)):
        site, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        square, end = distances[end : end + stop - start], end + stop - start
        x, y, own_x, own_y = axes[0, start:stop], axes[1, start:stop], axes[0, site], axes[1, site]
        for j in range(len(square)):
            square[j] = (x[j] - own_x) ** 2 + (y[j] - own_y) ** 2
        if len(axes) == 3:
            for j in range(len(square)):
                square[j] += (axes[2, start + j] - axes[2, site]) ** 2
        if classes.cone:
            for j in range(len(square)):
                east, north = x[j] - own_x, y[j] - own_y
                along = east * classes.east + north * classes.north
                if abs(along) + classes.slack < classes.cone * math.sqrt(east**2 + north**2):
                    square[j] = 0.0
    for pair in range(size):
        distances[pair] = math.sqrt(distances[pair])
    return distances


@inlined
def _classify(distances: Floats, classes: Classes) -> NDArray[np.uint32]:
    """The first class that reaches each pair; where classes overlap, further rows for the next.

    A pair that is in no class gets the number after the last.
    """
    depth = max(1, math.ceil(classes.breadth / classes.width - 1e-12))
    member = np.empty((depth, len(distances)), np.uint32)
    per_width, top, none = 1 / classes.width, classes.top + classes.slack, float(classes.number)
    for layer in range(depth):
        for pair in range(len(distances)):
            apart = distances[pair]
            k = max(np.ceil((min(apart, classes.reach) - top) * per_width), 0.0) + layer
            inside = (apart > classes.slack) & (apart <= classes.reach + classes.slack)
            if classes.breadth != classes.width:
                inside &= apart > top + k * classes.width - classes.breadth
            member[layer, pair] = np.int32(min(k, none) if inside else none)
    return member


@inlined
def _in_order(
    member: NDArray[np.uint32], classes: int, rows: Integers, runs: Integers, distances: Floats
) -> tuple[Starts, Any]:
    """A counting sort. Pairs that are in no class go last, and are left off."""
    one = np.uint32(1)  # With unsigned indices, numba need not check for negative ones.
    starts, pairs = np.zeros(classes + 3, np.uint32), np.empty(member.size, PAIR)
    for layer in member:
        for pair in range(len(layer)):
            starts[layer[pair] + one + one] += one
    for k in range(2, len(starts)):
        starts[k] += starts[k - 1]
    for layer in member:
        seen = np.uintp(0)
        for run in range(len(runs)):
            head = rows[runs[run, 0]]
            for partner in range(np.uintp(runs[run, 1]), np.uintp(runs[run, 2])):
                place = starts[layer[seen] + one]
                starts[layer[seen] + one] = place + one
                entry = pairs[place]
                entry["head"], entry["tail"] = head, rows[partner]
                entry["distance"] = distances[seen]
                seen += one
    return starts[: classes + 1], pairs[: starts[classes]]


@compiled
def sums(
    starts: Starts, pairs: Any, values: Floats, weights: Floats, centre: float, roots: bool
) -> Floats:
    out = np.empty((9, len(starts) - 1))
    for k in range(len(starts) - 1):
        total = distance = square = head_sum = tail_sum = head_square = tail_square = root = 0.0
        for place in range(starts[k], starts[k + 1]):
            pair = pairs[place]
            head, tail = values[pair["head"]] - centre, values[pair["tail"]] - centre
            weight = weights[pair["head"]] * weights[pair["tail"]] if len(weights) else 1.0
            total += weight
            distance += weight * pair["distance"]
            square += weight * (head - tail) ** 2
            head_sum += weight * head
            tail_sum += weight * tail
            head_square += weight * head * head
            tail_square += weight * tail * tail
            if roots:
                root += weight * math.sqrt(abs(head - tail))
        count = float(starts[k + 1] - starts[k])
        row = (count, total, distance, square, head_sum, head_square, tail_sum, tail_square, root)
        for kind in range(9):
            out[kind, k] = row[kind]
    return out


@compiled
def moments(values: Floats, weights: Floats) -> tuple[float, float]:
    total = shift = spread = 0.0
    for i in range(len(values)):
        weight = weights[i] if len(weights) else 1.0
        total, shift = total + weight, shift + weight * (values[i] - values[0])
    mean = values[0] + shift / total
    for i in range(len(values)):
        spread += (weights[i] if len(weights) else 1.0) * (values[i] - mean) ** 2
    return mean, spread / total


@compiled
def means(totals: Floats, min_pairs: int, directed: bool) -> Floats:
    kept = [k for k in range(totals.shape[1]) if totals[0, k] >= min_pairs]
    out = np.empty((8, len(kept)))
    for column, k in enumerate(kept):
        own, mean, weight = totals[:, k], out[:, column], totals[1, k]
        a, aa, b, bb = own[4] / weight, own[5] / weight, own[6] / weight, own[7] / weight
        if not directed:
            a = b = (a + b) / 2
            aa = bb = (aa + bb) / 2
        mean[0], mean[1], mean[2], mean[3], mean[4] = own[0], own[2] / weight, own[3] / weight, a, b
        mean[5] = 0.0 if aa - a * a <= 1e-12 * aa else aa - a * a
        mean[6] = 0.0 if bb - b * b <= 1e-12 * bb else bb - b * b
        mean[7] = (aa + bb - mean[2]) / 2 - a * b
    return out

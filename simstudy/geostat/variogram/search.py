"""The search for pairs of sites, in blocks of bounded size."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled
from simstudy.geostat.variogram.lags import Classes

BLOCK = 2**15
"""The pairs of sites that one block looks at. Its lists then stay in the processor's cache."""


class Block(NamedTuple):
    """Pairs in order of their class: those of class k are from starts[k] to starts[k + 1]."""

    starts: Integers
    heads: NDArray[np.uint32]
    tails: NDArray[np.uint32]
    distances: Floats


def searches(positions: Floats, rows: Integers, classes: Classes) -> Iterator[Callable[[], Block]]:
    """Independent searches that together find each pair among `rows` once."""
    nearest = np.zeros(len(rows), np.intp)
    if len(rows) ** 2 > 2 * BLOCK:
        # In order along the longest axis, a site need not look further back than the cutoff.
        along = positions[rows, np.ptp(positions, axis=0).argmax()]
        order = np.argsort(along, kind="stable")
        rows, along = rows[order], along[order]
        nearest = np.searchsorted(along, along - classes.reach - 2 * classes.slack)
    axes = positions.T.take(rows, axis=1)
    work = np.cumsum(np.arange(len(rows)) - nearest)
    first = 0
    while first < len(rows):
        last = max(first + 1, int(work.searchsorted(work[first] + BLOCK)))
        yield partial(_block, axes, rows, nearest, first, last, classes)
        first = last


def _block(*arguments: Floats | Integers | int | Classes) -> Block:
    return Block(*_search(*arguments))  # type: ignore[arg-type]


@compiled
def _search(
    axes: Floats, rows: Integers, nearest: Integers, first: int, last: int, classes: Classes
) -> tuple[Integers, NDArray[np.uint32], NDArray[np.uint32], Floats]:
    """Pair each site from `first` to `last` with those between its `nearest` and itself."""
    size = 0
    for i in range(first, last):
        size += i - nearest[i]
    distance, heads, tails = np.empty(size), np.empty(size, np.uint32), np.empty(size, np.uint32)
    end = 0
    for i in range(first, last):
        start, end = end, end + i - nearest[i]
        square, head, tail = distance[start:end], heads[start:end], tails[start:end]
        x, y, others = axes[0, nearest[i] : i], axes[1, nearest[i] : i], rows[nearest[i] : i]
        own, own_x, own_y = rows[i], axes[0, i], axes[1, i]
        for j in range(len(square)):
            square[j] = (x[j] - own_x) ** 2 + (y[j] - own_y) ** 2
            head[j], tail[j] = own, others[j]
        if len(axes) == 3:
            for j in range(len(square)):
                square[j] += (axes[2, nearest[i] + j] - axes[2, i]) ** 2
        if classes.cone:
            for j in range(len(square)):
                east, north = x[j] - own_x, y[j] - own_y
                along = east * classes.east + north * classes.north
                if abs(along) + classes.slack < classes.cone * math.sqrt(east**2 + north**2):
                    square[j] = 0.0
                if along > 0:
                    head[j], tail[j] = others[j], own

    # A pair lies in the first class that reaches it, and where classes overlap, in the next ones.
    depth = max(1, math.ceil(classes.breadth / classes.width - 1e-12))
    member = np.empty((depth, size), np.uint32)
    per_width, top, none = 1 / classes.width, classes.top + classes.slack, float(classes.number)
    for pair in range(size):
        distance[pair] = math.sqrt(distance[pair])
    for layer in range(depth):
        for pair in range(size):
            apart = distance[pair]
            k = max(np.ceil((min(apart, classes.reach) - top) * per_width), 0.0) + layer
            inside = (apart > classes.slack) & (apart <= classes.reach + classes.slack)
            if classes.breadth != classes.width:
                inside &= apart > top + k * classes.width - classes.breadth
            member[layer, pair] = np.int32(min(k, none) if inside else none)
    return _in_order_of_class(member, classes.number, heads, tails, distance)


@compiled
def _in_order_of_class(
    member: NDArray[np.uint32],
    classes: int,
    heads: NDArray[np.uint32],
    tails: NDArray[np.uint32],
    distances: Floats,
) -> tuple[Integers, NDArray[np.uint32], NDArray[np.uint32], Floats]:
    """A counting sort. Pairs that are in no class go last, and are left off."""
    starts = np.zeros(classes + 3, np.intp)
    for layer in range(len(member)):
        for pair in range(member.shape[1]):
            starts[member[layer, pair] + np.uint32(2)] += 1
    for k in range(2, len(starts)):
        starts[k] += starts[k - 1]
    order = np.empty(member.size, np.uint32)
    for layer in range(len(member)):
        for pair in range(member.shape[1]):
            place = member[layer, pair] + np.uint32(1)
            order[np.uintp(starts[place])] = pair
            starts[place] += 1
    size = starts[classes]
    head, tail, distance = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    for place in range(size):
        pair = order[place]
        head[place], tail[place], distance[place] = heads[pair], tails[pair], distances[pair]
    return starts[: classes + 1], head, tail, distance

"""The search for pairs of sites, in blocks of bounded size."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled, inlined
from simstudy.geostat.variogram.lags import Classes

BLOCK = 2**15
"""The pairs of sites that one block looks at. Its lists then stay in the processor's cache."""
_STRIPS = 4
"""Strips to a cutoff. About one in eight of the pairs that are looked at is then too far apart."""
_PAIR = np.dtype([("head", np.uint32), ("tail", np.uint32), ("distance", np.float64)])


class Block(NamedTuple):
    """Pairs in order of their class: those of class k are from starts[k] to starts[k + 1]."""

    starts: NDArray[np.uint32]
    pairs: NDArray[np.void]
    """With the fields `head` and `tail`, which are rows of the survey, and `distance`."""


def searches(positions: Floats, rows: Integers, classes: Classes) -> Iterator[Callable[[], Block]]:
    """Independent searches that together find each pair among `rows` once."""
    axes = positions.T.take(rows, axis=1)
    if len(rows) ** 2 <= 2 * BLOCK:
        runs = np.zeros((len(rows), 3), np.intp)
        runs[:, 0] = runs[:, 2] = np.arange(len(rows))
        yield partial(_block, positions, axes, rows, runs, classes)
        return
    order, runs = _runs_within(axes, classes.reach + 2 * classes.slack)
    axes, rows = axes.take(order, axis=1), rows[order]
    work = np.cumsum(runs[:, 2] - runs[:, 1])
    for part in np.split(runs, np.unique(work.searchsorted(np.arange(BLOCK, work[-1], BLOCK)))):
        yield partial(_block, positions, axes, rows, part, classes)


def _runs_within(axes: Floats, reach: float) -> tuple[Integers, Integers]:
    """An order of the sites, and rows (site, start, stop) that take in every pair within reach.

    The sites are cut into strips, and sorted along each. A site's partners in any one strip are
    then consecutive, and it looks for them behind it in its own strip and in the last few.
    """
    size = axes.shape[1]
    across, along = axes[np.ptp(axes, axis=1).argsort()[-2:]]
    across, in_line = across - across.min(), np.sort(along)
    height = max(reach / _STRIPS, across.max() / size)
    strip = (across // height).astype(np.intp)
    key = strip * size + in_line.searchsorted(along)
    order = key.argsort(kind="stable")
    key, strip, across, along = key[order], strip[order], across[order], along[order]
    runs = np.empty((_STRIPS + 1, size, 3), np.intp)
    for back, run in enumerate(runs):
        gap = np.clip(across - (strip - back + 1) * height, 0, reach)
        chord, origin = np.sqrt(reach**2 - gap**2), (strip - back) * size
        run[:, 0] = np.arange(size)
        run[:, 1] = key.searchsorted(origin + in_line.searchsorted(along - chord))
        run[:, 2] = key.searchsorted(origin + in_line.searchsorted(along + chord, "right"))
    runs[0, :, 2] = np.arange(size)
    return order, runs.reshape(-1, 3)


def _block(
    positions: Floats, axes: Floats, rows: Integers, runs: Integers, classes: Classes
) -> Block:
    block = Block(*_search(axes, rows, runs, classes))
    if classes.cone:
        _put_heads_ahead(block.pairs, positions, classes)
    return block


@compiled
def _search(
    axes: Floats, rows: Integers, runs: Integers, classes: Classes
) -> tuple[NDArray[np.uint32], Any]:
    """The pairs of each run's site with its partners. `axes` holds the positions of `rows`."""
    distances = _distances(axes, runs, classes)
    return _in_order(_classify(distances, classes), classes.number, rows, runs, distances)


@compiled
def _put_heads_ahead(pairs: Any, positions: Floats, classes: Classes) -> None:
    for pair in pairs:
        east = positions[pair["tail"], 0] - positions[pair["head"], 0]
        north = positions[pair["tail"], 1] - positions[pair["head"], 1]
        if east * classes.east + north * classes.north > 0:
            pair["head"], pair["tail"] = pair["tail"], pair["head"]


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
) -> tuple[NDArray[np.uint32], Any]:
    """A counting sort. Pairs that are in no class go last, and are left off."""
    one = np.uint32(1)  # With unsigned indices, numba need not check for negative ones.
    starts, pairs = np.zeros(classes + 3, np.uint32), np.empty(member.size, _PAIR)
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

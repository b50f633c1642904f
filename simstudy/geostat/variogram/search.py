"""The search for pairs of sites, in parts of bounded size."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.kernels.pairs import Classes, Starts, search

SEARCH_SIZE = 2**15
"""The pairs of sites that one search looks at. Its lists then stay in the processor's cache."""
_STRIPS = 4
"""Strips to a cutoff. About one in eight of the pairs that are looked at is then too far apart."""

PairList = tuple[Starts, NDArray[np.void]]
Search = Callable[[], PairList]


def searches(positions: Floats, rows: Integers, classes: Classes) -> Iterator[Search]:
    """Independent searches that together find each pair among `rows` once."""
    axes = positions.T.take(rows, axis=1)
    if len(rows) ** 2 <= 2 * SEARCH_SIZE:
        runs = np.zeros((len(rows), 3), np.intp)
        runs[:, 0] = runs[:, 2] = np.arange(len(rows))
        yield partial(_search, positions, axes, rows, runs, classes)
        return
    order, runs = _runs_within(axes, classes.reach + 2 * classes.slack)
    axes, rows = axes.take(order, axis=1), rows[order]
    work = np.cumsum(runs[:, 2] - runs[:, 1])
    cuts = np.unique(work.searchsorted(np.arange(SEARCH_SIZE, work[-1], SEARCH_SIZE)))
    for part in np.split(runs, cuts):
        yield partial(_search, positions, axes, rows, part, classes)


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


def _search(
    positions: Floats, axes: Floats, rows: Integers, runs: Integers, classes: Classes
) -> PairList:
    """With a direction, a pair's head is the site that lies that way from the other."""
    starts, pairs = search(axes, rows, runs, classes)
    if classes.cone:
        head, tail = pairs["head"], pairs["tail"]
        east, north = (positions.take(tail, axis=0) - positions.take(head, axis=0)).T[:2]
        behind = east * classes.east + north * classes.north > 0
        head[behind], tail[behind] = tail[behind], head[behind]
    return starts, pairs

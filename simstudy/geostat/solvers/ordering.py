"""Sites in max-min order, with the neighbours that each is conditioned on."""

import math

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers, check_count
from simstudy.geostat.kernels import ordering
from simstudy.geostat.kernels.vecchia import Members
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites, levels
from simstudy.geostat.solvers.tabulated import axes_of

MOST_NEIGHBORS = 200
SKETCH_NEIGHBORS = 10
"""Enough for a cheap likelihood that shows where the peak lies."""
_LEAF = 16
_RUN = 2048
"""The sites in one piece of work."""


def approximates(neighbors: int | None, size: int) -> int:
    """The number of neighbours, or 0 where the dense computation gives the same result."""
    if neighbors is None:
        return 0
    check_count(neighbors, "neighbors")
    if neighbors >= size - 1:
        return 0
    if neighbors > MOST_NEIGHBORS:
        raise InputError(
            f"neighbors is {neighbors:,}, and the limit is {MOST_NEIGHBORS}: 30 is usually enough. "
            "Leave it out for the exact likelihood"
        )
    return int(neighbors)


def runs(size: int, length: int = _RUN) -> list[slice]:
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


class Ordering:
    """Each site is as far as can be from all before it, so any first few cover the survey evenly.

    Sites are numbered here by their place in a k-d tree, where near ones lie near in memory.
    """

    def __init__(self, sites: Sites) -> None:
        from scipy.spatial import KDTree  # It is slow to import.

        axes, size = axes_of(sites), len(sites)
        # On a lattice most distances tie. A slight jitter, given out by place and not by row,
        # breaks the ties alike in any units and any order of rows. No covariance sees it.
        by_place = np.lexsort(levels(axes, sites.frame.resolution))
        jitter = np.random.default_rng(0).uniform(-1, 1, (size, 3)) * [1, 1, 0]
        points = axes.T[by_place] + 1e-4 * sites.diameter / math.sqrt(size) * jitter
        in_tree = KDTree(points, leafsize=_LEAF // 2).indices
        self.rows: Integers = by_place[in_tree]
        """Each site's row in the survey."""
        self.axes, self._tree = axes.take(self.rows, axis=1), _tree_of(points[in_tree])
        points, starts, _ = self._tree
        central = ((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()
        self.ranks = ordering.max_min_ranks(self._tree, int(central))
        self._earliest = _up_the_tree(np.minimum, self.ranks, starts)
        self._nearest: Members = np.empty((size, 0), np.int32)

    def conditioning(self, neighbors: int) -> list[Members]:
        """In runs of sites: each one's nearest earlier neighbours, and then itself."""
        size = len(self.rows)
        if self._nearest.shape[1] < neighbors:
            job = f"{neighbors} neighbours for each of {size:,} sites"
            require_room(size * neighbors, job, "take fewer neighbors")
            parts = in_threads(
                lambda run: self._before(self._tree[0][run], self.ranks[run], neighbors), runs(size)
            )
            self._nearest = np.vstack(list(parts))
        own = np.arange(size, dtype=np.int32)[:, None]
        return [np.hstack([self._nearest[run, :neighbors], own[run]]) for run in runs(size)]

    def around(self, places: Floats, neighbors: int) -> Members:
        """For predictions: twice as many of the nearest sites, and half as many of the nearest
        among the first quarter of the order, its first sixteenth, and so on.

        A place in a wide gap then has neighbours on every side, and not only on the nearest shore.
        """
        points, limit, count = np.ascontiguousarray(places.T), len(self.rows), 2 * neighbors
        found = [self._before(points, np.full(len(points), limit), min(count, limit))]
        while limit > count:
            limit, count = limit // 4, math.ceil(neighbors / 2)
            found.append(self._before(points, np.full(len(points), limit), count))
        members = np.sort(np.hstack(found), axis=1)
        members[:, 1:][members[:, 1:] == members[:, :-1]] = -1
        members.sort(axis=1)
        return members[:, (members >= 0).any(axis=0)]

    def _before(self, places: Floats, limits: Integers, count: int) -> Members:
        return ordering.nearest_before(
            self._tree, self.ranks, self._earliest, places, limits, count
        )


def _tree_of(points: Floats) -> ordering.Tree:
    """The points are in the order of a balanced tree, so its nodes are halves of halves."""
    starts = np.array([0, len(points)])
    while len(points) > _LEAF * (len(starts) - 1):
        starts = np.insert(starts, np.arange(1, len(starts)), (starts[:-1] + starts[1:]) // 2)
    corners = [_up_the_tree(extreme, points, starts) for extreme in (np.minimum, np.maximum)]
    return points, starts, np.stack(corners, axis=1)


def _up_the_tree(extreme: np.ufunc, values: np.ndarray, starts: Integers) -> np.ndarray:
    """The least or the greatest value within each node."""
    layers = [extreme.reduceat(values, starts[:-1])]
    while len(layers[0]) > 1:
        layers.insert(0, extreme(layers[0][::2], layers[0][1::2]))
    return np.concatenate([layers[0], *layers])

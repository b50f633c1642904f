"""The max-min order of sites, and each site's nearest among the earlier ones."""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers, accelerated
from simstudy.geostat.kernels.vecchia import Members

Tree = tuple[Floats, Integers, Floats]
"""A k-d tree: its points, a row each; where each leaf's run of them starts, and the last ends; and
the two corners of each node's box. Node 1 is the root, and k has the children 2k and 2k + 1."""


@accelerated
def max_min_ranks(tree: Tree, first: int) -> Integers:
    """Each point's place in the order in which every next one is the farthest from all before."""
    points = tree[0]
    ranks, apart, point = np.empty(len(points), np.intp), np.full(len(points), np.inf), first
    for rank in range(len(points)):
        ranks[point], apart[point] = rank, -1.0
        apart = np.minimum(apart, ((points - points[point]) ** 2).sum(axis=1))
        point = int(apart.argmax())
    return ranks


@accelerated
def nearest_before(
    tree: Tree, ranks: Integers, earliest: Integers, places: Floats, limits: Integers, count: int
) -> Members:
    """For each place, the nearest points that rank below its limit, in order, padded with −1.

    `earliest` is the lowest rank within each node.
    """
    found = np.full((len(places), count), -1, np.int32)
    for row, place, limit in zip(found, places, limits, strict=True):
        earlier = np.flatnonzero(ranks < limit)
        nearest = earlier[((tree[0][earlier] - place) ** 2).sum(axis=1).argsort()[:count]]
        row[: len(nearest)] = nearest
    return found

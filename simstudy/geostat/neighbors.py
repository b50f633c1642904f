"""Nearest sites, chosen alike in any units."""

import numpy as np
from scipy.spatial import KDTree

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites, levels


class Neighbors:
    """Finds the nearest of `sites`. Among sites equally far, those in earlier rows come first."""

    def __init__(self, sites: Sites) -> None:
        self._tree = KDTree(sites.positions)
        self._size = len(sites)
        self._resolution = sites.frame.resolution

    def at(self, positions: Floats) -> Integers:
        """The site that coincides with each position, or −1."""
        return self.nearest(positions, 1, self._resolution)[:, 0]

    def nearest(
        self,
        positions: Floats,
        count: int,
        radius: float | None = None,
        own: Integers | None = None,
    ) -> Integers:
        """Up to `count` sites for each position, padded with −1. `own` sites are passed over."""
        count = min(count, self._size - (own is not None))
        reach = np.inf if radius is None else radius + self._resolution
        found = np.empty((len(positions), count), np.intp)
        open_rows, asked = np.arange(len(positions)), count + 1
        while len(open_rows) and count:
            points, wanted = positions[open_rows], asked + (own is not None)
            distance, index = self._tree.query(points, wanted, distance_upper_bound=reach)
            if own is not None:
                last = np.argsort(index == own[open_rows, None], axis=1, kind="stable")[:, :-1]
                distance, index = (np.take_along_axis(a, last, axis=1) for a in (distance, index))
            missing = index == self._size
            distance[missing] = np.finfo(float).max
            if asked > count + 1:  # These rows have a tie for the last place.
                order = np.lexsort((index, levels(distance, self._resolution)), axis=1)
                index = np.take_along_axis(index, order, axis=1)
            found[open_rows] = np.where(missing, -1, index)[:, :count]
            tied = distance[:, -1] - distance[:, count - 1] <= self._resolution
            open_rows, asked = open_rows[tied & ~missing[:, -1]], 2 * asked
        return found

    def most_within(self, positions: Floats, radius: float) -> int:
        """The size of the largest neighbourhood."""
        reach = radius + self._resolution
        return int(self._tree.query_ball_point(positions, reach, return_length=True).max(initial=0))


def rows_at(sites: Sites, points: Floats, owner: str) -> Integers:
    """The site at each of the points, which `owner` lists."""
    rows = Neighbors(sites).at(sites.frame.positions(points))
    if strays := int((rows < 0).sum()):
        raise InputError(f"{owner} has {counted(strays, 'site')} where the source has no value")
    return rows

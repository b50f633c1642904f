"""Which sites of a world are predicted."""

from dataclasses import dataclass

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites
from simstudy.simulation.region import Box, inside
from simstudy.simulation.streams import Stage, Streams


@dataclass(frozen=True)
class RandomTargets:
    """`size` of the sites outside the sample, or all of them; anywhere, or `within` a rectangle."""

    size: int | None = None
    within: Box | None = None
    points = None

    def rows(self, sites: Sites, sample: Integers, streams: Streams) -> Integers:
        if self.size == 0:
            return sample[:0]
        free = (
            np.ones(len(sites), dtype=bool) if self.within is None else inside(self.within, sites)
        )
        free[sample] = False
        # One order of the nodes serves every cell, so that cells share as many targets as they can.
        order = streams(Stage.TARGETS).permutation(len(sites))
        targets = order.compress(free.take(order))[: self.size]
        if len(targets) < (self.size or 1):
            raise InputError(f"the sample leaves only {len(targets)} nodes free for the targets")
        return targets


class ListedTargets:
    """The same points in every replicate, whether or not the sample holds them."""

    within = None

    def __init__(self, points: Floats) -> None:
        self.points, self.size = points, len(points)
        self._latest: tuple[Floats, Integers] | None = None

    def rows(self, sites: Sites, sample: Integers, streams: Streams) -> Integers:
        from simstudy.geostat.neighbors import rows_at  # It needs a slow part of SciPy.

        if self._latest is None or self._latest[0] is not sites.coordinates:
            self._latest = sites.coordinates, rows_at(sites, self.points, "targets")
        return self._latest[1]


Targeting = RandomTargets | ListedTargets

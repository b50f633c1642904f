"""Designs that lay a pattern over the world: a jittered lattice, or parents with children."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Count, Integers, NonNegative, Positive
from simstudy.geostat.design.region import Region
from simstudy.geostat.sites import Sites, levels
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.sampling.random import OfSize


@register("sampling", "jittered")
@dataclass(frozen=True)
class Jittered(OfSize):
    """The sites nearest to a square lattice of about `size` points, each moved up to ± `jitter`."""

    jitter: NonNegative = 2.0
    """The furthest that a point is moved along each axis."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        from simstudy.geostat.neighbors import Neighbors

        points = Region.of(world.sites, cells=True).jittered(self.size, self.jitter, rng)
        shuffled = rng.permutation(len(world))  # Coincident sites then have equal chances.
        return np.unique(shuffled[Neighbors(world.sites.take(shuffled)).nearest(points, 1)])

    def largest(self, sites: Sites) -> int:
        return min(len(sites), Region.of(sites, cells=True).most_points(super().largest(sites)))


@register("sampling", "families")
@dataclass(frozen=True)
class Families(OfSize):
    """`size` sites: random `parents`, and equal shares of children within `radius` of each.

    Where a disc has too few free sites, the nearest ones beyond it complete the family.
    """

    parents: Count = 13
    """The number of families."""
    radius: Positive = 20.0
    """The distance from a parent within which its children lie."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        positions, resolution = world.sites.positions, world.sites.frame.resolution
        parents, free = rng.permutation(len(world))[: self.parents], np.ones(len(world), dtype=bool)
        free[parents] = False
        shares = map(len, np.array_split(range(self.size - self.parents), self.parents))
        for parent, children in zip(parents, shares, strict=True):
            distance = np.linalg.norm(positions - positions[parent], axis=1)
            chosen = rng.permutation(np.flatnonzero(free & (distance <= self.radius + resolution)))
            if len(chosen) < children:
                warn(
                    "a parent had too few free sites within the radius, so its family took the "
                    "nearest ones beyond: raise sampling.radius to avoid that"
                )
                chosen = rng.permutation(np.flatnonzero(free))
                chosen = chosen[np.argsort(levels(distance[chosen], resolution), kind="stable")]
            free[chosen[:children]] = False
        return np.flatnonzero(~free)

    def largest(self, sites: Sites) -> int:
        from simstudy.geostat.neighbors import Neighbors

        size = super().largest(sites)
        if self.parents > size:
            raise InputError(f"{self.parents} parents are more than the size, {size}")
        some = np.random.default_rng(0).permutation(sites.positions)[:1000]
        room, family = Neighbors(sites).most_within(some, self.radius), size // self.parents
        if room < family:
            raise InputError(
                f"a family has {family:,} sites, but a disc of radius {self.radius:g} holds about "
                f"{counted(room, 'site')} at most: raise radius or parents"
            )
        return size

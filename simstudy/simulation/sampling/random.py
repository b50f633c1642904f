"""Designs that draw a given number of sites at random."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Count, Integers, Positive
from simstudy.geostat.design.grts import balanced_sample
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign


@dataclass(frozen=True)
class OfSize(SamplingDesign):
    size: Count = 169
    """The number of sites in the sample."""

    def largest(self, sites: Sites) -> int:
        if self.size > len(sites):
            raise InputError(
                f"size is {self.size:,}, but the source has {counted(len(sites), 'node')}"
            )
        return self.size


class WellSpread(SamplingDesign):
    """A design that spreads its sample evenly, so that only neighbours' differences matter."""

    def variance_of_mean(self, sample: Survey, population: int) -> float:
        from simstudy.geostat.design.local_variance import local_variance

        return local_variance(sample.sites, sample.values)


@register("sampling", "random")
class Random(OfSize):
    """`size` nodes at random. A smaller sample is part of a larger one."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        return np.sort(rng.permutation(len(world))[: self.size])


@register("sampling", "stratified")
class Stratified(OfSize, WellSpread):
    """One random node from each of `size` compact strata with nearly equal numbers of nodes."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        order, edges = _strata(world.sites, self.size)
        return np.sort(order[rng.integers(edges[:-1], edges[1:])])


@register("sampling", "grts")
class Grts(OfSize, WellSpread):
    """A spatially balanced sample of `size` sites, in which every site is equally likely."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        return balanced_sample(world.sites, self.size, rng)


@register("sampling", "clustered")
@dataclass(frozen=True)
class Clustered(OfSize):
    """`size` nodes, shared among `clusters` random centres with normal scatter `spread`."""

    clusters: Count = 13
    """The number of centres."""
    spread: Positive = 6.0
    """The standard deviation of the scatter about a centre."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        positions, taken = world.sites.positions, np.zeros(len(world), dtype=bool)
        centres = positions[rng.permutation(len(world))[: self.clusters]]
        for centre, members in zip(
            centres, np.array_split(range(self.size), self.clusters), strict=True
        ):
            # Adding Gumbel noise to log weights and taking the top draws without replacement.
            keys = rng.gumbel(size=len(world)) - ((positions - centre) ** 2).sum(axis=1) / (
                2 * self.spread**2
            )
            keys[taken] = -np.inf
            taken[np.argpartition(-keys, len(members) - 1)[: len(members)]] = True
        return taken.nonzero()[0]

    def largest(self, sites: Sites) -> int:
        if self.clusters > self.size:
            raise InputError(f"{self.clusters} clusters are more than the size, {self.size}")
        return super().largest(sites)


@lru_cache(maxsize=4)
def _strata(sites: Sites, count: int) -> tuple[Integers, Integers]:
    """An order of the sites, and the edges that cut it into strata: strips, each cut across."""
    x, y = sites.positions[:, 0], sites.positions[:, 1]
    aspect = (np.ptp(x) + sites.frame.resolution) / (np.ptp(y) + sites.frame.resolution)
    strips = min(count, max(1, round(math.sqrt(count * aspect))))
    edges = np.arange(count + 1) * len(sites) // count
    by_x = np.split(np.lexsort((y, x)), edges[np.arange(1, strips) * count // strips])
    return np.concatenate([strip[np.lexsort((x[strip], y[strip]))] for strip in by_x]), edges

"""Designs that follow the rows and columns of a lattice."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from simstudy.errors import InputError
from simstudy.geostat.arrays import Count, Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign
from simstudy.simulation.sampling.random import WellSpread


@register("sampling", "grid")
@dataclass(frozen=True)
class RegularGrid(WellSpread):
    """Every `step`-th node of a lattice, in both directions."""

    step: Count = 2
    """The number of nodes from one sampled site to the next."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        return subgrid(world.sites, self.step)

    def largest(self, sites: Sites) -> int:
        return len(subgrid(sites, self.step))


@register("sampling", "preferential")
@dataclass(frozen=True)
class Preferential(SamplingDesign):
    """Every `step`-th node, then the eight neighbours of the `highest` values among those."""

    step: Count = 3
    """The number of nodes from one site of the first stage to the next."""
    highest: Annotated[int, Ge(0)] = 12
    """How many of the first stage's highest values get their neighbours sampled."""

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        first = subgrid(world.sites, self.step)
        # Counts tie; a random order keeps ties from favouring one side of the field.
        peaks = np.lexsort((rng.random(len(first)), -world.values[first]))[: self.highest]
        taken = np.zeros(len(world) + 1, dtype=bool)
        taken[first] = taken[_around_subgrid(world.sites, self.step)[peaks]] = True
        return taken[:-1].nonzero()[0]

    def largest(self, sites: Sites) -> int:
        first = len(subgrid(sites, self.step))
        if self.highest > first:
            raise InputError(f"highest is {self.highest}, but the first stage has {first} nodes")
        neighbours = np.sort((_around_subgrid(sites, self.step) >= 0).sum(axis=1))[::-1]
        return min(len(sites), first + int(neighbours[: self.highest].sum()))


def _columns_and_rows(sites: Sites) -> tuple[Integers, Integers]:
    if sites.frame.lattice is None or sites.codes is None:
        raise InputError("this design needs sites on a lattice: try random or stratified")
    return sites.frame.lattice.columns_and_rows(sites.codes)


@lru_cache(maxsize=4)
def subgrid(sites: Sites, step: int) -> Integers:
    columns, rows = _columns_and_rows(sites)
    nodes = np.flatnonzero((columns % step == 0) & (rows % step == 0))
    nodes.setflags(write=False)
    return nodes


@lru_cache(maxsize=4)
def _around_subgrid(sites: Sites, step: int) -> Integers:
    """The eight neighbours of each node of the subgrid; −1 where there is none."""
    columns, rows = _columns_and_rows(sites)
    node = np.full((columns.max() + 3, rows.max() + 3), -1)
    node[columns + 1, rows + 1] = np.arange(len(sites))
    first = subgrid(sites, step)
    around = [(i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1)]
    return np.column_stack([node[columns[first] + i, rows[first] + j] for i, j in around])

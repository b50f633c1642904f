"""Sampling designs. Each takes the whole field and a generator, and picks rows of the field."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Lt
from numpy.random import Generator
from numpy.typing import ArrayLike

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Count, Floats, Integers, Positive
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, hold_out, k_fold
from simstudy.geostat.survey import Survey
from simstudy.registry import register

Sampling = Callable[[Survey, Generator], ArrayLike | Plan]
"""Returns the sample's rows, and leaves the targets to be drawn; or a plan that names both."""


class Design(ABC):
    """A built-in design, which can say before any work whether it fits a source."""

    @abstractmethod
    def __call__(self, field: Survey, rng: Generator) -> Integers | Plan: ...

    @abstractmethod
    def largest(self, sites: Sites) -> int | None:
        """The largest sample it can take, or None if it names its own targets."""

    def extra_sites(self) -> Floats | None:
        """Places at which the source must have a node."""
        return None


@register("sampling", "grid")
@dataclass(frozen=True)
class RegularGrid(Design):
    """Every `step`-th node of a lattice, in both directions."""

    step: Count = 2

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        return _subgrid(field.sites, self.step)

    def largest(self, sites: Sites) -> int:
        return len(_subgrid(sites, self.step))


@register("sampling", "preferential")
@dataclass(frozen=True)
class Preferential(Design):
    """Every `step`-th node, then the eight neighbours of the `highest` values among those."""

    step: Count = 3
    highest: Annotated[int, Ge(0)] = 12

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        first = _subgrid(field.sites, self.step)
        # Counts tie; a random order keeps ties from favouring one side of the field.
        peaks = np.lexsort((rng.random(len(first)), -field.values[first]))[: self.highest]
        taken = np.zeros(len(field) + 1, dtype=bool)
        taken[first] = taken[_around_subgrid(field.sites, self.step)[peaks]] = True
        return taken[:-1].nonzero()[0]

    def largest(self, sites: Sites) -> int:
        first = len(_subgrid(sites, self.step))
        if self.highest > first:
            raise InputError(f"highest is {self.highest}, but the first stage has {first} nodes")
        neighbours = np.sort((_around_subgrid(sites, self.step) >= 0).sum(axis=1))[::-1]
        return min(len(sites), first + int(neighbours[: self.highest].sum()))


@dataclass(frozen=True)
class _OfSize(Design):
    size: Count = 169

    def largest(self, sites: Sites) -> int:
        if self.size > len(sites):
            raise InputError(
                f"size is {self.size:,}, but the source has {counted(len(sites), 'node')}"
            )
        return self.size


@register("sampling", "random")
class Random(_OfSize):
    """`size` nodes at random. A smaller sample is part of a larger one."""

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        return np.sort(rng.permutation(len(field))[: self.size])


@register("sampling", "stratified")
class Stratified(_OfSize):
    """One random node from each of `size` compact strata with nearly equal numbers of nodes."""

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        order, edges = _strata(field.sites, self.size)
        return np.sort(order[rng.integers(edges[:-1], edges[1:])])


@register("sampling", "clustered")
@dataclass(frozen=True)
class Clustered(_OfSize):
    """`size` nodes, shared among `clusters` random centres with normal scatter `spread`."""

    clusters: Count = 13
    spread: Positive = 6.0

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        positions, taken = field.sites.positions, np.zeros(len(field), dtype=bool)
        centres = positions[rng.permutation(len(field))[: self.clusters]]
        for centre, members in zip(
            centres, np.array_split(range(self.size), self.clusters), strict=True
        ):
            # Adding Gumbel noise to log weights and taking the top draws without replacement.
            keys = rng.gumbel(size=len(field)) - ((positions - centre) ** 2).sum(axis=1) / (
                2 * self.spread**2
            )
            keys[taken] = -np.inf
            taken[np.argpartition(-keys, len(members) - 1)[: len(members)]] = True
        return taken.nonzero()[0]

    def largest(self, sites: Sites) -> int:
        if self.clusters > self.size:
            raise InputError(f"{self.clusters} clusters are more than the size, {self.size}")
        return super().largest(sites)


@register("sampling", "holdout")
@dataclass(frozen=True)
class HoldOut(Design):
    """A random `share` of the sites are the targets, and the rest the sample."""

    share: Annotated[float, Gt(0), Lt(1)] = 0.1
    ignores = ("targets",)

    def __call__(self, field: Survey, rng: Generator) -> Plan:
        return Plan([hold_out(len(field), self.share, rng)])

    def largest(self, sites: Sites) -> None:
        hold_out(len(sites), self.share, np.random.default_rng(0))


@register("sampling", "k_fold")
@dataclass(frozen=True)
class KFold(Design):
    """Each of `folds` random folds is predicted from the others."""

    folds: Annotated[int, Ge(2)] = 10
    ignores = ("targets",)

    def __call__(self, field: Survey, rng: Generator) -> Plan:
        return Plan(k_fold(len(field), self.folds, rng))

    def largest(self, sites: Sites) -> None:
        k_fold(len(sites), self.folds, np.random.default_rng(0))


@register("sampling", "leave_one_out")
@dataclass(frozen=True)
class LeaveOneOut(Design):
    """Each site is predicted from the others. Without `refit`, one model of all sites serves."""

    refit: bool = False
    ignores = ("targets",)

    def __call__(self, field: Survey, rng: Generator) -> Plan:
        return Plan.leaving_one_out(len(field), self.refit)

    def largest(self, sites: Sites) -> None:
        return None


def _columns_and_rows(sites: Sites) -> tuple[Integers, Integers]:
    if sites.frame.lattice is None or sites.codes is None:
        raise InputError("this design needs sites on a lattice: try random or stratified")
    return sites.frame.lattice.columns_and_rows(sites.codes)


@lru_cache(maxsize=4)
def _subgrid(sites: Sites, step: int) -> Integers:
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
    first = _subgrid(sites, step)
    around = [(i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1)]
    return np.column_stack([node[columns[first] + i, rows[first] + j] for i, j in around])


@lru_cache(maxsize=4)
def _strata(sites: Sites, count: int) -> tuple[Integers, Integers]:
    """An order of the sites, and the edges that cut it into strata: strips, each cut across."""
    x, y = sites.positions[:, 0], sites.positions[:, 1]
    aspect = (np.ptp(x) + sites.frame.resolution) / (np.ptp(y) + sites.frame.resolution)
    strips = min(count, max(1, round(math.sqrt(count * aspect))))
    edges = np.arange(count + 1) * len(sites) // count
    by_x = np.split(np.lexsort((y, x)), edges[np.arange(1, strips) * count // strips])
    return np.concatenate([strip[np.lexsort((x[strip], y[strip]))] for strip in by_x]), edges

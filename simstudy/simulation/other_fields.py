"""Sources beyond one geostatistical field: a Markov field, a second variable, and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from simstudy.errors import InputError
from simstudy.geostat.arrays import Count, Floats, Positive
from simstudy.geostat.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.sampling.lattice import RegularGrid
from simstudy.simulation.sources.field import Grid, Process, SimulatedField
from simstudy.simulation.streams import Stage, Streams


@dataclass(frozen=True)
class _OnGrid(Grid):
    def field(self, process: Process, extra_sites: Floats | None) -> SimulatedField:
        field = Grid.source(self, process, extra_sites)
        if field.sites.codes is None:
            raise InputError("this source has values at its grid's nodes only")
        return field


@register("source", "car")
@dataclass(frozen=True)
class CarGrid(_OnGrid):
    """A proper CAR on the grid. The partial sill is a node's variance given the others."""

    dependence: Annotated[float, Gt(-0.25), Lt(0.25)] = 0.24
    ignores = ("dependence", "source.simulator")

    def source(self, process: Process, extra_sites: Floats | None) -> Any:
        return _CarField(self.field(process, extra_sites), process, self)


class _CarField(SimulatedField):
    def __init__(self, field: SimulatedField, process: Process, grid: CarGrid) -> None:
        super().__init__(field.sites, process, "cholesky")
        self._together = 1
        self._grid, self.process = grid, None  # It has no variogram to call the true one.

    def noise(self, rngs: Sequence[np.random.Generator]) -> Floats:
        return np.array([self._one(rng) for rng in rngs])

    def _one(self, rng: np.random.Generator) -> Floats:
        own: Floats = _car_factor(self._grid).draw(rng)
        white: Floats = rng.standard_normal(len(self.sites))
        return (
            math.sqrt(self.distribution.partial_sill) * own
            + math.sqrt(self.distribution.nugget) * white
        )


@lru_cache(maxsize=1)
def _car_factor(grid: CarGrid) -> Any:
    from simstudy.geostat.markov.graph import Factor, lattice_graph

    return Factor(lattice_graph(*grid.nodes[::-1]).precision(grid.dependence))


@register("source", "two_variables")
@dataclass(frozen=True)
class TwoVariables(_OnGrid):
    """A second variable like the first, with this `correlation`, seen at every `step`-th node."""

    correlation: Annotated[float, Ge(-1), Le(1)] = 0.8
    step: Count = 2

    def source(self, process: Process, extra_sites: Floats | None) -> Any:
        return _Pair(self.field(process, extra_sites), self)


class _Pair:
    def __init__(self, field: SimulatedField, grid: TwoVariables) -> None:
        self.sites, self.process, self.algorithm = field.sites, field.process, field.algorithm
        self._field, self._grid = field, grid

    def draw(self, streams: Streams) -> Survey:
        field, rng, correlation = self._field, streams(Stage.FIELD), self._grid.correlation
        first, other = field.noise([rng, rng])
        second = correlation * first + math.sqrt(1 - correlation**2) * other
        values = field.values(np.stack([first, second]), streams)
        whole = survey_at(self.sites, values[1])
        seen = whole.take(RegularGrid(self._grid.step)(whole, rng))
        return survey_at(self.sites, values[0], companions={"secondary": seen})


@register("source", "space_time")
@dataclass(frozen=True)
class SpaceTimeGrid(_OnGrid):
    """The grid at `times` steps of 1. The covariance is separable, and exponential in time."""

    times: Annotated[int, Ge(3), Le(1000)] = 6
    time_range: Positive = 6.0

    def source(self, process: Process, extra_sites: Floats | None) -> Any:
        return _Series(self.field(process, extra_sites), self)


class _Series:
    def __init__(self, field: SimulatedField, grid: SpaceTimeGrid) -> None:
        size = grid.times * len(field.sites)
        require_room(16 * size, f"a field of {size:,} values", "use fewer nodes or times")
        times = np.repeat(np.arange(grid.times, dtype=np.float64), len(field.sites))
        self.sites = Sites.at(np.tile(field.sites.coordinates, (grid.times, 1)), {"time": times})
        self.process, self.algorithm, self._field, self._grid = None, field.algorithm, field, grid

    def draw(self, streams: Streams) -> Survey:
        rng, memory = streams(Stage.FIELD), math.exp(-3 / self._grid.time_range)
        fields = self._field.noise([rng] * self._grid.times)
        for time in range(1, len(fields)):  # An AR(1) of fields has that covariance exactly.
            fields[time] = memory * fields[time - 1] + math.sqrt(1 - memory**2) * fields[time]
        return survey_at(self.sites, self._field.values(fields, streams).ravel())

"""Sources of truth: simulated fields and files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, Protocol

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Positive
from simstudy.geostat.compiled import all_finite
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites, within_hull
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.gaussian import Algorithm, choose_algorithm, simulator
from simstudy.simulation.streams import Stage, Streams

Side = Annotated[int, Ge(1), Le(2048)]


@dataclass(frozen=True)
class Slope:
    """How much the Gaussian field's mean rises per unit of x and of y, from the centre."""

    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Process:
    """All that is true of a simulated field, apart from where it lies."""

    distribution: Distribution
    dependence: Dependence
    trend: Slope

    @property
    def model(self) -> Model:
        """Of the Gaussian field."""
        return self.dependence.with_variance(
            self.distribution.nugget, self.distribution.partial_sill
        )


class Source(Protocol):
    """The truth at a fixed set of sites."""

    sites: Sites
    process: Process | None
    algorithm: Algorithm | None

    def draw(self, streams: Streams) -> Survey: ...


@register("source", "field")
@dataclass(frozen=True)
class Grid:
    """A simulated field on `nodes` (columns, rows), `spacing` apart, from `origin`."""

    nodes: tuple[Side, Side] = (25, 25)
    spacing: Positive | tuple[Positive, Positive] = 4.0
    origin: tuple[float, float] = (0.0, 0.0)
    simulator: Literal["auto", "cholesky", "fft"] = "auto"
    trim: bool = False
    """Keep only the nodes within the convex hull of the sampling design's own sites."""

    def __post_init__(self) -> None:
        if self.nodes[0] * self.nodes[1] < 4:
            raise InputError("a field needs at least 4 nodes")

    def source(self, process: Process, extra_sites: Floats | None) -> "SimulatedField":
        """The source, with a node at each of the `extra_sites` that the sampling design needs."""
        steps = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        sites = _nodes(Lattice(self.nodes, steps, self.origin))
        if extra_sites is not None:
            if self.trim:
                sites = sites.take(np.flatnonzero(within_hull(extra_sites, sites.coordinates)))
            everywhere = Sites.at(np.vstack([sites.coordinates, extra_sites]))
            first = everywhere.first_at_same_place
            distinct = np.arange(len(everywhere)) if first is None else np.unique(first)
            if len(distinct) > len(sites):
                sites = everywhere.take(distinct)
        return SimulatedField(
            sites, process, choose_algorithm(sites, process.model, self.simulator)
        )


@lru_cache(maxsize=8)
def _nodes(lattice: Lattice) -> Sites:
    return Sites.at(lattice.nodes()).on_lattice(lattice)


class SimulatedField:
    """A new field for each replicate."""

    def __init__(self, sites: Sites, process: Process, algorithm: Algorithm) -> None:
        self.sites, self._model, self._algorithm = sites, process.model, algorithm
        self.process: Process | None = process
        self.algorithm: Algorithm | None = algorithm
        self.distribution = process.distribution
        self._slope = (process.trend.x, process.trend.y)
        self._together = 32 if algorithm == "cholesky" else 1
        """Replicates that share one pass over the factor, which is too large for the cache."""

    def draw(self, streams: Streams) -> Survey:
        # A replicate always has the same company, however the work is split, and so the same bits.
        row = streams.replicate % self._together
        gaussian = _noise_from(self, streams.seed, streams.replicate - row, self._together)[row]
        return survey_at(self.sites, self.values(gaussian, streams))

    def noise(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Gaussian fields with mean 0: a row from each generator in turn."""
        return simulator(self.sites, self._model, self._algorithm)(rngs)

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        """What is observed of one such field, or of a row for each of several."""
        gaussian = gaussian + self.distribution.mean
        if any(self._slope):
            points = self.sites.coordinates
            gaussian += (points - (points.min(axis=0) + points.max(axis=0)) / 2) @ np.array(
                self._slope
            )
        values = self.distribution.values(gaussian, streams)
        if not all_finite(values.reshape(-1)):
            raise InputError("the field overflows: its mean, sill or trend is too large for exp")
        return values


@lru_cache(maxsize=1)
def _noise_from(field: SimulatedField, seed: int, first: int, count: int) -> Floats:
    return field.noise([Streams(seed, first + row)(Stage.FIELD) for row in range(count)])

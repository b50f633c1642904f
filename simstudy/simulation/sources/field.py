"""A simulated field on a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Positive
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites, within_hull
from simstudy.registry import register
from simstudy.simulation.gaussian import GaussianFields, choose_algorithm
from simstudy.simulation.sources.simulated import Simulated, with_more
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World

Side = Annotated[int, Ge(1), Le(2048)]


@register("source", "field")
@dataclass(eq=False, kw_only=True)
class Field(Simulated):
    """On `nodes` (columns, rows), `spacing` apart, from `origin`; and at any extra sites."""

    nodes: tuple[Side, Side] = (25, 25)
    spacing: Positive | tuple[Positive, Positive] = 4.0
    origin: tuple[float, float] = (0.0, 0.0)
    simulator: Literal["auto", "cholesky", "fft"] = "auto"
    trim: bool = False
    """Keep only the nodes within the convex hull of the sampling design's own sites."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nodes[0] * self.nodes[1] < 4:
            raise InputError("a field needs at least 4 nodes")
        steps = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        sites = _nodes(Lattice(self.nodes, steps, self.origin))
        if self.trim and self.extra_sites is not None:
            sites = sites.take(np.flatnonzero(within_hull(self.extra_sites, sites.coordinates)))
        self.sites = with_more(sites, self.extra_sites)
        self.places = with_more(self.sites, self.target_sites)
        """Where the field is simulated."""
        self.centre = (self.sites.coordinates.min(axis=0) + self.sites.coordinates.max(axis=0)) / 2
        self.algorithm = choose_algorithm(self.places, self.process.model, self.simulator)

    @property
    def fields(self) -> GaussianFields:
        return _fields_of(self)

    def draw(self, streams: Streams) -> World:
        # A Cholesky factor is too large for the processor's cache, so 32 replicates share one pass
        # over it. They are always the same 32, so that no bit depends on how the work is split.
        together = 32 if self.algorithm == "cholesky" else 1
        row = streams.replicate % together
        noise = _noise_from(self, streams.seed, streams.replicate - row, together)[row]
        world = self.process.world(noise, self.fields, self.centre, streams)
        world.population = None if self.places is self.sites else self.sites
        return world

    def noise(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Gaussian fields with mean 0: a row from each generator in turn."""
        return self.fields.draw(self.process.model, rngs)

    def require_lattice(self) -> None:
        if self.places.codes is None:
            raise InputError("this source has values at its grid's nodes only")

    def require_plain_process(self) -> None:
        """For a source whose sill is not the variance of a single field."""
        if self.process.is_confounded or self.process.distribution.standardised:
            raise InputError(
                "this source can be neither standardised nor correlated with a covariate"
            )


@lru_cache(maxsize=1)
def _fields_of(field: Field) -> GaussianFields:
    """Only the latest cell's factors are kept, since they are large."""
    return GaussianFields(field.places, field.algorithm)


@lru_cache(maxsize=8)
def _nodes(lattice: Lattice) -> Sites:
    return Sites.at(lattice.nodes()).on_lattice(lattice)


@lru_cache(maxsize=1)
def _noise_from(field: Field, seed: int, first: int, count: int) -> Floats:
    return field.noise([Streams(seed, first + row)(Stage.FIELD) for row in range(count)])

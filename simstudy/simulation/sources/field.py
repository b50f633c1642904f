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
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.gaussian import choose_algorithm, simulator
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source
from simstudy.simulation.streams import Stage, Streams

Side = Annotated[int, Ge(1), Le(2048)]


@register("source", "field")
@dataclass(eq=False, kw_only=True)
class Field(Source):
    """On `nodes` (columns, rows), `spacing` apart, from `origin`; and at any extra sites."""

    process: Process
    extra_sites: Floats | None
    nodes: tuple[Side, Side] = (25, 25)
    spacing: Positive | tuple[Positive, Positive] = 4.0
    origin: tuple[float, float] = (0.0, 0.0)
    simulator: Literal["auto", "cholesky", "fft"] = "auto"
    trim: bool = False
    """Keep only the nodes within the convex hull of the sampling design's own sites."""

    def __post_init__(self) -> None:
        if self.nodes[0] * self.nodes[1] < 4:
            raise InputError("a field needs at least 4 nodes")
        steps = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        sites = _nodes(Lattice(self.nodes, steps, self.origin))
        if self.extra_sites is not None:
            if self.trim:
                sites = sites.take(np.flatnonzero(within_hull(self.extra_sites, sites.coordinates)))
            everywhere = Sites.at(np.vstack([sites.coordinates, self.extra_sites]))
            first = everywhere.first_at_same_place
            distinct = np.arange(len(everywhere)) if first is None else np.unique(first)
            if len(distinct) > len(sites):
                sites = everywhere.take(distinct)
        self.sites = self.places = sites
        self.true_process = self.process
        self.algorithm = choose_algorithm(sites, self.process.model, self.simulator)

    def draw(self, streams: Streams) -> Survey:
        # A Cholesky factor is too large for the processor's cache, so 32 replicates share one pass
        # over it. They are always the same 32, so that no bit depends on how the work is split.
        together = 32 if self.algorithm == "cholesky" else 1
        row = streams.replicate % together
        noise = _noise_from(self, streams.seed, streams.replicate - row, together)[row]
        return survey_at(self.sites, self.process.values(noise, self.sites, streams))

    def noise(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Gaussian fields with mean 0: a row from each generator in turn."""
        return simulator(self.places, self.process.model, self.algorithm)(rngs)

    def require_lattice(self) -> None:
        if self.sites.codes is None:
            raise InputError("this source has values at its grid's nodes only")


@lru_cache(maxsize=8)
def _nodes(lattice: Lattice) -> Sites:
    return Sites.at(lattice.nodes()).on_lattice(lattice)


@lru_cache(maxsize=1)
def _noise_from(field: Field, seed: int, first: int, count: int) -> Floats:
    return field.noise([Streams(seed, first + row)(Stage.FIELD) for row in range(count)])

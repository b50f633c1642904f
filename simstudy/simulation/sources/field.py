"""A simulated field on a lattice."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError
from simstudy.geostat.arrays import Positive
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites, within_hull
from simstudy.registry import register
from simstudy.simulation.sources.fixed import AtFixedPlaces, Simulator

Side = Annotated[int, Ge(1), Le(2048)]


@register("source", "field")
@dataclass(eq=False, kw_only=True)
class Field(AtFixedPlaces):
    """On `nodes` (columns, rows), `spacing` apart, from `origin`; and at any extra sites."""

    nodes: tuple[Side, Side] = (25, 25)
    spacing: Positive | tuple[Positive, Positive] = 4.0
    origin: tuple[float, float] = (0.0, 0.0)
    simulator: Simulator = "auto"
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
        self.settle(sites, self.simulator)

    def require_lattice(self) -> None:
        if self.places.codes is None:
            raise InputError("this source has values at its grid's nodes only")

    def require_plain_process(self) -> None:
        """For a source whose sill is not the variance of a single field."""
        if self.process.is_confounded or self.process.distribution.standardised:
            raise InputError(
                "this source can be neither standardised nor correlated with a covariate"
            )


@lru_cache(maxsize=8)
def _nodes(lattice: Lattice) -> Sites:
    return Sites.at(lattice.nodes()).on_lattice(lattice)

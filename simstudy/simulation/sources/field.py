"""A simulated field on a lattice."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError
from simstudy.files.gis.boundary import Boundary, planar_boundary
from simstudy.geostat.arrays import Positive
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites, within_hull
from simstudy.registry import register
from simstudy.simulation.gaussian import AlgorithmOrAuto
from simstudy.simulation.sources.fixed import AtFixedPlaces

_MOST_A_SIDE = 2048
Side = Annotated[int, Ge(1), Le(_MOST_A_SIDE)]


@register("source", "field")
@dataclass(eq=False, kw_only=True)
class Field(AtFixedPlaces):
    """A simulated field on a regular lattice, and at any further sites that the study lists."""

    nodes: tuple[Side, Side] = (25, 25)
    """The numbers of columns and of rows."""
    spacing: Positive | tuple[Positive, Positive] = 4.0
    """The distance between nodes, or one distance for each of x and y."""
    origin: tuple[float, float] = (0.0, 0.0)
    """The x and y of the south-west node."""
    simulator: AlgorithmOrAuto = "auto"
    """How the field is drawn. `auto` takes `cholesky` for small fields and `fft` for large
    lattices."""
    trim: bool = False
    """Keep only the nodes within the convex hull of the sampling design's own sites."""
    boundary: str | None = None
    """A file of polygons. The nodes then fill those, whatever `nodes` and `origin` say."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nodes[0] * self.nodes[1] < 4:
            raise InputError("a field needs at least 4 nodes")
        steps = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        if self.boundary is None:
            sites = _nodes(Lattice(self.nodes, steps, self.origin))
        else:
            sites = _nodes_within(planar_boundary(self.boundary), steps)
            vars(self)["ignores"] = ("source.nodes", "source.origin")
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


def _nodes_within(boundary: Boundary, steps: tuple[float, float]) -> Sites:
    low, high = boundary.corners
    columns, rows = np.ceil((high - low) / steps).tolist()
    if max(columns, rows) > _MOST_A_SIDE:
        raise InputError(f"the boundary is over {_MOST_A_SIDE:,} nodes across: raise the spacing")
    x, y = (low + np.array(steps) / 2).tolist()
    sites = _nodes(Lattice((int(columns), int(rows)), steps, (x, y)))
    if len(inside := np.flatnonzero(boundary.holds(sites.coordinates))) < 4:
        raise InputError("the boundary holds fewer than 4 nodes: lower the spacing")
    return sites.take(inside)

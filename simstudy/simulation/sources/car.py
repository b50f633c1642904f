"""A proper conditional autoregression on a lattice."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

from annotated_types import Gt, Lt

from simstudy.registry import register
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@register("source", "car")
@dataclass(eq=False, kw_only=True)
class CarField(Field):
    """A conditional autoregression on a lattice, in place of the study's `dependence`.

    The partial sill is a node's variance given all the others.
    """

    dependence: Annotated[float, Gt(-0.25), Lt(0.25)] = 0.24
    """The weight of each of its four neighbours in a node's conditional mean."""
    ignores = ("dependence", "source.simulator")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()
        self.require_plain_process()
        self.true_process = None
        self.algorithm = self.algorithm if self.process.covariates else "cholesky"

    def draw(self, streams: Streams) -> World:
        rng, distribution = streams(Stage.FIELD), self.process.distribution
        factor = _factor(self.nodes, self.dependence)
        smooth = math.sqrt(distribution.partial_sill) * factor.draw(rng)
        noise = smooth + math.sqrt(distribution.nugget) * rng.standard_normal(len(self.sites))
        return self.world(noise, streams, smooth)


@lru_cache(maxsize=1)
def _factor(nodes: tuple[int, int], dependence: float) -> Any:
    from simstudy.geostat.markov.graph import Factor, lattice_graph

    return Factor(lattice_graph(*nodes[::-1]).precision(dependence))

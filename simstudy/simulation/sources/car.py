"""A proper conditional autoregression on a lattice."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

from annotated_types import Gt, Lt

from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams


@register("source", "car")
@dataclass(eq=False, kw_only=True)
class CarField(Field):
    """The partial sill is a node's variance given all the others."""

    dependence: Annotated[float, Gt(-0.25), Lt(0.25)] = 0.24
    ignores = ("dependence", "source.simulator")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()
        self.true_process, self.algorithm = None, "cholesky"

    def draw(self, streams: Streams) -> Survey:
        rng, distribution = streams(Stage.FIELD), self.process.distribution
        noise = math.sqrt(distribution.partial_sill) * _factor(self.nodes, self.dependence).draw(
            rng
        )
        noise += math.sqrt(distribution.nugget) * rng.standard_normal(len(self.sites))
        return survey_at(self.sites, self.process.values(noise, self.sites, streams))


@lru_cache(maxsize=1)
def _factor(nodes: tuple[int, int], dependence: float) -> Any:
    from simstudy.geostat.markov.graph import Factor, lattice_graph

    return Factor(lattice_graph(*nodes[::-1]).precision(dependence))

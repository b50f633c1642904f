"""A field with a correlated second variable."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.arrays import Count
from simstudy.geostat.survey import survey_at
from simstudy.registry import register
from simstudy.simulation.sampling.lattice import subgrid
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@register("source", "two_variables")
@dataclass(eq=False, kw_only=True)
class TwoVariables(Field):
    """A field on a lattice, with a second variable like the first, and correlated with it."""

    correlation: Annotated[float, Ge(-1), Le(1)] = 0.8
    """The correlation of the first variable's field with another's."""
    step: Count = 2
    """The number of nodes from one site at which another variable is seen to the next."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()
        self.require_plain_process()
        self.true_correlation = self.correlation

    @property
    def others(self) -> dict[str, float]:
        """By how much the Gaussian mean of each further variable passes that of the first."""
        return {"secondary": 0.0}

    def draw(self, streams: Streams) -> World:
        process, others = self.process, self.others
        first, *own = self.noise([streams(Stage.FIELD)] * (1 + len(others)))
        rest = self.correlation * first + math.sqrt(1 - self.correlation**2) * np.array(own)
        world = self.world(first, streams)
        sites, seen = world.survey.sites, subgrid(self.sites, self.step)
        mean = process.mean_at(sites, self.centre, first, streams)
        shifts = np.array([0.0, *others.values()])[:, None]
        values, *further = process.values(np.vstack([first, rest]) + mean + shifts, streams)
        companions = {
            name: survey_at(sites, row).take(seen)
            for name, row in zip(others, further, strict=True)
        }
        world.survey = survey_at(sites, values, companions=companions)
        return world

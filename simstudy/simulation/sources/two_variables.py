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
    """The second is like the first, has this `correlation`, and is seen at every `step`-th node."""

    correlation: Annotated[float, Ge(-1), Le(1)] = 0.8
    step: Count = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()
        self.require_plain_process()

    def draw(self, streams: Streams) -> World:
        process, (first, other) = self.process, self.noise([streams(Stage.FIELD)] * 2)
        second = self.correlation * first + math.sqrt(1 - self.correlation**2) * other
        world = process.world(first, self.fields, self.centre, streams)
        sites = world.survey.sites
        mean = process.mean_at(sites, self.centre, first, streams)
        values = process.values(np.stack([first, second]) + mean, streams)
        seen = survey_at(sites, values[1]).take(subgrid(self.sites, self.step))
        world.survey = survey_at(sites, values[0], companions={"secondary": seen})
        return world

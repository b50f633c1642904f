"""A field with a correlated second variable."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.arrays import Count
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.sampling.lattice import subgrid
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams


@register("source", "two_variables")
@dataclass(eq=False, kw_only=True)
class TwoVariables(Field):
    """The second is like the first, has this `correlation`, and is seen at every `step`-th node."""

    correlation: Annotated[float, Ge(-1), Le(1)] = 0.8
    step: Count = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()

    def draw(self, streams: Streams) -> Survey:
        first, other = self.noise([streams(Stage.FIELD)] * 2)
        second = self.correlation * first + math.sqrt(1 - self.correlation**2) * other
        values = self.process.values(np.stack([first, second]), self.sites, streams)
        seen = survey_at(self.sites, values[1]).take(subgrid(self.sites, self.step))
        return survey_at(self.sites, values[0], companions={"secondary": seen})

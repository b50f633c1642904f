"""All that is true of a simulated field, apart from where it lies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, all_finite
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.streams import Streams


@dataclass(frozen=True)
class Slope:
    """How much the Gaussian field's mean rises per unit of x and of y, from the centre."""

    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Process:
    distribution: Distribution
    dependence: Dependence
    trend: Slope

    @cached_property
    def model(self) -> Model:
        """Of the Gaussian field."""
        distribution = self.distribution
        return self.dependence.with_variance(distribution.nugget, distribution.partial_sill)

    @cached_property
    def is_sloping(self) -> bool:
        return self.trend != Slope()

    def values(self, noise: Floats, sites: Sites, streams: Streams) -> Floats:
        """What is observed of a Gaussian field with mean 0, or of a row for each of several."""
        gaussian = noise + self.distribution.mean
        if self.is_sloping:
            points = sites.coordinates
            centre = (points.min(axis=0) + points.max(axis=0)) / 2
            gaussian += (points - centre) @ np.array([self.trend.x, self.trend.y])
        values = self.distribution.values(gaussian, streams)
        if not all_finite(values.reshape(-1)):
            raise InputError("the field overflows: its mean, sill or trend is too large for exp")
        return values

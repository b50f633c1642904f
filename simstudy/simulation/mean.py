"""The mean of a simulated field: a config's `trend`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.simulation.streams import Streams

MeanFunction = Callable[[Sites, Floats, Streams], Floats]
"""From the sites with their covariates, and the Gaussian field, to a mean at each site."""


@dataclass(frozen=True)
class Mean:
    """What is added to the Gaussian field, beside the distribution's own `mean`."""

    x: float = 0.0
    y: float = 0.0
    """The rise per unit of x and of y, from the centre."""
    slopes: Mapping[str, float] = field(default_factory=dict)
    effects: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """For a covariate of classes, what each class adds."""
    function: MeanFunction | None = None

    @property
    def terms(self) -> tuple[str, ...]:
        """The trend that a method needs to describe it, unless there is a function."""
        named = [name for name, slope in self.slopes.items() if slope]
        named += [name for name, effects in self.effects.items() if any(effects)]
        return ("linear", *named) if self.x or self.y else tuple(named)

    def at(self, sites: Sites, centre: Floats, noise: Floats, streams: Streams) -> Floats | float:
        mean = self.of_terms(sites, centre)
        return mean + self.function(sites, noise, streams) if self.function else mean

    def of_terms(self, sites: Sites, centre: Floats) -> Floats | float:
        total: Any = 0.0
        if self.x or self.y:
            total = (sites.coordinates - centre) @ np.array([self.x, self.y])
        columns: Mapping[str, Any] = sites.covariates
        for name, slope in self.slopes.items():
            total = total + slope * columns[name]
        for name, effects in self.effects.items():
            total = total + np.array(effects)[columns[name].codes]
        mean: Floats | float = total
        return mean

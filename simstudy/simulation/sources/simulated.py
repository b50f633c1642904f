"""What the sources that simulate a process have in common."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source


@dataclass(eq=False, kw_only=True)
class Simulated(Source):
    process: Process
    extra_sites: Floats | None = None
    target_sites: Floats | None = None
    knows_signal = True

    def __post_init__(self) -> None:
        self.true_process = self.process
        self.centre: Floats
        """Where the trend in x and y is 0."""

    @property
    def covariates(self) -> tuple[str, ...]:
        return (*self.sites.covariates, *self.process.covariates)

    @property
    def true_coefficients(self) -> Mapping[str, float]:
        return self.process.coefficients(self.centre)


def with_more(sites: Sites, points: Floats | None) -> Sites:
    """The sites, and after them those of the points that are new. If none is, the same object."""
    if points is None:
        return sites
    everywhere = Sites.at(np.vstack([sites.coordinates, points]))
    first, rows = everywhere.first_at_same_place, np.arange(len(everywhere))
    kept = rows if first is None else rows[(first == rows) | (rows < len(sites))]
    return everywhere.take(kept) if len(kept) > len(sites) else sites

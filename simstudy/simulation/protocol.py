"""What every source and every sampling design offers.

Register a subclass, and the keyword arguments of its constructor are config keys.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from numpy.random import Generator

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan
from simstudy.geostat.survey import Survey
from simstudy.simulation.process import Process
from simstudy.simulation.streams import Streams
from simstudy.simulation.world import World


class Source(ABC):
    """Draws a world for each replicate.

    A constructor may also ask for `process`, the cell's distribution, dependence, trend and
    covariates; for `extra_sites`, the places at which the sampling design needs values; and for
    `target_sites`, the places that are to be predicted.
    """

    sites: Sites
    """Those that can be sampled: in every world, or in a typical one."""
    true_process: Process | None = None
    """The process that the worlds follow, if a variogram describes them."""
    true_correlation: float | None = None
    """That of the Gaussian fields of its first two variables, if it has several."""
    algorithm: str | None = None
    """How it simulates, for the record. None where nothing is simulated."""
    ignores: ClassVar[tuple[str, ...]] = ()
    """The settings of a study that have no effect with this source."""
    knows_signal: ClassVar[bool] = False
    """Whether its worlds tell the field from its nugget."""
    target_sites: Floats | None = None
    """The places that it adds to each world, if it has no site there, to be predicted."""

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of those in its worlds."""
        return tuple(self.sites.covariates)

    @property
    def true_coefficients(self) -> Mapping[str, float]:
        return {}

    @abstractmethod
    def draw(self, streams: Streams) -> World: ...


class SamplingDesign(ABC):
    ignores: ClassVar[tuple[str, ...]] = ()
    """The settings of a study that have no effect with this design."""
    holds_out: ClassVar[bool] = False
    """Whether it is a kind of cross-validation, which names its own targets and has a `plan`."""

    @abstractmethod
    def __call__(self, world: Survey, rng: Generator) -> Integers | Plan:
        """The sample's rows, which leaves the targets to be drawn; or a plan that names both."""

    def largest(self, sites: Sites) -> int | None:
        """The largest sample that it can take, if it knows. It may refuse the sites as unfit."""
        return None

    def extra_sites(self) -> Floats | None:
        """Places at which the source must have a value."""
        return None

    @property
    def covariates(self) -> tuple[str, ...]:
        """Those that it reads. It can ask for "signal", the Gaussian field without its nugget."""
        return ()

    @property
    def true_preference(self) -> float | None:
        """How the log of a site's chance rises with the Gaussian field, if that is linear."""
        return None

    def variance_of_mean(self, sample: Survey, population: int) -> float:
        """The design's estimate for the sample mean; by default, as if the sample were random."""
        return (1 - len(sample) / population) * float(sample.values.var(ddof=1)) / len(sample)

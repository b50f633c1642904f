"""What every source and every sampling design offers.

Register a subclass, and the keyword arguments of its constructor are config keys.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.random import Generator

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan
from simstudy.geostat.survey import Survey
from simstudy.simulation.process import Process
from simstudy.simulation.streams import Streams


class Source(ABC):
    """Draws a world for each replicate.

    A constructor may also ask for `process`, the cell's distribution, dependence and trend, and for
    `extra_sites`, the places at which the sampling design needs values.
    """

    sites: Sites
    """Those of every world, or of a typical one."""
    true_process: Process | None = None
    """The process that the worlds follow, if a variogram describes them."""
    algorithm: str | None = None
    """How it simulates, for the record. None where nothing is simulated."""
    ignores: ClassVar[tuple[str, ...]] = ()
    """The settings of a study that have no effect with this source."""

    @abstractmethod
    def draw(self, streams: Streams) -> Survey: ...


class SamplingDesign(ABC):
    ignores: ClassVar[tuple[str, ...]] = ()
    """The settings of a study that have no effect with this design."""

    @abstractmethod
    def __call__(self, world: Survey, rng: Generator) -> Integers | Plan:
        """The sample's rows, which leaves the targets to be drawn; or a plan that names both."""

    def largest(self, sites: Sites) -> int | None:
        """The largest sample that it can take, if it knows. It may refuse the sites as unfit."""
        return None

    def extra_sites(self) -> Floats | None:
        """Places at which the source must have a value."""
        return None

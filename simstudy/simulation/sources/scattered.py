"""A simulated field at scattered sites."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.arrays import Floats, Positive
from simstudy.geostat.sites import Sites
from simstudy.registry import register
from simstudy.simulation.gaussian import GaussianFields, choose_algorithm
from simstudy.simulation.process import Process
from simstudy.simulation.sources.simulated import Simulated, with_more
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@register("source", "scattered")
class Scattered(Simulated):
    """A simulated field at new uniform sites in each replicate. Its design must need no lattice.

    Parameters
    ----------
    sites
        The number of sites, from which the sample and the targets are drawn.
    width
        The rectangle's extent in x.
    height
        The rectangle's extent in y.
    origin
        The x and y of the rectangle's south-west corner.
    """

    def __init__(
        self,
        *,
        process: Process,
        extra_sites: Floats | None = None,
        target_sites: Floats | None = None,
        sites: Annotated[int, Ge(4), Le(100_000)] = 625,
        width: Positive = 100.0,
        height: Positive = 100.0,
        origin: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        super().__init__(process=process, extra_sites=extra_sites, target_sites=target_sites)
        self._count, self._sides, self._origin = sites, np.array([width, height]), np.array(origin)
        self.sites, self.centre = self._scatter(Streams(0, 0)), self._origin + self._sides / 2
        everywhere = with_more(self.sites, target_sites)
        self.algorithm = choose_algorithm(everywhere, process.model, "cholesky")

    def draw(self, streams: Streams) -> World:
        population = self._scatter(streams)
        fields = GaussianFields(with_more(population, self.target_sites), self.algorithm)
        (noise,) = fields.draw(self.process.model, [streams(Stage.FIELD)])
        world = self.process.world(noise, fields, self.centre, streams)
        world.population = None if fields.sites is population else population
        return world

    def _scatter(self, streams: Streams) -> Sites:
        points = self._origin + self._sides * streams(Stage.SITES).random((self._count, 2))
        return with_more(Sites.at(points), self.extra_sites)

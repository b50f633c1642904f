"""A simulated field at the same places in every replicate."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.simulation.gaussian import AlgorithmOrAuto, GaussianFields, choose_algorithm
from simstudy.simulation.sources.simulated import Simulated, with_more
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


class AtFixedPlaces(Simulated):
    def settle(self, sites: Sites, simulator: AlgorithmOrAuto) -> None:
        """Take these sites, and any that the sampling design and the targets add."""
        self.sites = with_more(sites, self.extra_sites)
        self.places = with_more(self.sites, self.target_sites)
        """Where the field is simulated."""
        self.centre = (self.sites.coordinates.min(axis=0) + self.sites.coordinates.max(axis=0)) / 2
        self.algorithm = choose_algorithm(self.places, self.process.model, simulator)

    @property
    def fields(self) -> GaussianFields:
        return _fields_of(self)

    def draw(self, streams: Streams) -> World:
        # A Cholesky factor is too large for the processor's cache, so 32 replicates share one pass
        # over it. They are always the same 32, so that no bit depends on how the work is split.
        together = 32 if self.algorithm == "cholesky" else 1
        row = streams.replicate % together
        noise = _noise_from(self, streams.seed, streams.replicate - row, together)[row]
        return self.world(noise, streams)

    def world(self, noise: Floats, streams: Streams, smooth: Floats | None = None) -> World:
        """About a Gaussian field at the `places`. `smooth` is that field less its nugget."""
        world = self.process.world(noise, self.fields, self.centre, streams, smooth)
        world.population = None if self.places is self.sites else self.sites
        return world

    def noise(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """Gaussian fields with mean 0: a row from each generator in turn."""
        return self.fields.draw(self.process.model, rngs)


@lru_cache(maxsize=1)
def _fields_of(source: AtFixedPlaces) -> GaussianFields:
    """Only the latest cell's factors are kept, since they are large."""
    return GaussianFields(source.places, source.algorithm)


@lru_cache(maxsize=1)
def _noise_from(source: AtFixedPlaces, seed: int, first: int, count: int) -> Floats:
    return source.noise([Streams(seed, first + row)(Stage.FIELD) for row in range(count)])

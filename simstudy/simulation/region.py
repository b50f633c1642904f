"""A rectangle, to which a sample or the targets can be confined."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, distinct_rows
from simstudy.simulation.protocol import SamplingDesign

Box = tuple[float, float, float, float]
"""xmin, ymin, xmax, ymax."""


def inside(box: Box, sites: Sites) -> Mask:
    """Which sites lie in the rectangle, or on its edge."""
    if not (box[0] <= box[2] and box[1] <= box[3]):
        raise InputError(f"within is [xmin, ymin, xmax, ymax], and cannot be {list(box)}")
    slack = sites.frame.resolution * (sites.frame.axes is None)
    low, high = np.array(box[:2]) - slack, np.array(box[2:]) + slack
    return np.asarray(((low <= sites.coordinates) & (sites.coordinates <= high)).all(axis=1))


@dataclass(frozen=True)
class Confined(SamplingDesign):
    """A design that sees only the sites within a rectangle."""

    design: SamplingDesign
    box: Box

    def __post_init__(self) -> None:
        if self.design.holds_out:
            raise InputError("sampling.within cannot confine a design that holds sites out")

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        rows = self._rows(world.sites)
        return np.asarray(rows[np.asarray(self.design(distinct_rows(world, rows), rng))])

    def largest(self, sites: Sites) -> int | None:
        return self.design.largest(sites.take(self._rows(sites)))

    def extra_sites(self) -> Floats | None:
        return self.design.extra_sites()

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.design.covariates

    @property
    def true_preference(self) -> float | None:
        return self.design.true_preference

    def variance_of_mean(self, sample: Survey, population: int) -> float:
        return self.design.variance_of_mean(sample, population)

    def _rows(self, sites: Sites) -> Integers:
        rows = np.flatnonzero(inside(self.box, sites))
        if not len(rows):
            raise InputError(f"the source has no site within {list(self.box)}")
        return rows

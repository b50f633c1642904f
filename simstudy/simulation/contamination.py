"""Additive outliers: Y = X + Z v (Park et al. 2012, eq. 2)."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.arrays import Count, Mask, NonNegative, Positive
from simstudy.geostat.sites import levels
from simstudy.geostat.survey import Survey, survey_at
from simstudy.simulation.streams import Stage, Streams


@dataclass(frozen=True)
class Contamination:
    """A share `rate` of the nodes, in patches of `patch` nodes, is observed wrongly.

    The error v is `size` standard deviations of the field, times a uniform number between 0.5 and
    1.5. It is rounded for counts. Each recorded coordinate of a sampled site is off by a uniform
    amount within `displacement`.
    """

    rate: Annotated[float, Ge(0), Le(0.5)] = 0.0
    """The share of the nodes that are outliers."""
    patch: Count = 1
    """The number of nodes in each patch of outliers."""
    size: Positive = 6.0
    """An outlier's mean error, in standard deviations of the field."""
    sign: Literal["positive", "both"] = "positive"
    """Whether the errors are all positive, or of both signs."""
    displacement: NonNegative = 0.0
    """The largest error in each recorded coordinate of a sampled site."""

    @property
    def idle(self) -> dict[str, str]:
        return {} if self.rate else dict.fromkeys(("patch", "size", "sign"), "rate")

    def apply(self, field: Survey, streams: Streams) -> tuple[Survey, Mask]:
        """What is observed, and where it is wrong. A lower rate spoils a subset of the nodes."""
        if not self.rate:
            return field, np.zeros(len(field.values), dtype=bool)
        rng, size, positions = streams(Stage.CONTAMINATION), len(field), field.sites.positions
        centres, errors = rng.permutation(size), rng.uniform(0.5, 1.5, size)
        errors *= self.size * field.values.std()
        if self.sign == "both":
            errors *= rng.choice([-1, 1], size)
        if (field.values == np.rint(field.values)).all():
            errors = np.rint(errors)
        spoilt, left = np.zeros(size, dtype=bool), round(self.rate * size)
        if self.patch == 1:
            spoilt[centres[:left]] = True
        else:
            for centre in centres[: math.ceil(left / self.patch)]:
                distances = np.linalg.norm(positions - positions[centre], axis=1)
                nearest = np.argsort(levels(distances, field.sites.frame.resolution), kind="stable")
                taken = nearest[~spoilt[nearest]][: min(self.patch, left)]
                spoilt[taken], left = True, left - len(taken)
        return field.with_values(field.values + spoilt * errors), spoilt

    def recorded(self, sample: Survey, streams: Streams) -> Survey:
        """The sample at the places that were written down, which need not be distinct nodes."""
        errors = self.displacement * streams(Stage.DISPLACEMENT).uniform(-1, 1, (len(sample), 2))
        sites = sample.sites.locate(sample.coordinates + errors, sample.sites.covariates)
        return survey_at(sites, sample.values, companions=sample.companions)

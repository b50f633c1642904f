"""A design that prefers sites where the field, or a covariate, is high or low."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Integers
from simstudy.geostat.classes import is_classes
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.sampling.random import OfSize


@register("sampling", "cox")
@dataclass(frozen=True)
class Cox(OfSize):
    """`size` draws, each of a site with probability proportional to exp(`preference` × `by`).

    A site is drawn only once, unless `replace` is true. The values stand in for a column `by` that
    the world lacks.
    """

    preference: float = 0.0
    """How strongly high values attract sites. At 0 the sample is random."""
    by: str = "signal"
    """The column that attracts sites: a covariate, or `signal`, the field without its nugget."""
    replace: bool = False
    """Whether a site may be drawn again."""

    @property
    def covariates(self) -> tuple[str, ...]:
        return (self.by,)

    @property
    def true_preference(self) -> float | None:
        return self.preference if self.by == "signal" else None

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        column = world.covariates.get(self.by, world.values)
        if is_classes(column):
            raise InputError(f"'{self.by}' holds classes: draw the sample by a column of numbers")
        if missing := int((~np.isfinite(column)).sum()):
            raise InputError(
                f"the sample is drawn by '{self.by}', which is missing at "
                f"{counted(missing, 'site')}: fill it in, or choose another column"
            )
        favourite = column.max() if self.preference > 0 else column.min()
        with np.errstate(over="ignore", under="ignore"):
            logs = self.preference * (column - favourite)
            weights = np.exp(logs)
        if self.replace:
            return np.sort(rng.choice(len(world), self.size, p=weights / weights.sum()))
        # Adding Gumbel noise to log weights and taking the top draws without replacement. The noise
        # also settles ties among logs so large that it is lost in the sum.
        noise = rng.gumbel(size=len(world))
        return np.sort(np.lexsort((noise, logs + noise))[-self.size :])

    def largest(self, sites: Sites) -> int:
        return self.size if self.replace else super().largest(sites)

"""Values and counts of sites as one family, so that the Laplace routine takes both."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family

_PRECISION = 1e7
_COUNTS = Family("poisson")


@dataclass(frozen=True)
class Marked(Family):
    """The first rows, the `marks`, have variance 1 and show their η all but exactly: any nugget
    belongs to the effect. The other rows are Poisson counts."""

    marks: int = 0

    def check(self, counts: Floats, exposure: Floats) -> None:
        _COUNTS.check(counts[self.marks :], exposure[self.marks :])

    def rough_predictor(self, counts: Floats, exposure: Floats) -> Floats:
        """Counts of 0 and 1 say little, so it is their mean rate."""
        rate = counts[self.marks :].sum() / exposure[self.marks :].sum()
        return np.append(counts[: self.marks], np.full(len(counts) - self.marks, math.log(rate)))

    def log_density(self, counts: Floats, exposure: Floats, eta: Floats) -> float:
        gaps, rest = (counts - eta)[: self.marks], slice(self.marks, None)
        of_marks = self.marks * math.log(_PRECISION / (2 * math.pi)) - _PRECISION * gaps.dot(gaps)
        return float(of_marks) / 2 + _COUNTS.log_density(counts[rest], exposure[rest], eta[rest])

    def slope_and_curvature(
        self, counts: Floats, exposure: Floats, eta: Floats
    ) -> tuple[Floats, Floats]:
        slope, curvature = _COUNTS.slope_and_curvature(counts, exposure, eta)
        slope[: self.marks] = _PRECISION * (counts - eta)[: self.marks]
        curvature[: self.marks] = _PRECISION
        return slope, curvature

    def bend(self, exposure: Floats, eta: Floats) -> Floats:
        return (np.arange(len(eta)) >= self.marks).astype(np.float64)

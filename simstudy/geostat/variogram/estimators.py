"""Estimators of spatial dependence. Each gives one semivariance-like value a lag class.

Equation numbers are those of Curriero et al. (2002).
"""

from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Floats, all_finite
from simstudy.geostat.variogram.pairs import Pairs
from simstudy.registry import find, register

STANDARDISED = ("correlogram", "ne_correlogram")
"""Estimators whose values are shares of the variance."""


@register("estimator", "matheron")
def matheron(pairs: Pairs) -> Floats:
    """Half the mean squared difference (eq. 1)."""
    return pairs.mean_square_difference / 2


@register("estimator", "covariogram")
def covariogram(pairs: Pairs) -> Floats:
    """Ĉ(0) − Ĉ(h), with products taken about the survey's mean (eqs 2 and 4)."""
    return pairs.variance - (pairs.covariance + pairs.head_excess * pairs.tail_excess)


@register("estimator", "correlogram")
def correlogram(pairs: Pairs) -> Floats:
    """1 − Ĉ(h) / Ĉ(0) (eq. 3)."""
    return covariogram(pairs) / (pairs.variance or np.nan)


@register("estimator", "ne_covariogram")
def ne_covariogram(pairs: Pairs) -> Floats:
    """The survey's variance less the covariance of heads and tails (eq. 8); it can be < 0."""
    return pairs.variance - pairs.covariance


@register("estimator", "ne_correlogram")
def ne_correlogram(pairs: Pairs) -> Floats:
    """One less the correlation of heads and tails (eqs 6 and 9)."""
    spread: Floats = np.sqrt(pairs.head_variance) * np.sqrt(pairs.tail_variance)
    spread[spread == 0] = np.nan
    return 1 - pairs.covariance / spread


@register("estimator", "cressie_hawkins")
def cressie_hawkins(pairs: Pairs) -> Floats:
    """½ (mean |Δz|^½)⁴ / (0.457 + 0.494 / N). Eq. 13 misprints the ½ inside the power."""
    return pairs.mean_root_difference**4 / (0.457 + 0.494 / pairs.count) / 2


@register("estimator", "dowd")
def dowd(pairs: Pairs) -> Floats:
    """½ × 2.198 × (median |Δz|)² (Dowd 1984)."""
    return np.array([2.198 / 2 * np.median(np.abs(head - tail)) ** 2 for head, tail in pairs])


class SampleVariogram(NamedTuple):
    distance: Floats
    semivariance: Floats
    pairs: Floats

    def defined(self) -> "SampleVariogram":
        """Without the classes where the estimator is undefined, with a warning if there are any."""
        if all_finite(self.semivariance):
            return self
        kept = np.isfinite(self.semivariance)
        if not kept.any():
            raise InputError("the estimator is undefined in every lag class: do the data vary?")
        warn(f"left out {counted(int((~kept).sum()), 'lag')} where the estimator is undefined")
        return SampleVariogram(*(column[kept] for column in self))


def estimate(pairs: Pairs, estimator: str) -> SampleVariogram:
    """Apply the registered `estimator`."""
    if not len(pairs.count):
        raise InputError("no lag class has enough pairs: raise the cutoff or the lag width")
    values = np.ascontiguousarray(find("estimator", estimator)(pairs), dtype=np.float64)
    if values.shape != pairs.count.shape:
        raise InputError(
            f"estimator '{estimator}' gave shape {values.shape} for {len(pairs.count)} lag classes"
        )
    return SampleVariogram(pairs.distance, values, pairs.count)

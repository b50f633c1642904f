"""From a normal linear predictor to intensities and counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Floats, as_floats
from simstudy.geostat.counts.families import Family

_STRATA = 2000
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Forecast:
    """η is normal at each target. Moments come by quadrature."""

    family: Family
    eta: Floats
    eta_variance: Floats
    exposure: Floats
    of_mean: bool = False
    """Whether the variance and quantiles are those of the expected count, and not a new one."""

    def _at(self, scores: Floats) -> Floats:
        return self.eta + np.sqrt(self.eta_variance) * scores[:, None]

    @property
    def intensity(self) -> Floats:
        return np.asarray(_WEIGHTS @ self.family.intensity(self._at(_NODES)))

    @property
    def count(self) -> Floats:
        return self.exposure * self.intensity

    @property
    def variance(self) -> Floats:
        eta = self._at(_NODES)
        spread = (self.exposure * self.family.intensity(eta) - self.count) ** 2
        counting = 0.0 if self.of_mean else self.family.variance(self.exposure, eta)
        return np.asarray(_WEIGHTS @ (counting + spread))

    def quantile(self, probability: float) -> Floats:
        """A new count's come from one seeded draw in each of 2,000 equally likely strata of η."""
        if self.of_mean:
            return self.exposure * self.family.intensity(self._at(ndtri([probability]))[0])
        return np.asarray(self._sorted_draws[:, min(int(probability * _STRATA), _STRATA - 1)])

    @cached_property
    def _sorted_draws(self) -> Floats:
        scores, rng = ndtri((np.arange(_STRATA) + 0.5) / _STRATA), np.random.default_rng(0)
        draws = self.family.draw(self.exposure, self._at(scores), rng).T.copy()
        draws.sort()
        return draws

    def columns(self, level: float) -> dict[str, Floats]:
        ends = np.array([(1 - level) / 2, (1 + level) / 2])
        lowest, highest = self.family.intensity(self._at(ndtri(ends)))
        return {
            "prediction": self.count,
            "variance": self.variance,
            "lower": self.quantile(ends[0]),
            "upper": self.quantile(ends[1]),
            "intensity": self.intensity,
            "intensity_lower": lowest,
            "intensity_upper": highest,
        }


def check_reach(family: Family, eta: Floats, variance: Floats, highest: float) -> None:
    """Warn of intensities far above exp(`highest`), the largest that was observed."""
    if family.name != "binomial" and (eta + variance / 2 > highest + np.log(100)).any():
        warn(
            "some predicted counts are over 100 times the highest rate observed: the targets lie "
            "beyond the data in place or in a covariate, where the mean of a count is unstable"
        )


def exposure_of(given: ArrayLike | None, size: int) -> Floats:
    """One number for all, or one each."""
    exposure = as_floats(1.0 if given is None else given, "exposure")
    if exposure.shape not in ((), (size,)):
        raise InputError(f"exposure has shape {exposure.shape}, for {size} values")
    return np.broadcast_to(exposure, size)

"""From the distribution of a linear predictor to intensities and counts."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import (
    Dataset,
    Floats,
    as_dataset,
    as_floats,
    check_level,
    check_number,
)
from simstudy.geostat.counts.families import Family
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.sites import Sites

STRATA = 2000
_SCORES = ndtri((np.arange(STRATA) + 0.5) / STRATA)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)


class Predictive(ABC):
    """The distribution of counts at some targets. Moments come by quadrature."""

    family: Family
    exposure: Floats
    of_mean: bool
    """Whether the variance and quantiles are those of the expected count, and not a new one."""
    _nodes: ClassVar[Floats] = _NODES
    _weights: ClassVar[Floats] = _WEIGHTS / _WEIGHTS.sum()

    @abstractmethod
    def _at(self, scores: Floats) -> Floats:
        """The quantiles of η, a row for each normal score."""

    @cached_property
    def intensity(self) -> Floats:
        return np.asarray(self._weights @ self.family.intensity(self._at(self._nodes)))

    @property
    def count(self) -> Floats:
        return self.exposure * self.intensity

    @property
    def variance(self) -> Floats:
        eta = self._at(self._nodes)
        spread = (self.exposure * self.family.intensity(eta) - self.count) ** 2
        counting = 0.0 if self.of_mean else self.family.variance(self.exposure, eta)
        return np.asarray(self._weights @ (counting + spread))

    def quantile(self, probability: float) -> Floats:
        """A new count's come from one seeded draw in each of 2,000 equally likely strata of η."""
        if self.of_mean:
            return self.exposure * self.family.intensity(self._at(ndtri([probability]))[0])
        return np.asarray(self._sorted_draws[:, min(int(probability * STRATA), STRATA - 1)])

    @cached_property
    def _sorted_draws(self) -> Floats:
        rng = np.random.default_rng(0)
        draws = self.family.draw(self.exposure, self._at(_SCORES), rng).T.copy()
        draws.sort()
        return draws

    def columns(self, level: float, exceed: float | None = None) -> dict[str, Floats]:
        ends = np.array([(1 - level) / 2, (1 + level) / 2])
        lowest, highest = self.family.intensity(self._at(ndtri(ends)))
        columns = {
            "prediction": self.count,
            "variance": self.variance,
            "lower": self.quantile(ends[0]),
            "upper": self.quantile(ends[1]),
            "intensity": self.intensity,
            "intensity_lower": lowest,
            "intensity_upper": highest,
        }
        if exceed is not None:
            intensities = self.family.intensity(self._at(_SCORES))
            columns["exceedance"] = (self._sorted_draws > exceed).mean(axis=1)
            columns["intensity_exceedance"] = (intensities > exceed).mean(axis=0)
        return columns


@dataclass(frozen=True)
class Forecast(Predictive):
    """η is normal at each target."""

    family: Family
    eta: Floats
    eta_variance: Floats
    exposure: Floats
    of_mean: bool = False

    def _at(self, scores: Floats) -> Floats:
        return self.eta + np.sqrt(self.eta_variance) * scores[:, None]


class SampledForecast(Predictive):
    """η is known by `STRATA` draws, one a row.

    Where the field's variance is uncertain, exp(η) may have no finite mean, and its largest draw
    rules the others. So a thousandth of the draws is pulled in at each end.
    """

    _nodes, _weights = _SCORES, np.full(STRATA, 1 / STRATA)

    def __init__(self, family: Family, draws: Floats, exposure: Floats, of_mean: bool) -> None:
        self.family, self.exposure, self.of_mean = family, exposure, of_mean
        self._ordered = np.sort(draws, axis=0)

    def _at(self, scores: Floats) -> Floats:
        ranks, tail = (STRATA * ndtr(scores)).astype(int), STRATA // 1000
        return np.asarray(self._ordered[np.clip(ranks, tail, STRATA - 1 - tail)])


def forecasts_at(
    forecast: Callable[[Sites, Floats], Predictive],
    targets: Sites,
    exposure: ArrayLike | None,
    level: float,
    exceed: float | None,
) -> Dataset:
    """What the `predict` of every model of counts returns."""
    check_level(level)
    if exceed is not None:
        check_number(exceed, "exceed")
    exposures = exposure_of(exposure, len(targets))
    if not len(targets):
        raise InputError("there are no targets")
    chunks = in_chunks(targets, 2000)
    parts = [forecast(chunk, exposures[part]).columns(level, exceed) for part, chunk in chunks]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return as_dataset("target", columns, targets.coordinates).assign_attrs(level=level)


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

"""Distributions of counts, given the linear predictor η."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import digamma, expit, gammaln, log_expit

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats

FamilyName = Literal["poisson", "negative_binomial", "binomial"]

LARGE = 1e5
"""Past this count, the usual formulas lose to rounding the digits that a search needs."""
_LARGEST = 1e15


@dataclass(frozen=True)
class Family:
    """Poisson and negative binomial counts have mean exposure × exp(η), the latter with variance
    mean + mean² / size. Binomial counts have `exposure` trials, each with log odds η."""

    name: FamilyName
    size: float = np.inf

    def __post_init__(self) -> None:
        if self.name not in get_args(FamilyName):
            raise unknown("family", self.name, get_args(FamilyName))

    def check(self, counts: Floats, exposure: Floats) -> None:
        for wrong, what in ((counts < 0, "negative"), (counts != np.rint(counts), "fractional")):
            if wrong.any():
                raise InputError(
                    f"a {self.name} model needs whole counts from 0 up, but found "
                    f"{counted(int(wrong.sum()), f'{what} value')}; give rates as counts with "
                    "an exposure"
                )
        if counts.max() > _LARGEST:
            raise InputError(
                f"counts above {_LARGEST:g} are not held exactly: take their logs and krige them"
            )
        self.check_exposure(exposure)
        if self.name == "binomial" and (over := int((counts > exposure).sum())):
            raise InputError(
                f"{counted(over, 'count')} above the number of trials, which exposure gives"
            )

    def check_estimable(self, counts: Floats, exposure: Floats) -> None:
        self.check(counts, exposure)
        if not counts.any() or (self.name == "binomial" and (counts == exposure).all()):
            raise InputError("every count is at its limit, so the model has no finite estimate")

    def check_exposure(self, exposure: Floats) -> None:
        if not (np.isfinite(exposure) & (exposure > 0)).all():
            raise InputError("every exposure must be a positive number")
        if self.name == "binomial" and (exposure != np.rint(exposure)).any():
            raise InputError("for a binomial model, exposure is the whole number of trials")
        if self.name == "binomial" and (exposure > _LARGEST).any():
            raise InputError(f"a binomial model takes at most {_LARGEST:g} trials")

    def at_limit(self, counts: Floats, exposure: Floats) -> bool:
        """Whether any count is 0, or has no failures."""
        return not counts.all() or (self.name == "binomial" and bool((counts == exposure).any()))

    def _is_large(self, counts: Floats, exposure: Floats) -> bool:
        return bool((exposure if self.name == "binomial" else counts).max() > LARGE)

    def intensity(self, eta: Floats) -> Floats:
        """The expected count at an exposure of 1."""
        return np.asarray(expit(eta) if self.name == "binomial" else np.exp(np.minimum(eta, 300)))

    def rough_predictor(self, counts: Floats, exposure: Floats) -> Floats:
        failures = exposure - counts + 0.5 if self.name == "binomial" else exposure
        return np.log((counts + 0.5) / failures)

    def log_density(self, counts: Floats, exposure: Floats, eta: Floats) -> float:
        if self._is_large(counts, exposure):
            return float(np.sum(self._by_deviance(counts, exposure, eta)))
        if self.name == "binomial":
            ways = gammaln(exposure + 1) - gammaln(exposure - counts + 1)
            own = ways + counts * eta - exposure * np.logaddexp(0, eta)
        else:
            mean, own = exposure * self.intensity(eta), counts * (eta + np.log(exposure))
            if self.name == "poisson":
                own = own - mean
            else:
                ways = gammaln(counts + self.size) - gammaln(self.size) - counts * np.log(self.size)
                own = own + ways - (counts + self.size) * np.log1p(mean / self.size)
        return float(np.sum(own - gammaln(counts + 1)))

    def _by_deviance(self, counts: Floats, exposure: Floats, eta: Floats) -> Floats:
        """Each log density in terms of Poisson ones, in which nothing large cancels."""
        if self.name == "poisson":
            return _poisson(counts, eta + np.log(exposure))
        if self.name == "binomial":
            return _binomial(counts, exposure - counts, eta)
        log_odds = eta + np.log(exposure / self.size)
        sizes = np.full(len(counts), self.size)
        return _binomial(counts, sizes, log_odds) - np.log1p(counts / self.size)

    def slope_and_curvature(
        self, counts: Floats, exposure: Floats, eta: Floats
    ) -> tuple[Floats, Floats]:
        """The log density's first derivative in η, and minus its second."""
        mean = exposure * self.intensity(eta)
        if self.name == "binomial":
            slope = counts - mean
            if self._is_large(counts, exposure):
                slope = counts * expit(-eta) - (exposure - counts) * expit(eta)
            return slope, np.maximum(mean * expit(-eta), 1e-100)
        damping = 1 / (1 + mean / self.size)
        curvature = mean * (1 + counts / self.size) * damping**2
        return (counts - mean) * damping, np.maximum(curvature, 1e-100)

    def bend(self, exposure: Floats, eta: Floats) -> Floats | float:
        """The derivative in η of the log of that curvature."""
        if self.name == "poisson":
            return 1.0
        return -np.tanh(
            (eta if self.name == "binomial" else eta + np.log(exposure / self.size)) / 2
        )

    def by_log_size(
        self, counts: Floats, exposure: Floats, eta: Floats
    ) -> tuple[float, Floats, Floats]:
        """The derivatives in log size of a negative binomial's log density, slope and curvature."""
        size, mean = self.size, exposure * self.intensity(eta)
        slope, curvature = self.slope_and_curvature(counts, exposure, eta)
        ways = digamma(counts + size) - digamma(size) - np.log1p(mean / size)
        share = mean / (mean + size)
        bent = curvature * (2 * share - counts / (counts + size))
        return float(np.sum(size * ways - slope)), slope * share, bent

    def variance(self, exposure: Floats, eta: Floats) -> Floats:
        mean = exposure * self.intensity(eta)
        return np.asarray(mean * (expit(-eta) if self.name == "binomial" else 1 + mean / self.size))

    def draw(self, exposure: Floats, eta: Floats, rng: np.random.Generator) -> Floats:
        if self.name == "binomial":
            return rng.binomial(exposure.astype(np.int64), expit(eta)).astype(np.float64)
        mean = exposure * self.intensity(eta)
        if self.name == "negative_binomial":
            mean = rng.gamma(self.size, mean / self.size)
        return rng.poisson(np.minimum(mean, 1e18)).astype(np.float64)


def _poisson(counts: Floats, log_mean: Floats) -> Floats:
    """The log density at a mean equal to the count, less half the deviance."""
    some = np.where(counts > 0, counts, 1.0)
    logs = np.log(some)
    stirling = -(np.log(2 * np.pi) + logs) / 2 - 1 / (12 * some)
    saturated = np.where(some > 1e3, stirling, some * (logs - 1) - gammaln(some + 1))
    excess = np.minimum(log_mean - logs, 300)
    return np.where(counts > 0, saturated - some * (np.expm1(excess) - excess), -np.exp(excess))


def _binomial(successes: Floats, failures: Floats, log_odds: Floats) -> Floats:
    """Two Poisson counts, given their sum."""
    trials = successes + failures
    log_trials = np.log(trials)
    return (
        _poisson(successes, log_trials + log_expit(log_odds))
        + _poisson(failures, log_trials + log_expit(-log_odds))
        - _poisson(trials, log_trials)
    )

"""Distributions of counts, given the linear predictor η."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import expit, gammaln

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats

FamilyName = Literal["poisson", "negative_binomial", "binomial"]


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
        self.check_exposure(exposure)
        if self.name == "binomial" and (over := int((counts > exposure).sum())):
            raise InputError(
                f"{counted(over, 'count')} above the number of trials, which exposure gives"
            )
        if not counts.any() or (self.name == "binomial" and (counts == exposure).all()):
            raise InputError("every count is at its limit, so the model has no finite estimate")

    def check_exposure(self, exposure: Floats) -> None:
        if not (np.isfinite(exposure) & (exposure > 0)).all():
            raise InputError("every exposure must be a positive number")
        if self.name == "binomial" and (exposure != np.rint(exposure)).any():
            raise InputError("for a binomial model, exposure is the whole number of trials")

    def intensity(self, eta: Floats) -> Floats:
        """The expected count at an exposure of 1."""
        return np.asarray(expit(eta) if self.name == "binomial" else np.exp(np.minimum(eta, 300)))

    def rough_predictor(self, counts: Floats, exposure: Floats) -> Floats:
        failures = exposure - counts + 0.5 if self.name == "binomial" else exposure
        return np.log((counts + 0.5) / failures)

    def log_density(self, counts: Floats, exposure: Floats, eta: Floats) -> float:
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

    def slope_and_curvature(
        self, counts: Floats, exposure: Floats, eta: Floats
    ) -> tuple[Floats, Floats]:
        """The log density's first derivative in η, and minus its second."""
        mean = exposure * self.intensity(eta)
        if self.name == "binomial":
            return counts - mean, np.maximum(mean * expit(-eta), 1e-100)
        damping = 1 / (1 + mean / self.size)
        return (counts - mean) * damping, np.maximum(
            mean * (1 + counts / self.size) * damping**2, 1e-100
        )

    def variance(self, exposure: Floats, eta: Floats) -> Floats:
        mean = exposure * self.intensity(eta)
        return np.asarray(mean * (expit(-eta) if self.name == "binomial" else 1 + mean / self.size))

    def draw(self, exposure: Floats, eta: Floats, rng: np.random.Generator) -> Floats:
        if self.name == "binomial":
            return rng.binomial(exposure.astype(np.int64), expit(eta)).astype(np.float64)
        mean = exposure * self.intensity(eta)
        if self.name == "negative_binomial":
            mean = rng.gamma(self.size, mean / self.size)
        return rng.poisson(np.minimum(mean, 1e15)).astype(np.float64)

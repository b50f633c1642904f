"""A GLMM with its priors, and the unbounded coordinates in which its covariance is sampled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Positive, check_number
from simstudy.geostat.counts.families import Family
from simstudy.geostat.kernels.covariances import PER_TERM
from simstudy.geostat.likelihood.bayes import check_range_prior, ends_of_range_prior
from simstudy.geostat.models import Structure, combine
from simstudy.geostat.solvers.tabulated import Tabulated
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend

_JITTER = 1e-9
"""This share of the partial sills is added to the nugget, so that sites may coincide."""


class Glmm(NamedTuple):
    """Counts, and all of their model but its unknown parameters."""

    survey: Survey
    exposure: Floats
    family: Family
    trend: Trend
    families: Sequence[Structure]
    fixed: Mapping[str, float]


@dataclass(frozen=True)
class GlmmPrior:
    """Independent priors for the `posterior` of a fit by `fit_glmm`.

    Parameters
    ----------
    coefficient_mean, coefficient_sd : float or tuple of float, optional
        The mean and the standard deviation of normal priors on the coefficients: one number for
        all, or one each with the intercept's first. The trend's other terms are centred and scaled
        for this, so their units do not matter.
    field_scale : float, optional
        The root of the partial sill is half-normal with this scale.
    nugget_scale : float, optional
        The root of the nugget, if there is one, is half-normal with this scale.
    range : pair of floats, optional
        The practical range is log-uniform between these two distances. By default they are 1/50 and
        2 times the largest distance in the survey.

    References
    ----------
    Diggle, P. J., Tawn, J. A. and Moyeed, R. A. (1998). Model-based geostatistics. *Applied
    Statistics* 47, 299–350.

    Examples
    --------
    This prior all but fixes the intercept at 1.5, and keeps the range between 5 and 10.

    >>> import simstudy as ss
    >>> survey = ss.Survey([(x, 0) for x in range(12)], [0, 1, 3, 9, 14, 20, 11, 8, 4, 2, 3, 1])
    >>> prior = ss.GlmmPrior(coefficient_mean=1.5, coefficient_sd=0.01, range=(5, 10))
    >>> posterior = ss.fit_glmm(survey).posterior(draws=1000, chains=2, seed=1, prior=prior)
    >>> posterior.summary()["mean"].sel(parameter="intercept").round(1).item()
    1.5
    >>> ranges = posterior.draws["range"]
    >>> ranges.shape, 5 <= ranges.min().item() < ranges.max().item() <= 10
    ((2, 1000), True)
    """

    coefficient_mean: float | tuple[float, ...] = 0.0
    coefficient_sd: Positive | tuple[Positive, ...] = 10.0
    field_scale: Positive = 2.0
    nugget_scale: Positive = 2.0
    range: tuple[Positive, Positive] | None = None

    def __post_init__(self) -> None:
        for mean in np.ravel(self.coefficient_mean).tolist():
            check_number(mean, "coefficient_mean")
        for deviation in np.ravel(self.coefficient_sd).tolist():
            check_number(deviation, "coefficient_sd", above=0)
        check_number(self.field_scale, "field_scale", above=0)
        check_number(self.nugget_scale, "nugget_scale", above=0)
        check_range_prior(self.range)

    def of_coefficients(self, terms: Sequence[str]) -> tuple[Floats, Floats]:
        """Their means and standard deviations."""
        given = self.coefficient_mean, self.coefficient_sd
        if any(np.shape(own) not in ((), (len(terms),)) for own in given):
            raise InputError(f"the prior needs one number, or one for each of {', '.join(terms)}")
        means, deviations = (np.full(len(terms), own, np.float64) for own in given)
        return means, deviations


class Parameters:
    """A variance's coordinate is the log of its root over its prior's scale. A range's is the logit
    of its place between the prior's ends, on the log scale."""

    def __init__(
        self,
        families: Sequence[Structure],
        fixed: Mapping[str, float],
        prior: GlmmPrior,
        diameter: float,
    ) -> None:
        self._all = list(combine(list(families)).parameters())
        self.names = [name for name in self._all if name not in fixed]
        self._free = [self._all.index(name) for name in self.names]
        self._held = np.array([fixed.get(name, np.nan) for name in self._all])
        self._is_range = np.array([name.startswith("range") for name in self.names], bool)
        scales = [prior.nugget_scale if n == "nugget" else prior.field_scale for n in self.names]
        self._scales = np.array(scales)
        self._shortest, longest = ends_of_range_prior(prior.range, diameter)
        self._span = longest / self._shortest
        units = [own.with_fitted(nugget=0.0, partial_sill=1.0, range=1.0) for own in families]
        self._unit = Tabulated.of(combine(units))

    def values(self, x: Floats) -> Floats:
        """In the user's units. `x` may have a row for each of many points."""
        ranges = self._shortest * self._span ** expit(x)
        return np.asarray(np.where(self._is_range, ranges, (self._scales * np.exp(x)) ** 2))

    def log_prior(self, x: Floats) -> float:
        """Up to a constant, and with the Jacobian."""
        of_ranges = 2 * log_expit(x) - x
        return float(np.where(self._is_range, of_ranges, x - np.exp(2 * x) / 2).sum())

    def model(self, x: Floats) -> Tabulated:
        every, numbers = self._held.copy(), self._unit.numbers.copy()
        every[self._free] = self.values(x)
        sills, ranges, terms = every[1::2], every[2::2], numbers[0, 1:].reshape(-1, PER_TERM)
        numbers[0, 0], terms[:, 0] = every[0] + _JITTER * sills.sum(), sills
        terms[:, 1:] /= ranges[:, None] ** 2
        return Tabulated(self._unit.tables, numbers)

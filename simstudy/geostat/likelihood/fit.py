"""What every fit by likelihood reports."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_level
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.trend import Trend


@dataclass(frozen=True, eq=False, repr=False)
class MixedFit:
    """The coefficients of a mixed model, and how its fit ended. Printing it gives a summary."""

    terms: list[str]
    coefficients: Floats
    """Intercept first, in the user's units."""
    standard_errors: Floats
    log_likelihood: float
    aic: float
    """It counts the coefficients too. Under REML it compares only fits with the same trend."""
    status: Status

    def _heading(self) -> str:
        raise NotImplementedError

    def summary(self) -> str:
        """Describe the fit, as printing it does.

        Returns
        -------
        str
            The model, the status, the log-likelihood, the AIC and a table of the coefficients.
        """
        width = max(len(term) for term in (*self.terms, "term"))
        rows = zip(self.terms, self.coefficients, self.standard_errors, strict=True)
        lines = [
            self._heading(),
            f"{self.status}; log-likelihood {self.log_likelihood:.3f}, AIC {self.aic:.3f}",
            f"{'term':<{width}}  {'coefficient':>12}  {'standard error':>14}",
            *(f"{term:<{width}}  {value:>12.6g}  {error:>14.4g}" for term, value, error in rows),
        ]
        return "\n".join(lines)

    __repr__ = summary


def by_vecchia(neighbors: int) -> str:
    """What a heading adds for an approximate fit."""
    return f", by Vecchia's approximation with {neighbors} neighbours" if neighbors else ""


def reported(
    trend: Trend, estimate: Floats, covariance: Floats, height: float, others: float, status: Status
) -> tuple[list[str], Floats, Floats, float, float, Status]:
    """A `MixedFit`'s fields, from coefficients of `Trend.at`, the log-likelihood `height`, and the
    number of other parameters."""
    change = trend.to_user_units()
    errors = np.sqrt(np.einsum("ij,jk,ik->i", change, covariance, change))
    aic = 2 * (len(estimate) + others - height)
    return trend.names, change @ estimate, errors, height, aic, status


def normal_predictions(
    moments: Callable[[Sites, bool], tuple[Floats, Floats]],
    targets: Sites,
    signal: bool,
    level: float,
) -> Dataset:
    """`prediction`, `variance`, `lower` and `upper`, from a function that gives the first two."""
    check_level(level)
    mean, variance = moments(targets, signal)
    half = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance)
    columns = {"prediction": mean, "variance": variance, "lower": mean - half, "upper": mean + half}
    return as_dataset("target", columns, targets.coordinates).assign_attrs(level=level)

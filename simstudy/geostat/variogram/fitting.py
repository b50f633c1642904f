"""Weighted least-squares fits of a model to a sample variogram."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.least_squares import Curve, Scan, minimise, tabulate
from simstudy.geostat.models import Bounded, Exponential, Model, Power, Structure
from simstudy.geostat.status import SILL_BOUND, Status
from simstudy.geostat.variogram.estimators import SampleVariogram

Weights = Literal["cressie", "pairs", "pairs_over_squared_distance", "none"]

RANGE_BOUND = 100.0
"""The longest range, in units of the largest lag."""
EXPONENT_BOUNDS = (0.01, 1.99)


@dataclass(frozen=True)
class VariogramFit:
    """A model fitted by least squares, as `fit_variogram` returns it.

    Attributes
    ----------
    model : model
        The fitted model. That of a failed fit is a placeholder with no variance, which kriging
        refuses.
    objective : float
        The weighted sum of squares that the model reaches.
    status : str
        How the fit ended:

        - "converged": at the best optimum that the search found.
        - "range_at_bound": the variogram does not level off, so look for a trend.
        - "no_structure": a pure nugget fits best, so the range is a placeholder.
        - "doubtful": there are numbers, and a warning that says what is wrong with them.
        - "failed": there is no model.
    """

    model: Model
    objective: float
    status: Status


def class_weights(sample: SampleVariogram, weights: Weights) -> Floats:
    """Each class's weight; Cressie's are these over the squared model."""
    if weights in ("cressie", "pairs"):
        return sample.pairs
    if weights == "pairs_over_squared_distance":
        return sample.pairs / sample.distance**2
    if weights == "none":
        return np.ones(len(sample.pairs))
    raise unknown("weights", weights, get_args(Weights))


def check_fit(sample: SampleVariogram, parameters: int) -> None:
    if len(sample.distance) < parameters:
        raise InputError(
            f"{counted(len(sample.distance), 'lag')} cannot determine {parameters} parameters: "
            "use a narrower lag width or a longer cutoff"
        )
    if not np.count_nonzero(sample.semivariance):
        raise InputError("every semivariance is 0: the data do not vary, so no model can be fitted")


def fit_structure(
    sample: SampleVariogram, family: Structure, weights: Weights = "cressie", nugget: bool = True
) -> VariogramFit:
    """Minimise Σ w (γ̂ − γ)², or Cressie's (1985) Σ N (γ̂ / γ − 1)², over all parameters.

    The lags must be in increasing order. `family` lends its type, smoothness and anisotropy.
    """
    curve, scan = posed(sample, family, weights, nugget)
    found = minimise(table_of(family), curve, weights == "cressie", nugget, scan)
    return concluded(sample, family, scan, found)


def posed(
    sample: SampleVariogram, family: Structure, weights: Weights, nugget: bool
) -> tuple[Curve, Scan]:
    """The fit as `minimise` takes it."""
    check_fit(sample, 2 + nugget)
    shortest, longest = sample.distance.item(0), sample.distance.item(-1)
    if isinstance(family, Bounded):
        # θ is log(range / longest lag). Kinks and waves put minima between neighbouring lags.
        lags, nearest = np.log(sample.distance / longest), math.log(shortest / longest)
        fine = 0.35 if type(family) is Exponential else 0.02
        scan = (nearest - math.log(10), nearest, 0.4, math.log(RANGE_BOUND), fine)
    else:
        # θ is −log exponent: (h / H)^exponent = exp(−exp(log log(H / h) − θ)), for any H > h.
        lags = np.log(np.log(2 * longest / sample.distance))
        steepest, flattest = -math.log(EXPONENT_BOUNDS[1]), -math.log(EXPONENT_BOUNDS[0])
        scan = (steepest, steepest, 1.0, flattest, 0.05)
    return (lags, sample.semivariance, class_weights(sample, weights)), scan


def concluded(
    sample: SampleVariogram, family: Structure, scan: Scan, found: Sequence[float]
) -> VariogramFit:
    """From what `minimise` found."""
    objective, fitted_nugget, multiplier, theta = found
    shortest, longest = sample.distance.item(0), sample.distance.item(-1)
    if not math.isfinite(objective):
        return VariogramFit(family.scaled(0.0), math.nan, Status.FAILED)
    model: Structure
    if isinstance(family, Bounded):
        reach = longest * math.exp(theta) if multiplier else shortest
        model = family.with_fitted(nugget=fitted_nugget, partial_sill=multiplier, range=reach)
        at_bound = theta > scan[3] - 1e-4 or (
            theta > 0.4 and multiplier > SILL_BOUND * sample.semivariance.max()
        )
    else:
        assert isinstance(family, Power)
        exponent = math.exp(-theta) if multiplier else 1.0
        scale = multiplier / (2 * longest) ** exponent
        model = family.with_fitted(nugget=fitted_nugget, scale=scale, exponent=exponent)
        at_bound = not scan[0] + 1e-4 < theta < scan[3] - 1e-4
    if not multiplier:
        return VariogramFit(model, objective, Status.NO_STRUCTURE)
    return VariogramFit(model, objective, Status.RANGE_AT_BOUND if at_bound else Status.CONVERGED)


@lru_cache(maxsize=16)
def table_of(family: Structure) -> Floats:
    if isinstance(family, Bounded):
        return tabulate(lambda u: 1 - family.correlation(u))
    return tabulate(lambda u: np.exp(-u))

"""Weighted least-squares fits of a sum of structures."""

import itertools
import math
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.models import Bounded, Nested, Structure
from simstudy.geostat.status import Status
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.fitting import (
    RANGE_BOUND,
    VariogramFit,
    Weights,
    check_fit,
    class_weights,
    fit_structure,
)

_STARTS = 6


def fit_structures(
    sample: SampleVariogram, families: list[Structure], weights: Weights, nugget: bool = True
) -> VariogramFit:
    """Fit one to three structures with one nugget; the fit is never worse than any one alone.

    For several, ranges are scanned on a grid, with sills from non-negative least squares, and the
    best few points are polished. That is thorough, but no proof of the global minimum.
    """
    if len(families) == 1:
        return fit_structure(sample, families[0], weights, nugget)
    from scipy.optimize import least_squares, nnls

    bounded = [family for family in families if isinstance(family, Bounded)]
    if len(bounded) != len(families) or not 2 <= len(families) <= 3:
        raise InputError("a nested fit takes two or three models, each with a sill")
    size = len(bounded)
    check_fit(sample, 2 * size + nugget)
    singles = [fit_structure(sample, family, weights, nugget) for family in families]
    single = min(singles, key=lambda fit: math.inf if math.isnan(fit.objective) else fit.objective)
    if single.status == Status.FAILED:
        return single

    longest, unit = float(sample.distance[-1]), float(np.abs(sample.semivariance).max())
    lags, values = sample.distance / longest, sample.semivariance / unit
    roots = np.sqrt(class_weights(sample, weights))
    objective_unit = (roots.max() * (1 if weights == "cressie" else unit)) ** 2
    roots = roots / roots.max()

    def columns(log_ranges: Floats) -> Floats:
        rises = [
            1 - f.correlation(lags / r) for f, r in zip(bounded, np.exp(log_ranges), strict=True)
        ]
        return np.column_stack([*rises, *[np.ones(len(lags))] * nugget])

    def residuals(point: Floats) -> Floats:
        model = columns(point[:size]) @ point[size:]
        misfit: Floats = (
            values / np.maximum(model, 1e-12) - 1 if weights == "cressie" else values - model
        )
        return np.asarray(roots * misfit)

    guide = single.model.semivariance(sample.distance) / unit if weights == "cressie" else 1.0
    grid = np.append(np.linspace(np.log(lags[0]), 0.5, 9 if size == 3 else 16), 2.5)
    starts = []
    for log_ranges in map(np.array, itertools.permutations(grid, size)):
        sills, _ = nnls(columns(log_ranges) * (roots / guide)[:, None], values * roots / guide)
        starts.append(np.concatenate([log_ranges, sills]))
    starts.sort(key=lambda point: float(np.sum(residuals(point) ** 2)))
    lower = [np.log(lags[0] / 10)] * size + [0.0] * (size + nugget)
    upper = [np.log(RANGE_BOUND)] * size + [np.inf] * (size + nugget)
    polished = [
        least_squares(residuals, start, bounds=(lower, upper), xtol=1e-12, ftol=1e-12, gtol=1e-12)
        for start in starts[:_STARTS]
    ]
    best = min(polished, key=lambda solution: solution.cost)
    objective = float(2 * best.cost * objective_unit)
    if objective >= single.objective * (1 - 1e-8):
        return single
    sills = unit * best.x[size:]
    terms = [
        replace(family, nugget=0.0, partial_sill=float(sill), range=longest * math.exp(log_range))
        for family, sill, log_range in zip(bounded, sills, best.x, strict=False)
    ]
    terms.sort(key=lambda term: term.range)
    if nugget:
        terms[0] = replace(terms[0], nugget=float(sills[-1]))
    at_bound = terms[-1].range > 0.99 * RANGE_BOUND * longest
    status = Status.RANGE_AT_BOUND if at_bound else Status.CONVERGED
    return VariogramFit(Nested(tuple(terms)), objective, status)

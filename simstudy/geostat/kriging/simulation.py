"""Conditional simulation."""

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack, solve_triangular

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import System
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey


def simulate_at(
    survey: Survey, model: Model, targets: Sites, options: Kriging, draws: int, rng: Generator
) -> Floats:
    """A row for each draw: the kriging prediction, plus errors with their joint covariance."""
    if options.is_local or options.block:
        raise InputError("conditional simulation is at points, and from all the data")
    size = len(targets)
    job = f"simulating {draws:,} times at {size:,} targets together"
    require_room(size * (3 * (size + int(draws)) + len(survey)), job, "take fewer of either")
    centre, covariance, prior = kriged_jointly(survey, model, targets, options)
    return np.asarray(centre + correlate(covariance, draws, rng, prior))


def kriged_jointly(
    survey: Survey, model: Model, targets: Sites, options: Kriging
) -> tuple[Floats, Floats, float]:
    """The predictions, the upper triangle of their errors' covariance, and a target's own variance.

    In the notation of `equations`, that is C − W'W + T'T, so it allows for the estimated trend.
    """
    system, size = System(survey, model, options, targets), len(targets)
    solution, sites, basis = system.solve(), system.survey.sites, system.basis(targets)
    whitened = system.covariances.between(sites, targets, np.empty((len(sites), size)))
    centre = system.offset + equations.predict(solution, whitened, basis, system.prior)[0]
    covariance = system.covariances.between(targets, targets, np.zeros((size, size)), upper=True)
    np.fill_diagonal(covariance, system.prior)
    covariance -= whitened.T @ whitened
    if len(basis):
        _, rows, triangle, _, _ = solution
        shortfall = solve_triangular(triangle[:, :-1], basis, trans="T") - rows[:-1] @ whitened
        covariance += shortfall.T @ shortfall
    return centre, covariance, system.prior


def cuts(outcomes: Floats, threshold: float, data: Floats) -> Floats:
    """For each column of possible outcomes, the value that they must pass to be above `threshold`.

    At a sampled site they all equal the datum but for rounding, which must not lift a datum at the
    threshold above it. There the cut is raised a little of the way to the next datum.
    """
    gaps = np.abs(data - threshold)
    gaps = gaps[gaps > 1e-12 * abs(threshold)]
    margin = 1e-3 * (gaps.min() if len(gaps) else abs(threshold))
    return np.asarray(threshold + margin * (np.ptp(outcomes, axis=0) <= margin))


def share_above(fields: Floats, threshold: float, data: Floats, axis: int) -> Floats:
    """The share of the draws (axis 0) or of the targets (axis 1) that lie above the threshold."""
    return np.asarray((fields > cuts(fields, threshold, data)).mean(axis=axis))


def correlate(covariance: Floats, draws: int, rng: Generator, unit: float = 0.0) -> Floats:
    """Normal draws with the covariance in the upper triangle, which is overwritten.

    It may be singular, as at a sampled site. Variances that are tiny beside `unit` count as 0.
    """
    tolerance = 1e-12 * max(unit, float(covariance.diagonal().max(initial=0)))
    out = np.zeros((draws, len(covariance)))
    if covariance.diagonal().max(initial=0) > tolerance:
        factor, order, rank, _ = lapack.dpstrf(covariance.T, tol=tolerance, lower=1, overwrite_a=1)
        out[:, order - 1] = rng.standard_normal((draws, rank)) @ np.tril(factor[:, :rank]).T
    return out

"""Kriging at targets, and at each site from the others."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import lapack, solve_triangular

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Integers
from simstudy.geostat.classes import alone_in, naming
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.approximate import krige_approximately
from simstudy.geostat.kriging.blocks import BlockGrid
from simstudy.geostat.kriging.local import krige_locally
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import CHUNK, scratch
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

_TOO_COARSE, _FINE_ENOUGH = 0.15, 0.02
"""The shares of a block's kriging variance that may come from its points: at first, and at last."""


def krige_at(
    survey: Survey, model: Model, targets: Sites, options: Kriging, variance: bool = True
) -> Kriged:
    """Predict at `targets`, which are in the survey's frame."""
    system = System(survey, model, options, targets)
    kriged = _predict(system, targets, variance)
    if system.block:
        _refine_blocks(system, system.block, targets, kriged)
    return kriged


def _refine_blocks(system: System, block: BlockGrid, targets: Sites, kriged: Kriged) -> None:
    """Krige again, with more points, the blocks whose variance is much inflated by too few."""

    def coarse(rows: Integers, share: float) -> Integers:
        return rows[block.error > share * kriged.variance[rows] + 1e-9 * abs(block.variance)]

    rows = coarse(np.arange(len(targets)), _TOO_COARSE)
    for count in (8, 16, 32, 64):
        if not len(rows):
            return
        block = system.divide_blocks(count)
        for column, finer in zip(kriged, _predict(system, targets.take(rows), True), strict=True):
            column[rows] = finer
        rows = coarse(rows, _FINE_ENOUGH)
    if left := len(coarse(rows, _TOO_COARSE)):
        warn(
            f"the variance is overstated for {counted(left, 'block')}, which 64 × 64 points do not "
            "resolve: krige smaller blocks"
        )


def _predict(system: System, targets: Sites, variance: bool) -> Kriged:
    if system.options.is_local:
        return krige_locally(system, targets)
    if system.neighbors:
        return krige_approximately(system, targets)
    solution, sites = system.solve(), system.survey.sites
    *_, coefficients, dual = solution
    out = np.empty((4, len(targets)))
    for part, chunk in in_chunks(targets, max(512, CHUNK // 4 // len(sites))):
        basis = system.average(chunk, system.basis)
        if variance or system.block:
            room = scratch("cross", len(sites), len(chunk))
            cross = system.average(chunk, partial(system.covariances.between, sites, out=room))
            out[:, part] = equations.predict(solution, cross, basis, system.prior)
        else:
            out[1, part] = mean = coefficients.dot(basis)
            out[0, part] = mean + system.covariances.weighted_sum(dual, sites, chunk)
            out[2:, part] = np.nan
    return system.finish(out)


def leave_one_out(survey: Survey, model: Model, options: Kriging) -> Kriged:
    """Predict each observation from all the others, with one factorisation (Dubrule 1983).

    With P = K⁻¹ − K⁻¹X (X'K⁻¹X)⁻¹ X'K⁻¹, the error at site i is (Pz)ᵢ / Pᵢᵢ, and its variance
    1 / Pᵢᵢ. That is the variance for an observation, so it includes any measurement error.
    """
    if options.block:
        raise InputError("cross-validation predicts observations, not blocks: leave out block")
    if len(survey) < 2:
        raise InputError("cross-validation needs at least two sites")
    system = System(survey, model, replace(options, new_observation=True), survey.sites)
    if len(system.survey) < len(survey):
        raise InputError(
            "the survey has repeated sites: declare the nugget to be measurement error"
        )
    if system.trend and (alone := alone_in(survey.sites.covariates, system.trend.classes)):
        raise InputError(
            f"only one site has {naming(survey.sites.covariates, alone)}, so it cannot be "
            "predicted from the others: merge that class with another"
        )
    if options.is_local:
        return krige_locally(system, survey.sites, leave_out=True)
    factor, rows, triangle, coefficients, dual = system.solve()
    inverse = lapack.dtrtri(factor.T, lower=1, overwrite_c=1)[0].T
    for row in range(len(inverse)):
        inverse[row, :row] = 0.0
    leaning, basis = rows[:-1] @ inverse.T, system.data[:-1]
    whole = np.einsum("ij,ij->i", inverse, inverse)
    precision = whole - np.einsum("ij,ij->j", leaning, leaning)
    if (precision <= 1e-10 * whole).any():
        raise InputError("without one of its sites the survey does not determine the trend")
    scaled = solve_triangular(triangle[:, :-1], basis, trans="T") if len(basis) else basis
    leverage, error = np.einsum("ij,ij->j", scaled, leaning), dual / precision
    mean = coefficients @ basis - leverage * error
    columns = [system.data[-1] - error, mean, 1 / precision, leverage / precision]
    return system.finish(np.array(columns))

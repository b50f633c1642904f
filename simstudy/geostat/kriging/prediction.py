"""Kriging at targets, and at each site from the others."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack, solve_triangular

from simstudy.errors import InputError
from simstudy.geostat.kriging import equations
from simstudy.geostat.kriging.local import krige_locally
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.memory import CHUNK, scratch
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey


def krige_at(
    survey: Survey, model: Model, targets: Sites, options: Kriging, variance: bool = True
) -> Kriged:
    """Predict at `targets`, which are in the survey's frame."""
    system = System(survey, model, options, targets)
    if options.neighbors or options.radius:
        return krige_locally(system, targets)
    solution, sites = system.solve(), system.survey.sites
    *_, coefficients, dual = solution
    out = np.empty((4, len(targets)))
    for part, chunk in in_chunks(targets, max(512, CHUNK // 4 // len(sites))):
        support = system.support(chunk)
        basis = system.basis(support)
        if not variance and len(support) == 1:
            weighted = system.covariances.weighted_sum(dual, sites, chunk)
            equations.predict_values(coefficients, basis, weighted, out[:, part])
            continue
        cross = system.covariances.between(
            sites, support[0], scratch("cross", len(sites), len(chunk))
        )
        for points in support[1:]:
            cross += system.covariances.between(sites, points, scratch("more", *cross.shape))
        if len(support) > 1:
            cross /= len(support)
        equations.predict(
            solution, cross, basis, system.prior, columns := np.empty((4, len(chunk)))
        )
        out[:, part] = columns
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
    if options.neighbors or options.radius:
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
    return system.finish(
        np.array([system.data[-1] - error, mean, 1 / precision, leverage / precision])
    )

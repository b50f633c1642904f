"""What kriging says of means: the trend's coefficients, and the mean of a finite population."""

from functools import partial

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import CHUNK
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

MOST_SCATTERED = 30_000
"""Off a lattice, a population's variance takes every pair of its sites."""


def coefficients_of(
    survey: Survey, model: Model, options: Kriging
) -> tuple[list[str], Floats, Floats]:
    """The trend's terms, with their generalised least-squares estimates and standard errors."""
    system = System(survey, model, options, survey.sites)
    assert system.trend is not None
    _, _, triangle, estimate, _ = system.solve()
    estimate[0] += system.offset
    change = system.trend.to_user_units()
    errors = np.linalg.norm(change @ np.linalg.inv(triangle[:, :-1]), axis=1)
    first = int(np.isinf(model.sill))  # A power model says nothing of the intercept.
    return system.trend.names[first:], (change @ estimate)[first:], errors[first:]


def krige_population_mean(
    survey: Survey, model: Model, options: Kriging, population: Sites, signal: bool
) -> tuple[float, float]:
    """The mean over sites that include the survey's, and its variance (Ver Hoef 2008).

    Each site's nugget is part of that mean, unless the `signal` is wanted.
    """
    system = System(survey, model, options, population)
    sites, size = system.survey.sites, len(population)
    spatial = Covariances(model, sites, population, shared_nugget=False)
    own = 0.0 if signal else model.nugget / size
    prior = _sum_over_pairs(spatial, population) / size**2 + own
    cross = _sums(spatial, population, sites) / size + own
    basis = system.basis(population).mean(axis=1, keepdims=True)
    kriged = system.finish(equations.predict(system.solve(), cross[:, None].copy(), basis, prior))
    return float(kriged.prediction[0]), float(kriged.variance[0])


def _sums(covariances: Covariances, many: Sites, sites: Sites) -> Floats:
    """For each of `sites`, the sum of its covariances with all of `many`."""
    chunks = in_chunks(many, max(1, CHUNK // 4 // len(sites)))
    return np.asarray(sum(covariances.weighted_sum(np.ones(len(c)), c, sites) for _, c in chunks))


def _sum_over_pairs(covariances: Covariances, sites: Sites) -> float:
    """Over ordered pairs, and each site with itself."""
    lattice = sites.frame.lattice
    if lattice is not None and sites.codes is not None:
        # How often each offset occurs is the autocorrelation of the nodes' codes.
        present, length = np.bincount(sites.codes), 2 * lattice.offset_count
        counts = np.fft.irfft(np.abs(np.fft.rfft(present, length)) ** 2)[: lattice.offset_count]
        terms = np.rint(counts) * covariances.at(partial(lengths, lattice.offsets))
        return float(2 * terms.sum() - terms[0])
    if len(sites) > MOST_SCATTERED:
        raise InputError(f"off a lattice, a population may have {MOST_SCATTERED:,} sites at most")
    total = 0.0
    for part, chunk in in_chunks(sites, 128):
        sums = _sums(covariances, chunk, sites.take(np.arange(part.start, len(sites))))
        total += 2 * sums.sum() - sums[: len(chunk)].sum()
    return total

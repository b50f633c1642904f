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
    terms, estimates, errors = System(survey, model, options, survey.sites).coefficients()
    first = int(np.isinf(model.sill))  # A power model says nothing of the intercept.
    return terms[first:], estimates[first:], errors[first:]


def krige_population_mean(
    survey: Survey,
    model: Model,
    options: Kriging,
    population: Sites,
    signal: bool,
    holds_survey: bool = True,
) -> tuple[float, float]:
    """The mean over the population's sites, and its variance (Ver Hoef 2008).

    Each site's nugget is part of that mean, unless the `signal` is wanted. If the population
    `holds_survey`, each observation is one of its values. Otherwise those at its places are.
    """
    system = System(survey, model, options, population)
    sites, size = system.survey.sites, len(population)
    spatial = Covariances(model, sites, population, shared_nugget=False)
    own = 0.0 if signal else model.nugget / size
    prior = _sum_over_pairs(spatial, population) / size**2 + own
    by_place = Covariances(model, sites, population, not (signal or holds_survey))
    cross = _sums(by_place, population, sites) / size + own * holds_survey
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

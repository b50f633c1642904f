"""Least squares and ordinary kriging for many samples from a lattice, in one compiled call.

This is the commonest work in a study, and each step of it is so short that Python's own share
would be half the time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.geostat.kernels.batch import fit_and_krige
from simstudy.geostat.kernels.least_squares import Curve, Scan
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import ILL_CONDITIONED
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.fitting import concluded, posed, table_of
from simstudy.methods.stages.modelling import LeastSquares, Modelled

_MOST_SITES, _MOST_TARGETS = 500, 2000


class Job(NamedTuple):
    sample: Survey
    targets: Sites
    variogram: SampleVariogram
    curve: Curve
    scan: Scan


def suits(sample: Survey, targets: Sites) -> bool:
    lattice, size, count = sample.sites.frame.lattice, len(sample.values), len(targets)
    if lattice is None or sample.sites.codes is None or targets.codes is None:
        return False
    is_small = size <= _MOST_SITES and 0 < count <= _MOST_TARGETS
    return is_small and lattice.offset_count <= size * (size + count) and sample.groups is None


def job_for(modeller: LeastSquares, sample: Survey, targets: Sites) -> Job:
    family = modeller.families[0]
    variogram = modeller.variogram(sample, modeller.lags, family.anisotropy)
    return Job(
        sample, targets, variogram, *posed(variogram, family, modeller.weights, not modeller.fixed)
    )


def fit_and_krige_all(
    modeller: LeastSquares, jobs: Sequence[Job], lattice: Lattice, variance: bool
) -> Iterator[tuple[Modelled, Kriged] | None]:
    """The jobs' arrays must have the same sizes. None stands for one that would warn or fail."""
    family, (lengths, of_offset) = modeller.families[0], lattice.distinct_lengths
    curves = np.array([job.curve for job in jobs])
    scans = np.array([(*job.scan, math.log(job.variogram.distance[-1])) for job in jobs])
    fits = table_of(family), curves, scans, modeller.weights == "cressie", not modeller.fixed
    samples = (
        np.array([job.sample.sites.codes for job in jobs]),
        np.array([job.sample.values for job in jobs]),
        np.array([job.targets.codes for job in jobs]),
    )
    log_lengths = np.log(np.maximum(lengths, 1e-300))
    found, kriged = fit_and_krige(fits, samples, log_lengths, of_offset, variance)
    for job, (*own, smallest), rows in zip(jobs, found.tolist(), kriged, strict=True):
        if math.isfinite(own[0]) and smallest > ILL_CONDITIONED * (own[1] + own[2]):
            fit = concluded(job.variogram, family, job.scan, own)
            modelled = Modelled(fit.model, fit.status, job.variogram, fit.objective)
            yield modelled, Kriged(rows[0], rows[1], rows[2], rows[3])
        else:
            yield None

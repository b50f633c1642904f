"""The linear predictor η, as a function of the covariance parameters and of white noise.

A normal observation stands in for each count: a working value, with a precision W. Given those,
η is normal, and a draw of it is a linear function of white noise z (Matheron's rule). So

    posterior(θ, z) ∝ prior(θ) × likelihood of the working values(θ) × normal(z) × misfit(η)

where the misfit is the counts' likelihood over that of their stand-ins. This is exact for any
stand-ins. Good ones make the misfit nearly flat, and θ and z nearly independent, for sparse and
for huge counts alike (Christensen, Roberts and Sköld 2006; Murray and Adams 2010).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.solvers.tabulated import Tabulated


@dataclass(frozen=True)
class Counts:
    """The data, and the prior's trend: η = `mean` + b × `loadings` + the field, for white b."""

    family: Family
    values: Floats
    exposure: Floats
    axes: Floats
    mean: Floats
    loadings: Floats

    @cached_property
    def of_trend(self) -> Floats:
        """The covariances that the unknown coefficients add."""
        return self.loadings.T @ self.loadings


class State(NamedTuple):
    """The noise, and what it makes of η and of the trend's b."""

    z: Floats
    eta: Floats
    trend: Floats


class StandIns:
    def __init__(self, counts: Counts, eta: Floats, slope: Floats, curvature: Floats) -> None:
        """They have the log likelihood's `slope` and `curvature` at `eta`."""
        self.counts, self.weights = counts, np.maximum(curvature, 1e-4)
        self.values, self.noise = eta + slope / self.weights, self.weights**-0.5
        self.added = counts.of_trend + np.diag(1 / self.weights)
        self.excess, self._eta = self.values - counts.mean, eta
        total = float(self.weights.sum())
        bend = float(np.sum(self.weights * counts.family.bend(counts.exposure, eta))) / total
        self._bend = math.copysign(max(abs(bend), 0.01), bend)
        self._freedom = 1 / (1 + 1 / (total * counts.loadings[0, 0] ** 2))

    def level(self, eta: Floats) -> float:
        """An average of η, of such a kind that equal levels give about equal total counts."""
        return float(np.log(self.weights.dot(np.exp(self._bend * (eta - self._eta))))) / self._bend

    def shifted(self, state: State, gap: float) -> State:
        """With the intercept moved by this gap between levels, as far as its prior lets it.

        The noise moves along one line whatever the covariance, so no Jacobian arises.
        """
        deviation, size = self.counts.loadings[0, 0], len(self.values)
        shift, z, trend = gap * self._freedom, state.z.copy(), state.trend.copy()
        z[size : 2 * size] -= shift / self.noise
        z[2 * size] += shift / deviation
        trend[0] += shift / deviation
        return State(z, state.eta + shift, trend)

    def misfit(self, eta: Floats) -> float:
        counts, gap = self.counts, eta - self.values
        density = counts.family.log_density(counts.values, counts.exposure, eta)
        return density + float((self.weights * gap).dot(gap)) / 2

    def misfit_slope(self, eta: Floats) -> Floats:
        counts = self.counts
        slope, _ = counts.family.slope_and_curvature(counts.values, counts.exposure, eta)
        return slope + self.weights * (eta - self.values)


class Standardised:
    """Under one covariance model. The noise z has parts for the field, the stand-ins' errors and
    the coefficients, in that order."""

    def __init__(self, stand_ins: StandIns, model: Tabulated) -> None:
        self._stand_ins, self._size = stand_ins, len(stand_ins.values)
        covariances.fill(*model.on(stand_ins.counts.axes), field := np.zeros_like(stand_ins.added))
        whole = field + stand_ins.added
        self._field, self._whole = field.T, whole.T  # BLAS takes them as lower triangles.
        self.height = -math.inf
        """The log likelihood of the working values, up to a constant."""
        if equations.cholesky(field) and equations.cholesky(whole):
            white = blas.dtrsv(self._whole, stand_ins.excess, lower=1)
            self.height = -float(np.log(whole.diagonal()).sum() + white.dot(white) / 2)

    def _solve(self, row: Floats) -> Floats:
        half = blas.dtrsv(self._whole, row, lower=1)
        return np.asarray(blas.dtrsv(self._whole, half, lower=1, trans=1, overwrite_x=1))

    def at(self, z: Floats) -> State:
        own, size = self._stand_ins, self._size
        errors, loadings = own.noise * z[size : 2 * size], own.counts.loadings
        drawn = blas.dtrmv(self._field, z[:size], lower=1) + z[2 * size :].dot(loadings)
        dual = self._solve(own.excess - errors - drawn)
        eta = own.values - errors - dual / own.weights
        return State(z, eta, z[2 * size :] + loadings.dot(dual))

    def pulled_back(self, slope: Floats) -> Floats:
        """A gradient in η, as one in z."""
        own = self._stand_ins
        dual = self._solve(slope / own.weights)
        of_field = blas.dtrmv(self._field, dual, lower=1, trans=1)
        return np.concatenate([of_field, own.noise * (dual - slope), own.counts.loadings.dot(dual)])

"""The Laplace approximation to a GLMM's likelihood, for any Gaussian random effect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family
from simstudy.geostat.likelihood.maximum import Peak, across_ranges, climb, finish, maximise
from simstudy.geostat.likelihood.search_space import Axes, Axis, Point

LARGEST_SIZE, SMALLEST_SIZE = 1e4, 0.01
"""The bounds of a negative binomial's size."""
_SIZE = Axis(math.log(SMALLEST_SIZE), math.log(LARGEST_SIZE), [math.log(3)])


class Effect(Protocol):
    """A random effect u at the observations, with covariance K."""

    def smooth(self, weights: Floats, data: Floats) -> tuple[Floats, Floats, float]:
        """For rows of `data` that are u plus noise with precisions W: the estimate K a of u, its
        dual a = (K + W⁻¹)⁻¹ data, and log |I + KW|."""


EffectAt = Callable[[Point], Effect]


class Mode(NamedTuple):
    log_likelihood: float
    effect: Floats
    dual: Floats
    weights: Floats


@dataclass(frozen=True)
class Maximum:
    peak: Peak
    family: Family
    coefficients: Floats
    information: Floats
    """About the coefficients, with the other parameters taken as known."""
    mode: Mode
    determined: Floats
    """Rows that span the combinations of coefficients whose errors a forecast allows for."""

    @property
    def covariance(self) -> Floats:
        """Of the coefficients. What the counts do not determine has a huge variance."""
        values, vectors = np.linalg.eigh(self.information)
        if values[0] > 1e-12 * values[-1]:
            return np.asarray(np.linalg.inv(self.information))
        return np.asarray(vectors / np.maximum(values, 1e-12 * abs(values[-1])) @ vectors.T)

    @property
    def allowed(self) -> Floats:
        """The part of `covariance` that a forecast allows for."""
        rows = self.determined
        return np.asarray(rows.T @ np.linalg.solve(rows @ self.information @ rows.T, rows))


class Laplace:
    """Counts, with the rows of a standardised trend."""

    def __init__(self, family: Family, counts: Floats, exposure: Floats, basis: Floats) -> None:
        family.check(counts, exposure)
        self.family, self.counts, self.exposure, self.basis = family, counts, exposure, basis
        self.rough = family.rough_predictor(counts, exposure)
        self.highest = float(self.rough.max())
        """The log of the highest rate that was observed."""
        self._start = np.linalg.lstsq(basis.T, self.rough)[0]
        precision = float(family.slope_and_curvature(counts, exposure, self.rough)[1].mean())
        spread = float(np.var(self.rough - self._start @ basis))
        self.unit = math.sqrt(min(1.0, max(10 * spread, 1e4 / precision)))
        """The scale of η: 1, unless huge counts resolve a variation that is far smaller."""
        self._eta = self.rough
        """The latest mode, from which the next search starts."""

    def mode(self, effect: Effect, family: Family, mean: Floats) -> Mode:
        """From the latest mode, which is quick, or else from no effect, which is safe."""
        mode = self._newton(effect, family, mean, self._eta - mean, -math.inf)
        if math.isfinite(mode.log_likelihood):
            return mode
        height = family.log_density(self.counts, self.exposure, mean)
        return self._newton(effect, family, mean, np.zeros(len(mean)), height)

    def _newton(self, effect: Effect, family: Family, mean: Floats, u: Floats, best: float) -> Mode:
        """Each step kriges working values, as in IRLS, and is halved if it falls below `best`."""
        dual, settled = np.zeros(len(mean)), False
        for _ in range(100):
            slope, weights = family.slope_and_curvature(self.counts, self.exposure, mean + u)
            new_u, new_dual, log_determinant = effect.smooth(weights, u + slope / weights)
            if not math.isfinite(log_determinant):
                break
            if settled:  # The determinant is now that at the mode itself.
                self._eta = mean + u
                return Mode(best - log_determinant / 2, u, dual, weights)
            for _ in range(80):
                density = family.log_density(self.counts, self.exposure, mean + new_u)
                height = density - new_dual @ new_u / 2
                if height >= best - 1e-9 * (1 + abs(best)):
                    break
                new_u, new_dual = (u + new_u) / 2, (dual + new_dual) / 2
            settled = np.abs(new_u - u).max() < 1e-6 * self.unit
            u, dual, best = new_u, new_dual, float(height)
        return Mode(-math.inf, u, dual, u)

    def maximise(self, effect_at: EffectAt, axes: Axes) -> list[Maximum]:
        """Over the effect's `axes`, the coefficients and the negative binomial's size.

        If a second search finds a higher maximum than the first, it follows that in the list.
        """
        start, reach = (self._start / self.unit).tolist(), 30 / self.unit
        betas = {f"beta{k}": Axis(b - reach, b + reach, [b]) for k, b in enumerate(start)}
        everything = {**axes, **betas}
        if self.family.name == "negative_binomial":
            everything["size"] = _SIZE

        def parts(point: Point) -> tuple[Family, Floats]:
            family = replace(self.family, size=math.exp(point.get("size", math.inf)))
            return family, self.unit * np.array([point[f"beta{k}"] for k in range(len(start))])

        def height(point: Point) -> float:
            family, coefficients = parts(point)
            return self.mode(effect_at(point), family, coefficients @ self.basis).log_likelihood

        def maximum_at(peak: Peak) -> Maximum:
            effect, (family, coefficients) = effect_at(peak.point), parts(peak.point)
            mode = self.mode(effect, family, coefficients @ self.basis)
            if math.isinf(mode.log_likelihood):
                raise InputError(
                    "the Laplace approximation has no mode for these counts: allow for a nugget, "
                    "or take the exponential model"
                )
            duals = np.array([effect.smooth(mode.weights, row)[1] for row in self.basis])
            information = self.basis @ duals.T
            return Maximum(peak, family, coefficients, information, mode, np.eye(len(duals)))

        # A second climb forgets the curvature of the first, which can stall along a ridge.
        peak = climb(height, everything, maximise(height, everything).point)
        peak = finish(height, everything, peak)
        found = [maximum_at(peak)]
        if found[0].mode.weights.mean() > 2:
            return found
        # Small counts say little, and their rough predictor is biased, which misleads the grid.
        sill = [name for name in axes if name == "partial_sill"]
        if (other := across_ranges(height, everything, peak, "range", sill)) is not peak:
            found.append(maximum_at(finish(height, everything, other)))
        return found

"""The Laplace approximation to a GLMM's likelihood, for any Gaussian random effect."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family
from simstudy.geostat.likelihood.maximum import climb, maximise
from simstudy.geostat.likelihood.space import Axis, Point


class Effect(Protocol):
    """A random effect u at the observations, with covariance K."""

    def smooth(self, weights: Floats, data: Floats) -> tuple[Floats, Floats, float]:
        """For rows of `data` that are u plus noise with precisions W: the estimate K a of u, its
        dual a = (K + W⁻¹)⁻¹ data, and log |I + KW|."""


class Mode(NamedTuple):
    log_likelihood: float
    effect: Floats
    dual: Floats
    weights: Floats


@dataclass(frozen=True)
class Maximum:
    point: Point
    family: Family
    coefficients: Floats
    covariance: Floats
    """Of the coefficients, with the other parameters taken as known."""
    mode: Mode


class Laplace:
    """Counts, with the rows of a standardised trend."""

    def __init__(self, family: Family, counts: Floats, exposure: Floats, basis: Floats) -> None:
        family.check(counts, exposure)
        self.family, self.counts, self.exposure, self.basis = family, counts, exposure, basis
        self.rough = family.rough_predictor(counts, exposure)
        self._eta = self.rough
        """The latest mode, from which the next search starts."""

    def mode(self, effect: Effect, family: Family, mean: Floats) -> Mode:
        """Newton's method, in which each step kriges working values, as in IRLS."""
        u, dual, best, settled = self._eta - mean, np.zeros(len(mean)), -math.inf, False
        for _ in range(100):
            slope, weights = family.slope_and_curvature(self.counts, self.exposure, mean + u)
            new_u, new_dual, log_determinant = effect.smooth(weights, u + slope / weights)
            if not math.isfinite(log_determinant):
                break
            if settled:  # The determinant is now that at the mode itself.
                self._eta = mean + u
                return Mode(best - log_determinant / 2, u, dual, weights)
            for _ in range(40):
                height = (
                    family.log_density(self.counts, self.exposure, mean + new_u)
                    - new_dual @ new_u / 2
                )
                if height >= best - 1e-9 * (1 + abs(best)):
                    break
                new_u, new_dual = (u + new_u) / 2, (dual + new_dual) / 2
            settled = np.abs(new_u - u).max() < 1e-6
            u, dual, best = new_u, new_dual, float(height)
        return Mode(-math.inf, u, dual, u)

    def maximise(self, effect_at: Callable[[Point], Effect], axes: Mapping[str, Axis]) -> Maximum:
        """Over the effect's `axes`, the coefficients and the negative binomial's size."""
        start = np.linalg.lstsq(self.basis.T, self.rough)[0].tolist()
        everything = dict(axes) | {
            f"beta{k}": Axis(b - 30, b + 30, [b]) for k, b in enumerate(start)
        }
        if self.family.name == "negative_binomial":
            everything["size"] = Axis(math.log(0.01), math.log(1e4), [math.log(3)])

        def parts(point: Point) -> tuple[Family, Floats]:
            family = replace(self.family, size=math.exp(point.get("size", math.inf)))
            return family, np.array([point[f"beta{k}"] for k in range(len(start))])

        def height(point: Point) -> float:
            family, coefficients = parts(point)
            return self.mode(effect_at(point), family, coefficients @ self.basis).log_likelihood

        # A second climb forgets the curvature of the first, which can stall along a ridge.
        peak = climb(height, everything, maximise(height, everything).point)
        if math.isinf(peak.height):
            raise InputError("the Laplace approximation has no mode for these counts")
        (family, coefficients), effect = parts(peak.point), effect_at(peak.point)
        if np.abs(coefficients - start).max() > 10:
            warn("a coefficient runs towards infinity: the trend separates the zeros from the rest")
        mode = self.mode(effect, family, coefficients @ self.basis)
        information = (
            self.basis @ np.array([effect.smooth(mode.weights, row)[1] for row in self.basis]).T
        )
        return Maximum(peak.point, family, coefficients, np.linalg.inv(information), mode)

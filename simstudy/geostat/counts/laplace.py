"""The Laplace approximation to a GLMM's likelihood, for any Gaussian random effect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Differentiable, Effect, Effects, Smoothed
from simstudy.geostat.counts.families import Family
from simstudy.geostat.likelihood.ascent import Peak, Slope, Terrain, climb, tolerance_for
from simstudy.geostat.likelihood.maximum import across_ranges, finish, maximise
from simstudy.geostat.likelihood.search_space import Axes, Axis, Point

LARGEST_SIZE, SMALLEST_SIZE = 1e4, 0.01
"""The bounds of a negative binomial's size."""
_SIZE = Axis(
    math.log(SMALLEST_SIZE), math.log(LARGEST_SIZE), [math.log(3), math.log(100)], power=-1.0
)
"""Both the size and the field can explain overdispersion, so the search starts with each."""
_ROUGHLY = 0.3
"""How near to its mode an effect need come, for a likelihood that only chooses a start."""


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

    def mode(self, effect: Effect, family: Family, mean: Floats, within: float = 1e-6) -> Mode:
        """From the latest mode, which is quick, or else from no effect, which is safe.

        Newton's method ends after a step shorter than `within`, which leaves about its square.
        """
        mode = self._newton(effect, family, mean, self._eta - mean, -math.inf, within)
        if math.isfinite(mode.log_likelihood):
            return mode
        height = family.log_density(self.counts, self.exposure, mean)
        return self._newton(effect, family, mean, np.zeros(len(mean)), height, within)

    def _newton(
        self, effect: Effect, family: Family, mean: Floats, u: Floats, best: float, within: float
    ) -> Mode:
        """Each step kriges working values, as in IRLS, and is halved if it falls below `best`."""
        dual, settled = np.zeros(len(mean)), False
        for _ in range(100):
            slope, weights = family.slope_and_curvature(self.counts, self.exposure, mean + u)
            new_u, new_dual, log_determinant = effect.smooth(weights, u + slope / weights)
            if not math.isfinite(log_determinant):
                break
            if not settled:
                for _ in range(80):
                    density = family.log_density(self.counts, self.exposure, mean + new_u)
                    height = density - new_dual.dot(new_u) / 2
                    if height >= best - 1e-9 * (1 + abs(best)):
                        break
                    new_u, new_dual = (u + new_u) / 2, (dual + new_dual) / 2
                settled = np.abs(new_u - u).max() < within * self.unit
                u, dual, best = new_u, new_dual, float(height)
                if not settled or within < _ROUGHLY:  # The determinant lags a step behind.
                    continue
            self._eta = mean + u
            return Mode(best - log_determinant / 2, u, dual, weights)
        return Mode(-math.inf, u, dual, u)

    def maximise(self, effects: Effects, axes: Axes) -> list[Maximum]:
        """Over the effect's `axes`, the coefficients and the negative binomial's size.

        If a second search finds a higher maximum than the first, it follows that in the list.
        """
        self.family.check_estimable(self.counts, self.exposure)
        everything, terrain = self.with_own_axes(axes), self.terrain(effects)
        peak = maximise(terrain, everything)
        if not terrain.slope:  # A second climb forgets a curvature that can stall along a ridge.
            peak = climb(terrain, everything, peak.point)
        peak = finish(terrain, everything, peak)
        found = [self.maximum_at(effects, peak)]
        if found[0].mode.weights.mean() > 2 or effects.sketch:
            return found
        # Small counts say little, and their rough predictor is biased, which misleads the grid.
        sill = [name for name in axes if name == "partial_sill"]
        if (other := across_ranges(terrain, everything, peak, "range", sill)) is not peak:
            found.append(self.maximum_at(effects, finish(terrain, everything, other)))
        return found

    def with_own_axes(self, axes: Axes) -> dict[str, Axis]:
        start, reach = (self._start / self.unit).tolist(), 30 / self.unit
        betas = {f"beta{k}": Axis(b - reach, b + reach, [b]) for k, b in enumerate(start)}
        return {
            **axes,
            **betas,
            **({"size": _SIZE} if self.family.name == "negative_binomial" else {}),
        }

    def terrain(self, effects: Effects) -> Terrain:
        def height(point: Point) -> float:
            return self.mode(effects.at(point), *self._parts(point)).log_likelihood

        def heights(points: Sequence[Point]) -> list[float]:
            at = effects.sketch or effects.at
            return [
                self.mode(at(own), *self._parts(own), _ROUGHLY).log_likelihood for own in points
            ]

        if not effects.derivatives:
            return Terrain(height)
        return Terrain(
            height, heights, partial(self._slope, effects), tolerance_for(len(self.counts))
        )

    def _coefficients(self, point: Point) -> Floats:
        return np.array([self.unit * point[f"beta{k}"] for k in range(len(self.basis))])

    def _parts(self, point: Point) -> tuple[Family, Floats]:
        """The family and the trend."""
        family = replace(self.family, size=math.exp(point["size"])) if "size" in point else None
        return family or self.family, self._coefficients(point).dot(self.basis)

    def maximum_at(self, effects: Effects, peak: Peak) -> Maximum:
        effect, (family, mean) = effects.at(peak.point), self._parts(peak.point)
        mode = self.mode(effect, family, mean)
        if math.isinf(mode.log_likelihood):
            raise InputError(
                "the Laplace approximation has no mode for these counts: allow for a nugget, "
                "or take the exponential model"
            )
        information, coefficients = self._about_trend(effect, mode), self._coefficients(peak.point)
        return Maximum(peak, family, coefficients, information, mode, np.eye(len(information)))

    def _skew(
        self, effect: Differentiable, family: Family, eta: Floats, weights: Floats
    ) -> Smoothed:
        """How the effect's mean differs from its mode."""
        drag = -effect.explained() * family.bend(self.exposure, eta) / (2 * weights)
        return effect.smooth(weights, drag)

    def _about_trend(self, effect: Effect, mode: Mode) -> Floats:
        duals = np.array([effect.smooth(mode.weights, row).dual for row in self.basis])
        return np.asarray(self.basis.dot(duals.T))

    def _slope(self, effects: Effects, point: Point, names: Sequence[str]) -> Slope | None:
        """A parameter acts directly, and also moves the mode, and with it the weights in the
        determinant (Rasmussen and Williams 2006, section 5.5.1)."""
        assert effects.derivatives is not None
        effect: Differentiable = effects.at(point)
        family, mean = self._parts(point)
        mode = self.mode(effect, family, mean, 1e-5)
        if math.isinf(mode.log_likelihood):
            return None
        eta, weights, explained = mean + mode.effect, mode.weights, effect.explained()
        through_mode = self._skew(effect, family, eta, weights)
        others = [Smoothed(mode.effect, mode.dual, 0.0), through_mode]
        if "size" in point:  # To the information, 1 / size is much like a nugget.
            others.append(effect.smooth(weights, noise := -mode.dual / family.size))
        own = [name for name in names if name != "size" and not name.startswith("beta")]
        changes = effect.changes(effects.derivatives(point, own), others[0], others)
        every = [*own, *(f"beta{k}" for k in range(len(self.basis))), "size"]
        gradient, information = np.zeros(len(every)), np.zeros((len(every), len(every)))
        field, trend = slice(len(own)), slice(len(own), -1)
        gradient[field] = (changes.forms[0] - changes.log_determinant) / 2 + changes.forms[1]
        gradient[trend] = self.unit * self.basis.dot(mode.dual + through_mode.dual)
        information[field, field] = changes.information
        information[trend, trend] = self.unit**2 * self._about_trend(effect, mode)
        if "size" in point:
            density, slope, curvature = family.by_log_size(self.counts, self.exposure, eta)
            gradient[-1] = (
                density - explained @ (curvature / weights) / 2 + through_mode.effect @ slope
            )
            shared = information[field, -1] = information[-1, field] = changes.forms[2] / 2
            confounded = shared @ np.linalg.pinv(changes.information, hermitian=True) @ shared
            information[-1, -1] = max(others[2].dual @ noise / 2, 1.01 * confounded)
        kept = [every.index(name) for name in names]
        return Slope(mode.log_likelihood, gradient[kept], information.take(kept, 0).take(kept, 1))

"""Weighted least-squares fits of a sum of structures, with any parameters held."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.models import Bounded, Model, Structure, combine, full_name
from simstudy.geostat.status import SILL_BOUND, Status
from simstudy.geostat.variogram import fitting
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.fitting import EXPONENT_BOUNDS, RANGE_BOUND, VariogramFit, Weights
from simstudy.geostat.variogram.held import Fixed, holding

_STARTS = 6


def fit_structures(
    sample: SampleVariogram, families: list[Structure], weights: Weights, fixed: Fixed
) -> VariogramFit:
    """Fit one to three structures with one nugget, and hold the parameters in `fixed`.

    Unless a term has a held parameter, the terms come in the order of their ranges, and the fit is
    never worse than that of any one alone.
    """
    if len(families) == 1 and fixed in ({}, {"nugget": 0}):
        return fitting.fit_structure(sample, families[0], weights, nugget=not fixed)
    if len(families) > 1 and not all(isinstance(family, Bounded) for family in families):
        raise InputError("a nested fit takes two or three models, each with a sill")
    problem = _Problem(sample, holding(families, fixed), weights, fixed)
    if len(families) == 1 or fixed.keys() - {"nugget"}:
        return problem.solve(None)
    singles = [fit_structures(sample, [family], weights, fixed) for family in families]
    single = min(singles, key=lambda fit: math.inf if math.isnan(fit.objective) else fit.objective)
    if single.status == Status.FAILED:
        return single
    fit = problem.solve(single.model)
    if not fit.objective < single.objective * (1 - 1e-8):
        return single
    terms = sorted(fit.model.structures, key=lambda term: term.parameters()["range"])
    nuggets = [fit.model.nugget] + [0.0] * (len(terms) - 1)
    terms = [replace(term, nugget=nugget) for term, nugget in zip(terms, nuggets, strict=True)]
    return replace(fit, model=combine(terms))


class _Problem:
    """The criterion, in units of the longest lag and the largest semivariance.

    A point lists the free shapes (each the log of a range or an exponent), and then the free
    sizes (partial sills or a scale, and last the nugget), in which the model is linear.
    """

    def __init__(
        self, sample: SampleVariogram, terms: list[Structure], weights: Weights, fixed: Fixed
    ) -> None:
        self.sample, self.terms, self.fixed = sample, terms, fixed
        self.bounded, self.relative = isinstance(terms[0], Bounded), weights == "cressie"
        self.size, self.shape = ("partial_sill", "range") if self.bounded else ("scale", "exponent")
        self.sized, self.shaped = (
            [term for term in range(len(terms)) if full_name(name, term) not in fixed]
            for name in (self.size, self.shape)
        )
        self.nugget = "nugget" not in fixed
        fitting.check_fit(sample, max(len(self.shaped) + len(self.sized) + self.nugget, 1))
        self.longest = float(sample.distance[-1])
        self.unit = float(np.abs(sample.semivariance).max())
        self.lags, self.values = sample.distance / self.longest, sample.semivariance / self.unit
        roots = np.sqrt(fitting.class_weights(sample, weights))
        self.objective_unit = (roots.max() * (1 if self.relative else self.unit)) ** 2
        self.roots = roots / roots.max()
        self.limits = np.log((self.lags[0] / 10, RANGE_BOUND) if self.bounded else EXPONENT_BOUNDS)

    def solve(self, guide: Model | None) -> VariogramFit:
        """Scan the shapes and polish the best few points. This can miss the global minimum.

        `guide` is a rough fit, which gives the scan its weights under Cressie's criterion.
        """
        if self.relative and not self.roots**2 @ self.values > 0:
            return VariogramFit(self.terms[0].scaled(0.0), math.nan, Status.FAILED)
        rough = None if guide is None else guide.semivariance(self.sample.distance) / self.unit
        starts = [self._start(shapes, rough) for shapes in self._grid()]
        costs = np.array([self._cost(start) for start in starts])
        order = np.argsort(costs, kind="stable")
        if len(self.shaped) == 1:  # The scan is fine, so one start in each valley is enough.
            around = np.pad(costs, 1, constant_values=np.inf)
            order = order[((costs < around[:-2]) & (costs <= around[2:]))[order]]
        best = min((self._polish(starts[index]) for index in order[:_STARTS]), key=self._cost)
        tried = [starts[index] for index in order[:_STARTS]]
        for index in order[_STARTS : 10 * _STARTS]:  # The best starts often share one valley.
            gaps = np.abs(np.array(tried) - starts[index])[:, : len(self.shaped)].max(axis=1)
            if gaps.min() > 0.6 and len(tried) < 2 * _STARTS:
                tried.append(starts[index])
                rival = self._polish(starts[index], evaluations=20)
                if self._cost(rival) < (1 - 1e-3) * self._cost(best):
                    best = self._polish(rival)
        model = self._model(best)
        objective = float(self._cost(best) * self.objective_unit)
        return VariogramFit(model, objective, self._status(best, model))

    def _grid(self) -> Iterator[Floats]:
        count = len(self.shaped)
        if count == 1:
            low, high = self.limits
            grid = np.linspace(low, high, math.ceil((high - low) / 0.04))
        else:
            grid = np.append(np.linspace(np.log(self.lags[0]), 0.5, 9 if count == 3 else 16), 2.5)
        return map(np.array, itertools.permutations(grid, count))

    def _linear(self, shapes: Floats) -> tuple[Floats, Floats]:
        """What the held sizes add at each lag, and a column for each free size."""
        free = dict(zip(self.shaped, np.exp(shapes), strict=True))
        held, columns = np.full(len(self.lags), self.fixed.get("nugget", 0.0) / self.unit), []
        for index, term in enumerate(self.terms):
            if isinstance(term, Bounded):
                rise = 1 - term.correlation(self.lags / free.get(index, term.range / self.longest))
                size = term.partial_sill
            else:
                exponent = free.get(index, term.parameters()["exponent"])
                rise = self.lags**exponent
                size = term.parameters()["scale"] * self.longest**exponent
            if index in self.sized:
                columns.append(rise)
            else:
                held += size / self.unit * rise
        columns += [np.ones(len(held))] * self.nugget
        return held, np.column_stack(columns or [np.empty((len(held), 0))])

    def _residuals(self, point: Floats) -> Floats:
        held, columns = self._linear(point[: len(self.shaped)])
        model = held + columns @ point[len(self.shaped) :]
        if self.relative:
            return np.asarray(self.roots * (self.values / np.maximum(model, 1e-12) - 1))
        return np.asarray(self.roots * (self.values - model))

    def _cost(self, point: Floats) -> float:
        residuals = self._residuals(point)
        return float(residuals @ residuals)

    def _start(self, shapes: Floats, rough: Floats | None) -> Floats:
        """The shapes, with sizes from non-negative least squares."""
        from scipy.optimize import nnls

        held, columns = self._linear(shapes)
        if not columns.size:
            return shapes
        if not self.relative or rough is not None:
            divisor = rough if self.relative and rough is not None else 1.0
            target = (self.values - held) * self.roots / divisor
            return np.append(shapes, nnls(columns * (self.roots / divisor)[:, None], target)[0])
        # Gauss-Newton steps on Cressie's criterion, from a model that lies above the values.
        model, points = np.maximum(self.values, 0.1), []
        for _ in range(4):
            ratio = self.values / model
            slope = self.roots * ratio / model
            target = self.roots * (ratio - 1) + slope * (model - held)
            points.append(np.append(shapes, nnls(columns * slope[:, None], target)[0]))
            model = np.maximum(held + columns @ points[-1][len(shapes) :], model / 4)
        return min(points, key=self._cost)

    def _polish(self, start: Floats, evaluations: int | None = None) -> Floats:
        from scipy.optimize import least_squares

        if not len(start):
            return start
        bounds = np.full((2, len(start)), [[0.0], [np.inf]])
        bounds[:, : len(self.shaped)] = self.limits[:, None]
        tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-12)
        point: Floats = least_squares(
            self._residuals, start, bounds=bounds, max_nfev=evaluations, **tolerances
        ).x
        if self.fixed not in ({}, {"nugget": 0}):  # The search stops just short of a size of 0.
            snapped = np.where((bounds[0] == 0) & (point < 1e-6), 0.0, point)
            point = min((snapped, point), key=self._cost)
        return point

    def _model(self, point: Floats) -> Model:
        terms, sizes = list(self.terms), (self.unit * point[len(self.shaped) :]).tolist()
        for index, shape in zip(self.shaped, point.tolist(), strict=False):
            value = math.exp(shape) * (self.longest if self.bounded else 1.0)
            terms[index] = terms[index].with_fitted(**{self.shape: value})
        for index, size in zip(self.sized, sizes, strict=False):
            per_lag = self.longest ** terms[index].parameters().get("exponent", 0.0)
            terms[index] = terms[index].with_fitted(**{self.size: size / per_lag})
        if self.nugget:
            terms[0] = terms[0].with_fitted(nugget=sizes[-1])
        return combine(terms)

    def _status(self, point: Floats, model: Model) -> Status:
        nearest, furthest = model.semivariance(self.sample.distance[[0, -1]])
        if (self.shaped or self.sized) and furthest - nearest <= 1e-4 * furthest:
            return Status.NO_STRUCTURE
        shapes = point[: len(self.shaped)]
        at_bound = shapes > self.limits[1] + math.log(0.99 if self.bounded else 0.9999)
        if self.bounded:
            at_bound |= model.sill > SILL_BOUND * self.unit
        else:
            at_bound |= shapes < self.limits[0] + 1e-4
        return Status.RANGE_AT_BOUND if at_bound.any() else Status.CONVERGED

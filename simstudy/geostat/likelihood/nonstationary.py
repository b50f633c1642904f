"""The covariance of Paciorek and Schervish (2006), fitted by a penalised likelihood."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, as_dataset
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.likelihood.ascent import Slope, Terrain, climb
from simstudy.geostat.likelihood.estimation import Criterion, ModelEstimate, estimate_model
from simstudy.geostat.likelihood.fit import MixedFit, by_vecchia, normal_predictions, reported
from simstudy.geostat.likelihood.maximum import UNFINISHED
from simstudy.geostat.likelihood.penalty import Quadratic
from simstudy.geostat.likelihood.search_space import Axis, Point
from simstudy.geostat.likelihood.variation import Variation, Varying, terms_of
from simstudy.geostat.models import Model, Structure, combine
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import SKETCH_NEIGHBORS
from simstudy.geostat.solvers.prediction import krige_rows
from simstudy.geostat.solvers.protocol import Sloped, Solver, coefficients_from
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of, check_may_vary, local_rows
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, locate_targets
from simstudy.geostat.trend import TrendTerms
from simstudy.progress import progress_of

_SINGULAR = "the covariance matrix is singular: let the model have a nugget"
_MOST_ROUNDS = 5
_COEFFICIENT = Axis(-8.0, 8.0, [0.0])


class _Search:
    """A point has the stationary model's coordinates, and those coefficients that are not 0."""

    def __init__(
        self, first: ModelEstimate, variation: Variation, tick: Callable[[], object]
    ) -> None:
        self._surface, self._space, self._variation = first.surface, first.space, variation
        self._names, self._tick = [f"c{k}" for k in range(len(variation.basis))], tick

    def coefficients(self, point: Point) -> Floats:
        return np.array([point.get(name, 0.0) for name in self._names])

    def sloped(self, solver: Solver, point: Point) -> Sloped | None:
        """Along every axis and every coefficient."""
        space, count = self._space, len(self._names)
        tables, numbers, _ = space.with_derivatives(point, list(space.axes))
        local = self._variation.with_derivatives(self.coefficients(point), len(space.axes))
        model = Tabulated(tables, np.pad(numbers, ((0, count), (0, 0))), local)
        self._tick()
        return solver.slopes(model, self._surface.restricted, space.profiles_scale)

    def slope(self, solver: Solver, point: Point) -> Slope | None:
        found = self.sloped(solver, point)
        return found and self._surface.slope(found, self._space.profiles_scale)

    def quadratic(self, solver: Solver, point: Point) -> Quadratic:
        if (slope := self.slope(solver, point)) is None:
            raise InputError(_SINGULAR)
        return Quadratic.about(self.coefficients(point), *slope[1:])

    def climb(
        self, solver: Solver, start: Point, spreads: Floats, within: float
    ) -> tuple[Point, bool]:
        """To `within` so much of the penalised likelihood's peak. Also says if it got there."""
        axes, free = dict(self._space.axes), np.flatnonzero(spreads)
        kept = np.append(np.arange(len(axes)), len(axes) + free)
        penalty = np.append(np.zeros(len(axes)), spreads[free] ** -2.0)
        axes |= {self._names[k]: _COEFFICIENT for k in free}

        def slope(point: Point, names: Sequence[str]) -> Slope | None:
            if (own := self.slope(solver, point)) is None:
                return None
            pull = penalty * (x := np.array([point[name] for name in names]))
            information = own.information[np.ix_(kept, kept)] + np.diag(penalty)
            return Slope(own.height - pull @ x / 2, own.gradient[kept] - pull, information)

        terrain = Terrain(
            lambda _: math.nan, None, slope, within * max(len(self._surface.survey) / 1000, 1), 0.5
        )
        peak = climb(terrain, axes, {name: start.get(name, 0.0) for name in axes})
        return peak.point, peak.finished


@dataclass(frozen=True, eq=False, repr=False)
class NonstationaryFit(MixedFit):
    """A model whose range or sill varies, as `fit_likelihood` returns it with `varying`.

    It has `terms`, `coefficients`, `standard_errors`, `log_likelihood`, `aic` and `status`, as a
    `LikelihoodFit` does. The log-likelihood is without the penalty, and the AIC counts the
    effective parameters.

    Attributes
    ----------
    model : model
        The covariance, with the geometric means of the range and the partial sill over the sites.
    method : {"ml", "reml"}
        The likelihood that was maximised, under a penalty on the variation.
    variation : dict of str to float
        For each parameter that may vary, the standard deviation of its log over the sites.
    """

    model: Model
    method: str
    variation: dict[str, float]
    _first: ModelEstimate
    _variation: Variation
    _coefficients: Floats
    _triangle: Floats

    def _heading(self) -> str:
        surface = self._first.surface
        title = f"Nonstationary {self.method.upper()} fit to {len(surface.survey)} values"
        spreads = ", ".join(f"{name} {own:.2f}" for name, own in self.variation.items())
        title += by_vecchia(surface.neighbors)
        return f"{title}\ntypically {self.model}\nstandard deviations of the logs: {spreads}"

    def local(
        self, targets: ArrayLike | Survey, *, covariates: Mapping[str, ArrayLike] | None = None
    ) -> Dataset:
        """Evaluate the range and the partial sill at any places.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.

        Returns
        -------
        xarray.Dataset
            `range` and `partial_sill`, by `target`. Nested terms change in step, and these are then
            the longest range and the sum of the partial sills.

        Examples
        --------
        These simulated waves grow towards the east.

        >>> import simstudy as ss
        >>> import numpy as np
        >>> rng = np.random.default_rng(1)
        >>> x, y = rng.uniform(0, 10, (2, 100))
        >>> values = np.sin(x) * np.cos(y) * np.exp(x / 4) + rng.normal(0, 0.2, 100)
        >>> survey = ss.Survey(np.column_stack([x, y]), values)
        >>> fit = ss.fit_likelihood(survey, "matern", varying={"sill": "x"})
        >>> west, east = fit.local([[1, 5], [9, 5]]).partial_sill.values
        >>> print(east > 10 * west)
        True
        """
        sites = locate_targets(self._first.surface.survey.sites, targets, covariates)
        return as_dataset("target", self._local(sites), sites.coordinates)

    def _local(self, targets: Sites) -> dict[str, Floats]:
        ranges, sills = np.exp(self._variation.logs(self._coefficients, targets))
        longest = max(own for key, own in self.model.parameters().items() if "range" in key)
        spatial = self.model.sill - self.model.nugget
        return {"range": longest * ranges, "partial_sill": spatial * sills}

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        signal: bool = False,
        level: float = 0.9,
    ) -> Dataset:
        """Predict by universal kriging, with the fitted covariance taken as known.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        signal : bool, optional
            Predict the trend plus the field, and not a new observation with its own error.
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `prediction`, `variance`, and the interval's `lower` and `upper` ends, by `target`.
        """
        sites = locate_targets(self._first.surface.survey.sites, targets, covariates)
        return normal_predictions(self._moments, sites, signal, level)

    def _moments(self, targets: Sites, signal: bool) -> tuple[Floats, Floats]:
        surface, logs = self._first.surface, self._variation.logs
        here, there = (local_rows(logs(self._coefficients, own)) for own in (None, targets))
        krige = self._from_neighbors if surface.neighbors else self._from_all
        mean, variance = krige(targets, Tabulated.of(self.model)._replace(local=here), there)
        return surface.centre + mean, np.maximum(variance - signal * self.model.nugget, 0.0)

    def _from_all(self, targets: Sites, model: Tabulated, there: Floats) -> tuple[Floats, Floats]:
        surface, out = self._first.surface, np.empty((2, len(targets)))
        arguments, size = model.on(axes_of(surface.survey.sites)), len(surface.survey)
        covariances.fill(*arguments, matrix := np.zeros((size, size)))
        solution, _ = equations.solve(matrix, surface.rows.copy())
        priors = self._local(targets)["partial_sill"] + self.model.nugget
        for part, chunk in in_chunks(targets, 2000):
            cross, highest = np.empty((size, len(chunk))), priors[part].max()
            covariances.fill_between(*arguments, np.vstack([axes_of(chunk), there[:, part]]), cross)
            mean, _, variance, _ = equations.predict(
                solution, cross, surface.trend.at(chunk), highest
            )
            out[:, part] = mean, variance + priors[part] - highest
        return out[0], out[1]

    def _from_neighbors(
        self, targets: Sites, model: Tabulated, there: Floats
    ) -> tuple[Floats, Floats]:
        surface, (estimate, root) = self._first.surface, coefficients_from(self._triangle)
        both = model._replace(local=np.hstack([model.local, there]))  # type: ignore[list-item]
        kriged, variance = krige_rows(
            surface.survey.sites, surface.rows, both, targets, surface.neighbors
        )
        gap = surface.trend.at(targets) - kriged[:-1]
        return kriged[-1] + estimate @ gap, variance + ((root.T @ gap) ** 2).sum(axis=0)


def estimate_nonstationary(
    survey: Survey,
    families: Sequence[Structure],
    criterion: Criterion,
    trend: TrendTerms,
    fixed: Point,
    anisotropic: bool,
    neighbors: int | None,
    varying: Varying,
) -> NonstationaryFit:
    """It starts from the stationary fit. The penalties are chosen under Vecchia's approximation,
    whose information is Fisher's; the last climb is on the fit's own likelihood."""
    check_may_vary(families)
    job, way_out = f"a nonstationary fit to {len(survey):,} values", "fit a random part of them"
    require_room(250 * len(terms_of(varying)) * len(survey), job, way_out)
    first = estimate_model(survey, families, criterion, trend, fixed, anisotropic, None, neighbors)
    surface, space, size = first.surface, first.space, len(first.surface.survey)
    variation = Variation(varying, surface.survey.sites)
    near = min(surface.neighbors or size, SKETCH_NEIGHBORS * (1 + (size < 5000)), size - 1)
    sketch, groups = surface.solver_with(near), [group.columns for group in variation.groups]
    point, spreads = first.point, np.zeros(len(variation.basis))
    with progress_of(None, "nonstationary fit", "steps") as bar:
        search = _Search(first, variation, bar.update)
        quadratic = search.quadratic(sketch, point)
        for _ in range(_MOST_ROUNDS):
            if np.allclose(spreads, better := quadratic.best_spreads(groups), 0.1, 0.0):
                break
            spreads = better
            point, _ = search.climb(sketch, point, spreads, 0.05)
            quadratic = search.quadratic(sketch, point)
        if spreads.any():
            point, finished = search.climb(surface.solver, point, spreads, 0.002)
            status = Status.RANGE_AT_BOUND if space.at_bound(point) else Status.CONVERGED
        else:  # Nothing varies, so the stationary fit stands.
            point, finished, status = first.point, True, first.status
        found = search.sloped(surface.solver, point)
    if found is None:
        raise InputError(_SINGULAR)
    sums, _, triangle = found.solved
    scale, height = (own(sums, space.profiles_scale) for own in (surface.scale, surface.height))
    model = combine([term.scaled(scale) for term in space.model(point).structures])
    status = status if finished else doubted(UNFINISHED)
    triangle, coefficients = triangle / math.sqrt(scale), search.coefficients(point)
    others = len(space.free) + quadratic.freedom(spreads)
    estimate = surface.coefficients(*coefficients_from(triangle))
    facts = reported(surface.trend, *estimate, height, others, status)
    logs = dict(zip(("range", "sill"), variation.logs(coefficients), strict=True))
    spread = {group.parameter: float(logs[group.parameter].std()) for group in variation.groups}
    return NonstationaryFit(
        *facts, model, criterion, spread, first, variation, coefficients, triangle
    )

"""The model of Diggle, Menezes and Su (2010), by a normal approximation to the field.

Values are a trend, a Gaussian field S and a nugget. The sites are a Poisson process with intensity
exp(α + βS), where β is the preference. On a quadrature that process is a Poisson GLMM, so the
values and the counts are two stacked variables, whose fields are S and βS.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, check_count
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.laplace import Maximum
from simstudy.geostat.counts.stacked_field import Shared, Stack, StackedField
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.likelihood.ascent import climb, curvature_at
from simstudy.geostat.likelihood.estimation import without_copies
from simstudy.geostat.likelihood.fit import MixedFit, normal_predictions, reported
from simstudy.geostat.likelihood.maximum import UNFINISHED, finish, maximise
from simstudy.geostat.likelihood.search_space import Axis, Point, SearchSpace, check_enough
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Bounded, Model, Structure
from simstudy.geostat.preferential.cover import Cover, quadrature
from simstudy.geostat.preferential.marked import Marked
from simstudy.geostat.preferential.variational import Variational
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, locate_targets
from simstudy.geostat.trend import TrendTerms
from simstudy.progress import progress_of

MOST_ROWS = 6000
_PREFERENCE = Axis(-12.0, 12.0, [0.0])
"""The preference is searched for in units of the values' standard deviation."""


class _Joint:
    """The values, centred and scaled, and the sites' counts on a quadrature, as one GLMM."""

    def __init__(self, surface: Surface, space: SearchSpace, cover: Cover, cells: int) -> None:
        survey, self.space, self.trend = surface.survey, space, surface.trend
        self.sites, self.size = survey.sites, len(survey)
        self.centre, self.unit = surface.centre, math.sqrt(surface.residual_variance)
        points, areas, counts = quadrature(cover, survey.sites, cells)
        self.stack = Stack([survey.sites, survey.sites.locate(points)], space.families[0])
        self.area, rates = float(areas.sum()), areas * self.size / areas.sum()
        self.laplace = Variational(
            Marked("poisson", marks=self.size),
            np.append(surface.rows[-1] / self.unit, counts),
            np.append(np.ones(self.size), rates),
            block_diag(surface.rows[:-1], np.ones(len(counts))),
        )

    def shared(self, point: Point) -> Shared:
        own, loadings = self.space.model(point).parameters(), np.array([1, point["preference"]])
        sills = own["partial_sill"] / self.unit**2 * np.outer(loadings, loadings)
        return Shared(sills, np.diag([own["nugget"] / self.unit**2, 0.0]), own["range"])

    def regional_mean(self, maximum: Maximum) -> float:
        """With the trend as it is at the sites. The counts' effect is βS."""
        effect, areas = maximum.mode.effect[self.size :], self.laplace.given_exposure[self.size :]
        field = np.average(effect, weights=areas) / (maximum.peak.point["preference"] or 1.0)
        return float(maximum.coefficients[0] + field)

    def in_users_units(self, height: float) -> float:
        """The log density of the values, and of the sites given their number."""
        counts, rates = self.laplace.counts[self.size :], self.laplace.given_exposure[self.size :]
        uniform = Family("poisson").log_density(counts, rates, 0 * rates)
        return height - uniform - self.size * math.log(self.unit * self.area)


@dataclass(frozen=True, eq=False, repr=False)
class PreferentialFit(MixedFit):
    """A joint model of the values and the sites, as `fit_preferential` returns it.

    It has `terms`, `coefficients`, `standard_errors`, `log_likelihood`, `aic` and `status`, as a
    `LikelihoodFit` does. The coefficients are those of the whole region, and not of the sample.

    Attributes
    ----------
    model : model
        The covariance of the values.
    preference : float
        The rise in the log intensity of the sites for each unit of the field.
    preference_error : float
        Its standard error.
    p_value : float
        The p-value of the likelihood-ratio test of no preference.
    """

    model: Model
    preference: float
    preference_error: float
    p_value: float
    _joint: _Joint
    _maximum: Maximum

    def _heading(self) -> str:
        return (
            f"Joint fit to {self._joint.size} sites and their values\n{self.model}\npreference "
            f"{self.preference:.4g} ± {self.preference_error:.3g}; p = {self.p_value:.2g} for none"
        )

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        signal: bool = False,
        level: float = 0.9,
    ) -> Dataset:
        """Predict from the values, and from where the sites are and are not.

        The intervals take the preference and the covariance as known.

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
        sites = locate_targets(self._joint.sites, targets, covariates)
        return normal_predictions(self._moments, sites, signal, level)

    def _moments(self, targets: Sites, signal: bool) -> tuple[Floats, Floats]:
        joint, parts = self._joint, [np.empty((2, 0))]
        field = StackedField(joint.stack, joint.shared(self._maximum.peak.point))
        for _, chunk in in_chunks(targets, 10_000):
            basis = np.vstack([joint.trend.at(chunk), np.zeros(len(chunk))])
            own = field.predict_variable(0, self._maximum, joint.laplace.basis, chunk, basis)
            parts.append(np.array(own))
        mean, variance = np.hstack(parts)
        nugget = 0.0 if signal else self.model.nugget
        return joint.centre + joint.unit * mean, joint.unit**2 * variance + nugget


def estimate_preferential(
    survey: Survey,
    families: Sequence[Structure],
    cover: Cover,
    cells: int,
    fixed: Point,
    terms: TrendTerms,
) -> PreferentialFit:
    """The search starts from the ordinary ML fit, with no preference."""
    _check(survey, families, cells)
    survey = without_copies(survey, fixed)
    surface = Surface(survey, terms, restricted=False)
    space = SearchSpace(families, survey, fixed, False, surface.residual_variance)
    check_enough(survey, space, surface.trend)
    joint = _Joint(surface, space, cover, cells)
    ordinary = maximise(surface.terrain(space), space.axes)
    laplace = joint.laplace
    others = laplace.with_own_axes(space.axes)
    start = {name: axis.starts[0] for name, axis in others.items()} | dict(ordinary.point)
    axes = others | {"preference": _PREFERENCE}
    with progress_of(None, "preferential sampling", "steps") as bar:
        effects = joint.stack.effects(joint.shared).counted_by(bar.update)
        terrain = replace(laplace.terrain(effects), tolerance=1e-4)
        none = climb(terrain, others, start | {"preference": 0.0})
        peak = finish(terrain, axes, climb(terrain, axes, none.point))
        maximum = laplace.maximum_at(effects, peak)
        names, information = curvature_at(terrain, axes, peak.point, 0.01)
    covariance, free = np.full((len(axes), len(axes)), np.nan), [list(axes).index(n) for n in names]
    covariance[np.ix_(free, free)] = np.linalg.pinv(information, 1e-10, hermitian=True)
    variance, terms_at = covariance[-1, -1], slice(len(space.axes), -2)
    status = _status(joint, maximum, variance)
    of_trend = (joint.unit * laplace.unit) ** 2 * covariance[terms_at, terms_at]
    if not (of_trend.diagonal() > 0).all():
        of_trend[:] = np.nan
    estimate = joint.unit * maximum.coefficients[:-1] + joint.centre * np.eye(len(of_trend))[0]
    height = joint.in_users_units(peak.height)
    facts = reported(surface.trend, estimate, of_trend, height, len(space.free) + 1, status)
    error = math.sqrt(variance) / joint.unit if variance > 0 else math.nan
    p_value = math.erfc(math.sqrt(max(peak.height - none.height, 0.0)))
    found = space.model(peak.point), peak.point["preference"] / joint.unit, error, p_value
    return PreferentialFit(*facts, *found, joint, maximum)


def _check(survey: Survey, families: Sequence[Structure], cells: int) -> None:
    check_count(cells, "cells", at_least=4)
    if len(families) > 1 or not isinstance(families[0], Bounded):
        raise InputError("the joint model takes one model with a sill")
    job, way_out = f"a joint model of {len(survey):,} sites and {cells:,} cells", "take fewer"
    if (rows := 2 * len(survey) + cells) > MOST_ROWS:
        raise InputError(f"{job} is too large: twice the sites plus the cells may be {MOST_ROWS:,}")
    require_room(6 * rows * rows, job, way_out)


def _status(joint: _Joint, maximum: Maximum, variance: float) -> Status:
    """`variance` is the preference's."""
    peak = maximum.peak
    if not peak.finished:
        return doubted(UNFINISHED)
    values = joint.laplace.counts[: joint.size]
    if not values.min() <= joint.regional_mean(maximum) <= values.max():
        return doubted(
            "the fit puts the region's mean beyond all the values, as much of the region has no "
            "sites: leave out what could not be sampled"
        )
    if not variance > 0:
        return doubted(
            "the preference is not determined: the values show too little of a field, or the "
            "sites cluster for another cause"
        )
    return Status.RANGE_AT_BOUND if joint.space.at_bound(peak.point) else Status.CONVERGED

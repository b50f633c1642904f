"""A separable space-time model: its likelihood and its kriging."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, check_number
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import check_matrix, in_chunks
from simstudy.geostat.likelihood.estimation import absurdity
from simstudy.geostat.likelihood.further import UNFINISHED, across_ranges, finish
from simstudy.geostat.likelihood.maximum import TIE, maximise
from simstudy.geostat.likelihood.search_space import Axis, Point, SearchSpace
from simstudy.geostat.models import Bounded, Model, Structure, check_model
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import SILL_BOUND, Status, doubted
from simstudy.geostat.survey import Survey, survey_at
from simstudy.geostat.triangular import cholesky


@dataclass(frozen=True)
class Separable:
    """C(h, u) = sill × the correlation of `space` at h × the correlation of `time` at u.

    Each of the two models counts only as its covariance over its own sill.
    """

    sill: float
    space: Model
    time: Model

    def __post_init__(self) -> None:
        check_number(self.sill, "sill", above=0)
        for model in (self.space, self.time):
            check_model(model)
            if not 0 < model.sill < math.inf:
                raise InputError("a separable model needs models with sills, in space and in time")

    def semivariance(self, distance: ArrayLike, time_lag: ArrayLike) -> Floats:
        together = self.space.covariance(distance) * self.time.covariance(time_lag)
        return np.asarray(self.sill * (1 - together / (self.space.sill * self.time.sill)))


class SpaceTimeFit(NamedTuple):
    model: Separable
    mean: float
    log_likelihood: float
    status: Status


class Visits:
    """Observations by place and time."""

    def __init__(self, survey: Survey, times: Floats) -> None:
        first = survey.sites.first_at_same_place
        kept, self.place = np.unique(
            np.arange(len(survey)) if first is None else first, return_inverse=True
        )
        self.times, self.moment = np.unique(times, return_inverse=True)
        self.places, self.moments = survey.sites.take(kept), Sites.at(_on_a_line(self.times))
        cells = self.place * len(self.times) + self.moment
        if len(np.unique(cells)) < len(cells):
            raise InputError("a site has two values at one time: average them first")
        self.complete = len(cells) == len(kept) * len(self.times)
        self.values = survey.values
        largest = max(len(kept), len(self.times)) if self.complete else len(cells)
        require_room(
            3 * largest**2,
            f"a space-time model of {len(cells):,} values",
            "take a shorter period, or only the sites without gaps",
        )

    def as_matrix(self, values: Floats) -> Floats:
        matrix = np.full((len(self.places), len(self.times)), np.nan)
        matrix[self.place, self.moment] = values
        return matrix


def _on_a_line(times: Floats) -> Floats:
    return np.column_stack([times, np.zeros(len(times))])


def _correlations(model: Model, a: Sites, b: Sites) -> Floats:
    return Covariances(model, a).between(a, b, np.empty((len(a), len(b)))) / model.sill


class _Whitened:
    """The data and the intercept, whitened. On a complete table K is a Kronecker product, and so
    is its Cholesky factor; with gaps it is factorised whole."""

    def __init__(self, visits: Visits, space: Model, time: Model) -> None:
        self.visits, self.centre = visits, float(visits.values.mean())
        matrices = [
            _correlations(space, visits.places, visits.places),
            _correlations(time, visits.moments, visits.moments),
        ]
        if not visits.complete:
            matrices = [
                matrices[0][np.ix_(visits.place, visits.place)]
                * matrices[1][np.ix_(visits.moment, visits.moment)]
            ]
        self.factors, self.smallest = matrices, -1.0
        if not all(cholesky(matrix) for matrix in matrices):
            return
        size = len(visits.values)
        self.smallest = math.prod(float(np.diag(factor).min()) ** 2 for factor in matrices)
        self.log_determinant = sum(
            2 * size / len(f) * float(np.log(np.diag(f)).sum()) for f in matrices
        )
        self.ones, data = (self._whiten(v) for v in (np.ones(size), visits.values - self.centre))
        self.information = float(np.vdot(self.ones, self.ones))
        self.mean = float(np.vdot(self.ones, data)) / self.information
        self.residuals = data - self.mean * self.ones

    def _solve(self, which: int, columns: Floats) -> Floats:
        return np.asarray(
            solve_triangular(self.factors[which].T, columns, lower=True, check_finite=False)
        )

    def _whiten(self, values: Floats) -> Floats:
        if self.visits.complete:
            return self._solve(1, self._solve(0, self.visits.as_matrix(values)).T).T
        return self._solve(0, values)

    def products(self, in_space: Floats, in_time: Floats) -> tuple[Floats, Floats, Floats]:
        """For each target's whitened correlations w: w'e, w'1 and w'w."""
        if self.visits.complete:
            one, two = self._solve(0, in_space), self._solve(1, in_time)
            data, ones = (
                (one * (matrix @ two)).sum(axis=0) for matrix in (self.residuals, self.ones)
            )
            return data, ones, (one * one).sum(axis=0) * (two * two).sum(axis=0)
        whitened = self._solve(0, in_space[self.visits.place] * in_time[self.visits.moment])
        return self.residuals @ whitened, self.ones @ whitened, (whitened * whitened).sum(axis=0)


def krige_in_time(visits: Visits, model: Separable, targets: Sites, times: Floats) -> Kriged:
    """Ordinary kriging."""
    solved, out = _Whitened(visits, model.space, model.time), np.empty((4, len(targets)))
    check_matrix(solved.smallest, 1.0, "the separable model")
    for part, chunk in in_chunks(targets, max(256, CHUNK // len(visits.values))):
        data, ones, explained = solved.products(
            _correlations(model.space, visits.places, chunk),
            _correlations(
                model.time, visits.moments, visits.moments.locate(_on_a_line(times[part]))
            ),
        )
        lagrange, mean = (1 - ones) / solved.information, solved.centre + solved.mean
        variance = np.maximum(1 - explained + (1 - ones) * lagrange, 0)
        out[:, part] = (
            mean + data,
            np.full(len(chunk), mean),
            model.sill * variance,
            model.sill * lagrange,
        )
    return Kriged(*out)


def fit_separable(visits: Visits, space: Structure, time: Structure) -> SpaceTimeFit:
    """Maximum likelihood, with a nugget and a range in space and in time."""
    if not (isinstance(space, Bounded) and isinstance(time, Bounded)):
        raise InputError("a separable model needs models with sills, in space and in time")
    if len(visits.places) < 4 or len(visits.times) < 3 or np.ptp(visits.values) == 0:
        raise InputError("a space-time fit needs values that vary, at 4 sites and 3 times or more")
    spaces = {
        prefix: SearchSpace([family], survey_at(sites, np.zeros(len(sites))), {}, False)
        for prefix, family, sites in (("", space, visits.places), ("time_", time, visits.moments))
    }
    axes = {p + name: axis for p, own in spaces.items() for name, axis in own.axes.items()}
    # Fewer starts than in space alone, as the grid has twice the dimensions.
    coarse = {
        name: Axis(a.low, a.high, a.starts[1 :: max(2, len(a.starts) // 3)])
        for name, a in axes.items()
    }

    def points(point: Point) -> list[Point]:
        return [{name: point[prefix + name] for name in own.axes} for prefix, own in spaces.items()]

    def evaluate(point: Point) -> SpaceTimeFit | None:
        models = [
            own.model(part).structures[0]
            for own, part in zip(spaces.values(), points(point), strict=True)
        ]
        one, two = (model.scaled(1 / model.sill) for model in models)
        solved, size = _Whitened(visits, one, two), len(visits.values)
        if solved.smallest < 0:
            return None
        sill = float(np.vdot(solved.residuals, solved.residuals)) / size
        height = -(solved.log_determinant + size * (math.log(2 * math.pi * sill) + 1)) / 2
        return SpaceTimeFit(
            Separable(sill, one, two), solved.centre + solved.mean, height, Status.CONVERGED
        )

    def height(point: Point) -> float:
        return fit.log_likelihood if (fit := evaluate(point)) else -math.inf

    peak = maximise(height, coarse)
    for prefix in spaces:
        peak = across_ranges(height, axes, peak, prefix + "range", [prefix + "share"])
    peak = finish(height, axes, peak)
    best, parts = evaluate(peak.point), zip(spaces.values(), points(peak.point), strict=True)
    assert best is not None  # The grid holds models with nuggets, which are never singular.
    model, variance = best.model, float(visits.values.var())
    expected = model.sill * (
        1
        - _correlations(model.space, visits.places, visits.places).mean()
        * _correlations(model.time, visits.moments, visits.moments).mean()
    )
    smallest = model.sill * _Whitened(visits, model.space, model.time).smallest
    if doubt := absurdity(expected / variance, smallest / variance):
        return best._replace(status=doubted(doubt))
    shortest = ({**peak.point, p + "range": axes[p + "range"].low} for p in spaces)
    if max(model.space.nugget, model.time.nugget) > 1 - 1e-6 or any(
        height(point) > peak.height - TIE for point in shortest
    ):
        return best._replace(status=Status.NO_STRUCTURE)
    if not peak.finished:
        return best._replace(status=doubted(UNFINISHED))
    at_bound = model.sill > SILL_BOUND * variance or any(own.at_bound(part) for own, part in parts)
    return best._replace(status=Status.RANGE_AT_BOUND) if at_bound else best

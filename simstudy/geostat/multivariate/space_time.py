"""A separable space-time model: its likelihood and its kriging."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from simstudy.dates import Times, read_times
from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, as_floats, check_number
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels.equations import cholesky
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import check_matrix, in_chunks
from simstudy.geostat.likelihood.ascent import Terrain
from simstudy.geostat.likelihood.estimation import absurdity
from simstudy.geostat.likelihood.maximum import TIE, UNFINISHED, across_ranges, finish, maximise
from simstudy.geostat.likelihood.search_space import Axis, Point, SearchSpace
from simstudy.geostat.models import Bounded, Model, Structure, check_model, named_model
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import DOUBTS, SILL_BOUND, Status, doubted, warn_of
from simstudy.geostat.survey import Survey, check_survey, survey_at


@dataclass(frozen=True)
class Separable:
    """A separable covariance in space and time.

    At the distance h and the time lag u, it is
    ``sill × correlation in space(h) × correlation in time(u)``. Each parameter is also an
    attribute.

    Parameters
    ----------
    sill : float
        The variance of the values.
    space, time : model
        Two models with sills, such as `Exponential`. Each counts only as its covariance over its
        own sill. For dates, the range in time is in days.

    References
    ----------
    Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
    Support Systems*. Section 5.

    Examples
    --------
    Halfway to a spherical model's range, the correlation is 5/16. Halfway in both space and time it
    is 25/256.

    >>> import simstudy as ss
    >>> model = ss.Separable(256, space=ss.Spherical(range=100), time=ss.Spherical(range=14))
    >>> model.semivariance([50, 0, 50], [0, 7, 7])
    array([176., 176., 231.])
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
        """Evaluate the semivariance, which is the sill less the covariance.

        Parameters
        ----------
        distance, time_lag : float or array_like
            The lags in space and in time, which are broadcast against each other.

        Returns
        -------
        numpy.ndarray
            The semivariance at each pair of lags.
        """
        together = self.space.covariance(distance) * self.time.covariance(time_lag)
        return np.asarray(self.sill * (1 - together / (self.space.sill * self.time.sill)))


class SpaceTimeFit(NamedTuple):
    """A separable model, as `fit_space_time` returns it.

    Attributes
    ----------
    model : Separable
        The fitted covariance. Its models in space and in time each have a sill of 1.
    mean : float
        The estimate of the constant mean.
    log_likelihood : float
        The maximum.
    status : str
        How the fit ended: "converged", "range_at_bound", "no_structure" or "doubtful".
    """

    model: Separable
    mean: float
    log_likelihood: float
    status: Status


class Visits:
    """Observations by place and time."""

    def __init__(self, survey: Survey, times: Floats) -> None:
        kept, self.place = survey.sites.places()
        self.times, self.moment = np.unique(times, return_inverse=True)
        self.places, self.moments = survey.sites.take(kept), Sites.at(_on_a_line(self.times))
        cells = self.place * len(self.times) + self.moment
        if len(np.unique(cells)) < len(cells):
            raise InputError("a site has two values at one time: average them first")
        self.complete = len(cells) == len(kept) * len(self.times)
        self.values = survey.values
        largest = max(len(kept), len(self.times)) if self.complete else len(cells)
        job = f"a space-time model of {len(cells):,} values"
        require_room(3 * largest**2, job, "take a shorter period, or only the sites without gaps")

    def as_matrix(self, values: Floats) -> Floats:
        matrix = np.full((len(self.places), len(self.times)), np.nan)
        matrix[self.place, self.moment] = values
        return matrix

    def correlations(self, space: Model, time: Model) -> list[Floats]:
        """Among the places, and among the times."""
        places, moments = self.places, self.moments
        return [_correlations(space, places, places), _correlations(time, moments, moments)]


def _on_a_line(times: Floats) -> Floats:
    return np.column_stack([times, np.zeros(len(times))])


def _correlations(model: Model, a: Sites, b: Sites) -> Floats:
    return Covariances(model, a).between(a, b, np.empty((len(a), len(b)))) / model.sill


class _Whitened:
    """The data and the intercept, whitened. On a complete table K is a Kronecker product, and so
    is its Cholesky factor; with gaps it is factorised whole."""

    def __init__(self, visits: Visits, space: Model, time: Model) -> None:
        self.visits, centre = visits, float(visits.values.mean())
        matrices = visits.correlations(space, time)
        if not visits.complete:
            place, moment = visits.place, visits.moment
            matrices = [matrices[0][np.ix_(place, place)] * matrices[1][np.ix_(moment, moment)]]
        self.factors, self.smallest = matrices, -1.0
        if not all(cholesky(matrix) for matrix in matrices):
            return
        size = len(visits.values)
        self.smallest = math.prod(float(np.diag(factor).min()) ** 2 for factor in matrices)
        logs = (2 * size / len(own) * float(np.log(np.diag(own)).sum()) for own in matrices)
        self.log_determinant = sum(logs)
        self.ones, data = (self._whiten(v) for v in (np.ones(size), visits.values - centre))
        self.information = float(np.vdot(self.ones, self.ones))
        shift = float(np.vdot(self.ones, data)) / self.information
        self.mean, self.residuals = centre + shift, data - shift * self.ones

    def _solve(self, which: int, columns: Floats) -> Floats:
        lower = self.factors[which].T
        return np.asarray(solve_triangular(lower, columns, lower=True, check_finite=False))

    def _whiten(self, values: Floats) -> Floats:
        if self.visits.complete:
            return self._solve(1, self._solve(0, self.visits.as_matrix(values)).T).T
        return self._solve(0, values)

    def products(self, in_space: Floats, in_time: Floats) -> tuple[Floats, Floats, Floats]:
        """For each target's whitened correlations w: w'e, w'1 and w'w."""
        if self.visits.complete:
            one, two = self._solve(0, in_space), self._solve(1, in_time)
            data, ones = ((one * (own @ two)).sum(axis=0) for own in (self.residuals, self.ones))
            return data, ones, (one * one).sum(axis=0) * (two * two).sum(axis=0)
        whitened = self._solve(0, in_space[self.visits.place] * in_time[self.visits.moment])
        return self.residuals @ whitened, self.ones @ whitened, (whitened * whitened).sum(axis=0)


def krige_in_time(visits: Visits, model: Separable, targets: Sites, times: Floats) -> Kriged:
    """Ordinary kriging."""
    solved, out = _Whitened(visits, model.space, model.time), np.empty((4, len(targets)))
    check_matrix(solved.smallest, 1.0, "the separable model")
    for part, chunk in in_chunks(targets, max(256, CHUNK // len(visits.values))):
        moments = visits.moments.locate(_on_a_line(times[part]))
        in_space = _correlations(model.space, visits.places, chunk)
        in_time = _correlations(model.time, visits.moments, moments)
        data, ones, explained = solved.products(in_space, in_time)
        lagrange, mean = (1 - ones) / solved.information, solved.mean
        variance = np.maximum(1 - explained + (1 - ones) * lagrange, 0)
        out[0, part], out[1, part] = mean + data, mean
        out[2:, part] = model.sill * variance, model.sill * lagrange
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
        name: Axis(axis.low, axis.high, axis.starts[1 :: max(2, len(axis.starts) // 3)])
        for name, axis in axes.items()
    }

    def parts(point: Point) -> Iterator[tuple[SearchSpace, Point]]:
        for prefix, own in spaces.items():
            yield own, {name: point[prefix + name] for name in own.axes}

    def evaluate(point: Point) -> SpaceTimeFit | None:
        models = (own.model(part).structures[0] for own, part in parts(point))
        one, two = (model.scaled(1 / model.sill) for model in models)
        solved, size = _Whitened(visits, one, two), len(visits.values)
        if solved.smallest < 0:
            return None
        sill = float(np.vdot(solved.residuals, solved.residuals)) / size
        height = -(solved.log_determinant + size * (math.log(2 * math.pi * sill) + 1)) / 2
        return SpaceTimeFit(Separable(sill, one, two), solved.mean, height, Status.CONVERGED)

    def height(point: Point) -> float:
        return fit.log_likelihood if (fit := evaluate(point)) else -math.inf

    terrain = Terrain(height)
    peak = maximise(terrain, coarse)
    for prefix in spaces:
        peak = across_ranges(terrain, axes, peak, prefix + "range", [prefix + "share"])
    peak = finish(terrain, axes, peak)
    best = evaluate(peak.point)
    assert best is not None  # The grid holds models with nuggets, which are never singular.
    model, variance = best.model, float(visits.values.var())
    in_space, in_time = visits.correlations(model.space, model.time)
    expected = model.sill * (1 - in_space.mean() * in_time.mean())
    smallest = model.sill * _Whitened(visits, model.space, model.time).smallest
    if doubt := absurdity(expected / variance, smallest / variance):
        return best._replace(status=doubted(doubt))
    shortest = ({**peak.point, p + "range": axes[p + "range"].low} for p in spaces)
    is_noise = max(model.space.nugget, model.time.nugget) > 1 - 1e-6
    if is_noise or any(height(point) > peak.height - TIE for point in shortest):
        return best._replace(status=Status.NO_STRUCTURE)
    if not peak.finished:
        return best._replace(status=doubted(UNFINISHED))
    if model.sill > SILL_BOUND * variance or any(own.at_bound(at) for own, at in parts(peak.point)):
        return best._replace(status=Status.RANGE_AT_BOUND)
    return best


def fit_space_time(
    survey: Survey, space: str = "exponential", time: str = "exponential"
) -> SpaceTimeFit:
    """Fit a separable model in space and time, with a constant mean, by maximum likelihood.

    Space and time each get a nugget and a practical range. A complete table of sites by times is
    far the fastest.

    Parameters
    ----------
    survey : Survey
        The data, from at least 4 sites and 3 times. Its groups are its times: numbers, or dates,
        which count in days.
    space, time : {"exponential", "spherical", "gaussian", "matern"}, optional
        The families of the two correlation functions. A Matérn has a smoothness of 1.5.

    Returns
    -------
    SpaceTimeFit
        The `model` for `krige_space_time`, the `mean`, the `log_likelihood` and the `status`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
    Support Systems*. Section 5.

    Examples
    --------
    These simulated values, at 60 sites and 60 times, have a mean of 10 and a variance of 1.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> steps = np.arange(60)
    >>> root = np.linalg.cholesky(ss.Exponential(range=4).covariance(steps - steps[:, None]))
    >>> values = 10 + root @ np.random.default_rng(1).normal(size=(60, 60)) @ root.T
    >>> places = [(x, 0) for time in steps for x in steps]
    >>> fit = ss.fit_space_time(ss.Survey(places, values.ravel(), groups=steps.repeat(60)))
    >>> round(fit.mean), round(fit.model.sill)
    (10, 1)

    Both ranges are 4.

    >>> round(fit.model.space.range), round(fit.model.time.range)
    (4, 4)
    """
    visits = Visits(survey, times_of(survey).values)
    fit = fit_separable(visits, named_model(space), named_model(time))
    warn_of(fit.status, {key: f"in space or in time, {doubt}" for key, doubt in DOUBTS.items()})
    return fit


def krige_space_time(
    survey: Survey, model: Separable, targets: ArrayLike, times: ArrayLike | None = None
) -> Dataset:
    """Predict at new places and times, by ordinary kriging under a separable model.

    Parameters
    ----------
    survey : Survey
        The data. Its groups are its times: numbers, or dates, which count in days.
    model : Separable
        The model, such as that of `fit_space_time`.
    targets : array_like of shape (m, 2) or (m, 3)
        The coordinates to predict at. Without `times`, a third column holds their times.
    times : scalar or array_like of shape (m,), optional
        One time for all the targets, or one each. They must be of the survey's kind: numbers, or
        dates as text, `datetime` or `datetime64`.

    Returns
    -------
    xarray.Dataset
        `prediction` and `variance`, by `target`.

    References
    ----------
    Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
    Support Systems*. Section 5.

    Examples
    --------
    A site had the value 10 on one day, and 30 a few days later. Kriging gives their mean midway,
    and reproduces the second on its day.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [0, 0]], [10, 30], groups=["2024-06-01", "2024-06-05"])
    >>> model = ss.Separable(1, space=ss.Exponential(range=50), time=ss.Exponential(range=10))
    >>> kriged = ss.krige_space_time(survey, model, [[0, 0], [0, 0]], ["2024-06-03", "2024-06-05"])
    >>> kriged.prediction.values.round(6)
    array([20., 30.])
    """
    own_times = times_of(survey)
    visits, points = Visits(survey, own_times.values), np.atleast_2d(as_floats(targets, "targets"))
    if not isinstance(model, Separable):
        raise InputError(f"expected a Separable model, not {type(model).__name__}")
    if times is None:
        if points.shape[-1] != 3:
            raise InputError("give targets as (x, y, time), or give times")
        points, times = points[:, :2], points[:, 2]
    sites, when = survey.sites.locate(points), read_times(times, like=own_times).values
    if when.shape not in ((), (len(sites),)):
        raise InputError(f"times has shape {when.shape}, for {len(sites)} targets")
    kriged = krige_in_time(visits, model, sites, np.broadcast_to(when, len(sites)))
    return as_dataset("target", kriged.columns(), sites.coordinates)


def times_of(survey: Survey) -> Times:
    check_survey(survey)
    if survey.groups is None:
        raise InputError("the survey has no times: give them as its groups, or read it with by=")
    return read_times(survey.groups)

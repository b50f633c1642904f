"""Cross-variograms, and the linear model of coregionalisation."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, Integers, as_dataset, as_floats
from simstudy.geostat.models import Bounded, named_model
from simstudy.geostat.neighbors import Neighbors
from simstudy.geostat.status import SILL_BOUND, Status, doubted, warn_of
from simstudy.geostat.survey import Survey, check_survey
from simstudy.geostat.variogram.estimators import SampleVariogram, estimate
from simstudy.geostat.variogram.fitting import RANGE_BOUND
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import Pairs

CrossVariograms = dict[tuple[int, int], SampleVariogram]
"""For each pair of variables i ≤ j."""

_APART = 0.01
"""The share by which the diagonals of the fitted matrices are raised."""


@dataclass(frozen=True, eq=False, init=False)
class Coregionalization:
    """A linear model of coregionalisation: several variables that share one correlation function.

    Above distance 0, the semivariance of the variables i and j is
    ``nugget[i, j] + partial_sill[i, j] × (1 − correlation(h / range))``. Each parameter is also an
    attribute.

    Parameters
    ----------
    nugget, partial_sill : array_like of shape (k, k)
        Symmetric, positive semidefinite matrices, with a row for each variable.
    range : float
        The practical range, which all the variables share.
    model : {"exponential", "spherical", "gaussian", "matern"}, optional
        The family of the correlation function.
    smoothness : float, optional
        The smoothness of a Matérn model.

    References
    ----------
    Goovaerts, P. (1997). *Geostatistics for Natural Resources Evaluation*. Oxford University Press.

    Examples
    --------
    Beyond a spherical model's range, the semivariances are the sum of the two matrices.

    >>> import simstudy as ss
    >>> model = ss.Coregionalization([[1, 0], [0, 1]], [[4, 3], [3, 8]], 10, "spherical")
    >>> model.semivariance([20])[:, :, 0]
    array([[5., 3.],
           [3., 9.]])
    """

    nugget: Floats
    partial_sill: Floats
    range: float
    model: str
    smoothness: float

    def __init__(
        self,
        nugget: ArrayLike,
        partial_sill: ArrayLike,
        range: float,
        model: str = "exponential",
        smoothness: float = 1.5,
    ) -> None:
        given = {"nugget": nugget, "partial_sill": partial_sill}
        matrices = {name: as_floats(matrix, name) for name, matrix in given.items()}
        size = len(np.atleast_1d(matrices["nugget"]))
        for name, matrix in matrices.items():
            is_square = matrix.shape == (size, size) and np.isfinite(matrix).all()
            if not (is_square and np.allclose(matrix, matrix.T, atol=0)):
                raise InputError("nugget and partial_sill must be symmetric matrices of one size")
            units = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
            if np.linalg.eigvalsh(matrix / units / units[:, None])[0] < -1e-9:
                raise InputError(f"{name} is not positive semidefinite: a correlation passes ±1")
        vars(self).update(matrices, range=range, model=model, smoothness=smoothness)
        if not isinstance(named_model(model), Bounded):
            raise InputError("a coregionalisation needs a model with a sill")
        self.structure()

    def structure(self) -> Bounded:
        """The shared correlation, as a model with a sill of 1."""
        shared = named_model(self.model, self.smoothness, range=self.range)
        assert isinstance(shared, Bounded)
        return shared

    def semivariance(self, distance: ArrayLike) -> Floats:
        """Evaluate all the variograms and cross-variograms.

        Parameters
        ----------
        distance : float or array_like of shape (m,)
            The distances.

        Returns
        -------
        numpy.ndarray of shape (k, k, m)
            The semivariances, by variable, variable and distance.
        """
        rise = np.atleast_1d(self.structure().semivariance(distance))
        jump = self.nugget[..., None] * (np.asarray(distance) != 0)
        return np.asarray(jump + self.partial_sill[..., None] * rise)


class CoregionalizationFit(NamedTuple):
    """A model of several variables, as `fit_coregionalization` returns it.

    Attributes
    ----------
    model : Coregionalization
        The fitted model.
    objective : float
        The weighted sum of squares that it reaches, which has no units.
    status : str
        How the fit ended: "converged", "range_at_bound", "no_structure" or "doubtful".
    """

    model: Coregionalization
    objective: float
    status: Status


def cross_variograms(surveys: Sequence[Survey], lags: Lags) -> CrossVariograms:
    """γᵢⱼ is a quarter of γ(zᵢ + zⱼ) − γ(zᵢ − zⱼ), over the sites where both were observed."""

    def matheron(survey: Survey) -> SampleVariogram:
        return estimate(Pairs(survey, lags), "matheron")

    found = {(i, i): matheron(survey) for i, survey in enumerate(surveys)}
    for (i, one), (j, other) in itertools.combinations(enumerate(surveys), 2):
        partner = Neighbors(other.sites).at(other.sites.locate(one.sites).positions)
        if len(rows := np.flatnonzero(partner >= 0)) < 4:
            raise InputError("a cross-variogram needs sites at which both variables were observed")
        shared, units = one.take(rows), [survey.values.std() or 1.0 for survey in (one, other)]
        own, theirs = shared.values / units[0], other.values[partner[rows]] / units[1]
        plus, minus = (matheron(shared.with_values(own + sign * theirs)) for sign in (1, -1))
        cross = (plus.semivariance - minus.semivariance) / 4 * math.prod(units)
        found[i, j] = plus._replace(semivariance=cross)
    return found


def _end_to_end(samples: CrossVariograms) -> tuple[Integers, SampleVariogram]:
    """The classes of all the variograms, after two rows that name the variables of each."""
    variables = np.repeat(list(samples), [len(own.distance) for own in samples.values()], axis=0)
    return variables.T, SampleVariogram(*map(np.concatenate, zip(*samples.values(), strict=True)))


def fit_linear_model(
    samples: CrossVariograms, family: str, smoothness: float
) -> CoregionalizationFit:
    """Least squares with weights N / h², each variable in units of its own semivariances.

    The matrices are searched for as products LL', so every fit is a valid model. Their diagonals
    are raised a little, which keeps correlations within ±0.99: at ±1 one variable would determine
    the other, and cokriging would amplify any disagreement between them without bound.
    """
    from scipy.optimize import least_squares

    size = max(max(pair) for pair in samples) + 1
    if len(samples) < size * (size + 1) // 2 or min(len(s.distance) for s in samples.values()) < 3:
        raise InputError("every variogram and cross-variogram needs at least 3 lags")
    units = np.sqrt([samples[i, i].semivariance.mean() for i in range(size)])
    if not (units > 0).all():
        raise InputError("a variable does not vary, so no model can be fitted")
    (rows, columns), (distance, values, pairs) = _end_to_end(samples)
    longest, values = distance.max(), values / units[rows] / units[columns]
    lags, lower = distance / longest, np.tril_indices(size)
    roots = np.sqrt(pairs * np.where(rows == columns, 1, 2)) / lags
    roots /= roots.max()
    shape = Coregionalization(np.eye(1), np.eye(1), 1.0, family, smoothness).structure()

    def matrices(point: Floats) -> Floats:
        factors = np.zeros((2, size, size))
        factors[:, *lower] = point[1:].reshape(2, -1)
        return np.asarray(factors @ factors.swapaxes(1, 2) * (1 + _APART * np.eye(size)))

    def residuals(point: Floats) -> Floats:
        nugget, partial_sill = matrices(point)[:, rows, columns]
        rise = shape.rise(lags / math.exp(point[0]))
        return np.asarray(roots * (nugget + partial_sill * rise - values))

    def start(log_range: float) -> Floats:
        """Each variogram fitted alone, and the matrices then made positive definite."""
        design = np.column_stack([roots, roots * shape.rise(lags / math.exp(log_range))])
        free = np.empty((2, size, size))
        for i, j in samples:
            own = (rows == i) & (columns == j)
            free[:, i, j] = free[:, j, i] = np.linalg.lstsq(design[own], (roots * values)[own])[0]
        spectrum, vectors = np.linalg.eigh(free)
        valid = vectors * np.maximum(spectrum, 1e-3)[:, None] @ vectors.swapaxes(1, 2)
        return np.append(log_range, np.linalg.cholesky(valid)[:, *lower])

    starts = map(start, np.linspace(math.log(lags.min()), 1.5, 10))
    first = min(starts, key=lambda point: np.sum(residuals(point) ** 2))
    bounds = np.full((2, len(first)), [[-np.inf], [np.inf]])
    bounds[:, 0] = math.log(lags.min() / 10), math.log(RANGE_BOUND)
    polish = partial(least_squares, residuals, bounds=bounds, ftol=1e-7, xtol=1e-10, gtol=1e-12)
    best, finished = polish(first), True
    if not best.success:  # It ran out of steps, which matters only if more of them gain anything.
        further = polish(best.x, max_nfev=5000)
        if further.cost < (1 - 1e-3) * best.cost:
            best, finished = further, further.success
    nugget, partial_sill = matrices(best.x) * np.outer(units, units)
    reach = float(longest * math.exp(best.x[0]))
    model = Coregionalization(nugget, partial_sill, reach, family, smoothness)
    unreached = (np.diag(partial_sill) > SILL_BOUND * values.max() * units**2).any()
    at_bound = unreached or model.range > 0.9 * RANGE_BOUND * longest
    status = Status.RANGE_AT_BOUND if at_bound else Status.CONVERGED
    if not finished and not at_bound:
        status = doubted(
            "the coregionalisation's fit did not finish: try another model or other lags"
        )
    if np.diag(partial_sill * model.structure().covariance(distance.min()) / units**2).max() < 1e-6:
        status = Status.NO_STRUCTURE
    return CoregionalizationFit(model, 2 * float(best.cost), status)


def estimate_cross_variogram(
    surveys: Sequence[Survey], *, width: float | None = None, cutoff: float | None = None
) -> Dataset:
    """Estimate the variograms and cross-variograms of several variables.

    A cross-semivariance is half the mean, over pairs of sites, of the one variable's difference
    times the other's. It uses only the sites at which both were observed.

    Parameters
    ----------
    surveys : list of Survey
        One for each of two or more variables. Any two must share at least 4 sites.
    width : float, optional
        The width w of the lag classes (0, w], (w, 2w], and so on. By default there are 15.
    cutoff : float, optional
        The longest distance. By default it is a third of the diagonal of the sites' bounding box.

    Returns
    -------
    xarray.Dataset
        `distance`, `semivariance` and `pairs`, by `lag`. The coordinates `first` and `second` say
        which two surveys a class belongs to, counting from 0.

    References
    ----------
    Goovaerts, P. (1997). *Geostatistics for Natural Resources Evaluation*. Oxford University Press.

    Examples
    --------
    The second variable is −2 times the first. So its semivariance is 4 times the first's, and the
    cross-semivariance is −2 times.

    >>> import simstudy as ss
    >>> one = ss.Survey([[0, 0], [1, 0], [2, 0], [3, 0]], [1, 3, 2, 6])
    >>> other = one.with_values(-2 * one.values)
    >>> sample = ss.estimate_cross_variogram([one, other], width=1, cutoff=1)
    >>> sample["first"].values, sample["second"].values, sample.semivariance.values.round(6)
    (array([0, 1, 0]), array([0, 1, 1]), array([ 3.5, 14. , -7. ]))
    """
    check_several(surveys)
    (first, second), classes = _end_to_end(cross_variograms(surveys, Lags.up_to(cutoff, width)))
    by_lag = as_dataset("lag", classes._asdict())
    return by_lag.assign_coords(first=("lag", first), second=("lag", second))


def fit_coregionalization(
    sample: Dataset, model: str = "exponential", *, smoothness: float = 1.5
) -> CoregionalizationFit:
    """Fit a linear model of coregionalisation to variograms and cross-variograms.

    The fit is by least squares, with the weight N / h² for N pairs at the distance h. The model is
    always valid. Its correlations stay within about ±0.99, which keeps cokriging stable.

    Parameters
    ----------
    sample : xarray.Dataset
        What `estimate_cross_variogram` returns, with at least 3 lags in each variogram.
    model : {"exponential", "spherical", "gaussian", "matern"}, optional
        The family of the correlation function that the variables share.
    smoothness : float, optional
        The smoothness of a Matérn model. It is not fitted.

    Returns
    -------
    CoregionalizationFit
        The `model` for `cokrige`, the `objective` and the `status`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    Goovaerts, P. (1997). *Geostatistics for Natural Resources Evaluation*. Oxford University Press.

    Examples
    --------
    Given a model's exact semivariances in place of a sample's, the fit recovers the model.

    >>> import simstudy as ss
    >>> line = ss.Survey([(x, 0) for x in range(20)], range(20))
    >>> sample = ss.estimate_cross_variogram([line, line], width=1, cutoff=8)
    >>> true = ss.Coregionalization([[1, 0], [0, 1]], [[4, 3], [3, 8]], range=6)
    >>> exact = true.semivariance(sample.distance)
    >>> sample["semivariance"] = "lag", exact[sample["first"], sample["second"], sample.lag]
    >>> model = ss.fit_coregionalization(sample).model
    >>> round(model.range, 2), model.partial_sill.round(2).tolist()
    (6.0, [[4.0, 3.0], [3.0, 8.0]])
    """
    names = ("first", "second", *SampleVariogram._fields)
    if not set(names) <= set(getattr(sample, "variables", ())):
        raise InputError("expected the Dataset that estimate_cross_variogram returns")
    first, second, *columns = (sample[name].values for name in names)
    found = {
        (i, j): SampleVariogram(*(column[(first == i) & (second == j)] for column in columns))
        for i, j in np.unique([first, second], axis=1).T.tolist()
    }
    fit = fit_linear_model(found, model, smoothness)
    warn_of(fit.status)
    return fit


def check_several(surveys: Sequence[Survey]) -> None:
    if not isinstance(surveys, Sequence) or len(surveys) < 2:
        raise InputError("give a list of surveys, one for each of two or more variables")
    for survey in surveys:
        check_survey(survey)
        if survey.geographic != surveys[0].geographic:
            raise InputError("the surveys must all be geographic, or all planar")

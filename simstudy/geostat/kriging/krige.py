"""`krige` and `simulate`: a user's arguments in, and a Dataset out."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, as_dataset, check_count, check_number
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.kriging.simulation import share_above, simulate_at
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.kriging.transforms import BackTransform, Transform, as_transform, transformed
from simstudy.geostat.models import Model, check_model
from simstudy.geostat.survey import Survey, locate_targets
from simstudy.geostat.trend import TrendTerms, term_names
from simstudy.progress import progress_bar

_CHUNK = 200_000


def krige(
    survey: Survey,
    model: Model,
    targets: ArrayLike | Survey,
    *,
    mean: float | None = None,
    trend: TrendTerms = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    neighbors: int | None = None,
    radius: float | None = None,
    block: float | None = None,
    measurement_error: bool = False,
    transform: Transform | Literal["log"] | None = None,
    back_transform: BackTransform = "unbiased",
) -> Dataset:
    """Predict by kriging, the best linear unbiased predictor under a variogram model.

    The default is ordinary kriging: a weighted sum of all the values, whose weights add up to 1 and
    give the least mean squared error. It reproduces the data at their sites, unless the nugget is
    declared to be measurement error.

    Parameters
    ----------
    survey : Survey
        The data.
    model : model
        A variogram model such as `Exponential`, or the `model` of a fit.
    targets : array_like of shape (m, 2), or Survey
        The coordinates to predict at, or a survey whose sites and covariates are meant.
    mean : float, optional
        A known mean, for simple kriging.
    trend : str or list of str, optional
        The terms of the mean beside the intercept: "x", "y", "linear" (both), "quadratic", or the
        names of the survey's covariates. This gives universal kriging.
    covariates : mapping of str to array_like, optional
        The trend's covariates at the targets, by name.
    neighbors : int, optional
        Use only so many of the nearest sites.
    radius : float, optional
        Use only the sites within this distance.
    block : float, optional
        Predict the average over a square with this side. It is taken at 4 × 4 points, or at more
        where so few would overstate the variance. It cannot be combined with `transform`.
    measurement_error : bool, optional
        Take the nugget as noise in the observations, and predict the signal without it.
    transform : "log" or Transform, optional
        Krige the transformed values, which `model` and `mean` then describe.
    back_transform : {"unbiased", "plain"}, optional
        The way back to the original scale. "plain" gives a median. For the log, "unbiased" is
        ``exp(prediction + variance / 2 − m)``, where m is the Lagrange multiplier.

    Returns
    -------
    xarray.Dataset
        `prediction` and `variance` by `target`, with the coordinates `x` and `y`. The variance is
        the mean squared error, on the original scale.

    Warns
    -----
    DoubtfulResultWarning
        If values at one site are averaged, the equations are ill-conditioned, or a target has no
        neighbours and so gets NaN.

    See Also
    --------
    fit_variogram : Fit a model by least squares.
    fit_likelihood : Fit one by likelihood, and predict with intervals.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley. Chapter 3.

    Examples
    --------
    Under the model γ(h) = h, kriging between two sites is linear interpolation. Its variance is 2ab
    / (a + b), where a and b are the distances to them.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [4, 0]], [10, 30])
    >>> kriged = ss.krige(survey, ss.Power(scale=1, exponent=1), [[1, 0], [2, 0]])
    >>> kriged.prediction.values.round(6)
    array([15., 20.])
    >>> kriged.variance.values.round(6)
    array([1.5, 2. ])
    """
    options = Kriging(mean, term_names(trend), neighbors, radius, block, measurement_error)
    scaled = transformed(survey, scale := as_transform(transform, back_transform))
    check_model(model)
    if block and transform:
        raise InputError("a block's average does not survive a back-transform: leave out one")
    sites = locate_targets(survey.sites, targets, covariates)
    prediction, variance = np.empty((2, len(sites)))
    with progress_bar(len(sites), "kriging", "targets", len(sites) > _CHUNK) as bar:
        for part, chunk in in_chunks(sites, _CHUNK):
            kriged = krige_at(scaled, model, chunk, options)
            prediction[part], variance[part] = kriged.prediction, kriged.variance
            if scale:
                prediction[part] = scale.prediction(kriged, back_transform)
                variance[part] = scale.squared_error(kriged, prediction[part])
            bar.update(len(chunk))
    return as_dataset("target", {"prediction": prediction, "variance": variance}, sites.coordinates)


def simulate(
    survey: Survey,
    model: Model,
    targets: ArrayLike | Survey,
    *,
    draws: int = 100,
    seed: int = 0,
    threshold: float | None = None,
    mean: float | None = None,
    trend: TrendTerms = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    measurement_error: bool = False,
    transform: Transform | Literal["log"] | None = None,
) -> Dataset:
    """Draw fields that agree with the data, by conditional simulation.

    Each draw is the kriging prediction plus normal errors with the joint covariance of the kriging
    errors, which is exact for a Gaussian field. Memory grows with the square of the number of
    targets.

    Parameters
    ----------
    survey : Survey
        The data.
    model : model
        A variogram model such as `Exponential`, or the `model` of a fit.
    targets : array_like of shape (m, 2), or Survey
        The coordinates to simulate at, or a survey whose sites and covariates are meant.
    draws : int, optional
        The number of fields.
    seed : int, optional
        Fixes the draws.
    threshold : float, optional
        A value on the original scale, for the chance of passing it.
    mean, trend, covariates, measurement_error, transform : optional
        As in `krige`. Transformed draws are taken back to the original scale.

    Returns
    -------
    xarray.Dataset
        `simulation`, by `draw` and `target`. With a threshold, `exceedance` is the share of the
        draws above it at each target.

    References
    ----------
    Davis, M. (1987). Production of conditional simulations via the LU decomposition of the
    covariance matrix. *Mathematical Geology* 19, 91–98.

    Examples
    --------
    Midway between these two sites, kriging gives 20 with a variance of 2. The draws agree, and half
    of them pass 20.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [4, 0]], [10, 30])
    >>> drawn = ss.simulate(survey, ss.Power(), [[2, 0]], draws=50_000, seed=1, threshold=20)
    >>> drawn.simulation.mean().round(1).item(), drawn.simulation.var().round(1).item()
    (20.0, 2.0)
    >>> drawn.exceedance.round(1).item()
    0.5
    """
    options = Kriging(mean, term_names(trend), measurement_error=measurement_error)
    scaled = transformed(survey, scale := as_transform(transform))
    check_model(model)
    check_count(draws, "draws")
    check_count(seed, "seed", at_least=0)
    sites, rng = locate_targets(survey.sites, targets, covariates), np.random.default_rng(seed)
    fields = simulate_at(scaled, model, sites, options, draws, rng)
    fields, columns = scale.backward(fields) if scale else fields, {}
    if threshold is not None:
        check_number(threshold, "threshold")
        columns["exceedance"] = share_above(fields, threshold, survey.values, axis=0)
    by_target = as_dataset("target", columns, sites.coordinates)
    return by_target.assign(simulation=(("draw", "target"), fields))

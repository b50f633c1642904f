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
    """Krige: `prediction` and `variance` along the dimension `target`. The default is ordinary.

    Parameters
    ----------
    targets
        (m, 2) coordinates, or a survey whose sites and covariates are meant.
    mean
        A known mean, for simple kriging.
    trend, covariates
        For universal kriging: "linear", "quadratic", the name of one of the survey's covariates,
        or a list of these; and those covariates at the targets.
    neighbors, radius
        Use only so many of the nearest sites, or only those within this distance. A target
        without neighbours gets NaN, with a warning.
    block
        Predict the average over a square with this side, taken at 4 × 4 points, or at more
        where so few would overstate the variance.
    measurement_error
        Take the nugget as noise in the observations, and predict the signal without it.
    transform, back_transform
        Krige transformed values, which `model` and `mean` then describe, and go back "unbiased"
        or "plain". The variance is the mean squared error on the original scale.

    >>> from simstudy import Exponential
    >>> survey = Survey([[0, 0], [2, 0]], [1, 3])
    >>> kriged = krige(survey, Exponential(nugget=0, partial_sill=1, range=3), [[1, 0]])
    >>> round(kriged.prediction.item(), 6), round(kriged.variance.item(), 6)
    (2.0, 0.831909)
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
    """Conditional simulation: `simulation` by `draw` and `target`, exact for a Gaussian field.

    With a `threshold`, `exceedance` is the share of the draws above it. The other options are
    those of `krige`. Memory grows with the square of the number of targets.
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

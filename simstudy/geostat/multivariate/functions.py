"""The public functions for several variables and for time, which speak xarray."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from simstudy.dates import Times, read_times
from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import as_floats, check_count
from simstudy.geostat.kriging.krige import as_dataset
from simstudy.geostat.models import named_model
from simstudy.geostat.multivariate.cokriging import cokrige_at
from simstudy.geostat.multivariate.coregionalization import (
    Coregionalization,
    CoregionalizationFit,
    cross_variograms,
    fit_linear_model,
)
from simstudy.geostat.multivariate.space_time import (
    Separable,
    SpaceTimeFit,
    Visits,
    fit_separable,
    krige_in_time,
)
from simstudy.geostat.multivariate.space_time_variogram import space_time_variogram
from simstudy.geostat.status import DOUBTS
from simstudy.geostat.survey import Survey, check_survey, locate_targets
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.lags import Lags


def estimate_cross_variogram(
    surveys: Sequence[Survey], *, width: float | None = None, cutoff: float | None = None
) -> xr.Dataset:
    """The variograms and cross-variograms of several variables, one survey each.

    `distance`, `semivariance` and `pairs` run along `lag`; `first` and `second` say which two
    surveys a class belongs to. A cross-variogram uses the sites that the two share.
    """
    _check_several(surveys)
    found = cross_variograms(
        surveys, Lags(width, "third_of_diagonal" if cutoff is None else cutoff)
    )
    first, second = np.repeat(
        np.array(list(found)), [len(s.distance) for s in found.values()], axis=0
    ).T
    columns = dict(
        zip(
            SampleVariogram._fields,
            map(np.concatenate, zip(*found.values(), strict=True)),
            strict=True,
        )
    )
    return xr.Dataset(
        {k: ("lag", v) for k, v in columns.items()},
        {"first": ("lag", first), "second": ("lag", second)},
    )


def fit_coregionalization(
    sample: xr.Dataset, model: str = "exponential", *, smoothness: float = 1.5
) -> CoregionalizationFit:
    """Fit an always valid linear model of coregionalisation: `model`, `objective`, `status`.

    `smoothness` is that of a Matérn model. It is not fitted.
    """
    if not isinstance(sample, xr.Dataset) or not {
        "first",
        "second",
        *SampleVariogram._fields,
    } <= set(sample.variables):
        raise InputError("expected the Dataset that estimate_cross_variogram returns")
    pairs = np.column_stack([sample["first"].values, sample["second"].values])
    found = {
        (i, j): SampleVariogram(
            *(
                sample[name].values[(pairs == (i, j)).all(axis=1)]
                for name in SampleVariogram._fields
            )
        )
        for i, j in np.unique(pairs, axis=0).tolist()
    }
    fit = fit_linear_model(found, model, smoothness)
    if fit.status in DOUBTS:
        warn(DOUBTS[fit.status])
    return fit


def cokrige(
    surveys: Sequence[Survey], model: Coregionalization, targets: ArrayLike | Survey
) -> xr.Dataset:
    """Ordinary cokriging of the first survey's variable: `prediction` and `variance` by `target`.

    The variables may have been observed at different sites.
    """
    _check_several(surveys)
    if not isinstance(model, Coregionalization):
        raise InputError(f"expected a Coregionalization, not {type(model).__name__}")
    sites = locate_targets(surveys[0].sites, targets, None)
    kriged = cokrige_at(surveys, model, sites)
    return as_dataset(
        "target", sites.coordinates, {"prediction": kriged.prediction, "variance": kriged.variance}
    )


def estimate_space_time_variogram(
    survey: Survey, *, width: float | None = None, cutoff: float | None = None, time_lags: int = 5
) -> xr.Dataset:
    """`distance`, `time_lag`, `semivariance` and `pairs` along `lag`.

    The survey's groups are its times: numbers, or dates, which count in days. `time_lags` is in
    multiples of the step between visits. That is the shortest step, unless it is far below the
    usual one, as when a visit takes two days; pairs within a visit then have a class of their own.
    """
    check_count(time_lags, "time_lags", at_least=0)
    lags = Lags(width, "third_of_diagonal" if cutoff is None else cutoff)
    by_time_lag = space_time_variogram(_table(survey), lags, time_lags)
    return xr.Dataset(
        {
            name: ("lag", np.concatenate([own[name] for own in by_time_lag]))
            for name in by_time_lag[0]
        }
    )


def fit_space_time(
    survey: Survey, space: str = "exponential", time: str = "exponential"
) -> SpaceTimeFit:
    """Fit a separable model by ML: `model`, `mean`, `log_likelihood`, `status`.

    The survey's groups are its times. A complete table of sites by times is far the fastest.
    """
    fit = fit_separable(_table(survey), named_model(space), named_model(time))
    if fit.status in DOUBTS:
        warn(f"in space or in time, {DOUBTS[fit.status]}")
    return fit


def krige_space_time(
    survey: Survey, model: Separable, targets: ArrayLike, times: ArrayLike | None = None
) -> xr.Dataset:
    """Ordinary kriging at new places and times: `prediction` and `variance` by `target`.

    `targets` is (m, 3): x, y and time. Or it is (m, 2), with one time or m of them in `times`.
    They must be of the survey's kind: numbers, or dates as text, `datetime` or `datetime64`.
    """
    table, points = _table(survey), np.atleast_2d(as_floats(targets, "targets"))
    if not isinstance(model, Separable):
        raise InputError(f"expected a Separable model, not {type(model).__name__}")
    if times is None:
        if points.shape[-1] != 3:
            raise InputError("give targets as (x, y, time), or give times")
        points, times = points[:, :2], points[:, 2]
    sites, when = survey.sites.locate(points), read_times(times, like=_times(survey)).values
    if when.shape not in ((), (len(sites),)):
        raise InputError(f"times has shape {when.shape}, for {len(sites)} targets")
    kriged = krige_in_time(table, model, sites, np.broadcast_to(when, len(sites)))
    return as_dataset(
        "target", sites.coordinates, {"prediction": kriged.prediction, "variance": kriged.variance}
    )


def _table(survey: Survey) -> Visits:
    return Visits(survey, _times(survey).values)


def _times(survey: Survey) -> Times:
    check_survey(survey)
    if survey.groups is None:
        raise InputError("the survey has no times: give them as its groups, or read it with by=")
    return read_times(survey.groups)


def _check_several(surveys: Sequence[Survey]) -> None:
    if not isinstance(surveys, Sequence) or len(surveys) < 2:
        raise InputError("give a list of surveys, one for each of two or more variables")
    for survey in surveys:
        check_survey(survey)
        if survey.geographic != surveys[0].geographic:
            raise InputError("the surveys must all be geographic, or all planar")
